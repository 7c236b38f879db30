"""The length, area or volume of each point's Voronoi cell, within the convex hull.

A cell starts as a box and is cut by one plane after another. It is kept as its corners, each
with the three planes that meet there, in turning order. A planar cell is a prism of height 1.
"""

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.runtime.compiled import inlined, kernel, lean_kernel
from amls_viz.core.runtime.parallel import run_tiles
from amls_viz.core.spatial.box_tree import BoxTree, build_tree, in_space, squared_gap

_ROOM = 4096  # The most corners of a cell. All set by hand, to bound the cost.
# Points on a sphere share one corner, and would each be tried against all the others.
_MOST_VISITS = 1024
_MOST_HULL_PLANES = 512


def cell_measures(points: Floats) -> Floats:
    """(N,) for distinct `points` (N, 1 to 3). They sum to the hull's; a lone point has 1."""
    low, size = points.min(axis=0), np.ptp(points, axis=0)
    if not size.any():
        return np.ones(len(points))
    unit, dimension = size.max(), points.shape[1]
    points = (points - low)[:, size > 0] / unit
    measures = _lengths(points[:, 0]) if points.shape[1] == 1 else _volumes(points)
    return measures * unit**dimension


def _lengths(positions: Floats) -> Floats:
    order = np.argsort(positions)
    padded = np.pad(positions[order], 1, mode="edge")
    lengths = np.empty(len(order))
    lengths[order] = (padded[2:] - padded[:-2]) / 2
    return lengths


def _volumes(points: Floats) -> Floats:
    tree, planes = build_tree(points, 8), _hull_planes(points)
    box = tree.boxes[0].copy()
    if points.shape[1] == 2:
        box[:, 2] = -0.5, 0.5
    ordered, found = in_space(points[tree.order]), np.empty(len(points))

    def work(start: int, stop: int) -> None:
        _cells(tree, ordered, points.shape[1] == 3, box, planes, start, stop, found)

    run_tiles(work, len(points), 4096)
    volumes = np.empty(len(points))
    volumes[tree.order] = np.maximum(found, np.finfo(float).eps ** 3)
    return volumes


