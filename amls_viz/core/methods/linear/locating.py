"""Finds the simplex that holds each target, or else the closest point of the hull."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.methods.linear.triangulation import Triangulation
from amls_viz.core.runtime.compiled import exact_kernel
from amls_viz.core.spatial.box_tree import BoxTree, build_tree, node_ranges, squared_gap

_LEAF = 4  # Set by hand, for speed.
_SLACK = 1e-12  # A share this far below 0 is rounding.
_Vector = tuple[float, float, float]


class Located(NamedTuple):
    simplices: Ints
    shares: Floats
    """(M, corners): the barycentric coordinates, from 0 to 1."""
    beyond: Bools
    """The target is outside the hull, and the shares are those of its closest point."""


class Locator:
    """Points and targets have three columns. On a `sphere` they are unit vectors."""

    def __init__(
        self, points: Floats, mesh: Triangulation, dimension: int, sphere: bool, rounding: float
    ) -> None:
        self.points, self.simplices, self.sphere = points, mesh.simplices, sphere
        self._rounding = rounding
        fills = 1 < dimension == mesh.simplices.shape[1] - 1
        self._inner = self._tree(np.arange(len(mesh.simplices))) if fills else None
        self.rim = np.flatnonzero(mesh.on_rim | (not fills))

    @cached_property
    def _outer(self) -> BoxTree:
        return self._tree(self.rim)

    def _tree(self, which: Ints) -> BoxTree:
        corners = self.points[self.simplices[which].T]
        low, high = corners.min(axis=0), corners.max(axis=0)
        margin = np.full((len(low), 1), self._rounding)
        if self.sphere:  # It bulges over a flat triangle by no more than this.
            margin += np.minimum(np.vecdot(high - low, high - low) / 3, 1)[:, None]
        tree = build_tree((low + high) / 2, _LEAF, rough=True)
        boxes = node_ranges(tree, low - margin, high + margin)
        return tree._replace(order=which[tree.order], boxes=boxes)

    def locate(self, targets: Floats) -> Located:
        found, gaps = np.full(len(targets), -1), np.zeros(len(targets))
        shares = np.zeros((len(targets), self.simplices.shape[1]))
        given = (self.points, self.simplices, self.sphere, targets, found, shares)
        if self._inner is not None:
            _find_holding(self._inner, *given)
        if (found < 0).any():
            _find_closest(self._outer, *given, gaps)
        shares = np.maximum(shares, 0)
        return Located(found, shares / shares.sum(axis=1, keepdims=True), gaps > 4 * self._rounding)


@exact_kernel
def _find_holding(
    tree: BoxTree,
    points: Floats,
    simplices: Ints,
    sphere: bool,
    targets: Floats,
    found: Ints,
    shares: Floats,
) -> None:
    order, spans, after, boxes, _ = tree
    for row in range(len(targets)):
        p, node = (targets[row, 0], targets[row, 1], targets[row, 2]), 0
        while node < len(after) and found[row] < 0:
            if squared_gap(boxes, node, p[0], p[1], p[2]) > 0:
                node = after[node]
                continue
            for i in range(spans[node, 0], spans[node, 1] if after[node] == node + 1 else 0):
                simplex = order[i]
                a = _from(p, points, simplices[simplex, 0])
                b = _from(p, points, simplices[simplex, 1])
                c = _from(p, points, simplices[simplex, 2])
                if simplices.shape[1] == 4:
                    d = _from(p, points, simplices[simplex, 3])
                else:
                    d = p if sphere else (0.0, 0.0, 1.0)
                last = -_volume(a, b, c) if simplices.shape[1] == 4 else 0.0
                parts = (_volume(b, c, d), _volume(c, a, d), _volume(a, b, d), last)
                whole = parts[0] + parts[1] + parts[2] + last
                least = min(parts[0] / whole, parts[1] / whole, parts[2] / whole, last / whole)
                # A triangle's cone has a mirror image, on the far side of the sphere.
                if least >= -_SLACK and (not sphere or _volume(a, b, c) / whole > -1):
                    found[row] = simplex
                    for corner in range(simplices.shape[1]):
                        shares[row, corner] = parts[corner] / whole
                    break
            node += 1


@exact_kernel
def _find_closest(
    tree: BoxTree,
    points: Floats,
    simplices: Ints,
    sphere: bool,
    targets: Floats,
    found: Ints,
    shares: Floats,
    gaps: Floats,
) -> None:
    """For the targets that are not `found` yet."""
    order, spans, after, boxes, depth = tree
    waiting, count = np.zeros(depth + 2, np.int64), simplices.shape[1]
    for row in range(len(targets)):
        if found[row] >= 0:
            continue
        p, best = (targets[row, 0], targets[row, 1], targets[row, 2]), np.inf
        waiting[0], top, found[row], shares[row, 0] = 0, 1, 0, 1.0
        while top:
            top -= 1
            node = waiting[top]
            if squared_gap(boxes, node, p[0], p[1], p[2]) > best:
                continue
            if after[node] > node + 1:
                near, far = node + 1, after[node + 1]
                gap = squared_gap(boxes, near, p[0], p[1], p[2])
                if gap > squared_gap(boxes, far, p[0], p[1], p[2]):
                    near, far = far, near
                waiting[top], waiting[top + 1], top = far, near, top + 2
                continue
            for item in range(spans[node, 0], spans[node, 1]):
                simplex = order[item]
                for i in range(count):
                    a = _from(p, points, simplices[simplex, i])
                    for j in range(i + 1, count):
                        b = _from(p, points, simplices[simplex, j])
                        # The edge itself, then each face that it begins.
                        for k in range(j, j + 1 if sphere else count):
                            if k > j:
                                c = _from(p, points, simplices[simplex, k])
                                square, s, t = _over_face(a, b, c)
                            else:
                                square, s, t = _on_arc(p, a, b) if sphere else _on_edge(a, b)
                            if square < best:
                                best, found[row] = square, simplex
                                for corner in range(count):
                                    shares[row, corner] = 0.0
                                shares[row, k] = t
                                shares[row, i], shares[row, j] = 1 - s - t, s
        gaps[row] = np.sqrt(best)


# Corners are given from the target. The closest point is a + s (b - a) + t (c - a), and each
# function returns its squared distance, s and t.


@exact_kernel
def _on_edge(a: _Vector, b: _Vector) -> _Vector:
    edge = _step(b, a, -1.0)
    length = _dot(edge, edge)
    s = min(max(-_dot(a, edge) / length, 0.0), 1.0) if length else 0.0
    closest = _step(a, edge, s)
    return _dot(closest, closest), s, 0.0


@exact_kernel
def _on_arc(p: _Vector, a: _Vector, b: _Vector) -> _Vector:
    edge, middle = _step(b, a, -1.0), _step(p, _step(a, b, 1.0), 0.5)
    length, height = _dot(edge, edge), _dot(middle, middle)
    if length and _dot(p, middle) > 0:
        # Where the ray to the target's shadow in the arc's plane meets the chord.
        along = (_dot(a, a) - _dot(b, b)) / 2
        s = 0.5 + along / length * height / _dot(p, middle)
        if 0 < s < 1:
            chord = _step(p, _step(a, edge, s), 1.0)
            gap = _step(p, chord, -1 / np.sqrt(_dot(chord, chord)))
            return _dot(gap, gap), s, 0.0
    return (_dot(a, a), 0.0, 0.0) if _dot(a, a) <= _dot(b, b) else (_dot(b, b), 1.0, 0.0)


@exact_kernel
def _over_face(a: _Vector, b: _Vector, c: _Vector) -> _Vector:
    """Infinitely far if the closest point is on an edge."""
    u, v = _step(b, a, -1.0), _step(c, a, -1.0)
    normal = _cross(u, v)
    area = _dot(normal, normal)
    s, t = _volume(v, a, normal) / area, _volume(a, u, normal) / area
    return (_dot(a, normal) ** 2 / area if s > 0 and t > 0 and s + t < 1 else np.inf), s, t


@exact_kernel
def _from(p: _Vector, points: Floats, i: int) -> _Vector:
    return points[i, 0] - p[0], points[i, 1] - p[1], points[i, 2] - p[2]


@exact_kernel
def _step(a: _Vector, b: _Vector, times: float) -> _Vector:
    return a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]


@exact_kernel
def _dot(a: _Vector, b: _Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@exact_kernel
def _cross(a: _Vector, b: _Vector) -> _Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@exact_kernel
def _volume(a: _Vector, b: _Vector, c: _Vector) -> float:
    return _dot(_cross(a, b), c)
