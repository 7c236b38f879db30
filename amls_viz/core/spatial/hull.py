"""The convex hull of many points, and which targets lie in it."""

import numpy as np

from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.grid import lattice_points
from amls_viz.core.runtime.compiled import is_small, kernel
from amls_viz.core.runtime.parallel import run_tiles
from amls_viz.core.spatial.morton import TILE, bounding_box

_LEAF = 64  # Both set by hand, for speed.
_SKETCH = 4096  # The hull of this many points rules out most of the others.


class Hull:
    """Points in Morton order, or a grid's in C order, are tested many at a time."""

    def __init__(self, points: Floats, box: tuple[Floats, Floats] | None = None) -> None:
        self.low, self.high = box or bounding_box(points)
        size = np.maximum(self.high - self.low, np.finfo(float).tiny)
        # The edge belongs to the hull, to within the rounding of the coordinates.
        self._slack = 1e-9 * size + 4 * np.spacing(np.maximum(-self.low, self.high))
        self._many = len(points) > 4 * _SKETCH
        if self._many:
            sketch = self._planes_of(points[:: len(points) // _SKETCH], size, -1)
            points = points.compress(~self._within(points, sketch), axis=0)
        self._planes = self._planes_of(points, size, 1)

    def _planes_of(self, points: Floats, size: Floats, outward: int) -> Floats:
        """Rows (normal, offset), about `low`. Flat points give a plane that nothing is within."""
        unit = (points - self.low) / size
        if (planes := _faces(unit, self._many)) is None:
            return np.append(np.zeros(points.shape[1]), 1.0)[None]
        planes[:, :-1] /= size
        planes[:, -1] -= outward * np.abs(planes[:, :-1]) @ self._slack
        return planes

    def _within(self, points: Floats, planes: Floats) -> Bools:
        if is_small(len(planes), len(points)):
            heights = planes[:, :-1] @ (points[:, : len(self.low)] - self.low).T + planes[:, -1:]
            return np.asarray(~(heights > 0).any(axis=0))
        points, inside = np.ascontiguousarray(points), np.ones(len(points), np.bool_)
        run_tiles(lambda a, b: _cull(points[a:b], self.low, planes, inside[a:b]), len(points), TILE)
        return inside

    def contains(self, points: Floats) -> Bools:
        """Columns past the hull's own are ignored."""
        return self._within(points, self._planes)

    def contains_lattice(self, axes: list[Floats]) -> Bools:
        """(lines, nodes) along the last of the ascending `axes`. Each line is inside in one run."""
        *across, along = (axis - low for axis, low in zip(axes, self.low, strict=True))
        lines, slopes = lattice_points(across) if across else np.zeros((1, 0)), self._planes[:, -2]
        inside = np.empty((len(lines), len(along)), np.bool_)

        def work(start: int, stop: int) -> None:
            heights = (
                np.einsum("la,pa->lp", lines[start:stop], self._planes[:, :-2])
                + self._planes[:, -1]
            )
            ends = heights / np.where(slopes == 0, 1, -slopes)
            first = ends[:, slopes < 0].max(axis=1, initial=-np.inf)
            last = ends[:, slopes > 0].min(axis=1, initial=np.inf)
            last[(heights[:, slopes == 0] > 0).any(axis=1)] = -np.inf
            inside[start:stop] = (along >= first[:, None]) & (along <= last[:, None])

        run_tiles(work, len(lines), 4 * TILE // max(len(self._planes), len(along)) + 1)
        return inside


def _faces(points: Floats, many: bool) -> Floats | None:
    """Rows (unit normal, offset); None for flat points."""
    if points.shape[1] == 1:
        return np.array([[-1.0, points.min()], [1.0, -points.max()]])
    if points.shape[1] == 2 and many:
        # A large survey may need nothing else of SciPy, which takes longer to load than it to fit.
        import shapely

        outline = shapely.convex_hull(shapely.linestrings(points))
        if outline.area < 1e-14:
            return None
        corners = shapely.get_coordinates(shapely.orient_polygons(outline))
        normals = np.diff(corners, axis=0) @ [[0, -1], [1, 0]]
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        return np.column_stack([normals, -(normals * corners[1:]).sum(axis=1)])
    from scipy.spatial import ConvexHull, QhullError

    try:
        return np.unique(ConvexHull(points).equations, axis=0)
    except (QhullError, ValueError):
        return None


@kernel
def _cull(points: Floats, origin: Floats, planes: Floats, inside: Bools) -> None:
    """Halve the points again and again, dropping the planes that a half's box is clear of."""
    dimension, leaves = len(origin), 1
    while leaves * _LEAF < len(points):
        leaves *= 2
    boxes = np.empty((2 * leaves, dimension, 2))
    for box in range(2 * leaves - 1, 0, -1):
        for axis in range(dimension):
            low, high = np.inf, -np.inf
            if box < leaves:
                low = min(boxes[2 * box, axis, 0], boxes[2 * box + 1, axis, 0])
                high = max(boxes[2 * box, axis, 1], boxes[2 * box + 1, axis, 1])
            else:
                for i in range(
                    (box - leaves) * _LEAF, min((box - leaves + 1) * _LEAF, len(points))
                ):
                    along = points[i, axis] - origin[axis]
                    low, high = min(low, along), max(high, along)
            boxes[box, axis, 0], boxes[box, axis, 1] = low, high
    # A box's planes are a prefix of `live`; its halves only reorder that prefix.
    live, counts = np.empty(len(planes), np.int64), np.empty(2 * leaves, np.int64)
    for i in range(len(planes)):
        live[i] = i
    counts[0], box, span = len(planes), 1, leaves
    while box:
        start = (box * span - leaves) * _LEAF
        stop = min(start + span * _LEAF, len(points))
        kept = 0
        for i in range(counts[box // 2] if start < stop else 0):
            least = most = planes[live[i], dimension]
            for axis in range(dimension):
                a = planes[live[i], axis] * boxes[box, axis, 0]
                b = planes[live[i], axis] * boxes[box, axis, 1]
                least, most = least + min(a, b), most + max(a, b)
            if least > 0:
                for j in range(start, stop):
                    inside[j] = False
                kept = 0
                break
            if most > 0:
                live[i], live[kept] = live[kept], live[i]
                kept += 1
        counts[box] = kept
        if kept and span > 1:
            box, span = 2 * box, span // 2
            continue
        for j in range(start, stop if kept else start):
            for i in range(kept):
                height = planes[live[i], dimension]
                for axis in range(dimension):
                    height += planes[live[i], axis] * (points[j, axis] - origin[axis])
                if height > 0:
                    inside[j] = False
                    break
        while box & 1:
            box, span = box // 2, 2 * span
        box += box > 0
