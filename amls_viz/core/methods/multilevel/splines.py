"""The kernels of the lattice cover, written once and compiled per dimension and degree.

A node's weight times a monomial about that node is a product of one polynomial per axis in
the sample's offset from its cell's centre. Tables hold those polynomials with one lane for
each monomial, so a sample's share of all of a node's moments is a few vector products.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats, Ints, aligned_zeros
from amls_viz.core.methods.multilevel.crowded import (
    add_merged,
    merge_nodes,
    offset,
    share_cell,
    spread_powers,
    sum_powers,
)
from amls_viz.core.methods.multilevel.levels import BATCH, Level, Nodes, position
from amls_viz.core.methods.multilevel.solve import factorise, substitute
from amls_viz.core.polynomials import spline_polynomials
from amls_viz.core.runtime.compiled import inlined, kernel_for
from amls_viz.core.runtime.lanes import (
    filled,
    head,
    load,
    on_stack,
    prefetch,
    store,
    total,
    transpose,
)

_AHEAD = 4


def lane_count(dimension: int, degree: int) -> int:
    """The number of monomials, rounded up to fill registers."""
    terms = math.comb(dimension + degree, degree)
    return 1 << (terms - 1).bit_length() if terms <= 8 else -(-terms // 8) * 8


@cache
def spline_table(dimension: int, degree: int, along: int = -1) -> Floats:
    """`spline_polynomials`, padded to whole lanes, and differentiated `along` an axis."""
    table = aligned_zeros((dimension, 3, degree + 3, lane_count(dimension, degree)))
    polynomials = spline_polynomials(dimension, degree)
    table[..., : polynomials.shape[-1]] = polynomials
    if along >= 0:
        table[along] = np.roll(table[along] * np.arange(degree + 3)[::-1, None], 1, axis=1)
    return table


@inlined
def horner(table: Floats, entry: int, within: float, powers: int, width: int) -> Any:
    """Horner's rule on the polynomials of `entry`, which is 3 * axis + node."""
    lanes = load(table, entry * powers * width, width)
    for power in range(1, powers):
        lanes = lanes * within + load(table, (entry * powers + power) * width, width)
    return lanes


