"""The tree code: a cluster's Laguerre–Gaussians as one series of Hermite functions.

Lengths are in the cluster's width, and ζ stands for minus the derivative. Along one axis, a
Gaussian at d with the squared width ρ is √ρ exp(dζ + (ρ - 1)ζ²/4) applied to the cluster's
own, so terms of different widths share a series. The Laguerre factor is a polynomial in ρ|ζ|².
"""

import math
from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.methods.amls.generating import Generator, laguerre
from amls_viz.core.runtime.compiled import inlined, kernel, lean_kernel
from amls_viz.core.runtime.parallel import Progress, run_each
from amls_viz.core.spatial.box_tree import BoxTree

MOST_TERMS = 48  # Of a series, along each axis. All set by hand.
_BATCH = 64
# Costs, in directly summed terms. Forming series is weighed against this many targets.
_PER_SERIES, _PER_ROW, _PER_COEFFICIENT, _PER_MOMENT = 100.0, 2.5, 0.08, 0.08
_TARGETS = 30_000


class Series(NamedTuple):
    of_node: Ints
    """The cluster that each node of the tree is, or -1."""
    frames: Floats
    """(clusters, 4): the centre and the width."""
    sizes: Ints
    """(clusters, 3): the terms along x, y and z."""
    starts: Ints
    moments: Floats
    """(k, all): each cluster's from its start, indexed [z, y, x]."""


def _in_laplacians(generator: Generator, ambient: int) -> Floats:
    """b, for which ψ = Σ b[m] Δᵐ exp(-|x|²), with Δ that of the space around the manifold."""
    count = len(generator.polynomial)
    basis = np.zeros((count, count))
    for m in range(count):
        basis[: m + 1, m] = (-4) ** m * math.factorial(m) * laguerre(m, ambient / 2 - 1)
    return np.asarray(np.linalg.solve(basis, generator.polynomial), np.float64)


class Clusters:
    """The nodes of a tree that are summed as series; none until `choose` is called."""

    def __init__(self, tree: BoxTree, generator: Generator, ambient: int) -> None:
        self._tree, self._ambient = tree, ambient
        self._operator = _in_laplacians(generator, ambient)
        self._nodes = np.empty(0, np.int64)
        self._frames, self._sizes = np.empty((0, 4)), np.empty((0, 3), np.int64)

    def __len__(self) -> int:
        return len(self._nodes)

    def choose(self, widths: Floats, reach: float, tolerance: float) -> None:
        """Those that make the sum cheapest. `widths` (nodes, 2) are the least and the most."""
        tree, ambient = self._tree, self._ambient
        extents, squared = tree.boxes[:, 1] - tree.boxes[:, 0], (widths**2).mean(axis=1)
        offsets = extents[:, :ambient] / (2 * np.sqrt(squared)[:, None])
        sizes = np.ones((len(widths), 3), np.int64)
        bound = np.abs(self._operator / self._operator[0])
        _terms_needed(offsets, widths[:, 1] ** 2 / squared - 1, bound, tolerance, sizes)
        reached = np.minimum((extents + 2 * reach * widths[:, 1:]) / (extents[0] + 1e-300), 1.0)
        targets, counts = _TARGETS * reached.prod(axis=1), np.diff(tree.spans)[:, 0]
        terms = sizes.prod(axis=1)
        each = _PER_SERIES + _PER_ROW * terms / sizes[:, 0] + _PER_COEFFICIENT * terms
        costs = targets * each + _PER_MOMENT * counts * terms * len(bound)
        costs[sizes.max(axis=1) > MOST_TERMS] = np.inf
        self._nodes = _cheapest(tree.after, costs, targets * counts)
        frames = np.column_stack([tree.boxes.mean(axis=1), np.sqrt(squared)])
        self._frames, self._sizes = frames[self._nodes], sizes[self._nodes]

    def series(self, sources: Floats, coefficients: Floats, progress: Progress) -> Series:
        """`sources` (4, N) and `coefficients` (k, N) are in the tree's order."""
        starts = np.append(0, np.cumsum(self._sizes.prod(axis=1)))
        moments = np.empty((len(coefficients), starts[-1]))

        def form(cluster: int) -> None:
            shape = len(coefficients), len(self._operator), *self._sizes[cluster, ::-1]
            span, raw = self._tree.spans[self._nodes[cluster]], np.zeros(shape)
            _add_moments(sources, coefficients, *span, self._frames[cluster], self._ambient, raw)
            moments[:, starts[cluster] : starts[cluster + 1]] = self._folded(raw)

        run_each(form, range(len(self)), progress)
        of_node = np.full(len(self._tree.after), -1)
        of_node[self._nodes] = np.arange(len(self))
        return Series(of_node, self._frames, self._sizes, starts, moments)

    def _folded(self, raw: Floats) -> Floats:
        """The Laguerre recurrence: each order adds a Laplacian, which shifts terms by two."""
        total = np.zeros_like(raw[:, 0])
        for power in reversed(range(len(self._operator))):
            higher, total = total, self._operator[power] * raw[:, power]
            for axis in range(self._ambient):
                total.swapaxes(-1 - axis, 0)[2:] += higher.swapaxes(-1 - axis, 0)[:-2]
        return total.reshape(len(raw), -1)


