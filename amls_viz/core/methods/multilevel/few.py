"""The lattice cover of few samples, in NumPy: the same levels and field, with nothing to compile.

A level is a sparse matrix, so one product serves all folds of a hold-out.
"""

import math
from functools import cache
from typing import Any

import numpy as np
import scipy

from amls_viz.core.arrays import Floats
from amls_viz.core.methods.multilevel.lattice_cover import LatticeCover
from amls_viz.core.methods.multilevel.levels import (
    BATCH,
    MARGIN,
    RELATIVE_FLOOR,
    Fitted,
    Level,
    Nodes,
    crowd_at,
    nodes_around,
    row_keys,
    tabled,
)
from amls_viz.core.methods.multilevel.trend import Plane
from amls_viz.core.polynomials import exponents, product_terms, spline_polynomials
from amls_viz.core.runtime.compiled import is_small
from amls_viz.core.runtime.parallel import Progress, tell
from amls_viz.core.samples import Samples
from amls_viz.core.spatial.morton import LEVELS

_COST_IN_3D = 5  # Three times the nodes around a sample, and larger systems.


def suits(values: Floats, dimension: int) -> bool:
    return is_small(len(values) * (_COST_IN_3D if dimension > 2 else 1), values.size)


class FewCover(LatticeCover):
    """`weights` may have a column for each of several fits, whose residuals lie side by side."""

    def __init__(self, samples: Samples, stretch: Floats | None, box: Floats | None) -> None:
        super().__init__(samples, stretch, box)
        self._matrices: dict[tuple[int, int], tuple[Any, Any, Any]] = {}

    def _next_level(self, level: Level | None) -> Level | None:
        rows, scale = np.arange(len(self._unit)), 1.0
        if level is not None:
            scale, (starts, stops) = 2 * level.nodes.scale, level.runs.T
            middles = level.cells[:, None] + level.nodes.rows - level.nodes.rows[-1] // 2
            before = np.append(0, np.cumsum(stops - starts))
            first, last = (before[np.searchsorted(level.cells, middles + end)] for end in (-1, 2))
            crowded = (last - first).sum(axis=1) >= crowd_at(self._dimension, scale, False)
            edges = np.zeros(len(rows) + 1, np.int64)
            edges[starts[crowded]] += 1
            edges[stops[crowded]] -= 1
            rows = np.flatnonzero(edges.cumsum())
        if not len(rows) or scale > 2.0**LEVELS:
            return None
        indices = (self._unit[rows] * scale).astype(np.int64)
        base = indices.min(axis=0) - MARGIN
        extents = indices.max(axis=0) - base + 2 * MARGIN + 1
        if (span := math.prod(extents.tolist())) >= 2**62:
            return None
        keys = np.ravel_multi_index(tuple((indices - base).T), extents)
        cells, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
        runs = np.column_stack([rows[firsts], rows[firsts] + counts]).astype(np.int32)
        steps = row_keys(extents)
        touched = np.sort(cells[:, None, None] + steps[:, None] + np.arange(3), axis=None)
        table = tabled([touched[np.append(True, touched[1:] != touched[:-1])]], span)
        return Level(Nodes(scale, base.astype(np.float64), extents, steps, table), runs, cells)

    def detrend(self, residuals: Floats, weights: Floats, degree: int) -> Any:
        if weights.ndim == 1:
            return super().detrend(residuals, weights, degree)
        fits = np.hsplit(residuals, weights.shape[1])
        return [*map(super().detrend, fits, weights.T, [degree] * len(fits))]

    def correct(
        self,
        level: int,
        residuals: Floats,
        weights: Floats,
        degree: int,
        damping: float,
        next_damping: float,
        progress: Progress,
    ) -> Fitted:
        nodes, products = self._levels[level].nodes, product_terms(self._dimension, degree)
        if (level, degree) not in self._matrices:
            wide, narrow = _terms(nodes, self._unit, degree)
            self._matrices[level, degree] = wide, narrow, narrow.T
        wide, narrow, blend = self._matrices[level, degree]
        count, terms = len(residuals), len(products)
        trust = weights.reshape(count, -1) * self._emphasis(level, next_damping)[:, None]
        fits, moments = trust.shape[1], (wide @ trust).reshape(-1, nodes.size * trust.shape[1])
        sides = narrow @ (residuals.reshape(count, fits, -1) * trust[..., None]).reshape(count, -1)
        sides = sides.reshape(terms, nodes.size * fits, -1).transpose(0, 2, 1)
        system = np.concatenate([moments[products], sides], axis=1)
        system[range(terms), range(terms)] += moments[0] * RELATIVE_FLOOR + (damping + 1e-100)
        solved = _eliminated(system).transpose(0, 2, 1).reshape(terms, nodes.size, -1)
        residuals -= blend @ solved.reshape(terms * nodes.size, -1)
        coefficients = np.zeros((nodes.size + 2 * BATCH, residuals.shape[1], terms))
        coefficients[: nodes.size] = solved.transpose(1, 2, 0)
        tell(progress, 1.0)
        return Fitted(nodes, degree, coefficients)

    def on_lattice(
        self, corrections: list[Any], axes: list[Floats], progress: Progress
    ) -> Floats | None:
        if is_small(targets=math.prod(map(len, axes)) * len(corrections[0].height)):
            return None
        return super().on_lattice(corrections, axes, progress)

    def _summed(
        self, plane: Plane, levels: list[Fitted], places: Floats, along: int, progress: Progress
    ) -> Floats:
        if along >= 0 or not is_small(targets=len(places) * len(plane.height)):
            return super()._summed(plane, levels, places, along, progress)
        unit, sums = self._to_unit(places), np.zeros((len(places), len(plane.height)))
        plane.add_to(sums, unit)
        for nodes, degree, coefficients in levels:
            # Within a cell, its nodes add up to one polynomial. The last row of numbers is zeros.
            around, which, within = nodes_around(nodes, unit)
            numbers = (
                coefficients[around]
                .transpose(2, 0, 1, 3)
                .reshape(-1, around.shape[1] * coefficients.shape[2])
            )
            merged = (_merging(self._dimension, degree) @ numbers.T).reshape(-1, len(around))
            table = merged.take(which, axis=1)
            for t in within.T - 0.5:
                table, *lower = table.reshape(degree + 3, -1, len(t))
                for each in lower:
                    table *= t
                    table += each
            sums += table.T
        tell(progress, 1.0)
        return sums


