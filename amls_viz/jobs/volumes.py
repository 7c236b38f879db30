"""Cut and fill for a recipe: reads its base and its polygons, and writes the difference."""

import csv
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from amls_viz import io
from amls_viz.core.errors import InputError
from amls_viz.core.figures import Drawn, file_and_layer
from amls_viz.core.names import listed
from amls_viz.core.notes import Caution, Note, Use, about
from amls_viz.core.runtime.parallel import Progress, portion
from amls_viz.core.spatial.crs import horizontal_unit, system_of
from amls_viz.io.crs import datum_warning
from amls_viz.io.figures import named_areas, read_named_areas
from amls_viz.io.heights import likely_heights, stated_heights
from amls_viz.io.names import matching
from amls_viz.jobs.cache import Cache
from amls_viz.jobs.datasets import moved
from amls_viz.jobs.defaults import read_target
from amls_viz.jobs.outputs import check_outputs
from amls_viz.jobs.preparing import Job, prepare
from amls_viz.jobs.recipe import Outputs, Recipe, Source
from amls_viz.jobs.storage import stamp
from amls_viz.jobs.timing import at_one_step
from amls_viz.jobs.units import stated_unit
from amls_viz.pipeline import volumes
from amls_viz.pipeline.geography import in_degrees
from amls_viz.pipeline.settings import ALSO_FOR_VOLUMES, settings_for
from amls_viz.pipeline.volumes.layout import Outline
from amls_viz.pipeline.volumes.surfaces import Survey

_SYMBOLS = {"metre": "m", "kilometre": "km", "foot": "ft", "US survey foot": "ftUS"}


@dataclass(frozen=True, eq=False)
class Earthwork:
    """What `measure_volumes` gives."""

    total: volumes.Volume
    polygons: list[volumes.Volume]
    """Empty if the recipe names none."""
    length: str | None
    """The unit whose cube and square those are in; None if there is no CRS."""
    difference: io.Content
    """A raster, in the unit of the heights."""
    crs: str | None
    notes: list[str]
    unit: str | None = None
    """Of the heights."""
    axis_names: tuple[str, ...] = ("x", "y")

    def table(self) -> list[list[str]]:
        """A header, and a row for each polygon and for the total."""
        cubed, squared = (f", {self.length}{power}" * bool(self.length) for power in "³²")
        header = [word + cubed for word in ("Cut", "Fill", "Net", "± 90 %")]
        header = ["Polygon", *header, "Area" + squared, "Uncovered" + squared, "Mean"]
        rows = (*self.polygons, self.total)
        return [header, *([name, *map(_figure, figures)] for name, *figures in rows)]


def _figure(value: float) -> str:
    return "-" if value != value else f"{value:,.1f}" if abs(value) >= 100 else f"{value:.4g}"


def write_table(found: Earthwork, path: Path, inputs: Iterable[Path] = ()) -> None:
    """As CSV, with every digit. A figure that is not known is left empty."""
    io.check_output(path, "file", inputs)
    with io.atomic(path) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(found.table()[0])
        for name, *figures in (*found.polygons, found.total):
            # A spreadsheet would take such a name for a formula.
            name = "'" * name.lstrip().startswith(("=", "+", "-", "@")) + name
            writer.writerow([name, *("" if math.isnan(each) else each for each in figures)])


def volume_recipe(recipe: Recipe, base: float | str | Path, over: Path | Drawn | None) -> Recipe:
    """The same fit as a field's `recipe`, without what a volume has no use for."""
    others = settings_for("command", "Output", "Map")
    plain = {each.name: each.default for each in others if each.name not in ALSO_FOR_VOLUMES}
    plain |= {"target": None, "outputs": Outputs(), "extent": None if over else recipe.extent}
    return replace(recipe, base=base, over=over, **plain)


