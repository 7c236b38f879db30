"""Kriging's model: a global field through samples or block means, and the detail that is left."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np

from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.grid import lattice_points
from amls_viz.core.methods import maps
from amls_viz.core.methods.base import Method, Model
from amls_viz.core.methods.kriging.blocks import spline_map, splined
from amls_viz.core.methods.kriging.covariance import Covariance
from amls_viz.core.methods.kriging.options import KrigingOptions
from amls_viz.core.methods.kriging.settling import (
    data_of,
    in_blocks,
    into_blocks,
    local_points,
    settled,
)
from amls_viz.core.methods.kriging.system import Data, System, trend_terms
from amls_viz.core.runtime.parallel import Progress, portion, portions, run_each
from amls_viz.core.samples import Samples
from amls_viz.core.spatial.stretches import shaped

# In blocks: the spacing of the spline's nodes, and of the detail's coarsest level. By trial.
_SPLINE_STEP, _COARSEST = 0.5, 1.0
_SHIFTS = 3
_MOST_REMEMBERED = 20_000  # Values of a fold that stay with the samples.
_MOST_KEPT = 1 << 25  # Entries of an operator that is kept as a matrix.


class _Solution:
    """The solve on `data`, and its field at points about the same origin."""

    def __init__(self, method: Any, data: Data) -> None:
        width = data.points.shape[1]
        stretch = shaped(method.stretch, (width, width))
        self._stretch = np.eye(width) if stretch is None else stretch
        self._covariance = Covariance(*(getattr(method, name) for name in Covariance._fields))
        self._sloped, self._first = method.sloped, data.points[0]
        self._extent = float(np.ptp(data.points)) or 1.0
        self._centres = data.points @ self._stretch.T
        matrix = self._covariance.matrix(self._centres)
        self.system = System(matrix, method.nugget * data.noise, self._terms(data.points))
        # Without their offset, constant values come back exactly.
        self._factors, self._trend = self.system.solve(data.values - data.values[0])
        self._trend[0] += data.values[0]

    @staticmethod
    def joined(solutions: list["_Solution"], points: list[Floats]) -> "_Solution":
        """One that gives the values of all. `points` are those of each, about one origin."""
        joint = copy(solutions[0])
        every, rows = np.unique(np.vstack(points), axis=0, return_inverse=True)
        factors, trends = [], []
        ends = np.cumsum([*map(len, points)])
        for each, own, at in zip(solutions, points, np.split(rows, ends), strict=False):
            factors.append(np.zeros((len(every), each._factors.shape[1])))
            factors[-1][at] = each._factors
            trends.append(trend := each._trend.copy())
            if each._sloped:
                trend[0] += (each._first - own[0]) / each._extent @ trend[1:]
                trend[1:] *= joint._extent / each._extent
        joint._centres = every @ joint._stretch.T
        joint._factors, joint._trend = np.hstack(factors), np.hstack(trends)
        return joint

    def _terms(self, points: Floats) -> Floats:
        return trend_terms(points / self._extent, self._sloped)

    def values(self, points: Floats, progress: Progress) -> Floats:
        targets = np.einsum("ij,kj->ik", points, self._stretch)
        sums = self._covariance.sums(targets, self._centres, self._factors, False, progress)
        terms, trend = self._terms(points), self._trend
        sums += np.einsum("ij,jk->ik", terms, trend) if self._sloped else trend
        return sums

    def gradients(self, points: Floats, progress: Progress) -> Floats:
        targets, (count, components) = points @ self._stretch.T, self._factors.shape
        moments = self._factors[:, :, None] * trend_terms(self._centres, True)[:, None]
        sums = self._covariance.sums(
            targets, self._centres, moments.reshape(count, -1), True, progress
        ).reshape(len(points), components, -1)
        gradients = 2 * (sums[..., :1] * targets[:, None] - sums[..., 1:]) @ self._stretch
        return np.asarray(gradients + (self._trend[1:].T / self._extent if self._sloped else 0))

    def operator(self, _: Samples, points: Floats) -> maps.Map:
        targets, terms = points @ self._stretch.T, self._terms(points)
        if len(targets) * len(self._centres) <= _MOST_KEPT:
            # Solved once, so the transpose is exact however near to singular the system is.
            covariances = self._covariance.matrix(targets, centres=self._centres)
            return maps.matrix(self.system.carried(covariances.T, terms.T).T)

        def forward(values: Floats) -> Floats:
            factors, trend = self.system.solve(values)
            return self._covariance.sums(targets, self._centres, factors) + terms @ trend

        def backward(loads: Floats) -> Floats:
            sums = self._covariance.sums(self._centres, targets, loads)
            return self.system.carried(sums, terms.T @ loads)

        return maps.linear_map((len(targets), len(self._centres)), forward, backward)


class _BlockSolution:
    """The mean of the solves on a few shifted sets of blocks, as a spline.

    Where a block happens to cut the rim of a gap sways the whole gap; the mean evens that out.
    """

    def __init__(self, method: Any, samples: Samples, weights: Floats, shifts: int) -> None:
        means = in_blocks(samples, weights, method.block_edge, shifts)
        self._solutions = run_each(lambda data: _Solution(method, data), means)
        self._step = _SPLINE_STEP * method.block_edge

    def _at_nodes(self, nodes: Floats, progress: Progress) -> Floats:
        pairs = zip(self._solutions, portions(progress, len(self._solutions)), strict=True)
        return np.asarray(np.mean([each.values(nodes, share) for each, share in pairs], axis=0))

    def values(self, points: Floats, progress: Progress) -> Floats:
        return splined(self._at_nodes, points, self._step, [None], progress)[..., 0]

    def gradients(self, points: Floats, progress: Progress) -> Floats:
        return splined(self._at_nodes, points, self._step, range(points.shape[1]), progress)

    def operator(self, samples: Samples, points: Floats) -> maps.Map:
        nodes, spline = spline_map(points, self._step)
        means = into_blocks(samples, self._step / _SPLINE_STEP, len(self._solutions))
        terms = [
            each.operator(samples, nodes) @ mean
            for each, mean in zip(self._solutions, means, strict=True)
        ]
        return spline @ sum(terms[1:], terms[0]) / len(terms)


class KrigingModel(Model):
    method: KrigingOptions

    def __init__(self, method: KrigingOptions, samples: Samples, progress: Progress) -> None:
        self.method = method = settled(method, samples)
        self._samples, self._detail = samples, None
        self._solution: _Solution | _BlockSolution
        if detail := _detail(method):
            self._solution = _BlockSolution(method, samples, samples.weights, _SHIFTS)
            left = _left(samples, self._solution, portion(progress, 0.3, 0.5))
            self._detail = detail._fit(left, portion(progress, 0.5, 1))
        else:
            self._solution = _Solution(method, data_of(samples, samples.weights))

    def _sum(self, quantity: str, places: Floats, progress: Progress) -> Floats:
        points = local_points(self._samples, places)
        total: Floats = getattr(self._solution, quantity)(points, portion(progress, 0, 0.5))
        if self._detail:
            total += getattr(self._detail, quantity)(places, portion(progress, 0.5, 1))
        return total

    def values(self, places: Floats, progress: Progress) -> Floats:
        return self._sum("values", places, progress)

    @classmethod
    def values_of(cls, models: Sequence[Self], places: Floats, progress: Progress) -> Floats:
        solutions = [each._solution for each in models if isinstance(each._solution, _Solution)]
        if len(solutions) < len(models) or len({model.method for model in models}) > 1:
            return super().values_of(models, places, progress)
        first = models[0]._samples
        centres = [local_points(first, model._samples.places) for model in models]
        return _Solution.joined(solutions, centres).values(local_points(first, places), progress)

    def gradients(self, places: Floats, progress: Progress) -> Floats:
        return self._sum("gradients", places, progress)

    def operator(self, samples: Samples, places: Floats) -> maps.Map:
        points, targets = local_points(samples), local_points(samples, places)
        total = self._solution.operator(samples, targets)
        if self._detail:
            left = maps.identity(len(samples)) - self._solution.operator(samples, points)
            total += self._detail.operator(samples, places) @ left
        # The solve reproduces its trend, but only as well as it is conditioned.
        axes = slice(None if self.method.sloped else 0)
        return maps.about_trend(total, points[:, axes], targets[:, axes], samples.weights)

    def on_lattice(self, axes: list[Floats], progress: Progress) -> Floats | None:
        detail = self._detail.on_lattice(axes, portion(progress, 0, 0.5)) if self._detail else None
        if detail is None:
            return None
        points = local_points(self._samples, lattice_points(axes))
        coarse = self._solution.values(points, portion(progress, 0.5, 1))
        return np.asarray(detail + coarse.reshape(detail.shape))


def _detail(method: KrigingOptions) -> Method | None:
    """Its coarser levels would carry the slope of a gap's rim across the gap."""
    return method.detail and method.detail._tied(coarsest=_COARSEST * (method.block_edge or 0))


