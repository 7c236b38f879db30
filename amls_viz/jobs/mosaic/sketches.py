"""Small stand-ins for many points, which come out the same however the points were divided."""

import numpy as np
from numpy.typing import NDArray

from amls_viz.core.arrays import Floats
from amls_viz.core.spatial.hull import Hull

SKETCH = 1 << 16
"""The rows that stand for a survey."""
_ROUGH = 4096


def lots(rows: Floats) -> NDArray[np.uint64]:
    """A random number for each position. It ignores the last bits, which files round apart."""
    x, y = ((rows[:, axis].view(np.uint64) + (1 << 15)) >> 16 for axis in (0, 1))
    mixed = x * 0x9E3779B97F4A7C15 + y
    for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        mixed = (mixed ^ (mixed >> 31)) * factor
    return mixed


def thinned(rows: Floats, most: int) -> Floats:
    """The `most` rows with the lowest lots: a random sample, and that of any union of such."""
    if len(rows) <= most:
        return rows
    return rows.take(np.argpartition(lots(rows), most)[:most], axis=0)


def outline(points: Floats) -> Floats:
    """The corners of the convex hull; for points in line, its ends."""
    from scipy.spatial import ConvexHull, QhullError

    if len(points) > 4 * _ROUGH:
        rough = outline(points[:: len(points) // _ROUGH])
        points = np.concatenate([rough, points[~Hull(rough).contains(points)]])
    try:
        return points[ConvexHull(points - points[0]).vertices]
    except QhullError:
        return points[np.unique([points.argmin(axis=0), points.argmax(axis=0)])]
