"""A mosaic from start to end. Each step leaves files, from which an interrupted run goes on."""

import json
import logging
import math
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from amls_viz import io
from amls_viz.core.errors import InputError
from amls_viz.core.runtime.parallel import Progress, portion, tell
from amls_viz.io.crs import angle_unit
from amls_viz.io.formats.clouds.las import count_notes
from amls_viz.jobs import checks, classes, geography, masks
from amls_viz.jobs.defaults import settled
from amls_viz.jobs.mosaic import assembling, cluster, folders, remarks, survey, tiles
from amls_viz.jobs.mosaic.advice import CLOUDS
from amls_viz.jobs.mosaic.layout import MOST_TILE, lay_out
from amls_viz.jobs.mosaic.parts import Columns, make_part
from amls_viz.jobs.mosaic.tiles import Outcome, Plan
from amls_viz.jobs.outputs import check_outputs
from amls_viz.jobs.recipe import Recipe, Source

_WARNING = "Warning: "
_log = logging.getLogger("amls_viz")


@dataclass(frozen=True)
class Mosaic:
    """What was made."""

    plan: Plan
    survey: survey.Survey
    height: str | None
    """The field that is z, if one is."""
    tiles: int
    resumed: int
    """Tiles that an earlier run had finished."""
    filled: int
    """Cells with a value."""
    rmse: list[float]
    merged: list[int]
    notes: list[str]
    warnings: list[str]


def mosaic(
    inputs: Sequence[Path],
    recipe: Recipe,
    *,
    tile: int | None = None,
    halo: float | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress = None,
) -> Mosaic:
    """Grids `inputs`, read with the options of the recipe's source, to `recipe.outputs.data`."""
    files, out = survey.files_of(inputs), Path(str(recipe.outputs.data))
    _check(recipe, files, tile, halo, scheduler, workers)
    headers = {file: io.read_header(file) for file in files}
    told = _check_crss(recipe, {file: header.crs for file, header in headers.items() if header})
    window = survey.window_of(recipe, list(headers.values()), halo)
    needed = [file for file in files if survey.matters(headers[file], window)] or files[:1]
    cluster.require_dask()
    folder = folders.opened(out, folders.fingerprint_of(recipe, files, tile, halo))
    try:
        with cluster.connected(scheduler, workers, folder) as client:
            recipe, height, chosen = _settled(client, recipe, needed[0])
            names = tuple(None if name == height else name for name in recipe.fields)
            columns = Columns(recipe.source.options, names, recipe.weights, window)
            whole, notes = _surveyed(client, needed, folder, columns, portion(progress, 0, 0.15))
            if (middle := _middle(recipe, whole)) is not None:
                columns = replace(columns, middle=middle)
                again = portion(progress, 0.15, 0.15)
                whole, notes = _surveyed(client, needed, folder, columns, again)
                notes.append("Longitudes are taken in one piece, across their seam.")
            notes += chosen + _class_notes(recipe, whole, [headers[file] for file in needed])
            plan = _plan(client, whole, recipe, (tile, halo), folder, notes)
            outcomes, resumed = _make_tiles(client, plan, whole, portion(progress, 0.15, 0.94))
            plain, final = folder / "plain.tif", folder / "optimized.tif"
            stamp = _stamp(plan, recipe, files, out)
            counts = assembling.join(plan, plain, stamp, portion(progress, 0.94, 0.97))
            threads = len(client.nthreads())
            cluster.one(client, out.name, assembling.optimize, plain, final, counts, threads)
        with io.atomic(out) as draft:
            # GDAL keeps a CRS that GeoTIFF cannot hold in a file beside it.
            for made in [*folder.glob(f"{final.name}*")]:
                shutil.move(made, f"{draft}{made.name.removeprefix(final.name)}")
    except InputError:
        if not (folder / "tiles").exists():
            folders.remove(folder)
        raise
    folders.remove(folder)
    tell(progress, 1.0)
    filled = sum(bands[0] for bands in counts.values())
    told += notes
    notes = [note for note in told if not note.startswith(_WARNING)]
    warnings = [note.removeprefix(_WARNING) for note in told if note.startswith(_WARNING)]
    warnings += remarks.warnings_of(plan, outcomes, filled)
    rmse, merged = remarks.rmse_of(outcomes, len(names)), remarks.merged_of(outcomes, len(names))
    if any(merged):
        notes.append(
            f"Merged {max(merged):,} of {whole.rows:,} rows with others at the same position."
        )
    return Mosaic(
        plan, whole, height, len(outcomes), resumed, filled, rmse, merged, notes, warnings
    )


