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

from amls_viz import io, pipeline
from amls_viz.core.errors import InputError
from amls_viz.core.kinds.choosing import FOUND_NONNEGATIVE
from amls_viz.core.notes import Caution, Note, Use
from amls_viz.core.options import is_finite, refusal
from amls_viz.core.report import row_notes
from amls_viz.core.runtime.parallel import Progress, portion, tell
from amls_viz.core.spatial.crs import angle_unit
from amls_viz.core.validation.outliers.suspects import count_note
from amls_viz.io.formats.clouds.las import count_notes
from amls_viz.jobs import classes
from amls_viz.jobs.defaults import settled
from amls_viz.jobs.mosaic import assembling, cluster, folders, gaps, remarks, survey, tiles, tuning
from amls_viz.jobs.mosaic.advice import CLOUDS
from amls_viz.jobs.mosaic.covariates import Layers, layers_of
from amls_viz.jobs.mosaic.kinds import kinds_of
from amls_viz.jobs.mosaic.layout import MOST_TILE, lay_out, new_grid, own_grid
from amls_viz.jobs.mosaic.parts import Columns, make_part
from amls_viz.jobs.mosaic.records import TileRecord
from amls_viz.jobs.mosaic.tiles import Tiling
from amls_viz.jobs.outputs import check_outputs
from amls_viz.jobs.preparing import read_mask
from amls_viz.jobs.recipe import Recipe, Source
from amls_viz.pipeline import geography, reach
from amls_viz.pipeline.ground import ground_note
from amls_viz.pipeline.planning import OWN_GRID, wants_own_grid

_EVEN_SCALE = 1.1  # From end to end, and so 5 % from the middle.
_GROUND_HALOS = 4  # A tile must see past a building, to know it for one and to fill its place.
_log = logging.getLogger("amls_viz")


