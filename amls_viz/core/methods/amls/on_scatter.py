"""The Amls model of samples with no lattice.

V has two roles, which part here: a term's weight is the measure of its sample's cell, and its
width follows the mean measure around it. Corrected, the sum is divided by that for f = 1.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.methods import maps
from amls_viz.core.methods.amls.generating import Generator
from amls_viz.core.methods.amls.nearest import NearestTerms
from amls_viz.core.methods.amls.options import AmlsOptions
from amls_viz.core.methods.amls.sums import Terms, quotient
from amls_viz.core.methods.base import Model
from amls_viz.core.methods.multilevel.trend import remove_plane
from amls_viz.core.methods.shepard import Shepard
from amls_viz.core.runtime.parallel import Progress, portion, run_tiles
from amls_viz.core.samples import Samples

# Where the sum for f = 1 is below this, a gap begins, and Shepard's mean takes over.
_THIN = 0.2  # Set by hand.
_NEIGHBORS = 22  # Over which a cell's measure is bounded and averaged. Set by hand.


class ScatterModel(Model):
    """The sum over samples that form no lattice, with scales from their cells."""

    method: AmlsOptions

    def __init__(
        self, method: AmlsOptions, samples: Samples, scales: Floats | None, progress: Progress
    ) -> None:
        """`scales` are the user's own, if any."""
        assert method.D is not None
        self.method, chart, rank = method, samples.chart, samples.chart.dimension
        factors = np.full(len(samples), method.D ** (-rank / 2))
        if scales is None:
            measures, scales = samples.cached("cells", lambda: _cells(samples))
            factors *= measures / scales**rank
        self._scales, self._factors = scales, factors
        values, order, passes = samples.values.copy(), method.order, method.iterations or 0
        self._trend, self._axes = None, 0
        if method.correct:
            flat = chart.straight and rank == chart.ambient
            self._axes = chart.ambient * flat
            self._trend = remove_plane(
                samples.places[:, : chart.ambient].copy(), values, samples.weights, flat
            )
            # A higher order's divisor would pass through zero. Each pass gains two orders instead.
            order, passes = 2, passes + order // 2 - 1
            factors *= np.minimum(samples.weights, 1e3)
        self._residuals, self._passes = replace(samples, values=values), passes
        widths, generator = math.sqrt(method.D) * scales, Generator(method.weight, order, rank)
        terms: Terms | NearestTerms
        if chart.straight:
            terms = Terms(
                samples.coordinates, widths, generator, method.summation, method.tolerance
            )
        else:
            terms = NearestTerms(samples, widths, generator, method.D, method.tolerance)
        unity = np.ones((len(samples), int(method.correct)))
        steered = values.copy()
        for i in range(passes + 1):
            self._sum = terms.summed(factors[:, None] * np.hstack([steered, unity]))
            if i < passes:
                share = portion(progress, i / passes, (i + 1) / passes)
                steered += values - self._jets(samples.places, False, share)[..., 0]
        if isinstance(terms, NearestTerms):
            terms.at_samples.clear()

    @cached_property
    def _in_gaps(self) -> Model:
        return Shepard(interpolate=False)._fit(self._residuals, None)

    def _jets(self, places: Floats, slopes: bool, progress: Progress) -> Floats:
        jets = self._sum(places, slopes, progress)
        if not self.method.correct:
            return jets
        sums, unity = jets[:, :-1], jets[:, -1:]
        if len(thin := np.flatnonzero(unity[:, 0, 0] < _THIN)):
            lack, mean = _THIN - unity[thin, :, :1], self._in_gaps.values(places[thin], None)
            share = np.concatenate([lack**2, -2 * lack * unity[thin, :, 1:]], axis=2) / _THIN
            sums[thin] += share * mean[..., None]
            unity[thin] += share
            if slopes:
                sums[thin, :, 1:] += share[..., :1] * self._in_gaps.gradients(places[thin], None)
        return quotient(sums, unity)

    def values(self, places: Floats, progress: Progress) -> Floats:
        values = np.ascontiguousarray(self._jets(places, False, progress)[..., 0])
        if self._trend is not None:
            self._trend.add_to(values, places)
        return values

    def gradients(self, places: Floats, progress: Progress) -> Floats:
        gradients = self._jets(places, True, progress)[..., 1:]
        return gradients if self._trend is None else gradients + self._trend.slopes

    def operator(self, samples: Samples, places: Floats) -> maps.Map:
        reached, in_gaps = self._maps(samples.places)
        wanted = maps.identity(len(samples)) - in_gaps
        summed, in_gaps = self._maps(places)
        rest = summed @ maps.iterated(reached, wanted, self._passes) + in_gaps
        if self._trend is None:
            return rest
        ends = samples.places[:, : self._axes], places[:, : self._axes]
        fitted = samples.values, samples.values - self._residuals.values
        return maps.about_trend(rest, *ends, samples.weights, fitted)

    def _maps(self, places: Floats) -> tuple[maps.Map, maps.Map]:
        """The two parts of `_jets`: that of the steered values, and that of the plain ones."""
        summed = self._sum.terms.operator(places) @ maps.diagonal(self._factors)
        in_gaps = maps.picking(np.full(len(places), -1), len(self._factors))
        if not self.method.correct:
            return summed, in_gaps
        unity = summed @ np.ones(len(self._factors))
        share = (_THIN - unity).clip(0) ** 2 / _THIN
        if len(thin := np.flatnonzero(share)):
            mean = self._in_gaps.operator(self._residuals, places[thin])
            in_gaps = maps.picking(thin, len(places)).T @ maps.diagonal(share[thin]) @ mean
        divided = maps.diagonal(1 / (unity + share))
        return divided @ summed, divided @ in_gaps

    def scales(self) -> Floats:
        return self._scales


def _cells(samples: Samples) -> tuple[Floats, Floats]:
    """Each sample's measure, and the root of the mean measure around it.

    A cell that opens on a void is cut back to the ball that holds its neighbours, or its wide
    term would blur the samples behind it.
    """
    rank, index = samples.chart.dimension, samples.index
    measures, means = samples.chart.measures(samples).copy(), np.empty(len(samples))
    ball = math.pi ** (rank / 2) / math.gamma(rank / 2 + 1)

    def cut_back(start: int, stop: int) -> None:
        radii = index.query(samples.places[start:stop], _NEIGHBORS)[0][:, -1]
        measures[start:stop] = np.minimum(measures[start:stop], ball * radii**rank)

    def average(start: int, stop: int) -> None:
        # Weights fall to zero at the last neighbour, so ties between neighbours do not matter.
        distances, near = index.query(samples.places[start:stop], _NEIGHBORS)
        ratios = np.where(near >= 0, distances, 0.0) / distances[:, -1:]
        weights = np.where(near >= 0, 1 - ratios**4, 0.0)
        means[start:stop] = (weights * measures[near]).sum(axis=1) / weights.sum(axis=1)

    for step in (cut_back, average):
        run_tiles(step, len(samples), 8192)
    return measures, means ** (1 / rank)
