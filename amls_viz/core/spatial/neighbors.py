"""Nearest neighbours by straight-line distance.

Points in Morton order already are a tree: each cell of the halving lattice is one run of
them, which bisection finds. So building costs little more than one pass for the boxes.
"""

from functools import cache
from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.runtime.compiled import is_small, kernel, kernel_for, lean_helper, lean_kernel
from amls_viz.core.runtime.parallel import Progress, run_tiles
from amls_viz.core.spatial.morton import LEVELS, Cube, bounding_box, gathered, morton_order

_LEAF = 32  # This, the probes and the tile are set by hand, for speed.
# Past this depth runs are halved blindly, which keeps every path within the stack.
_DEEPEST, _STACK = 160, 256
_PROBES = 1024
_TILE = 8192
# Unsigned indices spare Numba's test for negative ones.
_ONE = np.uint64(1)


class Tree:
    """An `Index` over finite Cartesian points, in any order; it is built fastest in Morton's.

    Further columns of the queried places are ignored. Of equally far points, the one with the
    lower index comes first.
    """

    def __init__(self, points: Floats, box: tuple[Floats, Floats] | None = None) -> None:
        self._points = np.ascontiguousarray(points, np.float64)
        self._tree = None if is_small(len(points)) else _Tree(self._points, box)

    def query(self, places: Floats, count: int, progress: Progress = None) -> tuple[Floats, Ints]:
        shape, points = (len(places), count), self._points
        if not len(points) or 0 in shape:
            return np.full(shape, np.inf), np.full(shape, -1)
        places = np.ascontiguousarray(places[:, : points.shape[1]], np.float64)
        if is_small(len(points), len(places)):
            return _of_all_pairs(points, places, count)
        self._tree = self._tree or _Tree(points, None)
        return self._tree.query(places, count, progress)


def _of_all_pairs(points: Floats, places: Floats, count: int) -> tuple[Floats, Ints]:
    from scipy.spatial.distance import cdist

    squares, kept = cdist(places, points, "sqeuclidean"), min(count, len(points))
    if kept == 1:
        nearest = squares.argmin(axis=1)[:, None]
    else:
        # With the index in a square's lowest bits, one plain sort also settles the ties.
        low = (1 << len(points).bit_length()) - 1
        words = squares.view(np.int64) & ~low
        words |= np.arange(len(points))
        words.partition(kept - 1)
        nearest = np.sort(words[:, :kept]) & low
    distances, indices = np.full((len(places), count), np.inf), np.full((len(places), count), -1)
    found = np.sqrt(np.take_along_axis(squares, nearest, axis=1))
    distances[:, :kept] = np.maximum.accumulate(found, axis=1)
    indices[:, :kept] = np.where(np.isfinite(found), nearest, -1)
    return distances, indices


