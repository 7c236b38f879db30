"""The convex hull and the Voronoi cells of unit vectors, whose middle is on the z axis."""

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.spatial.hull import Hull

_SKETCH = 4096  # The hull of this many rules out most of the others. Set by hand.
_SLACK = 1e-11  # Rounding, on the unit sphere.


class Cap(Hull):
    """The spherical convex hull: the cone that the directions span. It takes any lengths.

    It is the whole sphere if no hemisphere holds them, and empty if one great circle does.
    """

    def __init__(self, directions: Floats) -> None:
        self.low = np.zeros(3)
        if len(directions) > 4 * _SKETCH:
            sketch = directions[:: len(directions) // _SKETCH]
            outside = ~self._within(directions, _walls(sketch))
            directions = np.vstack([sketch, directions.compress(outside, axis=0)])
        self._planes = _walls(directions)

    @property
    def is_whole(self) -> bool:
        return not len(self._planes)


def _walls(directions: Floats) -> Floats:
    """Rows (normal, offset) of the planes through the centre that bound the directions."""
    from scipy.spatial import ConvexHull, QhullError

    # Uneven lengths span the same cone, and leave far fewer corners than a sphere has.
    lengths = np.random.default_rng(0).uniform(1, 2, (len(directions), 1))
    size = np.maximum(np.abs(directions).max(axis=0), 1e-9)
    try:
        planes = ConvexHull(np.vstack([np.zeros(3), directions * lengths / size])).equations
    except QhullError:
        return np.array([[0.0, 0.0, 0.0, 1.0]])
    normals = np.unique(planes[planes[:, 3] > -1e-12, :3], axis=0) / size
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return np.column_stack([normals, np.full(len(normals), -_SLACK)])


def spherical_cells(directions: Floats, whole: bool) -> Floats:
    """The area of each one's Voronoi cell: on the `whole` sphere, or else within their hull."""
    if whole:
        return _whole_cells(directions)
    from amls_viz.core.spatial.voronoi import cell_measures

    # The stereographic projection keeps angles, and so the cells' shapes.
    shrink = np.maximum(1 + directions[:, 2], 1e-3) / 2
    return cell_measures(directions[:, :2] / shrink[:, None]) * shrink**2


def _whole_cells(directions: Floats) -> Floats:
    """The hull's faces are the Delaunay triangles, and their normals the cells' corners."""
    from scipy.spatial import ConvexHull

    hull = ConvexHull(directions)
    faces, centres, areas = hull.simplices, hull.equations[:, :3], np.zeros(len(directions))
    a, b, c = directions[faces.T]
    turning = np.sign(np.vecdot(np.cross(b - a, c - a), centres))
    for ends in (faces[:, :2], faces[:, 1:], faces[:, ::-2]):
        # The triangle of an edge and the centre is isosceles: each end has half of it.
        a, b = directions[ends.T]
        height = np.vecdot(np.cross(a - centres, b - centres), centres)
        halves = turning * np.arctan2(height, 1 + np.vecdot(a, b) + np.vecdot(a + b, centres))
        areas += np.bincount(ends.ravel(), halves.repeat(2), len(directions))
    return np.maximum(areas, np.finfo(float).eps ** 2)