def _left(samples: Samples, solution: _BlockSolution, progress: Progress) -> Samples:
    coarse = solution.values(local_points(samples), progress)
    return replace(samples, values=samples.values - coarse)


def hold_out(method: KrigingOptions, samples: Samples, held: Bools, progress: Progress) -> Floats:
    method = settled(method, samples)
    if detail := _detail(method):

        def without() -> Floats:
            # One set of blocks, for speed: it errs a little more than the mean does.
            solution = _BlockSolution(method, samples, np.where(held, 0.0, samples.weights), 1)
            return _left(samples, solution, portion(progress, 0, 0.4)).values

        if samples.values.size <= _MOST_REMEMBERED:  # The band holds out the gaps that tuning did.
            arrays = held.tobytes(), samples.values.tobytes(), samples.weights.tobytes()
            key = replace(method, detail=None), hash(arrays)
            left = replace(samples, values=samples.cached(key, without))
        else:
            left = replace(samples, values=without())
        missed = left.values[held] - detail._hold_out(left, held, portion(progress, 0.4, 1))
        return np.asarray(samples.values[held] - missed)

    def precision() -> Floats:
        return _Solution(method, data_of(samples, samples.weights)).system.precision()

    # One inverse serves every fold (Dubrule 1983).
    rows = samples.cached((method, samples.weights.tobytes()), precision)[held]
    factors = rows @ (samples.values - samples.values[0])
    try:
        return np.asarray(samples.values[held] - np.linalg.solve(rows[:, held], factors))
    except np.linalg.LinAlgError:  # The others are too few for the trend.
        return np.full_like(factors, np.nan)
