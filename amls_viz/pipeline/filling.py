"""Where the targets are the samples themselves, only the missing values come from the fit."""

import numpy as np

from amls_viz.core.arrays import Bools, Floats, finite_rows
from amls_viz.core.kinds.angles import wrapped
from amls_viz.core.notes import Note, Use
from amls_viz.pipeline.data import POINTS
from amls_viz.pipeline.dumped import nearest_nodes
from amls_viz.pipeline.planning import Plan

KEPT = Note(
    "kept",
    "Known values are kept, and only the missing are filled; {cure} replaces all.",
    cure=Use("smooth", True),
)


def keep_known(plan: Plan, name: str, values: Floats, rejected: Bools) -> None:
    """Puts the samples' own values into `values`, which are the fit's at the targets."""
    points, bounds = plan.points(name), plan.settings.bounds
    used = finite_rows(points) & ~rejected
    if (weights := plan.weights(POINTS)) is not None:
        used &= weights > 0
    rows = np.flatnonzero(used)
    given = plan.samples.values(name)[rows]
    given = given if bounds is None else np.clip(given, *bounds)
    if plan.kinds[name] == "angle":
        given = wrapped(given)
    elif plan.kinds[name] == "nonnegative":
        given = given.clip(0)
    if plan.grid and not plan.samples.facts.raster:  # A dumped grid's rows come in any order.
        nodes = nearest_nodes(plan.grid, points[rows])
        on_grid = ((nodes >= 0) & (nodes < plan.grid.shape)).all(axis=1)  # Not in a tile's halo.
        rows = np.ravel_multi_index(tuple(nodes[on_grid].T), plan.grid.shape, order="F")
        given = given[on_grid]
    values[rows] = np.where(np.isfinite(given), given, values[rows])