def _hull_planes(points: Floats) -> Floats:
    """Rows (normal, offset); none for flat points, which leaves their box."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        planes = np.unique(ConvexHull(points).equations, axis=0)
    except QhullError:
        return np.empty((0, 4))
    planes = planes[:: len(planes) // _MOST_HULL_PLANES + 1]
    return np.column_stack([in_space(planes[:, :-1]), planes[:, -1]])


@kernel
def _cells(
    tree: BoxTree,
    points: Floats,
    solid: bool,
    box: Floats,
    hull: Floats,
    start: int,
    stop: int,
    volumes: Floats,
) -> None:
    corners, planes = np.empty((_ROOM, 4)), np.empty((_ROOM, 3), np.int64)
    waiting, gaps = np.empty(_MOST_VISITS + 2, np.int64), np.empty(_MOST_VISITS + 2)
    depth = 1.0 if solid else 0.0
    for i in range(start, stop):
        x, y, z = points[i, 0], points[i, 1], points[i, 2]
        for corner in range(8):
            for axis in range(3):
                side = corner >> axis & 1
                corners[corner, axis] = box[side, axis] - points[i, axis]
                planes[corner, axis] = -1 - 2 * axis - side
            if (corner ^ corner >> 1 ^ corner >> 2) & 1:
                planes[corner, 0], planes[corner, 1] = planes[corner, 1], planes[corner, 0]
        count, top, waiting[0], gaps[0] = 8, 1, 0, 0.0
        for _ in range(_MOST_VISITS):
            if top == 0:
                break
            # Nearest first, or the cell grows many corners that are later cut off.
            top = nearest = top - 1
            for j in range(top):
                nearest = j if gaps[j] < gaps[nearest] else nearest
            node, matters = waiting[nearest], False
            waiting[nearest], gaps[nearest] = waiting[top], gaps[top]
            # A point cuts the cell only if it is nearer to some corner than this one is.
            for corner in range(count):
                a, b, c = corners[corner, 0], corners[corner, 1], depth * corners[corner, 2]
                if squared_gap(tree.boxes, node, x + a, y + b, z + c) < a * a + b * b + c * c:
                    matters = True
                    break
            if matters and tree.after[node] > node + 1:
                for child in (node + 1, tree.after[node + 1]):
                    waiting[top], gaps[top] = child, squared_gap(tree.boxes, child, x, y, z)
                    top += 1
            elif matters:
                for j in range(tree.spans[node, 0], tree.spans[node, 1]):
                    a, b, c = points[j, 0] - x, points[j, 1] - y, points[j, 2] - z
                    count = _cut(corners, planes, count, a, b, c, (a * a + b * b + c * c) / 2, j)
        reach = 0.0
        for corner in range(count):
            a, b, c = corners[corner, 0], corners[corner, 1], depth * corners[corner, 2]
            reach = max(reach, np.sqrt(a * a + b * b + c * c))
        for j in range(len(hull)):
            a, b, c = hull[j, 0], hull[j, 1], hull[j, 2]
            room = -hull[j, 3] - a * x - b * y - c * z
            if room < reach:
                count = _cut(corners, planes, count, a, b, c, max(room, 0.0), -7 - j)
        volumes[i] = _volume(corners, planes, count)


@inlined
def _across(planes: Ints, count: int, left: int, right: int) -> int:
    """The corner at the other end of the edge between two planes, or -1."""
    for corner in range(count):
        a, b, c = planes[corner, 0], planes[corner, 1], planes[corner, 2]
        if (a == right) & (b == left) | (b == right) & (c == left) | (c == right) & (a == left):
            return corner
    return -1


@lean_kernel
def _cut(
    corners: Floats, planes: Ints, count: int, a: float, b: float, c: float, limit: float, name: int
) -> int:
    """Keep the part where ax + by + cz ≤ limit, and return the new number of corners."""
    beyond, rounding = 0, 2e-15 * (abs(a) + abs(b) + abs(c))
    for i in range(count):
        # The margin keeps a lattice's many equidistant points from cutting by rounding.
        height = a * corners[i, 0] + b * corners[i, 1] + c * corners[i, 2] - limit
        corners[i, 3] = height if height > 1e-10 * limit + rounding else min(height, 0.0)
        beyond += corners[i, 3] > 0
    if beyond == 0 or count + 3 * beyond > _ROOM:
        return count
    total = count
    for i in range(count):
        for edge in range(3 if corners[i, 3] > 0 else 0):
            left, right = planes[i, edge], planes[i, (edge + 1) % 3]
            j = _across(planes, count, left, right)
            if j >= 0 and corners[j, 3] <= 0:
                share = corners[j, 3] / (corners[j, 3] - corners[i, 3])
                for k in range(3):
                    corners[total, k] = corners[j, k] + share * (corners[i, k] - corners[j, k])
                planes[total, 0], planes[total, 1], planes[total, 2] = left, right, name
                corners[total, 3] = 0.0
                total += 1
    kept = 0
    for i in range(total):
        if corners[i, 3] <= 0:
            for k in range(3):
                corners[kept, k], planes[kept, k] = corners[i, k], planes[i, k]
            kept += 1
    return kept


@lean_kernel
def _volume(corners: Floats, planes: Ints, count: int) -> float:
    """Tetrahedra from the origin to each edge and the first corner of its face."""
    total = 0.0
    for i in range(count):
        for edge in range(3):
            face, first = planes[i, edge], 0
            while planes[first, 0] != face and planes[first, 1] != face != planes[first, 2]:
                first += 1
            j = _across(planes, count, face, planes[i, (edge + 1) % 3]) if first != i else -1
            for k in range(3 if j >= 0 else 0):
                p, q = (k + 1) % 3, (k + 2) % 3
                turn = corners[i, p] * corners[j, q] - corners[i, q] * corners[j, p]
                total += corners[first, k] * turn
    return abs(total) / 6