class _Tree:
    def __init__(self, points: Floats, box: tuple[Floats, Floats] | None) -> None:
        self._points = points
        self._order: Ints = np.zeros(0, np.int64)
        self._cube = cube = Cube.around(*(box or bounding_box(points)))
        # The order affects only speed, so it is enough to check some pairs.
        firsts = np.arange(0, len(points) - 1, len(points) // _PROBES + 2)
        pairs = points[np.column_stack([firsts, firsts + 1]).ravel()]
        if len(pairs) and (morton_order(pairs, cube)[0] != np.arange(len(pairs))).any():
            self._order = morton_order(points, cube)[0]
            self._points = points = gathered(points, self._order)
        nodes = np.empty((2 * len(points), 3), np.int64)
        self._nodes = nodes[: _split(points, cube.corner, 1 / cube.edge, nodes)].copy()
        self._boxes = np.empty((len(self._nodes), 2, points.shape[1]))
        _enclose(points, self._nodes, self._boxes)

    def query(self, places: Floats, count: int, progress: Progress) -> tuple[Floats, Ints]:
        shape, dimension = (len(places), count), self._points.shape[1]
        distances, indices = np.empty(shape), np.empty(shape, np.int64)
        # Each search starts from the radius of the one before, and finds its cache lines.
        rows = morton_order(places, self._cube)[0] if shape[0] > _TILE else np.arange(shape[0])
        tree, search = (self._points, self._order, self._nodes, self._boxes), _searcher(dimension)

        def work(start: int, stop: int) -> None:
            room = 2 * count + 2 * _LEAF
            scratch = np.empty((2, room)), np.empty((4, max(2 * room, _STACK)), np.int64)
            search(*tree, places, rows[start:stop], *scratch, distances, indices)

        run_tiles(work, len(places), _TILE, progress)
        return distances, indices


@kernel
def _split(points: Floats, corner: Floats, shrink: float, nodes: Ints) -> int:
    """Fill `nodes` with (start, stop, first of two children or 0); return how many there are."""
    stack, cells = np.empty((_STACK, 2), np.int64), float(1 << LEVELS)
    nodes[0, 0], nodes[0, 1], stack[0, 0], stack[0, 1] = 0, len(points), 0, 0
    count = top = 1
    while top:
        top -= 1
        node, depth = stack[top, 0], stack[top, 1]
        start, stop, nodes[node, 2] = nodes[node, 0], nodes[node, 1], 0
        if stop - start <= _LEAF:
            continue
        # The run parts at the highest bit in which the cells of its two ends differ.
        axis = highest = cut = 0
        for other in range(len(corner)):
            first = int((points[start, other] - corner[other]) * shrink * cells)
            last = int((points[stop - 1, other] - corner[other]) * shrink * cells)
            differing = first ^ last
            for shift in range(6):
                differing |= differing >> (1 << shift)
            if differing > highest:
                axis, highest, cut = other, differing, last & ~(differing >> 1)
        middle = (start + stop) // 2
        if highest and depth < _DEEPEST:
            below, width = start, stop - 1 - start
            while width > 1:
                position = (points[below + width // 2, axis] - corner[axis]) * shrink * cells
                below += width // 2 if position < cut else 0
                width -= width // 2
            middle = below + 1
        nodes[node, 2] = count
        nodes[count, 0], nodes[count, 1] = start, middle
        nodes[count + 1, 0], nodes[count + 1, 1] = middle, stop
        for child in range(2):
            stack[top + child, 0], stack[top + child, 1] = count + 1 - child, depth + 1
        count, top = count + 2, top + 2
    return count


@kernel
def _enclose(points: Floats, nodes: Ints, boxes: Floats) -> None:
    for node in range(len(nodes) - 1, -1, -1):
        child = nodes[node, 2]
        for axis in range(points.shape[1]):
            low, high = np.inf, -np.inf
            if child:
                low = min(boxes[child, 0, axis], boxes[child + 1, 0, axis])
                high = max(boxes[child, 1, axis], boxes[child + 1, 1, axis])
            else:
                for i in range(np.uint64(nodes[node, 0]), np.uint64(nodes[node, 1])):
                    low = points[i, axis] if points[i, axis] < low else low
                    high = points[i, axis] if points[i, axis] > high else high
            boxes[node, 0, axis], boxes[node, 1, axis] = low, high


@cache
def _searcher(dimension: int) -> Any:
    @kernel_for(dimension, lean=True)
    def search(
        points: Floats,
        order: Ints,
        nodes: Ints,
        boxes: Floats,
        places: Floats,
        rows: Ints,
        squares: Floats,
        numbers: Ints,
        distances: Floats,
        indices: Ints,
    ) -> None:
        """Gather all points within a guessed radius, or failing that a sure one, and sort them.

        Row 0 of `squares` and `numbers` holds what is gathered. Row 3 of `numbers` is the stack.
        """
        wanted = min(distances.shape[1], len(points))
        margin = 1 + 2 / np.sqrt(wanted) if wanted > 4 else 100.0
        radius, before = np.inf, rows[0]
        for row in rows:
            moved = 0.0
            for axis in range(dimension):
                moved += (places[row, axis] - places[before, axis]) ** 2
            enough = (radius + np.sqrt(moved)) ** 2 * (1 + 1e-12)
            guess = margin * radius * radius
            limit, found = enough if enough < guess else guess, np.uint64(0)
            while True:
                numbers[3, 0], top = 0, 1
                while top:
                    top -= 1
                    node, nearest = np.uint64(numbers[3, top]), 0.0
                    while nodes[node, 2] and nearest <= limit:
                        node = np.uint64(nodes[node, 2])
                        left = _gap(boxes, node, places, row, dimension)
                        right = _gap(boxes, node + _ONE, places, row, dimension)
                        if right > limit:
                            nearest = left
                        elif left > limit:
                            node += _ONE
                        else:
                            numbers[3, top], top = node + np.uint64(left <= right), top + 1
                            node += np.uint64(left > right)
                    if _gap(boxes, node, places, row, dimension) > limit:
                        continue
                    for i in range(np.uint64(nodes[node, 0]), np.uint64(nodes[node, 1])):
                        square = 0.0
                        for axis in range(dimension):
                            step = points[i, axis] - places[row, axis]
                            square += step * step
                        squares[0, found], numbers[0, found] = square, order[i] if len(order) else i
                        found += np.uint64(square <= limit)
                    if found >= (wanted if limit == np.inf else 2 * wanted + 8):
                        _sort(squares, numbers, found)
                        limit, found = squares[0, wanted - 1], np.uint64(wanted)
                if found >= wanted or not limit < np.inf:
                    break
                limit, found = enough if limit < enough else np.inf, np.uint64(0)
            _sort(squares, numbers, found)
            kept = min(np.int64(found), wanted)
            for j in range(kept):
                distances[row, j], indices[row, j] = np.sqrt(squares[0, j]), numbers[0, j]
            for j in range(kept, distances.shape[1]):
                distances[row, j], indices[row, j] = np.inf, -1
            radius, before = distances[row, wanted - 1], row

    return search


@lean_helper
def _gap(boxes: Floats, node: int, places: Floats, row: int, dimension: int) -> float:
    """The squared distance to a box, a little short so that rounding loses no tie."""
    square = 0.0
    for axis in range(dimension):
        before, after = (
            boxes[node, 0, axis] - places[row, axis],
            places[row, axis] - boxes[node, 1, axis],
        )
        step = before if before > after else after
        step = step if step > 0 else 0.0
        square += step * step
    return square * (1 - 1e-15)


@lean_kernel
def _sort(squares: Floats, numbers: Ints, size: np.uint64) -> None:
    """Row 0 by square, then number: into buckets first, which leaves insertion little to do."""
    low, high = np.inf, 0.0
    for i in range(size):
        square = squares[1, i] = squares[0, i]
        numbers[1, i] = numbers[0, i]
        low, high = square if square < low else low, square if square > high else high
    buckets = size + size
    for b in range(buckets):
        numbers[2, b] = 0
    last = float(buckets) - 1
    scale = last / (high - low)
    for i in range(size):
        position = (squares[1, i] - low) * scale
        numbers[2, np.uint64(position if position < last else last)] += 1
    start = 0
    for b in range(buckets):
        start, numbers[2, b] = start + numbers[2, b], start
    for i in range(size):
        position = (squares[1, i] - low) * scale
        bucket = np.uint64(position if position < last else last)
        at = np.uint64(numbers[2, bucket])
        squares[0, at], numbers[0, at] = squares[1, i], numbers[1, i]
        numbers[2, bucket] += 1
    for i in range(size):
        square, number, at = squares[0, i], numbers[0, i], np.uint64(i)
        while at and (
            squares[0, at - _ONE] > square
            or (squares[0, at - _ONE] == square and numbers[0, at - _ONE] > number)
        ):
            squares[0, at], numbers[0, at] = squares[0, at - _ONE], numbers[0, at - _ONE]
            at -= _ONE
        squares[0, at], numbers[0, at] = square, number
