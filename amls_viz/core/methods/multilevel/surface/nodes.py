"""The polynomials of a level's nodes: fitting them, `BATCH` at a time, and summing them."""

from functools import cache
from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.domains.surface.topology import Groups, grouped
from amls_viz.core.methods.multilevel.solve import BATCH, solve_batch
from amls_viz.core.methods.multilevel.surface.supports import Supports, Weights
from amls_viz.core.polynomials import exponents
from amls_viz.core.runtime.compiled import kernel, lean_helper
from amls_viz.core.runtime.lanes import load, store

_BLOCK = 16


class Batches(NamedTuple):
    """The nodes that have samples, with those of like size side by side in lanes.

    Batch b has the rows from `starts[b]` up to `starts[b + 1]`; lanes are padded with weight 0.
    """

    slots: Ints
    """The lane of each node, counted through all batches; -1 if it has no sample."""
    centres: Floats
    starts: Ints
    samples: Ints
    """(rows, BATCH)."""
    weights: Floats


@cache
def monomials(degree: int) -> Ints:
    """(terms, 8): an axis that each one has, its powers, and the term below it along each axis.

    The last column is that below it along the first one's axis.
    """
    powers = exponents(3, degree)
    position = {tuple(power): term for term, power in enumerate(powers)}
    below = np.array(
        [[position.get(tuple(p - e), 0) for e in np.eye(3, dtype=int)] for p in powers]
    )
    axes = powers.argmax(axis=1)
    return np.column_stack([axes, powers, below, below[np.arange(len(axes)), axes]])


def batch(supports: Supports, incidence: Weights) -> Batches:
    by_node = grouped(incidence.nodes, len(supports.centres))
    sizes = np.diff(by_node.starts)
    nodes = np.flatnonzero(sizes)
    # Coarse classes of size keep neighbours together, which share their samples.
    nodes = nodes[np.argsort((-4 * np.log2(sizes[nodes])).astype(np.int8), kind="stable")]
    slots = np.full(len(sizes), -1, np.int32)
    slots[nodes] = np.arange(len(nodes))
    padded = np.append(nodes, nodes[-1:].repeat(-len(nodes) % BATCH))
    starts = np.append(0, np.cumsum(sizes[padded].reshape(-1, BATCH).max(axis=1)))
    shape = (starts[-1], BATCH)
    result = Batches(
        slots, supports.centres[padded], starts, np.zeros(shape, "u4"), np.zeros(shape)
    )
    owners = np.repeat(np.arange(len(incidence.starts) - 1, dtype="u4"), np.diff(incidence.starts))
    _fill_lanes(nodes, by_node, owners, incidence.weights, result)
    return result


