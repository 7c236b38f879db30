"""The recipe that a dataset starts with, and the edits that touch several of its options."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from amls_viz import io, jobs
from amls_viz.core.errors import InputError
from amls_viz.core.runtime.parallel import Progress
from amls_viz.jobs import Recipe, Source
from amls_viz.jobs.datasets import data_of
from amls_viz.pipeline.gridding import default_cell
from amls_viz.pipeline.planning import own_grid
from amls_viz.pipeline.settings import Settings

_GROUND = 2
_CELLS_ACROSS = {2: 500, 3: 110}  # By trial: smooth on a screen, and within what `scene` draws.
_FEWER_IN_STEPS = 0.3  # Of those cells across, since playing computes them for every step.
_OF_ANY_READING = (
    *("boundary", "barriers", "breaklines", "mask", "base", "over"),
    *("method", "outside", "outliers", "max_distance", "gradient", "quantile"),
)
_OF_THE_FIELD = ("bounds", "kind", "exceeds", "unit")


def is_recipe(path: Path) -> bool:
    """As opposed to GeoJSON, which may have the same extension."""
    if path.suffix.lower() != ".json" or not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(4096)
    return b'"Feature' not in start and b'"coordinates"' not in start


def read_first(path: Path, cache: jobs.Cache, progress: Progress) -> tuple[Source, io.Dataset]:
    """LiDAR starts on the ground, where it has any."""
    if path.suffix.lower() in (".las", ".laz"):
        ground = Source(path, io.ReadOptions(classes=(_GROUND,)))
        try:
            return ground, cache.dataset(ground, progress)
        except InputError:
            pass
    return Source(path), cache.dataset(Source(path), progress)


def first_step(source: Source, data: io.Dataset, cache: jobs.Cache) -> tuple[io.Dataset, bool]:
    """What stands for a file that was read as `data`, and whether it has several steps."""
    series = cache.series(source)
    if series is None:
        return data, False
    return data if series.layout == "frames" else series.step(series.fullest), len(series.times) > 1


def first_recipe(source: Source, data: io.Dataset, steps: bool = False) -> Recipe:
    """The job that the command line would do, but a mesh starts on its own nodes."""
    recipe = jobs.default_recipe(source, data)
    if not source.example and recipe.dims == 3 and is_meshed(data):
        recipe = with_target(recipe, source)
    if recipe.target is None and recipe.cell is None:
        return with_grid(recipe, data, recipe.dims or 2, steps)
    if recipe.target == source:  # With nothing to fill, the fit is what there is to see.
        whole = all(np.isfinite(data.field(name)).all() for name in recipe.fields)
        return replace(recipe, smooth=whole)
    return recipe


def is_meshed(data: io.Dataset) -> bool:
    return data.raster is None and data_of(data).dimension > 1


def smooth_cell(data: io.Dataset, dims: int, steps: bool = False) -> float | None:
    """A cell size that draws smoothly; None where the spacing is as fine, or a grid's own."""
    across = _CELLS_ACROSS[dims] * (_FEWER_IN_STEPS if steps else 1)
    if len(data.points) > across**dims or own_grid(data_of(data), Settings(dims=dims), []):
        return None
    points = data.points[:, :dims]
    finest = float((np.fmax.reduce(points) - np.fmin.reduce(points)).max()) / across
    if not finest > 0:
        return None
    power = math.floor(math.log10(finest))
    cell = next(c for digit in (1, 2, 2.5, 5, 10) if (c := float(f"{digit}e{power}")) >= finest)
    return cell if cell < default_cell(points) else None


def with_grid(recipe: Recipe, data: io.Dataset, dims: int, steps: bool = False) -> Recipe:
    """Onto a new raster or volume."""
    return replace(_untargeted(recipe, dims), cell=smooth_cell(data, dims, steps), dims=dims)


def with_target(recipe: Recipe, target: Source) -> Recipe:
    return replace(_untargeted(recipe, None), target=target)


def _untargeted(recipe: Recipe, dims: int | None) -> Recipe:
    return replace(
        recipe,
        target=None,
        cell=None,
        extent=None,
        smooth=False,
        dims=None,
        axis_scales=recipe.axis_scales if dims in (None, recipe.dims) else None,
        domain="auto" if recipe.domain == "surface" else recipe.domain,
    )


def with_field(recipe: Recipe, data: io.Dataset, name: str) -> Recipe:
    """Bounds, the kind and thresholds belong to a field, and rows to the points or the cells."""
    same_rows = all(
        (old in data.cell_fields) == (name in data.cell_fields) for old in recipe.fields
    )
    recipe = replace(recipe, fields=(name,), exclude=recipe.exclude * same_rows)
    others = tuple(each for each in recipe.covariates if each != name)
    recipe = replace(
        recipe, covariates=others, **{own: getattr(Settings, own) for own in _OF_THE_FIELD}
    )
    if name == data.height_name and recipe.target is None and recipe.dims == 3:
        return with_grid(recipe, data, 2)
    return recipe


def with_source(old: Recipe, before: io.Dataset, first: Recipe, data: io.Dataset) -> Recipe:
    """The same file read another way, with each setting that still has a meaning."""
    recipe, kept = first, [*_OF_ANY_READING]
    if old.target not in (None, old.source):
        recipe = with_target(recipe, old.target or first.source)
    if old.fields and old.fields[0] in (*data.measured, data.height_name):
        recipe = with_field(recipe, data, old.fields[0])
        kept += _OF_THE_FIELD
        kept += ["exclude"] * np.array_equal(data.points, before.points, equal_nan=True)
    same_target = (recipe.dims, recipe.target) == (old.dims, old.target)
    if same_target and data.axis_names == before.axis_names:
        kept += ["cell", "extent", "axis_scales"]
    columns = {*data.fields, *data.cell_fields} - set(recipe.fields)
    return replace(
        recipe,
        **{name: getattr(old, name) for name in kept},
        weights=old.weights if old.weights in columns else None,
        covariates=tuple(c for c in old.covariates if isinstance(c, Path) or c in columns),
        ground=old.ground and data.height_name is not None,
    )
