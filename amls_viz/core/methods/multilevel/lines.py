"""Evaluates a lattice level on a grid, one line of targets at a time.

The rows of nodes around a line are first blended into one, so a target costs three vector
products in any dimension.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats, Ints, aligned_zeros
from amls_viz.core.methods.multilevel.crowded import add_lanes
from amls_viz.core.methods.multilevel.levels import Fitted, Nodes, position
from amls_viz.core.methods.multilevel.splines import horner, lane_count, spline_table
from amls_viz.core.runtime.compiled import kernel_for
from amls_viz.core.runtime.lanes import filled, load, on_stack, store, total

_MANY = 12  # Targets to a cell. By trial.


def add_level_on_lines(level: Fitted, along: Floats) -> Callable[[Floats, Floats], None]:
    """A function that adds the level to (lines, targets, k), given the lines' other coordinates.

    `along` holds the targets' last coordinate, ascending. All are scaled to the unit cube.
    """
    nodes, degree, coefficients = level
    dimension = len(nodes.extents)
    table = spline_table(dimension, degree)
    cells = np.floor(along * nodes.scale) - nodes.base[-1]
    first, stop = np.searchsorted(cells, [0, nodes.extents[-1] - 2]).tolist()
    if first == stop:
        return lambda lines, out: None
    # Only the columns of nodes that some target touches get a slot.
    cells = cells[first:stop].astype(np.int64)
    fresh = np.minimum(np.diff(cells, prepend=-3), 3)
    slots = np.cumsum(fresh) - 3
    columns = np.repeat(cells - slots, fresh) + np.arange(slots[-1] + 3)
    offsets = aligned_zeros((len(cells),))
    offsets[:] = along[first:stop] * nodes.scale % 1 - 0.5
    starts = np.append(np.flatnonzero(fresh), len(cells))
    powers = np.vander(offsets, table.shape[2])
    factors = aligned_zeros((len(cells), 3 * table.shape[-1]))
    np.einsum("tp,pl->tl", powers, np.hstack(table[-1]), out=factors)

    def add(lines: Floats, out: Floats) -> None:
        merged = aligned_zeros((len(columns), table.shape[-1]))
        line = (columns, slots, starts, offsets, factors, merged, first)
        _line_adder(dimension, degree)(lines, nodes, table, coefficients, *line, out)

    return add


@cache
def _line_adder(dimension: int, degree: int) -> Any:
    narrow, powers, row_count = lane_count(dimension, degree), degree + 3, 3 ** (dimension - 1)

    @kernel_for(dimension, degree, lean=True)
    def add_on_lines(
        lines: Floats,
        nodes: Nodes,
        table: Floats,
        coefficients: Floats,
        columns: Ints,
        slots: Ints,
        starts: Ints,
        offsets: Floats,
        factors: Floats,
        merged: Floats,
        first: int,
        out: Floats,
    ) -> None:
        components, terms = coefficients.shape[1:]
        keys, numbers = nodes.table.keys, on_stack(powers, 0.0)
        last = 3 * dimension - 3
        for line in range(len(lines)):
            key, inside = 0, True
            for axis in range(dimension - 1):
                cell = np.floor(lines[line, axis] * nodes.scale) - nodes.base[axis]
                inside &= (cell >= 0) & (cell < nodes.extents[axis] - 2)
                key = (key + int(cell if inside else 0.0)) * nodes.extents[axis + 1]
            for component in range(components if inside else 0):
                present = False
                for row in range(row_count):
                    shared = filled(1.0, narrow)
                    for axis in range(dimension - 1):
                        place = lines[line, axis] * nodes.scale
                        entry = 3 * axis + (row // 3 if axis < dimension - 2 else row % 3)
                        shared *= horner(
                            table, entry, place - np.floor(place) - 0.5, powers, narrow
                        )
                    start, slot = key + nodes.rows[row], 0
                    at = position(nodes.table, start + columns[0])
                    while slot < len(columns) and keys[np.uint64(at)] <= start + columns[-1]:
                        ahead = keys[np.uint64(at)] - start - columns[np.uint64(slot)]
                        if ahead == 0:
                            own = load(coefficients, (at * components + component) * terms, narrow)
                            added = load(merged, slot * narrow, narrow) + shared * own
                            store(merged, slot * narrow, added)
                            present = True
                        at, slot = at + (ahead <= 0), slot + (ahead >= 0)
                if not present:
                    continue
                # Where cells hold many targets, each becomes one polynomial along the line.
                whole = len(slots) >= _MANY * len(starts)
                for run in range(len(starts) - 1 if whole else 0):
                    for power in range(powers):
                        blend = filled(0.0, narrow)
                        for node in range(3):
                            factor = load(table, ((last + node) * powers + power) * narrow, narrow)
                            blend += factor * load(
                                merged, (slots[starts[run]] + node) * narrow, narrow
                            )
                        numbers[power] = total(blend)
                    for target in range(starts[run], starts[run + 1], 8):
                        value = filled(numbers[0], 8)
                        for power in range(1, powers):
                            value = value * load(offsets, target, 8) + numbers[power]
                        at = (line * out.shape[1] + first + target) * components + component
                        add_lanes(value, min(8, starts[run + 1] - target), out, at)
                for target in range(0 if whole else len(slots)):
                    blend = filled(0.0, narrow)
                    for node in range(3):
                        factor = load(factors, (3 * target + node) * narrow, narrow)
                        blend += factor * load(merged, (slots[target] + node) * narrow, narrow)
                    out[line, first + target, component] += total(blend)
                for slot in range(len(columns)):
                    store(merged, slot * narrow, filled(0.0, narrow))

    return add_on_lines
