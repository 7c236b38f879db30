"""A cell with many samples, handled whole.

Within a cell, every node's weight times any monomial is one polynomial in the offset from the
cell's centre. So the samples need only give their sums of the offset's powers, and a level is
one polynomial there. The tables are those of `splines`, with the highest power first.
"""

from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.runtime.compiled import inlined, lean_helper
from amls_viz.core.runtime.lanes import filled, leading, load, on_stack, spaced, store, total

# Lane p of row b is bit b of p, so the powers of a number are products of its repeated squares.
_BITS = (np.arange(16) >> np.arange(4)[:, None] & 1).astype(np.float64)
_UNSET = 1 - _BITS


@inlined
def offset(unit: Floats, i: int, axis: int, scale: float) -> float:
    place = unit[i, axis] * scale
    return place - np.floor(place) - 0.5  # type: ignore[no-any-return]


@lean_helper
def share_cell(unit: Floats, i: int, j: int, dimension: int, scale: float) -> bool:
    same = j < len(unit)
    for axis in range(dimension if same else 0):
        same &= np.floor(unit[i, axis] * scale) == np.floor(unit[j, axis] * scale)
    return same


@inlined
def _across(dimension: int, powers: int) -> tuple[int, int]:
    """The number of powers along the two axes before the last; 1 where there is no such axis."""
    return powers if dimension > 1 else 1, powers if dimension > 2 else 1


@lean_helper
def sum_powers(
    unit: Floats,
    scale: float,
    rows: tuple[int, int, int],
    weights: Floats,
    residuals: Floats,
    component: int,
    dimension: int,
    powers: int,
    room: int,
    sums: Any,
) -> None:
    """Σ weight xᵃ yᵇ zᶜ over a start, stop and step of `rows`, times any component but -1.

    The last axis's powers lie side by side, in `room` lanes.
    """
    outer, inner = _across(dimension, powers)
    for at in range(outer * inner):
        store(sums, at * room, filled(0.0, room))
    i, stop, step = rows
    while i < stop:
        weight = weights[i] * step * (1.0 if component < 0 else residuals[i, component])
        last, square = filled(weight, room), offset(unit, i, dimension - 1, scale)
        for bit in range(4 if room > 8 else 3):
            last *= load(_BITS, 16 * bit, room) * square + load(_UNSET, 16 * bit, room)
            square *= square
        x, y = offset(unit, i, 0, scale), offset(unit, i, min(1, dimension - 1), scale)
        for a in range(outer):
            line = last
            for b in range(inner):
                at = (a * inner + b) * room
                store(sums, at, load(sums, at, room) + line)
                line *= y
            last *= x
        i += step


@lean_helper
def spread_powers(
    sums: Any,
    dimension: int,
    powers: int,
    room: int,
    table: Floats,
    width: int,
    ring: Floats,
    starts: Any,
    side: int,
) -> None:
    """Add the first `width` moments that `sums` give each node, from column `side` of `ring`."""
    (outer, inner), (_, _, size, wide) = _across(dimension, powers), table.shape
    for a in range(outer):
        for b in range(inner):
            for node in range(3):
                line, lowest = filled(0.0, width), (3 * dimension - 2 + node) * size - 1
                for c in range(powers):
                    line += (
                        load(table, (lowest - c) * wide, width) * sums[(a * inner + b) * room + c]
                    )
                for row in range(1 if dimension == 1 else 3 if dimension == 2 else 9):
                    share, first = line, row // 3 if dimension > 2 else row
                    if dimension > 1:
                        share *= load(table, ((first + 1) * size - 1 - a) * wide, width)
                    if dimension > 2:
                        share *= load(table, ((row % 3 + 4) * size - 1 - b) * wide, width)
                    at = ((starts[row] + node) & (len(ring) - 1)) * ring.shape[1] + side
                    store(ring, at, load(ring, at, width) + share)


@lean_helper
def merge_nodes(
    coefficients: Floats,
    found: Any,
    shift: int,
    table: Floats,
    dimension: int,
    powers: int,
    width: int,
    merged: Any,
) -> None:
    """The one polynomial of the nodes whose coefficients start at `found` plus `shift`."""
    outer, inner = _across(dimension, powers)
    for a in range(outer):
        for b in range(inner):
            for c in range(powers):
                blend = filled(0.0, width)
                for row in range(1 if dimension == 1 else 3 if dimension == 2 else 9):
                    line, first = filled(0.0, width), row // 3 if dimension > 2 else row
                    for node in range(3):
                        factor = load(
                            table, ((3 * dimension - 3 + node) * powers + c) * width, width
                        )
                        line += load(coefficients, found[3 * row + node] + shift, width) * factor
                    if dimension > 1:
                        line *= load(table, (first * powers + a) * width, width)
                    if dimension > 2:
                        line *= load(table, ((row % 3 + 3) * powers + b) * width, width)
                    blend += line
                merged[(a * inner + b) * powers + c] = total(blend)


@lean_helper
def add_merged(
    merged: Any,
    dimension: int,
    powers: int,
    places: tuple[Floats, float, int],
    factor: float,
    component: int,
    out: Floats,
) -> int:
    """Add the polynomial, eight `places` at a time, from a first one until they leave its cell.

    Returns the first that is left to do.
    """
    unit, scale, start = places
    (outer, inner), i, count = _across(dimension, powers), start, 8
    a0 = np.floor(unit[start, 0] * scale) + 0.5
    b0 = np.floor(unit[start, min(1, dimension - 1)] * scale) + 0.5
    c0 = np.floor(unit[start, dimension - 1] * scale) + 0.5
    while count == 8 and i + 8 <= len(unit):
        x = spaced(unit, i * dimension, dimension, 0) * scale - a0
        y = spaced(unit, i * dimension, dimension, 1) * scale - b0
        last = spaced(unit, i * dimension, dimension, 2) * scale - c0
        count, value = min(leading(x), leading(y), leading(last)), filled(0.0, 8)
        for a in range(outer):
            plane = filled(0.0, 8)
            for b in range(inner):
                line = filled(merged[(a * inner + b) * powers], 8)
                for c in range(1, powers):
                    line = line * last + merged[(a * inner + b) * powers + c]
                plane = line if b == 0 else plane * y + line
            value = plane if a == 0 else value * x + plane
        add_lanes(value * factor, count, out, i * out.shape[1] + component)
        i += count
    return i


@lean_helper
def add_lanes(lanes: Any, count: int, out: Floats, at: int) -> None:
    """Add the first `count` of eight lanes to one column of `out`, from the flat `at`."""
    if count == 8 and out.shape[-1] == 1:
        store(out, at, load(out, at, 8) + lanes)
        return
    scratch = on_stack(8, 0.0)
    store(scratch, 0, lanes)
    for lane in range(count):
        store(
            out, at + lane * out.shape[-1], load(out, at + lane * out.shape[-1], 1) + scratch[lane]
        )
