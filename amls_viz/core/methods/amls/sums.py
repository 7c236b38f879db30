"""Σ c ψ(|x - centre|² / width²) at any points: term by term, cut off, or by the tree code."""

from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.methods import maps
from amls_viz.core.methods.amls.generating import Generator
from amls_viz.core.methods.amls.taylor import MOST_TERMS, Clusters, Series, add_series
from amls_viz.core.runtime.compiled import inlined, lean_kernel
from amls_viz.core.runtime.parallel import Progress, run_tiles
from amls_viz.core.spatial.box_tree import build_tree, in_space, node_ranges, squared_gap
from amls_viz.core.spatial.morton import Cube, bounding_box, morton_order

_LEAF = 64  # This and the run of terms summed at once are set by hand, for speed.
_RUN = 512
_WIDTH_AXIS = 15.0  # How much a term's width counts beside its position, in the tree. Set by hand.
_GAUSSIAN, _EXACT_GAUSSIAN, _WENDLAND = range(3)


class _Layout(NamedTuple):
    sources: Floats
    """(4, N): x, y, z and 1 / width², in the tree's order."""
    spans: Ints
    after: Ints
    boxes: Floats
    reaches: Floats
    """Per node, the squared distance from its box past which it adds nothing."""
    polynomial: Floats
    weight: int


class Terms:
    """The centres and widths, made ready for any coefficients. Those of width 0 add nothing."""

    def __init__(
        self,
        centres: Floats,
        widths: Floats,
        generator: Generator,
        summation: str,
        tolerance: float,
    ) -> None:
        self.ambient, live = centres.shape[1], np.flatnonzero(widths > 0)
        direct, reach = summation == "direct", generator.reach(tolerance)
        places, own = centres.take(live, axis=0), widths[live, None]
        if summation == "taylor" and self.ambient < 3:
            # A series needs terms of like width, so the spare axis keeps unlike ones apart.
            tree, places = (
                build_tree(np.hstack([places, _WIDTH_AXIS * own]), _LEAF),
                in_space(places),
            )
            tree = tree._replace(boxes=node_ranges(tree, places, places))
        else:
            tree = build_tree(places, len(live) if direct else _LEAF)
        ranges = node_ranges(tree, own, own)[:, :, 0]
        self._order, self._count = live[tree.order], len(centres)
        sources = np.zeros((4, len(live)))
        sources[: self.ambient] = centres.take(self._order, axis=0).T
        sources[3] = widths[self._order] ** -2.0
        reaches = np.full(1, np.inf) if direct else (reach * ranges[:, 1]) ** 2
        weight = (_EXACT_GAUSSIAN if direct else _GAUSSIAN) if generator.gaussian else _WENDLAND
        polynomial = np.pad(generator.polynomial, (0, 4 - len(generator.polynomial)))
        self.layout = _Layout(sources, *tree[1:4], reaches, polynomial, weight)
        self.clusters = Clusters(tree, generator, self.ambient)
        if summation == "taylor":
            self.clusters.choose(ranges, reach, tolerance)

    def summed(self, coefficients: Floats, progress: Progress = None) -> "Sum":
        """`coefficients` is (N, k)."""
        ordered = np.ascontiguousarray(coefficients.take(self._order, axis=0).T)
        return Sum(self, ordered, self.clusters.series(self.layout.sources, ordered, progress))

    def operator(self, points: Floats) -> maps.Map:
        """From the coefficients to the sums at `points`."""
        targets = in_space(points[:, : self.ambient])

        def backward(loads: Floats) -> Floats:
            ordered, spread = (
                np.zeros((loads.shape[1], len(self._order))),
                np.zeros((self._count, loads.shape[1])),
            )
            scratch = np.empty((3, _RUN)), np.empty((0, 1))
            _spread(self.layout, targets, np.ascontiguousarray(loads), *scratch, ordered)
            spread[self._order] = ordered.T
            return spread

        shape = len(points), self._count
        return maps.linear_map(shape, lambda c: self.summed(c)(points, False)[..., 0], backward)