@kernel
def _fill_lanes(nodes: Ints, by_node: Groups, owners: Ints, weights: Floats, out: Batches) -> None:
    for slot, node in enumerate(nodes):
        first, size = by_node.starts[node], by_node.starts[node + 1] - by_node.starts[node]
        start, lane = out.starts[slot // BATCH], slot % BATCH
        for i in range(out.starts[slot // BATCH + 1] - start):
            entry = by_node.members[first + min(i, size - 1)]
            out.samples[start + i, lane] = owners[entry]
            out.weights[start + i, lane] = weights[entry] if i < size else 0.0


@kernel
def fit_batches(
    batches: Batches,
    span: tuple[int, int],
    points: Floats,
    trust: Floats,
    residuals: Floats,
    shrink: float,
    table: Ints,
    products: Ints,
    damping: float,
    work: Floats,
    coefficients: Floats,
    blend: Floats,
) -> None:
    """Fit the batches in `span`, and add their weighted polynomials at the samples to `blend`.

    `table` is `monomials` of twice the degree, and offsets from a node are scaled by `shrink`.
    """
    _, centres, starts, samples, weights = batches
    moments, terms, components = len(table), len(products), residuals.shape[1]
    sums = np.empty((moments + components * terms, BATCH))
    powers = np.empty((moments, _BLOCK, BATCH))
    offsets, values = np.empty((3, _BLOCK, BATCH)), np.empty((_BLOCK, BATCH))
    plane = _BLOCK * BATCH
    for group in range(span[0], span[1]):
        node, first, stop = group * BATCH, starts[group], starts[group + 1]
        sums[:] = 0.0
        for fitting in (True, False):
            if not fitting:
                solve_batch(sums.T, 0, products, moments, terms, damping, work, coefficients, node)
            for start in range(first, stop, _BLOCK):
                rows = min(_BLOCK, stop - start)
                for i in range(rows):
                    for lane in range(BATCH):
                        sample, weight = samples[start + i, lane], weights[start + i, lane]
                        powers[0, i, lane] = weight * trust[sample] if fitting else weight
                        if fitting or stop - first > _BLOCK:
                            for axis in range(3):
                                offset = points[sample, axis] - centres[node + lane, axis]
                                offsets[axis, i, lane] = offset * shrink
                for term in range(moments if fitting else terms):
                    summed = load(sums, term * BATCH, BATCH)
                    below, along = table[term, 7] * plane, table[term, 0] * plane
                    for at in range(0, rows * BATCH, BATCH):
                        power = load(powers, below + at, BATCH)
                        if term:
                            power *= load(offsets, along + at, BATCH)
                            store(powers, term * plane + at, power)
                        summed += power
                    store(sums, term * BATCH, summed)
                for component in range(components):
                    side = (moments + component * terms) * BATCH
                    if fitting:
                        for i in range(rows):
                            for lane in range(BATCH):
                                values[i, lane] = residuals[samples[start + i, lane], component]
                        _add_sides(powers, values, rows, terms, sums, side)
                    else:
                        # The solver leaves its solutions in lanes, where the sides were.
                        _combine(powers, work, side, terms, rows, values)
                        for i in range(rows):
                            for lane in range(BATCH):
                                blend[samples[start + i, lane], component] += values[i, lane]


@lean_helper
def _add_sides(
    powers: Floats, values: Floats, rows: int, terms: int, sums: Floats, at: int
) -> None:
    for term in range(terms):
        summed = load(sums, at + term * BATCH, BATCH)
        for i in range(rows):
            power = load(powers, (term * _BLOCK + i) * BATCH, BATCH)
            summed += power * load(values, i * BATCH, BATCH)
        store(sums, at + term * BATCH, summed)


@lean_helper
def _combine(powers: Floats, solved: Floats, at: int, terms: int, rows: int, out: Floats) -> None:
    for i in range(rows):
        summed = load(powers, i * BATCH, BATCH) * load(solved, at, BATCH)
        for term in range(1, terms):
            power = load(powers, (term * _BLOCK + i) * BATCH, BATCH)
            summed += power * load(solved, at + term * BATCH, BATCH)
        store(out, i * BATCH, summed)


@kernel
def add_polynomials(
    batches: Batches,
    weights: Weights,
    places: Floats,
    shrink: float,
    table: Ints,
    coefficients: Floats,
    totals: Floats,
) -> None:
    """Add the blend to `totals`, (M, k, 1), or its gradient, if that is (M, k, 3)."""
    slots, centres, (starts, nodes, shares, slopes) = batches.slots, batches.centres, weights
    powers, offset = np.ones(len(table)), np.empty(3)
    for i in range(len(places)):
        for j in range(starts[i], starts[i + 1]):
            if slots[nodes[j]] < 0:
                continue
            slot = np.uint64(slots[nodes[j]])
            for axis in range(3):
                offset[axis] = (places[i, axis] - centres[slot, axis]) * shrink
            for term in range(1, len(table)):
                powers[term] = powers[np.uint64(table[term, 7])] * offset[np.uint64(table[term, 0])]
            for component in range(totals.shape[1]):
                value = 0.0
                for term in range(len(table)):
                    value += coefficients[slot, component, term] * powers[term]
                if totals.shape[2] == 1:
                    totals[i, component, 0] += shares[j] * value
                    continue
                for axis in range(3):
                    rise = 0.0
                    for term in range(1, len(table)):
                        derivative = table[term, 1 + axis] * powers[table[term, 4 + axis]]
                        rise += coefficients[slot, component, term] * derivative
                    totals[i, component, axis] += (
                        shares[j] * rise * shrink + slopes[j, axis] * value
                    )
