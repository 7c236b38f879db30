"""From a recipe's files to samples in the output's coordinates, and the filter to fit them."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from amls_viz import io
from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.errors import InputError
from amls_viz.core.grid import Grid
from amls_viz.core.runtime.parallel import Progress, portion
from amls_viz.filters import selection
from amls_viz.filters.datasets import attach, positions
from amls_viz.filters.shapes import cell_dimension
from amls_viz.io.vtk_data import to_points
from amls_viz.io.vtk_shapes import as_structured
from amls_viz.jobs import classes, geography, placing
from amls_viz.jobs.cache import Cache
from amls_viz.jobs.cell_sizes import cell_sides
from amls_viz.jobs.defaults import read_target, settled
from amls_viz.jobs.recipe import Recipe
from amls_viz.pipeline.dumped import dumped_grid
from amls_viz.pipeline.gridding import plan_grid


@dataclass(frozen=True, eq=False)
class Job:
    """A recipe with its files read and its choices settled."""

    recipe: Recipe
    source: io.Dataset
    target: io.Dataset | None
    samples: Any
    crs: str | None
    notes: list[str]

    def points(self, name: str) -> Floats:
        """With as many coordinates as count."""
        return sample_points(self.samples, name)[:, : self.recipe.dims]

    @cached_property
    def own_grid(self) -> Grid | None:
        """That of a raster, or of one dumped as points, unless the recipe lays out another."""
        recipe, source = self.recipe, self.source
        if recipe.cell or recipe.extent:
            return None
        if source.raster or (source.mesh is not None and cell_dimension([source.mesh]) > 0):
            return source.raster
        return dumped_grid(positions([self.samples])[:, : recipe.dims])

    def arrays(self, name: str) -> list[str]:
        """The output's arrays for a field. One that would hide another field gets an underscore."""
        found = [name]
        for suffix in ["_error"] * self.recipe.error + ["_gradient"] * self.recipe.gradient:
            found.append(name + suffix)
            while found[-1] in self.recipe.fields:
                found[-1] += "_"
        return found

    def set_up(self, algorithm: Any) -> None:
        """Give a fitting filter the recipe's settings."""
        recipe = self.recipe
        algorithm.SetArrayNames(recipe.fields)
        algorithm.SetMethod(recipe.method)
        algorithm.SetDimensions(recipe.dims)
        algorithm.SetWeightsArrayName(recipe.weights)
        algorithm.SetAxisScales(recipe.axis_scales)
        algorithm.SetValueBounds(recipe.bounds)
        points = self.points(recipe.fields[0])
        algorithm.SetDomain(geography.choose_domain(recipe.domain, points, self.crs, self.notes))
        algorithm.SetAlongSurface(None if recipe.domain == "auto" else recipe.domain == "surface")


def sample_points(data: Any, name: str) -> Floats:
    return positions([data], selection.named([data], name).on)


def sample_values(data: Any, name: str) -> Floats:
    return selection.values_of([data], selection.named([data], name))


def prepare(recipe: Recipe, cache: Cache, progress: Progress) -> Job:
    share = 1.0 if recipe.target in (None, recipe.source) else 0.5
    source = cache.dataset(recipe.source, portion(progress, 0, share))
    target = read_target(recipe, source, cache, portion(progress, share, 1))
    notes = list(source.notes)
    if recipe.target and target is not None and target is not source:
        notes += [f"{recipe.target.name}: {note}" for note in target.notes]
    recipe = settled(recipe, source, target, notes)
    samples = _kept_samples(source, cache)
    crs, moved = _in_place(recipe, source, target, notes)
    if moved is not None:
        samples = as_structured(samples)
        samples.SetPoints(to_points(moved))
        if source.height_name and moved.shape[1] == 3:
            attach([samples], source.height_name, moved[:, 2].copy())
    noise = classes.noise_rows(source, recipe.source.options)
    notes += classes.class_notes(source.classes, int(noise.sum()), recipe.source.options)
    if noise.any():
        _leave_out(samples, [name for name in recipe.fields if name in source.fields], noise)
    if recipe.exclude:
        _require_rows(samples, recipe)
        _leave_out(samples, recipe.fields, list(recipe.exclude))
        notes.append(f"Rows that are excluded: {len(recipe.exclude):,}.")
    return Job(recipe, source, target, samples, crs, notes)


def grid_for(job: Job) -> Grid:
    """For a job with no target."""
    recipe = job.recipe
    if (own := job.own_grid) is not None:
        if not job.source.raster:
            job.notes.append("The samples are a grid's nodes, so it is kept; --cell gives another.")
        return own
    points = positions([job.samples])[:, : recipe.dims]
    arrays = sum(job.source.field(name)[0].size for name in recipe.fields) * (1 + recipe.gradient)
    if recipe.dims == 2 or not geography.in_degrees(recipe.domain, job.crs):
        return plan_grid(
            points, cell_sides(recipe, job.crs, points, job.notes), recipe.extent, arrays
        )
    # Depth is no angle, so the layers have a thickness of their own.
    corners = np.reshape(recipe.extent or (), (2, -1))
    low, high = corners[:, 2] if corners.shape[1] == 3 else job.samples.GetBounds()[4:]
    layers = plan_grid(np.linspace(low, high, round(len(points) ** (1 / 3)) + 1)[:, None])
    outline = corners[:, :2].ravel() if corners.size else None
    sides = cell_sides(recipe, job.crs, points[:, :2], job.notes)
    flat = plan_grid(points[:, :2], sides, outline, arrays * layers.size)
    return Grid(
        flat.origin + layers.origin, flat.spacing + layers.spacing, flat.shape + layers.shape
    )


def _kept_samples(source: io.Dataset, cache: Cache) -> Any:
    kept = cache.cached("samples", source, source.to_vtk)
    samples = kept.NewInstance()
    samples.ShallowCopy(kept)
    return samples


def _in_place(
    recipe: Recipe, source: io.Dataset, target: io.Dataset | None, notes: list[str]
) -> tuple[str | None, Floats | None]:
    """The output's CRS, and the samples' points if they have to move to be in it."""
    uses_z = recipe.dims == 3 or source.height_name in recipe.fields
    crs, points = placing.in_common_crs(source, target, uses_z, notes)
    if io.is_geographic(crs) and target is not source:
        if target is not None:
            middle: float | None = _middle(target.points[:, 0])
        elif recipe.extent:
            middle = _middle(np.reshape(recipe.extent, (2, -1))[:, 0])
        elif (middle := geography.middle_across_seam(points)) is not None:
            notes.append(f"Longitudes run from {middle - 180:g} to {middle + 180:g}, in one piece.")
        if middle is not None and (np.abs(points[:, 0] - middle) > 180).any():
            points = geography.turned(points, middle)
    return crs, None if points is source.points else points


def _middle(longitudes: Floats) -> float:
    return float(np.fmin.reduce(longitudes) + np.fmax.reduce(longitudes)) / 2


def _require_rows(samples: Any, recipe: Recipe) -> None:
    count = min(len(sample_values(samples, name)) for name in recipe.fields)
    if recipe.exclude[-1] >= count:
        raise InputError(
            f"Row {recipe.exclude[-1]:,} is to be excluded, but the rows are 0 to "
            f"{count - 1:,}. If the file has changed, choose the rows again."
        )


def _leave_out(samples: Any, names: Iterable[str], rows: Bools | list[int]) -> None:
    for name in names:
        column = selection.named([samples], name)
        values = selection.values_of([samples], column).copy()
        values[rows] = np.nan
        attach([samples], name, values, column.on)
