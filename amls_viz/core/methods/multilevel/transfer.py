"""Multilevel's levels as a linear map, on any cover.

With E the nodes' weighted monomials at the samples and W the samples' weights, a level finds the
coefficients c = (EᵀWE + damping)⁻¹ EᵀW r, node by node, and leaves r - E c to the next.
"""

from functools import cache
from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.methods.maps import Map, linear_map
from amls_viz.core.methods.multilevel.cover import Incidence
from amls_viz.core.methods.multilevel.solve import BATCH, solve_all, work_size
from amls_viz.core.polynomials import exponents, product_terms
from amls_viz.core.runtime.compiled import kernel_for
from amls_viz.core.runtime.lanes import on_stack


class Step:
    """One level. It keeps the nodes' weights and moments, which no values change."""

    def __init__(
        self, samples: Incidence, targets: Incidence, weights: Floats, degree: int, damping: float
    ) -> None:
        self.samples, self.targets, self.weights = samples, targets, weights[:, None]
        self._degree, self._damping = degree, float(damping)
        self._moments = self.moments(samples, self.weights, 2 * degree)[:, 0]

    def moments(self, at: Incidence, table: Floats, degree: int | None = None) -> Floats:
        """Eᵀ `table`, (nodes, k, terms), padded to whole batches."""
        degree, width = self._degree if degree is None else degree, at.points.shape[1]
        count = -(-len(at.centres) // BATCH) * BATCH
        sums = np.zeros((count, table.shape[1], len(exponents(width, degree))))
        _pairing(width, degree, True)(*_arrays(at), sums, np.ascontiguousarray(table))
        return sums

    def blend(self, at: Incidence, coefficients: Floats) -> Floats:
        """E `coefficients`."""
        table = np.zeros((len(at.points), coefficients.shape[1]))
        _pairing(at.points.shape[1], self._degree, False)(*_arrays(at), coefficients, table)
        return table

    def solved(self, sides: Floats) -> Floats:
        products = product_terms(self.samples.points.shape[1], self._degree)
        rows = np.hstack([self._moments, sides.reshape(len(sides), sides.shape[1] * len(products))])
        work = np.empty(work_size(rows.shape[1], len(products)))
        layout = self._moments.shape[1], len(products)
        solve_all(rows, products, layout, self._damping, work, sides)
        return sides


def through(steps: list[Step], shape: tuple[int, int]) -> Map:
    def forward(residuals: Floats) -> Floats:
        total = np.zeros((shape[0], residuals.shape[1]))
        for step in steps:
            coefficients = step.solved(step.moments(step.samples, step.weights * residuals))
            total += step.blend(step.targets, coefficients)
            residuals = residuals - step.blend(step.samples, coefficients)
        return total

    def backward(loads: Floats) -> Floats:
        carried = np.zeros((shape[1], loads.shape[1]))
        for step in reversed(steps):
            left = step.moments(step.targets, loads) - step.moments(step.samples, carried)
            carried += step.weights * step.blend(step.samples, step.solved(left))
        return carried

    return linear_map(shape, forward, backward)


def _arrays(at: Incidence) -> tuple[Any, ...]:
    weights = at.weights
    return at.points, at.centres, at.shrink, weights.indptr, weights.indices, weights.data


@cache
def _pairing(dimension: int, degree: int, transposed: bool) -> Any:
    """The kernel that adds E `numbers` to `table`, or Eᵀ `table` to `numbers`."""
    powers = exponents(dimension, degree)
    terms, axes = len(powers), powers.argmax(axis=1)
    lowered = powers - np.eye(dimension, dtype=int)[axes]
    below = (lowered[:, None] == powers).all(axis=2).argmax(axis=1)

    @kernel_for(dimension, degree, int(transposed), lean=True)
    def pair(
        points: Floats,
        centres: Floats,
        shrink: float,
        starts: Ints,
        nodes: Ints,
        weights: Floats,
        numbers: Floats,
        table: Floats,
    ) -> None:
        monomials, offset = on_stack(terms, 0.0), on_stack(dimension, 0.0)
        for i in range(len(points)):
            for component in range(table.shape[1]):
                load, total = table[i, component], 0.0
                for j in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
                    node = np.uint64(nodes[j])
                    for axis in range(dimension):
                        offset[axis] = (points[i, axis] - centres[node, axis]) * shrink
                    monomials[0] = weights[j] * load if transposed else weights[j]
                    for term in range(1, terms):
                        monomials[term] = monomials[below[term]] * offset[axes[term]]
                    for term in range(terms):
                        if transposed:
                            numbers[node, component, term] += monomials[term]
                        else:
                            total += numbers[node, component, term] * monomials[term]
                if not transposed:
                    table[i, component] += total

    return pair
