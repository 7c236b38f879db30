"""From places to a lattice's own coordinates, in which node (i, j, k) is at (i, j, k).

The nearest cell is found with straight edges. Gauss–Newton steps on the polynomial through
more nodes a side, the `taps`, then follow the curved patch.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.runtime.compiled import inlined, kernel, lean_kernel
from amls_viz.core.runtime.parallel import Progress, run_tiles
from amls_viz.core.spatial.box_tree import (
    BoxTree,
    build_tree,
    in_space,
    node_ranges,
    squared_gap,
)

_TILE = 4096
_STEPS = 12  # The most Gauss–Newton steps. Set by hand.
_MOST_TAPS = 10  # Amls's highest order, plus 2.


class Nodes(NamedTuple):
    """A lattice with three axes and three coordinates, as kernels take it."""

    points: Floats
    wraps: Ints


class Locator:
    def __init__(self, points: Floats, periodic: tuple[bool, ...]) -> None:
        """`points` is (*shape, s). Cells with a corner that is NaN are left out."""
        *shape, self._width = points.shape
        self._rank, spare = len(shape), (1,) * (3 - len(shape))
        solid = in_space(points.reshape(-1, self._width)).reshape(*shape, *spare, 3)
        self._nodes = Nodes(solid, np.array([*periodic, *(0 for _ in spare)], np.int64))
        closed = np.pad(solid, [*((0, wrap) for wrap in self._nodes.wraps), (0, 0)], mode="wrap")
        low, high = np.array(np.inf), np.array(-np.inf)
        for corner in product((slice(None, -1), slice(1, None)), repeat=self._rank):
            corners = closed[corner]
            low, high = np.minimum(low, corners), np.maximum(high, corners)
        whole = np.isfinite(low).all(axis=-1)
        self._cells = np.ascontiguousarray(np.argwhere(whole), np.float64)
        self._boxes = np.stack([low[whole], high[whole]], axis=1)
        lows, highs = self._boxes[:, 0].copy(), self._boxes[:, 1].copy()
        tree = build_tree((lows + highs) / 2, 4)
        self._tree = tree._replace(boxes=node_ranges(tree, lows, highs))
        self._sizes = np.linalg.norm(highs - lows, axis=1)
        self._rounding = 16 * np.spacing(np.abs(self._boxes).max(initial=0.0))

    def covers(self, places: Floats, slack: float) -> Bools:
        """Whether each place is within `slack` times its size of the nearest cell."""
        if not len(self._cells):
            return np.zeros(len(places), np.bool_)
        limit = slack * self._sizes.max() + self._rounding
        _, distances, cells = self._nearest(places, limit, None)
        return (cells >= 0) & (distances <= slack * self._sizes[cells] + self._rounding)

    def locate(self, places: Floats, taps: int, margin: float, progress: Progress = None) -> Floats:
        """(M, n): the nearest point of the patch, continued by `margin` cells past its edges."""
        found, targets = self._nearest(places, np.inf, progress)[0], self._padded(places)

        def work(a: int, b: int) -> None:
            _polish(self._nodes, targets[a:b], taps, margin, found[a:b])

        run_tiles(work, len(places) if taps > 2 or margin else 0, _TILE)
        return found[:, : self._rank]

    def image(self, indices: Floats, taps: int) -> tuple[Floats, Floats]:
        """The points (M, s) at lattice coordinates, and their derivatives (M, n, s)."""
        at, jets = in_space(indices), np.empty((len(indices), 4, 3))
        run_tiles(lambda a, b: _images(self._nodes, at[a:b], taps, jets[a:b]), len(at), _TILE)
        return jets[:, 3, : self._width], jets[:, : self._rank, : self._width]

    def _padded(self, places: Floats) -> Floats:
        return in_space(places[:, : self._width])

    def _nearest(
        self, places: Floats, limit: float, progress: Progress
    ) -> tuple[Floats, Floats, Ints]:
        targets, count = self._padded(places), len(places)
        found, distances, cells = np.zeros((count, 3)), np.full(count, limit), np.full(count, -1)
        fixed = self._nodes, self._tree, self._cells, self._boxes, self._rounding

        def work(a: int, b: int) -> None:
            _search(*fixed, targets[a:b], found[a:b], distances[a:b], cells[a:b])

        run_tiles(work, count, _TILE, progress)
        return found, distances, cells


@lean_kernel
def _jet(nodes: Nodes, at: Floats, near: Floats, taps: int, basis: Floats, jet: Floats) -> None:
    """Rows of `jet`: the derivatives along each axis, then the point. `near` picks the nodes."""
    points = nodes.points
    for axis in range(3):
        size = points.shape[axis]
        count = taps if nodes.wraps[axis] else min(taps, size)
        first = int(np.floor(near[axis])) - (count - 1) // 2
        first = first if nodes.wraps[axis] else max(0, min(first, size - count))
        for i in range(count):
            value, slope, scale = 1.0, 0.0, 1.0
            for j in range(count):
                if j != i:
                    factor = at[axis] - (first + j)
                    value, slope, scale = value * factor, slope * factor + value, scale * (i - j)
            basis[axis, 0, i], basis[axis, 1, i] = value / scale, slope / scale
            basis[axis, 2, i] = (first + i) % size if nodes.wraps[axis] else first + i
        basis[axis, 2, _MOST_TAPS] = count
    for c in range(3):
        origin = points[int(basis[0, 2, 0]), int(basis[1, 2, 0]), int(basis[2, 2, 0]), c]
        value = along_i = along_j = along_k = 0.0
        for k in range(int(basis[2, 2, _MOST_TAPS])):
            for j in range(int(basis[1, 2, _MOST_TAPS])):
                row = slope = 0.0
                for i in range(int(basis[0, 2, _MOST_TAPS])):
                    node = points[int(basis[0, 2, i]), int(basis[1, 2, j]), int(basis[2, 2, k]), c]
                    row += basis[0, 0, i] * (node - origin)
                    slope += basis[0, 1, i] * (node - origin)
                value += row * basis[1, 0, j] * basis[2, 0, k]
                along_i += slope * basis[1, 0, j] * basis[2, 0, k]
                along_j += row * basis[1, 1, j] * basis[2, 0, k]
                along_k += row * basis[1, 0, j] * basis[2, 1, k]
        jet[0, c], jet[1, c], jet[2, c], jet[3, c] = along_i, along_j, along_k, origin + value


@inlined
def _dot(rows: Floats, i: int, j: int) -> float:
    return rows[i, 0] * rows[j, 0] + rows[i, 1] * rows[j, 1] + rows[i, 2] * rows[j, 2]


@lean_kernel
def _step(jet: Floats, step: Floats) -> None:
    """Least squares for the rows 0 to 2 of `jet` against its row 3; a zero row stays put."""
    a, b, c = _dot(jet, 0, 0), _dot(jet, 1, 1), _dot(jet, 2, 2)
    ridge = 1e-22 * (a + b + c) + 1e-300
    a, b, c = a * (1 + 1e-13) + ridge, b * (1 + 1e-13) + ridge, c * (1 + 1e-13) + ridge
    ab, ac = _dot(jet, 0, 1) / a, _dot(jet, 0, 2) / a
    b -= ab * ab * a
    bc = (_dot(jet, 1, 2) - ab * ac * a) / b
    c -= ac * ac * a + bc * bc * b
    first = _dot(jet, 0, 3)
    second = _dot(jet, 1, 3) - ab * first
    step[2] = (_dot(jet, 2, 3) - ac * first - bc * second) / c
    step[1] = second / b - bc * step[2]
    step[0] = first / a - ab * step[1] - ac * step[2]


@lean_kernel
def _settle(
    nodes: Nodes, target: Floats, taps: int, limits: Floats, at: Floats, basis: Floats, work: Floats
) -> float:
    """Move `at` to the point nearest `target` between rows 0 and 1 of `limits`; the distance.

    Row 2 of `limits` picks the nodes.
    """
    step, best, least = work[4], work[5], np.inf
    for _ in range(_STEPS):
        _jet(nodes, at, limits[2], taps, basis, work)
        for c in range(3):
            work[3, c] = target[c] - work[3, c]
        if _dot(work, 3, 3) <= least:
            least = _dot(work, 3, 3)
            for axis in range(3):
                best[axis] = at[axis]
        # These go first: on skew cells their pull would seem to block the other axes too.
        for axis in range(3):
            if at[axis] == limits[int(_dot(work, axis, 3) > 0), axis]:
                work[axis, 0] = work[axis, 1] = work[axis, 2] = 0.0
        for _ in range(3):
            _step(work, step)
            blocked = -1
            for axis in range(3):
                if step[axis] != 0 and at[axis] == limits[int(step[axis] > 0), axis]:
                    blocked = axis
            if blocked < 0:
                break
            work[blocked, 0] = work[blocked, 1] = work[blocked, 2] = 0.0
        moved = 0.0
        for axis in range(3):
            new = min(max(at[axis] + step[axis], limits[0, axis]), limits[1, axis])
            moved, at[axis] = max(moved, abs(new - at[axis])), new
        if moved < 1e-10:
            return np.sqrt(least)
    for axis in range(3):
        at[axis] = best[axis]
    return np.sqrt(least)


@kernel
def _search(
    nodes: Nodes,
    tree: BoxTree,
    cells: Floats,
    boxes: Floats,
    rounding: float,
    targets: Floats,
    found: Floats,
    distances: Floats,
    nearest: Ints,
) -> None:
    basis, work = np.empty((3, 3, _MOST_TAPS + 1)), np.empty((6, 3))
    limits, at, stack = np.empty((3, 3)), np.empty(3), np.empty(tree.depth + 2, np.int64)
    for t in range(len(targets)):
        x, y, z = targets[t, 0], targets[t, 1], targets[t, 2]
        top, stack[0] = 1, 0
        while top:
            top -= 1
            node = stack[top]
            if squared_gap(tree.boxes, node, x, y, z) > distances[t] ** 2:
                continue
            if tree.after[node] > node + 1:
                near, far = node + 1, tree.after[node + 1]
                if squared_gap(tree.boxes, far, x, y, z) < squared_gap(tree.boxes, near, x, y, z):
                    near, far = far, near
                stack[top], stack[top + 1], top = far, near, top + 2
                continue
            # Boxes that hold the target go first, since they mostly end the search.
            for turn in range(2 * (tree.spans[node, 1] - tree.spans[node, 0])):
                late, i = divmod(turn, tree.spans[node, 1] - tree.spans[node, 0])
                cell = tree.order[tree.spans[node, 0] + i]
                gap = squared_gap(boxes, cell, x, y, z)
                if (gap > 0) != late or gap > distances[t] ** 2:
                    continue
                for axis in range(3):
                    limits[0, axis], limits[1, axis] = cells[cell, axis], cells[cell, axis] + 1
                    limits[2, axis] = at[axis] = cells[cell, axis] + 0.5
                distance = _settle(nodes, targets[t], 2, limits, at, basis, work)
                if distance <= distances[t]:
                    distances[t], nearest[t] = distance, cell
                    for axis in range(3):
                        found[t, axis] = at[axis]
                    if distance <= rounding + 1e-9 * np.sqrt(_dot(work, 0, 0)):
                        top = 0
                        break


@kernel
def _polish(nodes: Nodes, targets: Floats, taps: int, margin: float, found: Floats) -> None:
    basis, work, limits = np.empty((3, 3, _MOST_TAPS + 1)), np.empty((6, 3)), np.empty((3, 3))
    for t in range(len(targets)):
        for axis in range(3):
            low, high = found[t, axis] - 1 - margin, found[t, axis] + 1 + margin
            if not nodes.wraps[axis]:
                low, high = max(low, -margin), min(high, nodes.points.shape[axis] - 1 + margin)
            limits[0, axis], limits[1, axis], limits[2, axis] = low, high, found[t, axis]
        _settle(nodes, targets[t], taps, limits, found[t], basis, work)


@kernel
def _images(nodes: Nodes, at: Floats, taps: int, jets: Floats) -> None:
    basis = np.empty((3, 3, _MOST_TAPS + 1))
    for t in range(len(at)):
        _jet(nodes, at[t], at[t], taps, basis, jets[t])
