"""A result's files, each stamped with the recipe that made it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from amls_viz import io
from amls_viz.core.errors import InputError
from amls_viz.core.names import shown, unused
from amls_viz.core.notes import Caution, Note, Use
from amls_viz.core.runtime.parallel import Progress, portion
from amls_viz.io.formats import WRITERS
from amls_viz.jobs.job_files import MAP_STYLE
from amls_viz.jobs.labels import with_text
from amls_viz.jobs.paper import MAP_FORMATS
from amls_viz.jobs.recipe import Outputs, Recipe
from amls_viz.jobs.result import Result
from amls_viz.jobs.storage import stamp
from amls_viz.jobs.timing import takes_steps
from amls_viz.jobs.units import array_units
from amls_viz.pipeline.kinds import UNORDERED


def check_outputs(recipe: Recipe, kind: str | None = None) -> None:
    """Refuses what could not be written; until the result's `kind` is known, what never could."""
    outputs = recipe.outputs
    real = [path.resolve() for path in outputs.paths]
    if twice := [path for path in real if real.count(path) > 1]:
        raise InputError(f"{twice[0]} is named for two outputs. Give each its own name.")
    if outputs.png and outputs.png.suffix.lower() != ".png":
        text = "{cure} is {path}, but the picture is a PNG. End the name with .png"
        raise InputError(Note("not-png", text, cure=Use("png"), path=outputs.png))
    if outputs.residuals and recipe.conserve:
        text = "{conserve} fits no field, so there are no residuals. Leave {cure} out."
        raise InputError(Note("no-fit", text, conserve=Use("conserve"), cure=Use("residuals")))
    if outputs.interval and not (outputs.contours or outputs.map):
        text = "{interval} spaces contour lines. Name a file for them with {cure} or {map}."
        uses = {"interval": Use("interval"), "cure": Use("contours"), "map": Use("map")}
        raise InputError(Note("no-contours", text, **uses))
    _check_map(recipe, kind)
    if outputs.contours and kind not in (None, "grid"):
        text = (
            "Contour lines need a raster, and this result is none. "
            "Leave {contours} out, or use `grid` with {cure}."
        )
        raise InputError(Note("no-raster", text, contours=Use("contours"), cure=Use("dims", 2)))
    if kind is None and outputs.data:
        known = outputs.data.suffix.lower() in WRITERS
        kind = "file" if known else "mesh" if recipe.target else "grid"
    kinds = {"data": kind, "contours": "contours", "residuals": "points"}
    for name, wanted in (kinds | {"png": "file", "map": "file"}).items():
        if path := getattr(outputs, name):
            io.check_output(path, str(wanted), recipe.inputs)


def _check_map(recipe: Recipe, kind: str | None) -> None:
    outputs, uses = recipe.outputs, {"map": Use("map")}
    if not outputs.map:
        for name in MAP_STYLE:
            if getattr(outputs, name):
                text = "{given} is for a map. Name a file for that with {map}."
                raise InputError(Note("no-map", text, given=Use(name), **uses))
    elif (outputs.map.suffix.lower(),) not in MAP_FORMATS.values():
        text = "{map} is {path}, but a map is a PDF, an SVG or a PNG. End the name with .pdf"
        raise InputError(Note("not-a-map", text, path=outputs.map, **uses))
    elif kind not in (None, "grid"):
        text = (
            "{map} draws a raster, and this result is {what}. Use `grid` with {cure}, "
            "or {png} for a picture of it as it is."
        )
        what = {"volume": "a volume", "points": "at points"}.get(str(kind), "on a mesh")
        uses |= {"cure": Use("dims", 2), "png": Use("png")}
        raise InputError(Note("no-plane", text, what=what, **uses))


def write_outputs(result: Result, progress: Progress = None) -> list[str]:
    """Writes the files that the recipe names, but for the picture and the map.

    Args:
        result: From `run`.
        progress: Called with a fraction from 0 to 1; whatever it raises stops the work.

    Returns:
        Notes on what the formats cannot hold.

    Examples:
        >>> from amls_viz import jobs
        >>> job = {"format": 2, "source": {"path": "example:halton"}, "method": {"name": "mls"}}
        >>> job["outputs"] = {"data": "franke.vti"}
        >>> notes = jobs.write_outputs(jobs.run(jobs.Recipe.from_dict(job)))
        >>> "franke" in pv.read("franke.vti").array_names
        True
    """
    outputs, notes = result.recipe.outputs, []
    if outputs.data:
        notes += write(result, outputs.data, portion(progress, 0, 0.9))
    if outputs.contours:
        notes += _write_contours(result, outputs.contours, outputs.interval)
    if outputs.residuals:
        notes += _write_residuals(result, outputs.residuals, portion(progress, 0.9, 1))
    return notes + _one_step(
        result, [outputs.png, outputs.map, outputs.contours, outputs.residuals]
    )