def _check_crss(recipe: Recipe, crss: dict[Path, str | None]) -> list[str]:
    """Refuses files that disagree, before any is read. With --crs, returns what that hides."""
    if not recipe.source.options.crs:
        survey.common_crs(crss, [])
    elif clash := survey.clash_of_heights(crss):
        return [f"{_WARNING}{clash} With --crs they are joined as they are."]
    return []


def _class_notes(
    recipe: Recipe, whole: survey.Survey, headers: list[io.Header | None]
) -> list[str]:
    options = recipe.source.options
    notes = classes.class_notes(whole.classes, whole.noise, options)
    if not all(headers):
        return notes
    count = sum(header.count for header in headers if header)
    return count_notes(count, whole.classes, options) + notes


def _check(
    recipe: Recipe,
    files: list[Path],
    tile: int | None,
    halo: float | None,
    scheduler: str | None,
    workers: int | None,
) -> None:
    out = Path(str(recipe.outputs.data))
    if out.suffix.lower() not in (".tif", ".tiff"):
        raise InputError(f"--out is {out}, but a mosaic is a GeoTIFF. End the name with .tif")
    check_outputs(recipe, "grid")
    io.check_output(out, "grid", files)
    if tile is not None and not 1 <= tile <= MOST_TILE:
        raise checks.refusal("tile", tile, f"a number of cells from 1 to {MOST_TILE}")
    if halo is not None:
        checks.positive("halo", halo)
    if workers is not None and (workers < 1 or scheduler):
        raise checks.refusal("workers", workers, "1 or more, and is only for a local cluster")
    if recipe.dims == 3 or len(recipe.extent or ()) == 6 or len(recipe.axis_scales or ()) == 3:
        raise InputError("A mosaic is a raster, in x and y. For a volume use `amls-viz grid`.")
    if recipe.domain in ("globe", "surface"):
        raise checks.refusal("domain", recipe.domain, "auto, space or projected for a mosaic")
    if recipe.exclude:
        raise InputError("--exclude counts the rows of one file. Leave it out for a mosaic.")
    if recipe.mask:
        io.read_polygons(recipe.mask)


Settled = tuple[Recipe, str | None, list[str]]
"""The recipe with its fields named, the name of the height, and notes."""


def _settled(client: Any, recipe: Recipe, first: Path) -> Settled:
    """By the `first` input."""
    recipe = replace(recipe, source=Source(first, recipe.source.options))
    if not recipe.fields and not recipe.weights and first.suffix.lower() in CLOUDS:
        return replace(recipe, fields=("z",), dims=2), "z", []
    found: Settled = cluster.one(client, str(first), _settle, recipe)
    return found


def _settle(recipe: Recipe) -> Settled:
    first = next(io.read_chunks(recipe.source.path, recipe.source.options), None)
    if first is None:  # An empty LAS file.
        return replace(recipe, fields=recipe.fields or ("z",), dims=2), "z", []
    notes: list[str] = []
    recipe = settled(recipe if len(first.points) else replace(recipe, dims=2), first, None, notes)
    return recipe, first.height_name, notes


def _surveyed(
    client: Any, files: list[Path], folder: Path, columns: Columns, progress: Progress
) -> tuple[survey.Survey, list[str]]:
    notes: list[str] = []
    kind = "" if columns.middle is None else "-turned"
    tasks = {file: (file, folder / f"{i}{kind}.part", columns) for i, file in enumerate(files)}
    return survey.survey_of(cluster.each(client, make_part, tasks, progress), notes), notes


