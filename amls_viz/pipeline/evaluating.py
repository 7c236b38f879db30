"""A field's value, error and gradient at a plan's targets, and which targets may have them."""

from typing import Any

import numpy as np

import amls_viz as av
from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.runtime.parallel import Progress, portion, portions
from amls_viz.pipeline import masks
from amls_viz.pipeline.data import CELLS, valued
from amls_viz.pipeline.kinds import chances
from amls_viz.pipeline.planning import Plan


def evaluate(
    plan: Plan, name: str, field: Any, progress: Progress = None, wanted: Bools | None = None
) -> dict[str, Floats]:
    """The field's arrays by their names. A gradient has three components for each of its own.

    The samples' support decides which targets get an answer, unless `wanted` does.
    """
    outside = plan.settings.outside if wanted is None else "extrapolate"
    values = _values(plan, field, outside, portion(progress, 0, 0.25))
    if wanted is not None:
        values[~wanted] = np.nan
    asked = _fill_cells(values, plan, name, field, portion(progress, 0.25, 0.3))
    names, missing = plan.names[name], np.isnan(values)
    arrays, known = {name: values}, plan.target_covariates
    # The values have shown where there is support, which spares testing for it again.
    if len(names) > 1 and (empty := ~valued(values)).any():
        asked = np.where(empty[:, None], np.nan, asked)
    asks: dict[str, tuple[Any, ...]] = {
        "error": ("error",),
        "probability": ("error",),
        **chances(plan.settings),
    }
    wishes = [role for role in names if role in asks]
    for role, share in zip(
        wishes, portions(portion(progress, 0.3, 0.85), len(wishes)), strict=True
    ):
        call, *number = asks[role]
        found = getattr(field, call)(
            asked, *number, "extrapolate", covariates=known, progress=share
        )
        found[missing] = np.nan
        arrays[names[role]] = 1 - found if role == "probability" else found
    if "gradient" in names:
        gradient = np.zeros((*missing.shape, 3))
        gradient[..., : asked.shape[1]] = field.gradient(
            asked, "extrapolate", covariates=known, progress=portion(progress, 0.85, 1)
        )
        gradient[missing] = np.nan
        arrays[names["gradient"]] = gradient.reshape(-1, 3 * int(np.prod(missing.shape[1:])))
    return {array: arrays[array] for array in names.values()}


def unmasked(plan: Plan, name: str, notes: list[str], progress: Progress = None) -> Bools:
    """The targets that are within the mask's polygons, and near enough to the field's samples."""
    settings, targets, polygons = plan.settings, plan.targets, plan.shapes.get("mask")
    keep = np.ones(len(targets), bool)
    if polygons and plan.grid:
        layer = masks.nodes_inside(polygons, plan.grid).ravel(order="F")
        keep = np.tile(layer, len(targets) // len(layer))
    elif polygons:
        keep = masks.inside(polygons, targets)
    if settings.max_distance is not None:
        from amls_viz.pipeline.reach import reached

        keep &= reached(plan, name, notes, progress)
    return keep


def _values(plan: Plan, field: Any, outside: str, progress: Progress) -> Floats:
    targets, grid, known = plan.targets, plan.grid, plan.target_covariates
    if grid and isinstance(plan.domain, av.Globe) and (past := np.abs(targets[:, 1]) > 90).any():
        targets, grid = np.where(past[:, None], np.nan, targets), None  # Nodes past the poles.
    if grid is None:
        return np.asarray(field(targets, outside, covariates=known, progress=progress))
    axes = range(len(grid.shape))
    known = None if known is None else known.reshape(*grid.shape, -1, order="F")
    values = field.on_grid(grid, outside, covariates=known, progress=progress)
    x_fastest = values.transpose(*axes[::-1], *range(len(axes), values.ndim))
    return np.asarray(x_fastest.reshape(-1, *values.shape[len(axes) :]))


def _fill_cells(values: Floats, plan: Plan, name: str, field: Any, progress: Progress) -> Floats:
    """A cell's value speaks for every target in the cell. Returns where each target was asked."""
    samples, targets = plan.samples, plan.targets
    if samples.on(name) != CELLS or samples.mesh is None:
        return targets
    known = valued(samples.values(name))
    if (weights := plan.weights(CELLS)) is not None:
        known &= weights > 0
    rows, places = samples.mesh.within_cells(known, targets, ~valued(values))
    if len(rows):
        own = None if plan.target_covariates is None else plan.target_covariates[rows]
        values[rows] = field(places, "extrapolate", covariates=own, progress=progress)
        targets = targets.copy()
        targets[rows] = places
    return targets