@cache
def _merging(dimension: int, degree: int) -> Floats:
    """From the coefficients of a cell's nodes to those of the powers of the offset in it."""
    matrix = np.ones((1, 1, len(exponents(dimension, degree))))
    for table in spline_polynomials(dimension, degree):
        matrix = np.einsum("pnt,mqt->pqnmt", matrix, table)
        matrix = matrix.reshape(-1, 3 * matrix.shape[2], matrix.shape[-1])
    return matrix.reshape(len(matrix), -1)


def _terms(nodes: Nodes, unit: Floats, degree: int) -> list[Any]:
    """Weights times monomials, (terms × nodes, places): of twice the `degree`, and of it."""
    around, which, within = nodes_around(nodes, unit)
    found, tables = around[which], spline_polynomials(unit.shape[1], 2 * degree)
    products = np.ones((len(unit), 1, 1))
    for t, table in zip(within.T - 0.5, tables, strict=True):
        factors = (np.vander(t, table.shape[1]) @ table).swapaxes(0, 1)
        products = (products[:, :, None] * factors[:, None]).reshape(len(t), -1, table.shape[2])
    if found.min() < 0:
        products[found < 0], found = 0, np.maximum(found, 0)
    rows = found.astype(np.int32)[..., None] + np.arange(
        0, nodes.size * products.shape[2], nodes.size, dtype=np.int32
    )
    matrices = []
    for count in (products.shape[2], len(exponents(unit.shape[1], degree))):
        entries = products[..., :count].ravel(), rows[..., :count].ravel()
        starts = np.arange(len(unit) + 1, dtype=np.int32) * (count * found.shape[1])
        matrices.append(scipy.sparse.csc_array((*entries, starts), (count * nodes.size, len(unit))))
    return matrices


def _eliminated(system: Floats) -> Floats:
    """Solves many positive definite systems, given as (terms, terms + k, many), in place."""
    terms = len(system)
    for i in range(terms):
        row = system[i, i + 1 :] / system[i, i]
        for below in range(i + 1, terms):  # By symmetry, only the upper triangle is needed.
            system[below, below:] -= system[i, below] * row[below - i - 1 :]
        system[i, i + 1 :] = row
    for i in range(terms - 1, 0, -1):
        system[:i, terms:] -= system[:i, i, None] * system[i, terms:]
    return system[:, terms:]