def measure_volumes(
    recipe: Recipe, progress: Progress = None, cache: Cache | None = None
) -> Earthwork:
    """Cut and fill against the recipe's `base`. Writes the output that it names.

    Args:
        recipe: With a `base`, and perhaps polygons as `over`.
        progress: Called with a fraction from 0 to 1; whatever it raises stops the work.
        cache: Keeps files and fits between runs.

    Returns:
        The volumes as `total`, and for each polygon of `over` as `polygons`.

    Examples:
        >>> from amls_viz import jobs
        >>> from amls_viz.jobs.volumes import measure_volumes
        >>> np.savetxt("pad.xyz", av.Grid((0, 0, 2), 1, (11, 11, 1)).points())
        >>> job = {"format": 2, "source": {"path": "pad.xyz"}, "base": 0}
        >>> total = measure_volumes(jobs.Recipe.from_dict(job)).total
        >>> print(round(total.fill / total.area, 3))  # The pad's height.
        2.0
    """
    if recipe.base is None:
        text = "A volume needs {cure}: a height, a file, or rim."
        raise InputError(Note("no-base", text, cure=Use("base")))
    if recipe.target or recipe.mask or recipe.outputs.without_map() != Outputs(recipe.outputs.data):
        text = "A volume takes no target or mask, and writes one raster. {cure} gives its region."
        raise InputError(Note("not-for-volumes", text, cure=Use("over")))
    check_outputs(recipe, "grid")
    cache = cache or Cache()
    job = _prepared(recipe, cache, portion(progress, 0, 0.05))
    crs, notes = job.crs, job.notes
    outlines = _outlines(recipe.over, crs, notes) if recipe.over else []
    base: Any = recipe.base
    if isinstance(base, Path):
        base = _read_base(base, job, cache, portion(progress, 0.05, 0.1))
    length, rise = _units(job)
    survey, work = Survey(job.samples, job.recipe), portion(progress, 0.1, 1)
    found = volumes.measure(survey, base, outlines, rise, notes, work, cache.fits)
    cache.fits.finish_run()
    content = io.Content(found.grid, found.arrays, active=("difference",))
    unit = recipe.unit or stated_unit(job.source, job.recipe.fields[0], crs)
    unit, axes = unit or (length if rise == 1 else None), job.source.axis_names[:2]
    if path := recipe.outputs.data:
        units = dict.fromkeys(("difference", "difference_error"), unit) if unit else {}
        made = stamp(replace(recipe, outputs=Outputs(path)), path)
        notes += io.write(path, content, crs=crs, recipe=made, axis_names=axes, units=units)
    polygons = found.polygons if outlines else []
    return Earthwork(
        found.total, polygons, length, content, crs, [*dict.fromkeys(notes)], unit, axes
    )


def _prepared(recipe: Recipe, cache: Cache, progress: Progress) -> Job:
    """With one field, by default the height."""
    cache = at_one_step(recipe, cache)
    data = cache.dataset(recipe.source, progress)
    if data.crs and system_of(data.crs).is_geocentric:
        raise InputError("A volume needs heights, but the CRS is geocentric. Project it first.")
    fields = recipe.fields or tuple(filter(None, [data.height_name]))
    job = prepare(replace(recipe, fields=fields, dims=2), cache, portion(progress, 1, 1))
    if len(fields := job.recipe.fields) > 1 or job.samples.values(fields[0]).ndim > 1:
        text = "A volume needs one height, but {names} is several. Name one with {cure}."
        raise InputError(Note("one-height", text, names=listed(fields), cure=Use("fields")))
    return job


def _outlines(over: Path | Drawn, crs: str | None, notes: list[str]) -> list[Outline]:
    if isinstance(over, Drawn):
        areas = named_areas(over.figures)
    else:
        areas = read_named_areas(over, crs, notes)
    outlines = [Outline.of(name, polygons) for name, polygons in areas]
    if not any(outline.parts for outline in outlines):
        text = "{cure} encloses no area. Give polygons or closed lines."
        raise InputError(Note("open-mask", text, cure=Use("over")))
    return outlines


