"""Where the targets are the samples themselves, only the missing values come from the fit."""

from typing import Any

import numpy as np

from amls_viz.core.arrays import finite_rows
from amls_viz.core.grid import Grid
from amls_viz.filters.datasets import attach
from amls_viz.jobs.preparing import Job, sample_values
from amls_viz.pipeline.dumped import nearest_nodes

KEPT = "Known values are kept, and only the missing are filled; --smooth replaces all."


def keep_known(output: Any, job: Job, grid: Grid | None) -> None:
    """Replaces the arrays that change, since the filter still holds them."""
    recipe = job.recipe
    if recipe.smooth or not _onto_itself(job):
        return
    for name in (name for name in recipe.fields if name in job.source.fields):
        points, given = job.points(name), sample_values(job.samples, name)
        if job.source.raster:  # Its grid is in the file's own coordinates.
            points = job.source.points[:, : len(job.source.raster.shape)]
        used = finite_rows(points)
        if recipe.weights:
            used &= sample_values(job.samples, recipe.weights) > 0
        rows = np.flatnonzero(used)
        given = given[rows] if recipe.bounds is None else np.clip(given[rows], *recipe.bounds)
        if grid is not None:
            rows = np.ravel_multi_index(
                tuple(nearest_nodes(grid, points[rows]).T), grid.shape, order="F"
            )
        values = sample_values(output, name).copy()
        values[rows] = np.where(np.isfinite(given), given, values[rows])
        attach([output], name, values)
        if KEPT not in job.notes:
            job.notes.append(KEPT)


def _onto_itself(job: Job) -> bool:
    if job.target is not None:
        return job.target is job.source
    # To grid a raster with a named method is to ask for that method's values.
    return job.own_grid is not None and (job.recipe.method == "auto" or not job.source.raster)