def _middle(recipe: Recipe, whole: survey.Survey) -> float | None:
    """The longitude to turn the samples toward, if they lie on both sides of a seam."""
    if not geography.in_degrees(recipe.domain, whole.crs):
        return None
    middle = geography.middle_across_seam(np.concatenate([whole.corners, whole.sketch[:, :2]]))
    if middle is None or not recipe.extent:
        return middle
    return middle + 360 * round(((recipe.extent[0] + recipe.extent[2]) / 2 - middle) / 360)


def _plan(
    client: Any,
    whole: survey.Survey,
    recipe: Recipe,
    sizes: tuple[int | None, float | None],
    folder: Path,
    notes: list[str],
) -> Plan:
    layout = lay_out(whole, recipe, *sizes, notes)
    if geography.in_degrees(recipe.domain, whole.crs):
        latitude = float(whole.box[:, 1].mean()) * angle_unit(whole.crs)
        shrink = np.array([math.cos(math.radians(latitude)), 1.0])
        recipe = replace(recipe, axis_scales=tuple(shrink * (recipe.axis_scales or 1)))
        notes.append(f"Longitude and latitude: distances are true at latitude {latitude:.4g}.")
    polygons = (
        masks.read(recipe.mask, whole.crs, whole.box[:, 0].mean(), notes) if recipe.mask else None
    )
    methods = cluster.one(client, "tuning", tiles.tune, whole, recipe, folder / "methods.json")
    recipe = replace(recipe, cell=recipe.cell or layout.grid.spacing[0])
    return Plan(recipe, layout, methods, whole.corners, whole.crs, polygons, folder)


def _make_tiles(
    client: Any, plan: Plan, whole: survey.Survey, progress: Progress
) -> tuple[list[Outcome], int]:
    parts = {tile: whole.parts_in(plan.layout.window(tile)) for tile in plan.layout.tiles()}
    outcomes = {tile: tiles.finished(plan, tile) for tile in parts if parts[tile]}
    tasks = {tile: (tile, parts[tile]) for tile, outcome in outcomes.items() if outcome is None}
    # The largest first, so that no worker is left with a long one at the end.
    tasks = dict(sorted(tasks.items(), key=lambda task: -plan.layout.grid_of(task[0]).size))
    _require_room(plan, len(tasks), len(outcomes))
    for row in {plan.file(tile).parent for tile in tasks}:
        row.mkdir(parents=True, exist_ok=True)
    if resumed := len(outcomes) - len(tasks):
        _log.info(f"Resuming: {resumed:,} of {len(outcomes):,} tiles are finished.")
    rest = portion(progress, resumed / max(len(outcomes), 1), 1)
    outcomes |= cluster.each(client, partial(tiles.make_tile, plan), tasks, rest)
    return list(filter(None, outcomes.values())), resumed


def _require_room(plan: Plan, missing: int, count: int) -> None:
    """For the tiles, the plain raster, and its compressed copy with overviews."""
    cells = min(plan.layout.tile**2, plan.layout.grid.size / max(count, 1))
    needed = 8 * len(plan.bands) * cells * (missing + 2 * count)
    if needed > (free := shutil.disk_usage(plan.folder).free):
        raise InputError(
            f"The mosaic needs about {needed / 1e9:,.1f} GB beside its output, but "
            f"{free / 1e9:,.1f} GB are free. Choose another disk, or a cell size of "
            f"{1.2 * plan.layout.grid.spacing[0] * math.sqrt(needed / max(free, 1)):.2g} or more."
        )


def _stamp(plan: Plan, given: Recipe, files: list[Path], out: Path) -> str:
    """The recipe for the first input, and what makes a mosaic of it."""
    recipe = replace(plan.recipe, axis_scales=given.axis_scales).to_dict(out.parent)
    made = {"inputs": [file.name for file in files], "tile": plan.layout.tile}
    return json.dumps({**recipe, "mosaic": {**made, "halo": plan.layout.halo}})