def _units(job: Job) -> tuple[str | None, float]:
    """The unit of length, and a height of 1 in it."""
    crs = job.crs
    if in_degrees(job.recipe.domain, crs):
        return "m", likely_heights(crs).metres if crs else 1.0
    if not (crs and (metres := horizontal_unit(crs))):
        text = "With no CRS, heights are taken to be in the unit of x and y; {cure} says otherwise."
        job.notes.append(Note("unit-assumed", text, cure=Use("crs")))
        return None, 1.0
    name, heights = system_of(crs).axis_info[0].unit_name, likely_heights(crs)
    if (rise := heights.metres / metres) != 1:
        text = "Heights, levels and differences are in {heights}; volumes are in cubic {unit}."
        job.notes.append(Note("own-heights", text, heights=heights.name, unit=name))
    return _SYMBOLS.get(name, name), rise


def _read_base(path: Path, job: Job, cache: Cache, progress: Progress) -> Survey:
    """In the survey's CRS and heights. A cloud is read and fitted as the survey is."""
    recipe, (file, layer) = job.recipe, file_and_layer(path)
    source = Source(file, io.ReadOptions(layer=layer))
    as_target = replace(recipe, target=source, cell=None, extent=None)
    data = read_target(as_target, job.source, cache, progress)
    assert data is not None
    if data.classes and (classes := recipe.source.options.classes):
        source = replace(source, options=replace(source.options, classes=classes))
        data = cache.dataset(source)
    own = recipe.fields[0] != job.source.height_name and matching(recipe.fields[0], [*data.fields])
    if not (name := own or data.height_name or data.default_field or [*data.measured, ""][0]):
        raise InputError(f"{file} has no heights, so it is no base. Give a surface or a survey.")
    told: list[str] = []
    data = _like_the_survey(data, name, job.crs, told)
    # What names the survey's own rows, columns and creases says nothing of another file.
    apart = {"exclude": (), "weights": None, "covariates": (), "breaklines": None, "bounds": None}
    ground = recipe.ground and not data.has_cells
    recipe = replace(recipe, source=source, fields=(name,), ground=ground, **apart)  # type: ignore[arg-type]
    base = prepare(recipe, cache.holding({source: data}), None)
    job.notes.extend(about(source.name, note) for note in (*told, *base.notes))
    return Survey(base.samples, base.recipe)


def _like_the_survey(data: io.Dataset, name: str, crs: str | None, notes: list[str]) -> io.Dataset:
    """A raster stays in its own CRS, since it is read there."""
    if not (crs and data.crs):
        return replace(data, crs=data.crs or crs)
    factor, points = _height_factor(data.crs, crs, notes), data.points
    fields = {**data.fields, name: data.field(name) * factor}
    notes += filter(None, [datum_warning(points, data.crs, crs)])
    if data.raster:
        return replace(data, fields=fields)
    points = io.reproject(points, data.crs, crs) * (1, 1, factor)[: points.shape[1]]
    return replace(moved(data, points), fields=fields, crs=crs, lines=[])


def _height_factor(own: str, crs: str, notes: list[str]) -> float:
    theirs, ours = likely_heights(own), likely_heights(crs)
    names = {"theirs": theirs.name, "ours": ours.name}
    text = "Its heights are in {theirs}, and the survey's in {ours}. "
    if not ours.on_datum_of(theirs):
        text_of_datums = text + "No shift between these datums was made; convert one file first."
        notes.append(Caution("height-datums", text_of_datums, **names))
    if ours.in_unit_of(theirs):
        return 1.0
    if stated_heights(own) and stated_heights(crs):
        notes.append(Note("heights-converted", text + "They were converted.", **names))
    elif horizontal_unit(own) == horizontal_unit(crs):
        text += "They are taken to share a unit, since only one CRS states it."
        notes.append(Caution("height-units", text, **names))
        return 1.0
    else:
        notes.append(Caution("height-units", text + "They were converted; check that.", **names))
    return theirs.metres / ours.metres