@kernel
def _terms_needed(
    offsets: Floats, spreads: Floats, operator: Floats, tolerance: float, sizes: Ints
) -> None:
    """By Cramér's bound √(2ⁿ n!) on Hermite functions, for the worst term of each node."""
    moments = np.empty(MOST_TERMS + 3)
    for node in range(len(offsets)):
        for axis in range(offsets.shape[1]):
            moments[0], moments[1] = 1.0, offsets[node, axis]
            growth, before, sizes[node, axis] = np.sqrt(2.0), 1.0, MOST_TERMS + 1
            for n in range(2, MOST_TERMS + 2):
                moments[n] = (moments[1] * moments[n - 1] + spreads[node] / 2 * moments[n - 2]) / n
                growth *= np.sqrt(2.0 * n)
                term = 0.0
                for power in range(min(len(operator), n // 2 + 1)):
                    term += operator[power] * moments[n - 2 * power] * growth
                if term + before < tolerance and n >= 2 * len(operator):
                    sizes[node, axis] = n - 1
                    break
                before = term


@kernel
def _cheapest(after: Ints, as_series: Floats, directly: Floats) -> Ints:
    """The highest nodes whose series costs less than the best for their two halves."""
    best = np.empty(len(after))
    for node in range(len(after) - 1, -1, -1):
        leaf = after[node] == node + 1
        split = directly[node] if leaf else best[node + 1] + best[after[node + 1]]
        best[node] = min(split, as_series[node])
    chosen, count, node = np.empty(len(after), np.int64), 0, 0
    while node < len(after):
        if best[node] == as_series[node]:
            chosen[count], count, node = node, count + 1, after[node]
        else:
            node += 1
    return chosen[:count]


@kernel
def _add_moments(
    sources: Floats,
    coefficients: Floats,
    start: int,
    stop: int,
    frame: Floats,
    ambient: int,
    raw: Floats,
) -> None:
    """`raw` is (k, powers of ρ, z, y, x). Sources go in batches, so that loops vectorise."""
    axes = np.zeros((3, MOST_TERMS + 1, _BATCH))
    ratios, factors, row = np.ones(_BATCH), np.zeros(_BATCH), np.zeros(_BATCH)
    for first in range(start, stop, _BATCH):
        count = min(_BATCH, stop - first)
        for j in range(count):
            ratios[j] = 1 / (sources[3, first + j] * frame[3] ** 2)
            for axis in range(3):
                axes[axis, 0, j] = np.sqrt(ratios[j]) if axis < ambient else 1.0
                axes[axis, MOST_TERMS, j] = (sources[axis, first + j] - frame[axis]) / frame[3]
                axes[axis, 1, j] = axes[axis, 0, j] * axes[axis, MOST_TERMS, j]
        for axis in range(ambient):
            for n in range(2, raw.shape[4 - axis]):
                for j in range(_BATCH):
                    shifted = axes[axis, MOST_TERMS, j] * axes[axis, n - 1, j]
                    axes[axis, n, j] = (shifted + (ratios[j] - 1) / 2 * axes[axis, n - 2, j]) / n
        for component in range(raw.shape[0]):
            for j in range(_BATCH):
                factors[j] = coefficients[component, first + j] if j < count else 0.0
            for power in range(raw.shape[1]):
                for z in range(raw.shape[2]):
                    for y in range(raw.shape[3]):
                        for j in range(_BATCH):
                            row[j] = factors[j] * axes[2, z, j] * axes[1, y, j]
                        for x in range(raw.shape[4]):
                            total = 0.0
                            for j in range(_BATCH):
                                total += row[j] * axes[0, x, j]
                            raw[component, power, z, y, x] += total
                for j in range(_BATCH):
                    factors[j] *= ratios[j]


@inlined
def _hermite_functions(t: float, count: int, row: Floats) -> None:
    row[0] = np.exp(-t * t)
    row[1] = 2 * t * row[0]
    for n in range(1, count):
        row[n + 1] = 2 * t * row[n] - 2 * n * row[n - 1]


@lean_kernel
def add_series(series: Series, cluster: int, target: Floats, h: Floats, sums: Floats) -> None:
    """Add the cluster's value at `target` to `sums` (k, 1), or with its gradient to (k, 1 + s)."""
    frame, sizes = series.frames[cluster], series.sizes[cluster]
    for axis in range(3):
        _hermite_functions((target[axis] - frame[axis]) / frame[3], sizes[axis], h[axis])
    for component in range(len(sums)):
        value = along_x = along_y = along_z = 0.0
        at = series.starts[cluster]
        for z in range(sizes[2]):
            for y in range(sizes[1]):
                moments, row, slope = series.moments[component, at : at + sizes[0]], 0.0, 0.0
                for x in range(sizes[0]):
                    row += moments[x] * h[0, x]
                for x in range(sizes[0] if sums.shape[1] > 1 else 0):
                    slope += moments[x] * h[0, x + 1]
                value += row * h[1, y] * h[2, z]
                along_x += slope * h[1, y] * h[2, z]
                along_y += row * h[1, y + 1] * h[2, z]
                along_z += row * h[1, y] * h[2, z + 1]
                at += sizes[0]
        sums[component, 0] += value
        for axis in range(sums.shape[1] - 1):
            sums[component, 1 + axis] -= (along_x, along_y, along_z)[axis] / frame[3]
