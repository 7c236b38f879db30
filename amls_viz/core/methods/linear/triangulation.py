"""Delaunay simplices of points in space or on a sphere, however few, regular or flat they are."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, Delaunay, QhullError

from amls_viz.core.arrays import Bools, Floats, Ints

# The corners of a lattice's cell lie on one sphere. A slight shear cuts every cell the same way,
# where Qhull would leave flat tetrahedra, and faces that do not match.
_SHEAR = np.eye(3) + 1e-7 * np.array([[0, 1.0, 0.73], [0, 0, 0.41], [0, 0, 0]])
# Where rounding loses points of a thin cloud, it is widened to these aspect ratios in turn.
_ASPECTS = (np.inf, 1e3, 1.0)
# Within this angle of the z axis, in radians, a map serves: a sphere's sag is lost to rounding.
_SMALL_CAP = 0.05


class Triangulation(NamedTuple):
    simplices: Ints
    """(S, 2 to 4) corners: fewer than would fill the space, if the points do not."""
    on_rim: Bools
    """The simplices that may be the nearest to a point that lies in none."""


def triangulate(points: Floats, rounding: float) -> Triangulation:
    """Within the line, plane or space that `points` span by more than `rounding`."""
    offsets = points - points.mean(axis=0)
    turned = offsets @ np.linalg.svd(offsets, full_matrices=False)[2].T
    sizes = np.ptp(turned, axis=0)
    spanned = int((sizes > 4 * rounding).sum())
    if spanned == points.shape[1] > 1 and np.ptp(offsets, axis=0).prod() < 4 * sizes.prod():
        turned = offsets  # Layers and lattices follow these axes, and keep their digits in them.
    for rank in range(spanned, 1, -1):
        if found := _delaunay(turned[:, :rank], rounding):
            return found
    order = np.argsort(turned[:, 0], kind="stable")
    return _segments(order[:-1], order[1:]) if len(order) > 1 else _segments(order, order)


def triangulate_sphere(directions: Floats, rounding: float) -> Triangulation:
    """Of unit vectors. Their hull's faces are the triangles, but for those at the centre."""
    if directions[:, 2].min() > np.cos(_SMALL_CAP) or len(directions) == 1:
        # This projection keeps great circles straight.
        return triangulate(directions[:, :2] / np.maximum(directions[:, 2:], 0.5), rounding)
    try:
        hull = ConvexHull(np.vstack([directions, np.zeros(3)]))
    except QhullError:
        return _arcs(directions)
    kept = hull.equations[:, 3] < -1e-9
    return _kept(hull.simplices, hull.neighbors, kept) or _arcs(directions)


def _delaunay(points: Floats, rounding: float) -> Triangulation | None:
    rank, sizes, best = points.shape[1], np.ptp(points, axis=0), None
    for aspect in _ASPECTS:
        if np.isfinite(aspect) and sizes.max() < 2 * aspect * sizes.min():
            continue
        scaled = points / np.minimum(sizes.max(), aspect * sizes)
        try:
            found = Delaunay(scaled @ _SHEAR[:rank, :rank])
        except QhullError:
            continue
        if best is None or len(found.coplanar) < len(best.coplanar):
            best = found
        if not len(best.coplanar):
            break
    if best is None:
        return None
    # Along a straight edge, rounding leaves slivers that join samples far apart.
    real = (best.simplices < len(points)).all(axis=1)
    thick = _thicker(points.take(best.simplices, axis=0, mode="clip"), rounding)
    return _kept(best.simplices, best.neighbors, real & thick)


def _thicker(corners: Floats, height: float) -> Bools:
    """Whether each triangle or tetrahedron rises more than `height` above its largest side."""
    edges = (corners[:, 1:] - corners[:, :1]).swapaxes(0, 1)
    if len(edges) == 2:
        a, b = edges
        size, sides = a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0], [a, b, a - b]
    else:
        a, b, c = edges
        sides = [np.cross(a, b), np.cross(b, c), np.cross(c, a), np.cross(b - a, c - a)]
        size = np.vecdot(sides[0], c)
        # The volume of four points in a line is lost in its own rounding.
        size *= size**2 > 1e-29 * np.vecdot(edges, edges).prod(axis=0)
    return size**2 > height**2 * np.max([np.vecdot(side, side) for side in sides], axis=0)


def _kept(simplices: Ints, neighbors: Ints, kept: Bools) -> Triangulation | None:
    on_rim = np.append(~kept, True)[neighbors[kept]].sum(axis=1) > 0
    return Triangulation(simplices[kept].astype(np.int64), on_rim) if kept.any() else None


def _segments(starts: Ints, stops: Ints) -> Triangulation:
    return Triangulation(np.column_stack([starts, stops]), np.ones(len(starts), np.bool_))


def _arcs(directions: Floats) -> Triangulation:
    """Between neighbours on one great circle. Half a turn or more is no arc."""
    x, y = np.linalg.svd(directions, full_matrices=False)[2][:2] @ directions.T
    order = np.argsort(angles := np.arctan2(y, x), kind="stable")
    turns = np.diff(angles[order], append=angles[order[0]] + 2 * np.pi)
    return _segments(order, np.where(turns < np.pi - 1e-9, np.roll(order, -1), order))
