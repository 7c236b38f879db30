"""Which cells of the unit lattice hold points."""

import numpy as np

from amls_viz.core.arrays import Floats, Ints

# Large odd numbers. Cells share a key only by a chance of 2⁻⁶⁴, however far apart they lie.
_MIXERS = np.array([0x1E3779B97F4A7C15, 0x42B2AE3D27D4EB4F, 0x165667B19E3779F9])


def occupied(points: Floats) -> tuple[Floats, Ints]:
    """The lowest corners of the cells, in the order of their first points; and each point's."""
    corners = np.floor(points)
    keys = corners.clip(-(2.0**62), 2.0**62).astype(np.int64) @ _MIXERS[: points.shape[1]]
    # Points in Morton order, or a grid's, come in runs, which spares most of the sorting.
    fresh = np.append(True, keys[1:] != keys[:-1])
    starts = np.flatnonzero(fresh)
    _, firsts, runs = np.unique(keys[starts], return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return corners[starts[firsts[order]]], np.argsort(order)[runs][np.cumsum(fresh) - 1]
