"""Points that are given as a grid, row after row, and so need no sorting."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.runtime.compiled import kernel
from amls_viz.core.runtime.parallel import run_tiles
from amls_viz.core.spatial.morton import LEVELS, TILE, Cube, morton_order


class Rows(NamedTuple):
    axes: list[Floats]
    """The coordinates along each axis, ascending."""
    offsets: list[Ints]
    """The point at a node is the sum of one of these for each axis."""


def grid_rows(points: Floats) -> Rows | None:
    """If `points` are every combination of some coordinates, with any axis running fastest."""
    count = len(points)
    strides = [_first_change(column) for column in points.T]
    ends = sorted([*strides, count])
    if ends[0] != 1 or any(b == a or b % a for a, b in pairwise(ends)):
        return None
    rows = Rows([], [])
    for column, stride in zip(points.T, strides, strict=True):
        blocks = column.reshape(-1, ends[ends.index(stride) + 1] // stride, stride)
        axis, offsets = blocks[0, :, 0], stride * np.arange(blocks.shape[1])
        way = 1 if axis[1] > axis[0] else -1
        if not ((way * np.diff(axis) > 0).all() and (blocks == axis[:, None]).all()):
            return None
        rows.axes.append(axis[::way].copy())
        rows.offsets.append(offsets[::way])
    return rows


def _first_change(column: Floats) -> int:
    """The first index whose value is not that at 0, or else the length."""
    for stop in (64, 1 << 14, len(column)):
        if (changed := column[:stop] != column[0]).any():
            return int(changed.argmax())
    return len(column)


def quick_morton_order(points: Floats, cube: Cube) -> tuple[Ints, Bools]:
    """What `morton_order` gives, several times sooner for a large grid."""
    rows = grid_rows(points) if len(points) > 100_000 else None
    if rows is None:
        return morton_order(points, cube)
    sizes = np.ones(3, np.int64)
    cells, offsets = np.zeros((2, 3, max(map(len, rows.axes))), np.int64)
    for a, (axis, own) in enumerate(zip(*rows, strict=True)):
        positions = (axis - cube.corner[a]) * (1 / cube.edge) * float(1 << LEVELS)
        sizes[a], offsets[a, : len(axis)] = len(axis), own
        cells[a, : len(axis)] = positions.clip(0, (1 << LEVELS) - 1)
        if not np.diff(cells[a, : len(axis)]).all():
            return morton_order(points, cube)
    order = np.empty(len(points), np.int64)
    run_tiles(lambda a, b: _bisect(cells, offsets, sizes, a, b, order), len(order), TILE)
    return order, np.zeros(len(points), np.bool_)


@kernel
def _bisect(cells: Ints, offsets: Ints, sizes: Ints, start: int, stop: int, order: Ints) -> None:
    """Cut a block of nodes at the highest bit in which its cells differ, lower half first."""
    stack, top, done = np.zeros((3 * LEVELS + 2, 2, 3), np.int64), 0, 0
    for axis in range(3):
        stack[0, 1, axis] = sizes[axis] - 1
    while done < stop:
        cut, widest, nodes = 0, 0, 1
        for axis in range(3):
            nodes *= stack[top, 1, axis] - stack[top, 0, axis] + 1
            differ = cells[axis, stack[top, 0, axis]] ^ cells[axis, stack[top, 1, axis]]
            if widest < differ and widest < widest ^ differ:
                cut, widest = axis, differ
        low, high = stack[top, 0, cut], stack[top, 1, cut]
        if done + nodes <= start or nodes == high - low + 1:  # Another tile's, or one row.
            i, j, k = stack[top, 0, 0], stack[top, 0, 1], stack[top, 0, 2]
            base = offsets[0, i] + offsets[1, j] + offsets[2, k] - offsets[cut, low]
            for at in range(max(done, start), min(done + nodes, stop)):
                order[at] = base + offsets[cut, low + at - done]
            top, done = top - 1, done + nodes
            continue
        first, last = cells[cut, low], cells[cut, high]
        while high - low > 1:
            middle = (low + high) >> 1
            if cells[cut, middle] ^ first < cells[cut, middle] ^ last:
                low = middle
            else:
                high = middle
        for axis in range(3):
            stack[top + 1, 0, axis], stack[top + 1, 1, axis] = (
                stack[top, 0, axis],
                stack[top, 1, axis],
            )
        stack[top, 0, cut], stack[top + 1, 1, cut] = high, low
        top += 1
