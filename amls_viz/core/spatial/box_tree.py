"""A binary tree of boxes that kernels can walk."""

from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.runtime.compiled import inlined, kernel


class BoxTree(NamedTuple):
    """Nodes are in preorder: the children of `node` are `node + 1` and `after[node + 1]`."""

    order: Ints
    """The items, so that each node's are `order[start:stop]`."""
    spans: Ints
    """(nodes, 2): start and stop."""
    after: Ints
    """The first node that is no descendant; `node + 1` at a leaf."""
    boxes: Floats
    """(nodes, 2, 3): the lowest and highest corner; as built, of the items' centres."""
    depth: int


def in_space(points: Floats) -> Floats:
    """A copy with three columns, so that one kernel serves every dimension."""
    padded = np.zeros((len(points), 3))
    padded[:, : points.shape[1]] = points
    return padded


def build_tree(centres: Floats, leaf: int, rough: bool = False) -> BoxTree:
    """Halve each box along its longest side, until it holds `leaf` centres at most.

    A `rough` tree is quicker to build: it judges a box by 32 of its centres, so its `boxes`
    must be replaced by `node_ranges`. It also parts centres that coincide.
    """
    room = 8 * len(centres) // leaf + 64
    while True:
        order, spans = np.arange(len(centres)), np.empty((room, 2), np.int64)
        after, boxes = np.empty(room, np.int64), np.empty((room, 2, 3))
        count, depth = _split(in_space(centres), leaf, rough, order, spans, after, boxes)
        if count:
            return BoxTree(order, spans[:count], after[:count], boxes[:count], depth)
        room *= 4


@kernel
def _split(
    points: Floats, leaf: int, rough: bool, order: Ints, spans: Ints, after: Ints, boxes: Floats
) -> tuple[int, int]:
    """The number of nodes, or 0 if they do not fit, and the depth."""
    waiting = [(0, len(points), 1)]
    count = deepest = 0
    while waiting:
        if count == len(after):
            return 0, 0
        start, stop, depth = waiting.pop()
        longest, size, middle = 0, -1.0, 0.0
        for axis in range(3):
            low, high = np.inf, -np.inf
            if stop > start:
                low = high = points[stop - 1, axis]
            for i in range(start, stop, (stop - start) // 32 + 1 if rough else 1):
                low, high = min(low, points[i, axis]), max(high, points[i, axis])
            boxes[count, 0, axis], boxes[count, 1, axis] = low, high
            if high - low > size:
                longest, size, middle = axis, high - low, (low + high) / 2
        cut = start
        for i in range(start, stop if stop - start > leaf else start):
            below = points[i, longest] < middle
            if rough or below:  # Always swapping spares a branch that cannot be predicted.
                order[i], order[cut] = order[cut], order[i]
                for axis in range(3):
                    points[i, axis], points[cut, axis] = points[cut, axis], points[i, axis]
                cut += below
        if rough and stop - start > leaf and not start < cut < stop:
            cut = (start + stop) // 2
        spans[count, 0], spans[count, 1], after[count] = start, stop, 0
        if start < cut < stop:
            waiting.append((cut, stop, depth + 1))
            waiting.append((start, cut, depth + 1))
        else:
            after[count] = count + 1
        count, deepest = count + 1, max(deepest, depth)
    for node in range(count - 1, -1, -1):
        if after[node] == 0:
            after[node] = after[after[node + 1]]
    return count, deepest


@kernel
def node_ranges(tree: BoxTree, lows: Floats, highs: Floats) -> Floats:
    """(nodes, 2, c): the least of `lows` and the most of `highs`, (items, c), in each node."""
    ranges = np.empty((len(tree.after), 2, lows.shape[1]))
    for node in range(len(ranges) - 1, -1, -1):
        for column in range(lows.shape[1]):
            low, high = np.inf, -np.inf
            if tree.after[node] == node + 1:
                for i in range(tree.spans[node, 0], tree.spans[node, 1]):
                    low = min(low, lows[tree.order[i], column])
                    high = max(high, highs[tree.order[i], column])
            else:
                for child in (node + 1, tree.after[node + 1]):
                    low = min(low, ranges[child, 0, column])
                    high = max(high, ranges[child, 1, column])
            ranges[node, 0, column], ranges[node, 1, column] = low, high
    return ranges


@inlined
def squared_gap(boxes: Floats, box: int, x: float, y: float, z: float) -> float:
    """The squared distance from a point to one of `boxes`."""
    dx = max(boxes[box, 0, 0] - x, x - boxes[box, 1, 0], 0.0)
    dy = max(boxes[box, 0, 1] - y, y - boxes[box, 1, 1], 0.0)
    dz = max(boxes[box, 0, 2] - z, z - boxes[box, 1, 2], 0.0)
    return dx * dx + dy * dy + dz * dz
