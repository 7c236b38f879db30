"""The sparse levels of a lattice: which cells hold samples, and which nodes they touch.

Samples lie in the unit cube, in Morton order, so a cell is a run of them. Cells and nodes
are kept in C order under one integer key each. A cell's key is that of the lowest of the
3^s nodes it touches, so its nodes are 3^(s-1) rows of three consecutive keys.
"""

import math
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.runtime.compiled import inlined, is_small, kernel, lean_kernel
from amls_viz.core.runtime.parallel import run_each, run_tiles
from amls_viz.core.spatial.morton import LEVELS

_TILE = 1 << 15
# A cell is halved while the 3^s cells around it hold this many samples, by dimension.
CROWD = {1: 2, 2: 5, 3: 10}  # Set by hand.
MARGIN = 2
LARGE = 100_000  # From this many samples on, speed is bought with a little accuracy. Set by hand.
BATCH = 8  # Nodes solved side by side: the doubles in a 512-bit register.
# Rounding in a node's moments is relative to their total weight; this keeps pivots above it.
RELATIVE_FLOOR = 1e-13


class Keys(NamedTuple):
    """Sorted keys, with a table that finds one in a few steps."""

    keys: Ints
    """Ends with three sentinels, which no search passes."""
    buckets: Ints
    """The first position of each value of `key >> shift`."""
    shift: int


class Nodes(NamedTuple):
    """The occupied nodes of one level."""

    scale: float
    """Cells along an edge of the unit cube."""
    base: Floats
    """The cell, along each axis, whose key is 0."""
    extents: Ints
    rows: Ints
    """The keys of a cell's rows of nodes, less the cell's own."""
    table: Keys

    @property
    def size(self) -> int:
        return len(self.table.keys) - 3


class Level(NamedTuple):
    nodes: Nodes
    runs: Ints
    """(cells, 2): the start and stop of each cell's samples."""
    cells: Ints
    """The key of each cell."""


class Fitted(NamedTuple):
    """A level's correction."""

    nodes: Nodes
    degree: int
    coefficients: Floats
    """(nodes + 2 * BATCH, k, terms), with zeros past the last node."""


@inlined
def position(table: Keys, key: int) -> Any:
    """The first position whose key is not below `key`."""
    bucket = key >> table.shift
    low, high = np.int64(table.buckets[bucket]), np.int64(table.buckets[bucket + 1])
    while low < high:
        middle = (low + high) >> 1
        below = table.keys[np.uint64(middle)] < key
        low, high = (middle + 1 if below else low), (high if below else middle)
    return low


def nodes_around(nodes: Nodes, unit: Floats) -> tuple[Ints, Ints, Floats]:
    """The 3^s nodes of each cell that holds a place, with -1 for a missing one; each place's
    cell; and where it lies in that, from 0 to 1."""
    scaled = np.ascontiguousarray(unit.T) * nodes.scale
    cells = np.floor(scaled)
    within, cells = scaled - cells, cells - nodes.base[:, None]
    inside = ((cells >= 0) & (cells < nodes.extents[:, None] - 2)).all(axis=0)
    keys = sum(
        map(np.multiply, np.where(inside, cells, 0).astype(np.int64), _strides(nodes.extents))
    )
    keys, which = np.unique(np.where(inside, keys, -nodes.rows[-1] - 3), return_inverse=True)
    keys = keys[:, None] + np.add.outer(nodes.rows, np.arange(3)).ravel()
    found = np.searchsorted(nodes.table.keys, keys)
    return np.where(nodes.table.keys[found] == keys, found, -1), which, within.T


def crowd_at(dimension: int, scale: float, large: bool) -> int:
    """How many samples must lie around a cell for it to be halved to this scale."""
    return CROWD[dimension] * (1 + large) if scale > 4 else 1


