"""Morton order: every cell of a halving lattice, at every level, is one run of points."""

from functools import cache
from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.runtime.compiled import exact_kernel, is_small, kernel
from amls_viz.core.runtime.parallel import run_each, run_tiles

LEVELS = 44
"""Points that share a cell this deep are one point."""
TILE = 1 << 16
_DIGIT = 11  # Bits a pass of the radix sort. This and the piles' are set by hand, for speed.
_PILE_BITS = 6
_ABREAST = 256
# Odd fractions, so that gridded points miss the cells' edges, where rounding picks the side.
_GROWTH, _LEAD = 1.00731596, 0.46713923


class Cube(NamedTuple):
    """The root cell."""

    corner: Floats
    edge: float

    @classmethod
    def around(cls, low: Floats, high: Floats) -> "Cube":
        edge = float(np.max(high - low)) * _GROWTH or 1.0
        return cls(low - _LEAD * (edge - (high - low)), edge)


def bounding_box(points: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest corner; NaN is passed over."""
    width = points.shape[1]

    def corners(start: int, stop: int) -> list[Floats]:
        # NumPy reduces short rows slowly, so many points make one row.
        cut = start + (stop - start) // _ABREAST * _ABREAST
        rows, found = points[start:cut].reshape(-1, _ABREAST * width), []
        for extreme, initial in ((np.fmin, np.inf), (np.fmax, -np.inf)):
            left = extreme.reduce(rows, initial=initial).reshape(-1, width)
            found.append(extreme.reduce(np.concatenate([left.T, points[cut:stop].T], axis=1), 1))
        return found

    boxes = np.array(run_tiles(corners, len(points), TILE))
    return boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)


def gathered(array: Floats, order: Ints) -> Floats:
    """`array[order]`, threaded."""
    array = np.ascontiguousarray(array)
    result = np.empty((len(order), *array.shape[1:]))
    run_tiles(lambda a, b: array.take(order[a:b], 0, result[a:b], "clip"), len(order), TILE)
    return result


def morton_order(points: Floats, cube: Cube, levels: int = LEVELS) -> tuple[Ints, Bools]:
    """The order, and whether each point in it shares its cell with the one before.

    The first axis is the most significant. Points outside `cube` count as on its edge.
    """
    points = np.ascontiguousarray(points)
    order, repeats, done = _refine(points, np.zeros(0, np.int64), cube, 0, levels)
    while done < levels and repeats.any():
        tied = np.flatnonzero(repeats | np.append(repeats[1:], False))
        groups = np.cumsum(~repeats[tied]) - 1
        finer, repeats[tied], done = _refine(points[order[tied]], groups, cube, done, levels)
        order[tied] = order[tied[finer]]
    return order, repeats


def _refine(
    points: Floats, groups: Ints, cube: Cube, done: int, levels: int
) -> tuple[Ints, Bools, int]:
    """Sort by as many further levels as fit in one word beside the group and the index."""
    count, dimension = points.shape
    index_bits = count.bit_length()
    group_bits = int(groups[-1]).bit_length() if len(groups) else 0
    taken = min((63 - index_bits - group_bits) // dimension, levels - done)
    if is_small(targets=count):
        keys = groups << taken * dimension if len(groups) else np.zeros(count, np.int64)
        cells = 1 << (done + taken)
        places = ((points - cube.corner) * (1 / cube.edge) * cells).clip(0, cells - 1)
        for axis, column in enumerate(places.T.astype(np.int64) & (1 << taken) - 1):
            for low in range(0, taken, _DIGIT):
                digits = _spread(dimension)[column >> low & (1 << _DIGIT) - 1]
                keys = keys | digits << low * dimension + dimension - 1 - axis
        order = np.argsort(keys, kind="stable")
        return order, np.diff(keys[order], prepend=-1) == 0, done + taken
    packed, repeats = np.empty(count, np.int64), np.empty(count, np.bool_)
    layout = (cube.corner, 1 / cube.edge, done, taken, index_bits, _spread(dimension))
    run_tiles(lambda a, b: _pack(points, groups, *layout, a, b, packed), count, TILE)
    words = _sorted(packed, group_bits + taken * dimension + index_bits)
    order = np.empty(count, np.int64)
    run_tiles(lambda a, b: _unpack(words, index_bits, a, b, order, repeats), count, TILE)
    return order, repeats, done + taken


def _sorted(words: Ints, bits: int) -> Ints:
    """Threaded: words are dealt into piles by their leading bits, and each pile is sorted."""
    if len(words) <= TILE:
        return np.sort(words)
    shift, dealt = max(bits - _PILE_BITS, 0), np.empty_like(words)
    tiles = [words[start : start + TILE] for start in range(0, len(words), TILE)]
    counts = np.array(
        run_each(lambda tile: np.bincount(tile >> shift, minlength=1 << _PILE_BITS), tiles)
    )
    stops = np.cumsum(counts.T).reshape(-1, len(tiles)).T
    starts = np.ascontiguousarray(stops - counts)
    piles = np.split(dealt, starts[0, 1:])
    run_each(lambda i: _deal(tiles[i], shift, starts[i], dealt), range(len(tiles)))
    run_each(np.ndarray.sort, piles)
    return dealt


@kernel
def _deal(words: Ints, shift: int, ends: Ints, dealt: Ints) -> None:
    for word in words:
        dealt[ends[word >> shift]] = word
        ends[word >> shift] += 1


@cache
def _spread(dimension: int) -> Ints:
    """Each digit with its bits `dimension` apart."""
    digits, bits = np.arange(1 << _DIGIT)[:, None], np.arange(_DIGIT)
    return ((digits >> bits & 1) << bits * dimension).sum(axis=1)


@exact_kernel
def _pack(
    points: Floats,
    groups: Ints,
    corner: Floats,
    shrink: float,
    done: int,
    taken: int,
    index_bits: int,
    spread: Ints,
    start: int,
    stop: int,
    words: Ints,
) -> None:
    dimension = points.shape[1]
    cells = float(1 << (done + taken))
    for i in range(start, stop):
        word = groups[i] << (taken * dimension) if len(groups) else 0
        for axis in range(dimension):
            position = (points[i, axis] - corner[axis]) * shrink * cells
            cell = int(min(max(position, 0.0), cells - 1)) & ((1 << taken) - 1)
            for low in range(0, taken, _DIGIT):
                digit = spread[(cell >> low) & ((1 << _DIGIT) - 1)]
                word |= digit << (low * dimension + dimension - 1 - axis)
        words[i] = word << index_bits | i


@kernel
def _unpack(words: Ints, bits: int, start: int, stop: int, order: Ints, repeats: Bools) -> None:
    for i in range(start, stop):
        order[i] = words[i] & ((1 << bits) - 1)
        repeats[i] = i > 0 and words[i] >> bits == words[i - 1] >> bits