@cache
def fitter(dimension: int, degree: int, whole: bool) -> Any:
    """The kernel that fits the polynomials of a span of nodes, taking crowded cells `whole`."""
    wide, narrow = lane_count(dimension, 2 * degree), lane_count(dimension, degree)
    powers, row_count, factor_count = (
        2 * degree + 3,
        3 ** (dimension - 1),
        3 * dimension * wide + BATCH,
    )
    terms, factor = math.comb(dimension + degree, degree), max(wide, BATCH) * BATCH
    work_count, share_count = factor + terms * terms * BATCH, 3 * row_count * narrow
    # Handling a cell whole repays its cost from about as many samples as it has rows of powers.
    room, fewer, power_rows = -(-powers // 8) * 8, degree + 3, powers ** (dimension - 1)
    sum_count = power_rows * room

    @kernel_for(dimension, degree, int(whole), lean=True)
    def fit_nodes(
        unit: Floats,
        residuals: Floats,
        weights: Floats,
        level: Level,
        table: Floats,
        products: Ints,
        damping: float,
        quota: int,
        span: tuple[int, int, int, int],
        ring: Floats,
        coefficients: Floats,
    ) -> None:
        """`span` is a start and stop of nodes, then of the cells that touch them.

        A cell with more than `quota` samples is represented by that many of them.
        The sweep finishes nodes in order, so their moments live in a small zeroed `ring`.
        """
        nodes, components = level.nodes, residuals.shape[1]
        first_node, stop_node, first_cell, stop_cell = span
        wrap, width = len(ring) - 1, ring.shape[1]
        starts, factors = on_stack(row_count, 0), on_stack(factor_count, 0.0)
        work, shares = on_stack(work_count, 0.0), on_stack(share_count, 0.0)
        sums = on_stack(sum_count, 0.0)
        done = position(nodes.table, level.cells[first_cell]) // BATCH * BATCH
        for cell in range(first_cell, stop_cell + 1):
            finished = stop_node
            if cell < stop_cell:
                for row in range(row_count):
                    starts[row] = position(nodes.table, level.cells[cell] + nodes.rows[row])
                finished = min(starts[0], stop_node)
            while done + BATCH <= finished:
                slot = (done & wrap) * width
                if done >= first_node:
                    for column in range(0, wide, BATCH):
                        transpose(ring, slot + column, width, work, column * BATCH)
                    factorise(work, factor, products, terms, damping)
                    for component in range(components):
                        for column in range(0, narrow, BATCH):
                            source = slot + wide + component * narrow + column
                            transpose(ring, source, width, work, column * BATCH)
                        substitute(work, factor, 0, terms)
                        for column in range(0, terms, BATCH):
                            transpose(work, column * BATCH, BATCH, work, column * BATCH)
                        for lane in range(BATCH):
                            for column in range(0, narrow, BATCH):
                                store(factors, column, load(work, (column + lane) * BATCH, BATCH))
                            target = ((done + lane) * components + component) * terms
                            store(coefficients, target, load(factors, 0, terms))
                for i in range(width):
                    store(ring, slot + i * BATCH, filled(0.0, BATCH))
                done += BATCH
            if cell == stop_cell:
                break
            # Cells come in C order and samples in Morton's, so the processor cannot see ahead.
            ahead = level.runs[min(cell + _AHEAD, stop_cell - 1), 0]
            prefetch(unit, ahead * dimension)
            prefetch(unit, ahead * dimension + 8)
            prefetch(weights, ahead)
            prefetch(residuals, ahead * components)
            i, stop = level.runs[cell, 0], level.runs[cell, 1]
            step = 1 if stop - i <= quota else (stop - i - 1) // quota + 1
            if whole and stop - i > power_rows * step:
                rows, scale = (i + step // 2, np.int64(stop), step), nodes.scale
                sum_powers(unit, scale, rows, weights, residuals, -1, dimension, powers, room, sums)
                spread_powers(sums, dimension, powers, room, table, wide, ring, starts, 0)
                for k in range(components):
                    side = wide + k * narrow
                    sum_powers(
                        unit, scale, rows, weights, residuals, k, dimension, fewer, room, sums
                    )
                    spread_powers(sums, dimension, fewer, room, table, narrow, ring, starts, side)
                continue
            i -= step - step // 2
            while i + step < stop:
                i += step
                if weights[i] == 0:
                    continue
                for axis in range(dimension):
                    within = offset(unit, i, axis, nodes.scale)
                    for entry in range(3 * axis, 3 * axis + 3):
                        store(factors, entry * wide, horner(table, entry, within, powers, wide))
                for row in range(row_count):
                    shared = filled(weights[i] * step, wide)
                    for axis in range(dimension - 1):
                        node = row // 3 if axis < dimension - 2 else row % 3
                        shared *= load(factors, (3 * axis + node) * wide, wide)
                    for node in range(3):
                        share = shared * load(factors, (3 * dimension - 3 + node) * wide, wide)
                        at = ((starts[row] + node) & wrap) * width
                        store(ring, at, load(ring, at, wide) + share)
                        store(shares, (3 * row + node) * narrow, head(share, narrow))
                for component in range(components):
                    residual, side = residuals[i, component], wide + component * narrow
                    for row in range(row_count):
                        for node in range(3):
                            at = ((starts[row] + node) & wrap) * width + side
                            added = load(shares, (3 * row + node) * narrow, narrow) * residual
                            store(ring, at, load(ring, at, narrow) + added)

    return fit_nodes


@cache
def blender(dimension: int, degree: int, whole: bool) -> Any:
    """The kernel that evaluates a level, taking crowded cells `whole`."""
    narrow, powers, row_count = lane_count(dimension, degree), degree + 3, 3 ** (dimension - 1)
    node_count, factor_count = 3 * row_count, 3 * dimension * narrow
    # From `many` places on, a cell's nodes are merged into one polynomial.
    many, merged_count = max(8, 2 * powers ** (dimension - 1)), powers**dimension

    @kernel_for(dimension, degree, int(whole), lean=True)
    def add_blend(
        unit: Floats, nodes: Nodes, table: Floats, coefficients: Floats, factor: float, out: Floats
    ) -> None:
        """Add `factor` times the blend to `out`. `coefficients` has zeros past its last node."""
        components, terms = coefficients.shape[1:]
        absent = len(nodes.table.keys) - 3
        found, factors = on_stack(node_count, 0), on_stack(factor_count, 0.0)
        merged = on_stack(merged_count, 0.0)
        previous, present, i = -1, False, -1
        while i + 1 < len(unit):
            i += 1
            key, inside = 0, True
            for axis in range(dimension):
                cell = np.floor(unit[i, axis] * nodes.scale) - nodes.base[axis]
                inside &= (cell >= 0) & (cell < nodes.extents[axis] - 2)
                key = key * nodes.extents[axis] + int(cell if inside else 0.0)
            if not inside:
                continue
            if key != previous:
                previous, present = key, False
                for row in range(row_count):
                    at = position(nodes.table, key + nodes.rows[row])
                    for node in range(3):
                        hit = nodes.table.keys[np.uint64(at)] == key + nodes.rows[row] + node
                        found[3 * row + node] = (at if hit else absent) * components * terms
                        at, present = at + hit, present | hit
                if whole and present and share_cell(unit, i, i + many, dimension, nodes.scale):
                    places = unit, nodes.scale, i
                    for k in range(components):
                        merge_nodes(
                            coefficients, found, k * terms, table, dimension, powers, narrow, merged
                        )
                        i = add_merged(merged, dimension, powers, places, factor, k, out) - 1
                    continue
            if not present:
                continue
            for axis in range(dimension):
                within = offset(unit, i, axis, nodes.scale)
                for entry in range(3 * axis, 3 * axis + 3):
                    store(factors, entry * narrow, horner(table, entry, within, powers, narrow))
            for component in range(components):
                blend = filled(0.0, narrow)
                for row in range(row_count):
                    line = filled(0.0, narrow)
                    for node in range(3):
                        # Lanes past `terms` read the next numbers, and meet zeros in the table.
                        numbers = load(
                            coefficients, found[3 * row + node] + component * terms, narrow
                        )
                        line += numbers * load(factors, (3 * dimension - 3 + node) * narrow, narrow)
                    for axis in range(dimension - 1):
                        node = row // 3 if axis < dimension - 2 else row % 3
                        line *= load(factors, (3 * axis + node) * narrow, narrow)
                    blend += line
                out[i, component] += factor * total(blend)

    return add_blend
