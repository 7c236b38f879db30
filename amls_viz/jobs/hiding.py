"""Applies a recipe's masks to its output."""

from typing import Any

import numpy as np

from amls_viz import io
from amls_viz.core.arrays import Bools, Floats, finite_rows
from amls_viz.core.runtime.parallel import Progress, portion
from amls_viz.filters.datasets import attach, positions
from amls_viz.filters.evaluating import VALID_MASK
from amls_viz.io.vtk_data import arrays_of, grid_of
from amls_viz.jobs import geography, masks
from amls_viz.jobs.preparing import Job, sample_values


def polygons_of(job: Job) -> masks.Polygons | None:
    if job.recipe.mask is None:
        return None
    return masks.read(job.recipe.mask, job.crs, np.mean(job.samples.GetBounds()[:2]), job.notes)


def hide(output: Any, job: Job, polygons: masks.Polygons | None, progress: Progress) -> None:
    """Replaces the arrays that change, since the filter still holds them."""
    recipe = job.recipe
    if polygons is None and recipe.max_distance is None:
        return
    targets = positions([output])[:, : recipe.dims]
    inside = _inside(output, targets, polygons) if polygons else np.ones(len(targets), bool)
    arrays = arrays_of(output.GetPointData())
    valid = arrays[VALID_MASK] != 0
    before, step = int(valid.sum()), 1 / len(recipe.fields)
    for i, name in enumerate(recipe.fields):
        keep = inside & _near(job, name, targets, portion(progress, i * step, (i + 1) * step))
        valid &= keep
        for array in job.arrays(name):
            values = arrays[array].copy()
            values[~keep] = np.nan
            attach([output], array, values)
    attach([output], VALID_MASK, valid)
    job.notes.append(f"The mask hides {before - int(valid.sum()):,} of {before:,} values.")


def _inside(output: Any, targets: Floats, polygons: masks.Polygons) -> Bools:
    if io.kind_of(output) in ("grid", "volume") and output.GetDirectionMatrix().IsIdentity():
        layer = masks.nodes_inside(polygons, grid_of(output)).ravel(order="F")
        return np.tile(layer, output.GetDimensions()[2])
    return masks.points_inside(polygons, targets)


def _near(job: Job, name: str, targets: Floats, progress: Progress) -> Bools | bool:
    if job.recipe.max_distance is None:
        return True
    points = job.points(name)
    values = sample_values(job.samples, name).reshape(len(points), -1)
    used = finite_rows(points) & np.isfinite(values).any(axis=1)
    degrees = geography.degrees_per_unit(job.recipe.domain, job.crs)
    return masks.within(job.recipe.max_distance, points[used], targets, degrees, progress)