class Sum(NamedTuple):
    terms: Terms
    coefficients: Floats
    series: Series

    def __call__(self, points: Floats, slopes: bool, progress: Progress = None) -> Floats:
        """(M, k, 1): the sums; with `slopes` (M, k, 1 + s): the sums and their gradients."""
        terms, count = self.terms, len(self.coefficients)
        result = np.empty((len(points), count, 1 + slopes * terms.ambient))
        if not len(points):
            return result
        points = points[:, : terms.ambient]
        order = morton_order(points, Cube.around(*bounding_box(points)))[0]

        def work(start: int, stop: int) -> None:
            own, sums = order[start:stop], np.zeros((stop - start, *result.shape[1:]))
            scratch = np.empty((3, _RUN)), np.empty((3, MOST_TERMS + 1))
            _walk(terms.layout, *self[1:], in_space(points[own]), *scratch, sums)
            result[own] = sums

        everything = np.isinf(terms.layout.reaches[0])
        tile = min(512, 1 + (1 << 23) // self.coefficients.shape[1]) if everything else 512
        run_tiles(work, len(points), tile, progress)
        return result


def quotient(sums: Floats, divisors: Floats) -> Floats:
    """Of two results of a `Sum`, with its gradient if they have one."""
    ratios = sums / divisors[..., :1]
    ratios[..., 1:] -= ratios[..., :1] * divisors[..., 1:] / divisors[..., :1]
    return ratios


@lean_kernel
def _walk(
    layout: _Layout,
    coefficients: Floats,
    series: Series,
    targets: Floats,
    scratch: Floats,
    hermite: Floats,
    sums: Floats,
) -> None:
    """Leaves that follow each other are summed as one run, which vectorises better."""
    nodes = len(layout.after)
    for t in range(len(targets)):
        x, y, z = targets[t, 0], targets[t, 1], targets[t, 2]
        node = start = stop = 0
        while node <= nodes:
            if node < nodes:
                if squared_gap(layout.boxes, node, x, y, z) > layout.reaches[node]:
                    node = layout.after[node]
                    continue
                if series.of_node[node] >= 0:
                    add_series(series, series.of_node[node], targets[t], hermite, sums[t])
                    node = layout.after[node]
                    continue
                if layout.after[node] > node + 1:
                    node += 1
                    continue
            if node == nodes or layout.spans[node, 0] > stop:
                for first in range(start, stop, _RUN):
                    last = min(first + _RUN, stop)
                    _add_run(layout, coefficients, first, last, targets[t], scratch, sums[t])
                start = layout.spans[min(node, nodes - 1), 0]
            stop = layout.spans[min(node, nodes - 1), 1]
            node += 1


@lean_kernel
def _spread(
    layout: _Layout, targets: Floats, loads: Floats, scratch: Floats, no_sums: Floats, out: Floats
) -> None:
    """The transpose of `_walk`, term by term: adds each target's `loads` to `out`, (k, N)."""
    q = layout.polynomial
    for t in range(len(targets)):
        x, y, z, node = targets[t, 0], targets[t, 1], targets[t, 2], 0
        while node < len(layout.after):
            if squared_gap(layout.boxes, node, x, y, z) > layout.reaches[node]:
                node = layout.after[node]
                continue
            stop = layout.spans[node, 1] if layout.after[node] == node + 1 else 0
            for first in range(layout.spans[node, 0], stop, _RUN):
                last = min(first + _RUN, stop)
                # With no component, this only leaves the squares and the weights in `scratch`.
                _add_run(layout, out[:0], first, last, targets[t], scratch, no_sums)
                for component in range(len(out)):
                    own, load = out[component, first:last], loads[t, component]
                    for j in range(last - first):
                        s = scratch[0, j]
                        own[j] += load * scratch[1, j] * (q[0] + s * (q[1] + s * (q[2] + s * q[3])))
            node += 1


@inlined
def _decay(y: float) -> float:
    """exp(-y) to within 1e-15 for y ≥ 0, in steps that vectorise, as the library's does not."""
    t = min(y, 64.0) * (-1 / 64)
    tail = 1 / 24 + t * (1 / 120 + t * (1 / 720 + t * (1 / 5040 + t * (1 / 40320 + t / 362880))))
    grown = t * (1 + t * (1 / 2 + t * (1 / 6 + t * tail)))
    for _ in range(3):  # (1 + g)² - 1, which keeps the digits of a small g.
        grown *= 2 + grown
    return (((1 + grown) ** 2) ** 2) ** 2


@lean_kernel
def _add_run(
    layout: _Layout,
    coefficients: Floats,
    start: int,
    stop: int,
    target: Floats,
    scratch: Floats,
    sums: Floats,
) -> None:
    sources, count = layout.sources, stop - start
    xs, ys, zs = sources[0, start:stop], sources[1, start:stop], sources[2, start:stop]
    narrowness, squares, values, slopes = sources[3, start:stop], scratch[0], scratch[1], scratch[2]
    q0, q1, q2, q3 = (
        layout.polynomial[0],
        layout.polynomial[1],
        layout.polynomial[2],
        layout.polynomial[3],
    )
    x, y, z = target[0], target[1], target[2]
    for j in range(count):
        squares[j] = min(
            ((x - xs[j]) ** 2 + (y - ys[j]) ** 2 + (z - zs[j]) ** 2) * narrowness[j], 700.0
        )
    # The weight goes to `values`, and its derivative to `slopes`.
    if layout.weight == _GAUSSIAN:
        for j in range(count):
            weight = _decay(squares[j]) if squares[j] < 64 else 0.0
            values[j], slopes[j] = weight, -weight
    elif layout.weight == _EXACT_GAUSSIAN:
        for j in range(count):
            weight = np.exp(-squares[j]) if squares[j] < 700 else 0.0
            values[j], slopes[j] = weight, -weight
    else:
        for j in range(count):
            r = np.sqrt(squares[j])
            cube = max(1 - r, 0.0) ** 3
            values[j], slopes[j] = cube * (1 - r) * (4 * r + 1), -10 * cube
    for j in range(count if sums.shape[1] > 1 else 0):
        s = squares[j]
        q, dq = q0 + s * (q1 + s * (q2 + s * q3)), q1 + s * (2 * q2 + s * 3 * q3)
        slopes[j] = 2 * narrowness[j] * (q * slopes[j] + dq * values[j])
    for component in range(len(coefficients)):
        own, total = coefficients[component, start:stop], 0.0
        for j in range(count):
            s = squares[j]
            total += own[j] * values[j] * (q0 + s * (q1 + s * (q2 + s * q3)))
        sums[component, 0] += total
        for axis in range(sums.shape[1] - 1):
            along, at, total = sources[axis, start:stop], target[axis], 0.0
            for j in range(count):
                total += own[j] * slopes[j] * (at - along[j])
            sums[component, 1 + axis] += total