def cells_around(level: Level, unit: Floats) -> Bools:
    """The cells of `level` that hold one of these places, or touch one that does."""
    nodes = level.nodes
    keys = np.unique(
        (np.floor(unit * nodes.scale) - nodes.base).astype(np.int64) @ _strides(nodes.extents)
    )
    keys = (
        nodes.rows[:, None, None] - nodes.rows[-1] // 2 + np.arange(-1, 2)[:, None] + keys
    ).ravel()
    found, chosen = np.searchsorted(level.cells[:-1], keys), np.zeros(len(level.cells), np.bool_)
    chosen[found[level.cells[found] == keys]] = True
    return chosen


def first_level(unit: Floats) -> Level | None:
    return _level(unit, np.array([[0, len(unit)]], np.int32), 1.0)


def next_level(unit: Floats, level: Level, crowd: int) -> Level | None:
    """The halves of the crowded cells; None when there are none, or keys would overflow."""
    nodes, scale = level.nodes, 2 * level.nodes.scale
    if scale > 2.0**LEVELS:
        return None
    cells = tabled([level.cells], math.prod(nodes.extents.tolist()))
    centred = nodes.rows - nodes.rows[len(nodes.rows) // 2]

    def halve(span: tuple[int, int]) -> Ints:
        crowded = np.empty(span[1] - span[0], np.bool_)
        _find_crowded(cells, level.runs, centred, crowd, span[0], crowded)
        runs = level.runs[span[0] : span[1]].compress(crowded, axis=0)
        for axis in range(unit.shape[1]):
            halves = np.empty((2 * len(runs), 2), np.int32)
            runs = halves[: _split(unit, runs, axis, scale, halves)]
        return runs

    # Cut between planes of cells, so that the pieces' halves join in C order.
    plane = math.prod(nodes.extents[1:].tolist())
    cuts = np.unique(np.searchsorted(level.cells, level.cells[:: _TILE // 2] // plane * plane))
    runs = np.concatenate(run_each(halve, [*pairwise([*cuts.tolist(), len(level.cells)])]))
    return _level(unit, runs, scale) if len(runs) else None


def _level(unit: Floats, runs: Ints, scale: float) -> Level | None:
    dimension = unit.shape[1]
    indices = np.empty((dimension, len(runs)), np.int64)
    run_tiles(lambda a, b: _index_cells(unit, runs, scale, a, b, indices), len(runs), _TILE)
    base = indices.min(axis=1) - MARGIN
    extents = indices.max(axis=1) - base + 2 * MARGIN + 1
    if (span := math.prod(extents.tolist())) >= 2**62:
        return None
    strides, rows, cells = _strides(extents), row_keys(extents), np.empty(len(runs), np.int64)

    def touched(a: int, b: int) -> Ints:
        """The nodes from cell a's key up to cell b's."""
        keys = cells[np.searchsorted(cells, cells[a] - rows[-1] - 2) : b]
        for stride in strides:
            wider = np.empty(3 * len(keys), np.int64)
            keys = wider[: _widen(keys, stride, wider)]
        return keys[slice(*np.searchsorted(keys, [cells[a], cells[b] if b < len(cells) else span]))]

    run_tiles(lambda a, b: _key_cells(indices, base, strides, a, b, cells), len(runs), 2 * _TILE)
    table = tabled(run_tiles(touched, len(runs), max(_TILE, len(runs) // 16)), span)
    nodes = Nodes(scale, base.astype(np.float64), extents, rows, table)
    return Level(nodes, runs, cells)


def _strides(extents: Ints) -> Ints:
    return np.array([math.prod(extents[axis + 1 :].tolist()) for axis in range(len(extents))])


def row_keys(extents: Ints) -> Ints:
    """`Nodes.rows`."""
    steps = np.array([[*step, 0] for step in product(range(3), repeat=len(extents) - 1)])
    return np.asarray(steps @ _strides(extents))


def tabled(pieces: list[Ints], span: int) -> Keys:
    keys = np.concatenate([*pieces, np.full(3, np.iinfo(np.int64).max)])
    shift = (span // (2 * len(keys))).bit_length()
    count = (span >> shift) + 2
    if is_small(targets=len(keys)):
        return Keys(keys, np.searchsorted(keys >> shift, np.arange(count)).astype(np.int32), shift)
    buckets = np.empty(count, np.int32)
    run_tiles(lambda a, b: _fill_buckets(keys, shift, a, b, buckets), len(keys) - 2, 4 * _TILE)
    return Keys(keys, buckets, shift)


@kernel
def _fill_buckets(keys: Ints, shift: int, start: int, stop: int, buckets: Ints) -> None:
    bucket = (keys[start - 1] >> shift) + 1 if start else 0
    for i in range(start, stop):
        last = min(keys[i] >> shift, len(buckets) - 1)
        while bucket <= last:
            buckets[bucket] = i
            bucket += 1


@kernel
def _index_cells(unit: Floats, runs: Ints, scale: float, start: int, stop: int, out: Ints) -> None:
    for run in range(start, stop):
        for axis in range(unit.shape[1]):
            out[axis, run] = int(unit[runs[run, 0], axis] * scale)


@kernel
def _key_cells(indices: Ints, base: Ints, strides: Ints, start: int, stop: int, out: Ints) -> None:
    for run in range(start, stop):
        key = 0
        for axis in range(len(base)):
            key += (indices[axis, run] - base[axis]) * strides[axis]
        out[run] = key


@lean_kernel
def _find_crowded(cells: Keys, runs: Ints, rows: Ints, crowd: int, start: int, out: Bools) -> None:
    for i in range(len(out)):
        count = runs[start + i, 1] - runs[start + i, 0]
        if count < crowd:
            count = 0
            for row in rows:
                middle = cells.keys[start + i] + row
                near = position(cells, middle - 1)
                while cells.keys[near] <= middle + 1:
                    count += runs[near, 1] - runs[near, 0]
                    near += 1
        out[i] = count >= crowd


@kernel
def _split(unit: Floats, runs: Ints, axis: int, scale: float, halves: Ints) -> int:
    """Halve cells along `axis`, the axes before it being halved already, keeping C order."""
    uppers = np.empty((len(runs), 2), np.int32)
    count = waiting = 0
    for run in range(len(runs)):
        low, high = runs[run, 0], runs[run, 1]
        while low < high:
            middle = (low + high) >> 1
            upper = int(unit[middle, axis] * scale) & 1
            low, high = (low if upper else middle + 1), (middle if upper else high)
        halves[count, 0], halves[count, 1] = runs[run, 0], low
        count += low > runs[run, 0]
        uppers[waiting, 0], uppers[waiting, 1] = low, runs[run, 1]
        waiting += low < runs[run, 1]
        here, following = runs[run, 0], runs[min(run + 1, len(runs) - 1), 0]
        ends = here == following
        for before in range(axis + 1):
            cells = scale if before < axis else scale / 2
            ends |= int(unit[here, before] * cells) != int(unit[following, before] * cells)
        if ends:
            for i in range(waiting):
                halves[count + i, 0], halves[count + i, 1] = uppers[i, 0], uppers[i, 1]
            count, waiting = count + waiting, 0
    return count


@kernel
def _widen(keys: Ints, stride: int, wider: Ints) -> int:
    """The sorted union of `keys`, `keys + stride` and `keys + 2 * stride`."""
    first = second = third = count = 0
    last = len(keys) - 1
    while third <= last:
        a = keys[min(first, last)] if first <= last else keys[last] + 3 * stride
        b = keys[min(second, last)] + stride if second <= last else keys[last] + 3 * stride
        c = keys[third] + 2 * stride
        wider[count] = least = min(a, b, c)
        first, second, third = first + (a == least), second + (b == least), third + (c == least)
        count += 1
    return count