@dataclass(frozen=True)
class Mosaic:
    """What was made."""

    tiling: Tiling
    survey: survey.Survey
    height: str | None
    """The field that is z, if one is."""
    tiles: int
    resumed: int
    """Tiles that an earlier run had finished."""
    filled: list[int]
    """For each field, the cells with a value."""
    rmse: list[float]
    """That of a typical cell."""
    holdout_rmse: list[float]
    merged: list[int]
    rejected: list[int]
    notes: list[str]
    """Of both levels."""
    samples: int
    """The survey's rows, or those that are bare earth."""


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
    layers = layers_of(recipe, told)
    window = survey.window_of(recipe, list(headers.values()), halo)
    needed = [file for file in files if survey.matters(headers[file], window)] or files[:1]
    cluster.require_dask()
    folder = folders.opened(out, folders.fingerprint_of(recipe, files, tile, halo))
    try:
        with cluster.connected(scheduler, workers, folder) as client:
            recipe, height, raster, chosen = _settled(client, recipe, needed[0])
            names = tuple(None if name == height else name for name in recipe.fields)
            if recipe.ground and None not in names:
                text = "In a mosaic, {ground} needs the height among the fields. Add it to {cure}."
                raise InputError(Note("no-height", text, ground=Use("ground"), cure=Use("fields")))
            columns = Columns(
                recipe.source.options, names, recipe.weights, window, ground=recipe.ground
            )
            whole, notes = _surveyed(client, needed, folder, columns, portion(progress, 0, 0.15))
            if (middle := _middle(recipe, whole)) is not None:
                columns = replace(columns, middle=middle)
                again = portion(progress, 0.15, 0.15)
                whole, notes = _surveyed(client, needed, folder, columns, again)
                notes.append(Note("seam", "Longitudes are taken in one piece, across their seam."))
            notes += chosen + _class_notes(recipe, whole, [headers[file] for file in needed])
            tiling = _tiling(client, whole, recipe, (tile, halo), raster, layers, folder, notes)
            records, resumed = _make_tiles(client, tiling, whole, portion(progress, 0.15, 0.94))
            plain, final = folder / "plain.tif", folder / "optimized.tif"
            stamp = _stamp(tiling, recipe, files, out)
            counts = assembling.join(tiling, plain, stamp, portion(progress, 0.94, 0.97))
            threads = len(client.nthreads())
            angles = "angle" in tiling.kinds.values()
            cluster.one(
                client, out.name, assembling.optimize, plain, final, counts, threads, angles
            )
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
    count = len(recipe.fields)
    firsts = range(0, len(tiling.bands), len(tiling.bands) // count)
    filled = [sum(bands[first] for bands in counts.values()) for first in firsts]
    rmses = [remarks.rmse_of(records, count, typical) for typical in (True, False)]
    merged = remarks.merged_of(records, count)
    notes += row_notes(whole.dropped + whole.noise, max(merged), whole.rows)
    rejected = remarks.rejected_of(records, count)
    if recipe.outliers == "reject":
        notes.append(count_note(max(rejected), whole.rows))
    samples = sum(record.ground for record in records) if recipe.ground else whole.count
    notes += [ground_note(samples, whole.count)] * recipe.ground
    notes += remarks.notes_of(tiling, records, max(filled))
    return Mosaic(
        tiling,
        whole,
        height,
        len(records),
        resumed,
        filled,
        rmses[0],
        rmses[1],
        merged,
        rejected,
        told + notes,
        samples,
    )


def _check_crss(recipe: Recipe, crss: dict[Path, str | None]) -> list[str]:
    """Refuses files that disagree, before any is read. With a given CRS, warns instead."""
    if not recipe.source.options.crs:
        survey.common_crs(crss, [])
    elif clash := survey.clash_of_heights(crss):
        text = "{clash} With {crs} they are joined as they are."
        return [Caution("heights-clash", text, clash=clash, crs=Use("crs"))]
    return []


def _class_notes(
    recipe: Recipe, whole: survey.Survey, headers: list[io.Header | None]
) -> list[str]:
    options = recipe.source.options
    notes = classes.class_notes(whole.classes, whole.noise, recipe)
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
        text = "{cure} is {out}, but a mosaic is a GeoTIFF. End the name with .tif"
        raise InputError(Note("no-geotiff", text, cure=Use("out"), out=out))
    check_outputs(recipe, "grid")
    io.check_output(out, "grid", files)
    if tile is not None and not 1 <= tile <= MOST_TILE:
        raise refusal("tile", tile, f"a number of cells from 1 to {MOST_TILE}")
    if halo is not None and not (is_finite(halo) and halo > 0):
        raise refusal("halo", halo, "a finite number above 0")
    if workers is not None and (workers < 1 or scheduler):
        raise refusal("workers", workers, "1 or more, and is only for a local cluster")
    if recipe.dims == 3 or len(recipe.extent or ()) == 6 or len(recipe.axis_scales or ()) == 3:
        raise InputError("A mosaic is a raster, in x and y. For a volume use `amls-viz grid`.")
    if recipe.domain in ("globe", "surface"):
        raise refusal("domain", recipe.domain, "auto, space or projected for a mosaic")
    if recipe.exclude:
        text = "{cure} counts the rows of one file. Leave it out for a mosaic."
        raise InputError(Note("no-rows", text, cure=Use("exclude")))
    if recipe.source.options.when:
        text = "{when} chooses among steps, but a mosaic has none. Choose the rows with {cure}."
        raise InputError(Note("no-steps", text, when=Use("when"), cure=Use("where")))
    if recipe.mask:
        read_mask(recipe.mask, None, 0.0, [])


Settled = tuple[Recipe, str | None, bool, list[str]]
"""The recipe with its fields named, the name of the height, whether it is a raster, and notes."""


def _settled(client: Any, recipe: Recipe, first: Path) -> Settled:
    """By the `first` input."""
    recipe = replace(recipe, source=Source(first, recipe.source.options))
    if not recipe.fields and not recipe.weights and first.suffix.lower() in CLOUDS:
        return replace(recipe, fields=("z",), dims=2), "z", False, []
    found: Settled = cluster.one(client, str(first), _settle, recipe)
    return found


def _settle(recipe: Recipe) -> Settled:
    first = next(io.read_chunks(recipe.source.path, recipe.source.options), None)
    if first is None:  # An empty LAS file.
        return replace(recipe, fields=recipe.fields or ("z",), dims=2), "z", False, []
    notes: list[str] = []
    recipe = settled(recipe if len(first.points) else replace(recipe, dims=2), first, None, notes)
    return recipe, first.height_name, first.raster is not None, notes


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


def _tiling(
    client: Any,
    whole: survey.Survey,
    recipe: Recipe,
    sizes: tuple[int | None, float | None],
    raster: bool,
    layers: Layers,
    folder: Path,
    notes: list[str],
) -> Tiling:
    """What `pipeline.plan` decides from all samples, decided from the survey's sketch."""
    own = own_grid(whole) if wants_own_grid(recipe) else None
    notes += [OWN_GRID] if own and not raster else []
    grid = own or new_grid(whole, recipe, notes)
    onto_itself = bool(own) and not recipe.smooth and (recipe.method == "auto" or not raster)
    recipe, shapes = _with_true_distances(recipe, whole, notes), {}
    voids = {}
    if recipe.max_distance == "auto":
        voids = cluster.one(client, "gaps", gaps.measure, whole, recipe)
    notes += dict.fromkeys(n for v in voids.values() for n in reach.gap_notes(v, recipe, whole.crs))
    bridged = max((2 * gaps.gap_radius(v, recipe, whole.crs) for v in voids.values()), default=0)
    layout = lay_out(whole, grid, *sizes, bridged)
    if recipe.ground and sizes[1] is None:
        layout = replace(layout, halo=_GROUND_HALOS * layout.halo)
    kinds = kinds_of(whole, recipe, notes)
    pipeline.array_names(recipe, kinds, notes)
    if recipe.mask:
        shapes["mask"] = read_mask(recipe.mask, whole.crs, whole.box[:, 0].mean(), notes)
    methods = cluster.one(
        client, "tuning", tuning.tune, whole, recipe, kinds, layers, folder / "methods.json"
    )
    notes += [FOUND_NONNEGATIVE] * (recipe.method == "auto" and any(m.kind for m in methods))
    recipe = recipe if own else replace(recipe, cell=recipe.cell or layout.grid.spacing[0])
    return Tiling(
        recipe,
        layout,
        methods,
        whole.corners,
        whole.crs,
        onto_itself,
        shapes,
        folder,
        layers,
        kinds,
        voids,
    )


def _with_true_distances(recipe: Recipe, whole: survey.Survey, notes: list[str]) -> Recipe:
    """Longitudes are scaled for the survey's middle latitude, alike in every tile."""
    said: list[str] = []
    if geography.stated_domain(recipe.domain, whole.corners, whole.crs, said) is None:
        notes += said
        return recipe
    latitudes = whole.box[:, 1] * angle_unit(whole.crs)
    text = "Longitude and latitude: distances are true at latitude {latitude:.4g}."
    notes.append(Note("scaled-degrees", text, latitude=latitudes.mean()))
    widths = np.cos(np.radians(whole.corners[:, 1] * angle_unit(whole.crs)))
    if widths.max() > _EVEN_SCALE * widths.min():
        text = (
            "The survey spans so much latitude that east-west distances are off by over 5 % "
            "at its ends. Project the inputs first."
        )
        notes.append(Caution("uneven-degrees", text))
    shrink = np.array([math.cos(math.radians(latitudes.mean())), 1.0])
    return replace(recipe, axis_scales=tuple(shrink * (recipe.axis_scales or 1)))


def _make_tiles(
    client: Any, tiling: Tiling, whole: survey.Survey, progress: Progress
) -> tuple[list[TileRecord], int]:
    parts = {tile: whole.parts_in(tiling.layout.window(tile)) for tile in tiling.layout.tiles()}
    records = {tile: tiles.finished(tiling, tile) for tile in parts if parts[tile]}
    tasks = {tile: (tile, parts[tile]) for tile, record in records.items() if record is None}
    # The largest first, so that no worker is left with a long one at the end.
    tasks = dict(sorted(tasks.items(), key=lambda task: -tiling.layout.grid_of(task[0]).size))
    _require_room(tiling, len(tasks), len(records))
    for row in {tiling.file(tile).parent for tile in tasks}:
        row.mkdir(parents=True, exist_ok=True)
    if resumed := len(records) - len(tasks):
        _log.info(f"Resuming: {resumed:,} of {len(records):,} tiles are finished.")
    rest = portion(progress, resumed / max(len(records), 1), 1)
    records |= cluster.each(client, partial(tiles.make_tile, tiling), tasks, rest)
    return list(filter(None, records.values())), resumed


def _require_room(tiling: Tiling, missing: int, count: int) -> None:
    """For the tiles, the plain raster, and its compressed copy with overviews."""
    cells = min(tiling.layout.tile**2, tiling.layout.grid.size / max(count, 1))
    needed = 8 * len(tiling.bands) * cells * (missing + 2 * count)
    if needed > (free := shutil.disk_usage(tiling.folder).free):
        raise InputError(
            f"The mosaic needs about {needed / 1e9:,.1f} GB beside its output, but "
            f"{free / 1e9:,.1f} GB are free. Choose another disk, or a cell size of "
            f"{1.2 * tiling.layout.grid.spacing[0] * math.sqrt(needed / max(free, 1)):.2g} or more."
        )


def _stamp(tiling: Tiling, given: Recipe, files: list[Path], out: Path) -> str:
    """The recipe for the first input, and what makes a mosaic of it."""
    recipe = replace(tiling.recipe, axis_scales=given.axis_scales).to_dict(out.parent)
    made = {"inputs": [file.name for file in files], "tile": tiling.layout.tile}
    return json.dumps({**recipe, "mosaic": {**made, "halo": tiling.layout.halo}})