def write(result: Result, path: str | Path, progress: Progress = None) -> list[str]:
    """Writes a result to one file.

    Args:
        result: From `run`.
        path: Its extension chooses the format.
        progress: Called with a fraction from 0 to 1; whatever it raises stops the work.

    Returns:
        Notes on what that format cannot hold.

    Examples:
        >>> from amls_viz import jobs
        >>> job = {"format": 2, "source": {"path": "example:halton"}, "method": {"name": "mls"}}
        >>> result = jobs.run(jobs.Recipe.from_dict(job))
        >>> notes = jobs.write(result, "franke.vti")
        >>> "franke_error" in pv.read("franke.vti").array_names
        True
    """
    options = _options(result, Outputs(data=Path(path)), result.kind)
    axes = (result.target or result.source).axis_names
    if result.kind in ("grid", "volume") and len(axes) > 2:
        axes = axes[: result.recipe.dims]
    options |= {"axis_names": axes, "units": array_units(result)}
    steps = result.series
    if not (steps and takes_steps(result.recipe, steps.source, Path(path))):
        content = with_text(result.content, Path(path))
        return io.write(path, content, progress=progress, **options) + _one_step(result, [path])
    contents = (with_text(content, Path(path)) for content in steps.contents(progress))
    notes = io.write_series(path, steps.times, contents, lasting=steps.lasting(), **options)
    told = {getattr(note, "code", None) for note in result.warnings}
    return notes + [note for code, note in steps.warnings.items() if code not in told]


def _one_step(result: Result, paths: list[Any]) -> list[str]:
    if not result.series or len(result.series.times) == 1:
        return []
    text, label = (
        "{name} is for {label} alone; {cure} chooses.",
        result.series.times.labels[result.step],
    )
    names = [Path(path).name for path in paths if path]
    return [Note("one-step", text, name=name, label=label, cure=Use("when")) for name in names]


def _write_contours(result: Result, path: Path, interval: float | None) -> list[str]:
    """Of the first field."""
    if (kind := result.fields[result.recipe.fields[0]]._kind.name) in UNORDERED:
        text = "No contour lines are written: {kind}s have no order."
        return [Caution("no-order", text, kind=kind)]
    options = _options(result, Outputs(contours=path, interval=interval), "contours")
    return io.write_contours(path, result.content, result.recipe.fields[0], interval, **options)


def _write_residuals(result: Result, path: Path, progress: Progress) -> list[str]:
    """The samples as points, with their own columns, NAME_residual and perhaps NAME_outlier."""
    options = _options(result, Outputs(residuals=path), "points")
    source, first = result.source, result.recipe.fields[0]
    on_points = first in source.fields
    columns = {**source.fields, **source.text} if on_points else dict(source.cell_fields)
    notes: list[str] = []
    for name, field in result.fields.items():
        if (name in source.fields) == on_points:
            columns[unused(f"{name}_residual", columns)] = field.residuals
            if result.recipe.outliers == "reject":
                columns[unused(f"{name}_outlier", columns)] = field.outliers.astype("uint8")
        else:
            text = "{name} has other samples than {first}: no residuals."
            notes.append(Note("no-residuals", text, name=shown(name), first=shown(first)))
    data = io.Content(result.points(first), columns)
    axes = source.axis_names
    if source.crs and result.crs and not io.same_crs(source.crs, result.crs):
        axes = ("x", "y", *axes[2:])
    return notes + io.write(path, data, axis_names=axes, progress=progress, **options)


def _options(result: Result, outputs: Outputs, kind: str) -> dict[str, Any]:
    path = outputs.paths[0]
    io.check_output(path, kind, result.recipe.inputs)
    return {"crs": result.crs, "recipe": stamp(replace(result.recipe, outputs=outputs), path)}
