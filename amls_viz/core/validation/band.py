"""The error band: how large hold-out residuals are, given what lies around a place.

Each held-out sample is one example. A power law in its three features is fitted to the residuals'
size, and scaled to their 90 % quantile in each range of distance. What is left of the residuals,
in units of that width, gives every other quantile.
"""

from functools import cached_property

import numpy as np
import scipy

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.domains.stretched import View
from amls_viz.core.runtime.parallel import Progress, run_tiles
from amls_viz.core.samples import Samples
from amls_viz.core.validation.features import NEIGHBORS, Describer
from amls_viz.core.validation.tabulated import tabulated

COVERAGE = 0.9
# The rest were chosen by trial on the real data of benchmarks/holdout.py.
_EXAMPLES_PER_RANGE = 300
# The powers that few examples are drawn toward, and how many examples that is worth.
_USUAL_POWERS, _USUAL_WORTH = np.array([0.4, 0.2, 0.3]), 10.0
# Past the distances tested the band grows like the distance. Natural fields grow apart like its
# square root to 0.8th power, so this errs wide.
_FAR_POWER, _CEILING = 1.0, 1.5
_TABLE, _PAIRED, _FEWEST_WARY = 200, 300, 40


class Band:
    """`features` are those of the `residuals`, by the `describer` of the samples in the `view`.

    The band also holds for the `wary` residuals by themselves.
    """

    def __init__(
        self,
        view: View,
        features: Floats,
        residuals: Floats,
        wary: Bools,
        describer: Describer,
        progress: Progress,
    ) -> None:
        samples, floor = view.samples, describer.floor
        self._view, self._describer, self._count = view, describer, len(floor)
        components = range(self._count if len(residuals) else 0)
        self._laws = [
            _Law(features[:, c], residuals[:, c], wary, floor[c], _Spread(samples, c))
            for c in components
        ]
        self._table = tabulated(samples, self._of_neighbors, progress) if self._laws else None

    def __call__(self, places: Floats, progress: Progress) -> Floats:
        """Half-widths at 90 %, (M, k); NaN if there were too few samples to hold any out."""
        places = self._view.places(places)
        if self._table is None:
            return self._exact(places, progress)
        widths, shares = self._table.at(places)
        rows = np.flatnonzero(shares)
        widths[rows] += shares[rows, None] * self._exact(places[rows], progress)
        return widths

    def _exact(self, places: Floats, progress: Progress) -> Floats:
        widths, index = np.full((self._count, len(places)), np.nan).T, self._view.samples.index

        def work(start: int, stop: int) -> None:
            widths[start:stop] = self._of_neighbors(*index.query(places[start:stop], NEIGHBORS))

        run_tiles(
            work, len(places) if self._laws else 0, max((1 << 14) // self._count, 4096), progress
        )
        return widths

    def _of_neighbors(self, distances: Floats, near: Ints) -> Floats:
        features = self._describer(distances, near)
        return np.array([law(features[:, c]) for c, law in enumerate(self._laws)]).T

    def widths(self, places: Floats, level: float, progress: Progress = None) -> Floats:
        """Half-widths that hold the share `level`."""
        if level == COVERAGE:
            return self(places, progress)
        factors = [law.sizes.at(level) / law.sizes.at(COVERAGE) for law in self._laws]
        return self(places, progress) * (factors or 1.0)

    def offsets(self, places: Floats, shares: Floats, progress: Progress = None) -> Floats:
        """Quantiles of measurement minus prediction, (M, k, len(shares))."""
        factors = [law.misses.at(shares) for law in self._laws] or np.ones(len(shares))
        return np.asarray(self(places, progress)[..., None] * factors)

    def below(self, places: Floats, offsets: Floats, progress: Progress = None) -> Floats:
        """The chance that measurement minus prediction is below `offsets`, (M, k)."""
        chances = offsets / self(places, progress)
        for component, law in enumerate(self._laws):
            chances[:, component] = law.misses.share_below(chances[:, component])
        return np.asarray(chances)


class _Distribution:
    """That of some numbers, with exponential tails past the outermost."""

    def __init__(self, numbers: Floats) -> None:
        ends = scipy.special.logit(np.array([1, len(numbers)]) / (len(numbers) + 1)).clip(-7, 7)
        logits = np.linspace(min(ends[0], -0.5), max(ends[1], 0.5), _TABLE)
        # Weibull's rank is the one at which a new number has that chance of being smaller.
        quantiles = np.quantile(numbers, scipy.special.expit(logits), method="weibull") + 1e-9 * (
            logits + 7
        )
        slope = max(np.ptp(quantiles) / np.ptp(logits), 1e-9)
        self._logits = np.r_[logits[0] - 40, logits, logits[-1] + 40]
        self._quantiles = np.r_[quantiles[0] - 40 * slope, quantiles, quantiles[-1] + 40 * slope]
        if numbers.min() >= 0:
            self._quantiles[0] = 0

    def at(self, shares: Floats | float) -> Floats:
        return np.asarray(np.interp(scipy.special.logit(shares), self._logits, self._quantiles))

    def share_below(self, numbers: Floats) -> Floats:
        return np.asarray(scipy.special.expit(np.interp(numbers, self._quantiles, self._logits)))


def _pairs(points: Floats) -> tuple[Floats, list[tuple[Ints, Ints]]]:
    """All pairs in ranges of distance, and the logarithm of each range's median."""
    first, second = np.triu_indices(len(points), 1)
    distances = np.linalg.norm(points[first] - points[second], axis=1) + 1e-300
    order = np.argsort(distances)
    ends = np.unique(np.geomspace(min(30, len(order)), len(order), 12).astype(np.int64))
    ranges = np.split(order, ends[:-1])
    medians = np.log([np.median(distances[pairs]) for pairs in ranges])
    return medians, [(first[pairs], second[pairs]) for pairs in ranges]


def _top(sizes: Floats) -> float:
    """The quantile at `COVERAGE`, without NumPy's overhead, which many columns would feel."""
    rank = round(COVERAGE * (len(sizes) - 1))
    return float(np.partition(sizes, rank)[rank])


class _Spread:
    """How much one component's values differ at a distance, and to what they were rounded."""

    def __init__(self, samples: Samples, component: int) -> None:
        some = slice(None, None, len(samples) // _PAIRED + 1)
        values = samples.values[some, component]
        self._distances, ranges = samples.cached("pairs", lambda: _pairs(samples.coordinates[some]))
        sizes = [_top(np.abs(values[first] - values[second])) for first, second in ranges]
        self._sizes = np.maximum.accumulate(sizes)
        # Few levels, as of counts or codes, are no rounding.
        steps = (10.0**-n for n in range(10) if np.array_equal(values.round(n), values))
        step = next(steps, 0.0)
        self.rounding = COVERAGE * step / 2 * (step <= 5e-3 * np.ptp(values))

    def at(self, log_distances: Floats) -> Floats:
        past_ends = log_distances - log_distances.clip(self._distances[0], self._distances[-1])
        return np.asarray(
            np.exp(past_ends) * np.interp(log_distances, self._distances, self._sizes)
        )


class _Law:
    def __init__(
        self, features: Floats, residuals: Floats, wary: Bools, floor: float, spread: _Spread
    ) -> None:
        known = ~np.isnan(residuals)
        features, residuals, wary = features[known], residuals[known], wary[known]
        sizes, self._spread = np.abs(residuals) + floor, spread
        self._nearest, self._farthest = np.quantile(features[:, 2], [0.02, 0.99])
        self._centre = features.mean(axis=0)
        terms = self._terms(features)
        usual = np.concatenate([[np.log(sizes.mean())], _USUAL_POWERS, [0, 0]])
        worth = np.diag([0, *[_USUAL_WORTH] * 3, *[10 * _USUAL_WORTH] * 2])
        normal = terms.T @ terms + worth
        self._powers = np.linalg.solve(normal, terms.T @ np.log(sizes) + worth @ usual)
        # Fisher scoring for the mean size, with a cap so that outliers do not steer it.
        for _ in range(8):
            excess = np.minimum(sizes / np.exp(terms @ self._powers), 6) - 1
            self._powers += np.linalg.solve(
                normal, terms.T @ excess + worth @ (usual - self._powers)
            )
        ratios = np.log(sizes) - terms @ self._powers
        ranges = np.array_split(
            np.argsort(features[:, 2], kind="stable"),
            np.clip(len(sizes) // _EXAMPLES_PER_RANGE, 1, 8),
        )
        # Examples thin out with distance, so the farthest range spans the most.
        while len(ranges[-1]) > 3 * _EXAMPLES_PER_RANGE:
            ranges[-1:] = np.split(ranges[-1], [2 * len(ranges[-1]) // 3])
        self._knots = np.array([np.median(features[rows, 2]) for rows in ranges])

        def lift(rows: Ints) -> float:
            groups = [rows, *[rows[wary[rows]]] * bool(wary[rows].sum() >= _FEWEST_WARY)]
            return max(np.quantile(ratios[each], COVERAGE, method="weibull") for each in groups)

        self._lifts = np.array([*map(lift, ranges)])
        widths = self(features)
        self._sizes, self._misses = sizes / widths, -residuals / widths

    @cached_property
    def sizes(self) -> _Distribution:
        return _Distribution(self._sizes)

    @cached_property
    def misses(self) -> _Distribution:
        return _Distribution(self._misses)

    def _terms(self, features: Floats) -> Floats:
        residual, spread = (features[:, :2] - self._centre[:2]).T
        distance = features[:, 2].clip(self._nearest, self._farthest) - self._centre[2]
        ones = np.ones(len(features))
        return np.array(
            [ones, residual, spread, distance, residual * distance, spread * distance]
        ).T

    def __call__(self, features: Floats) -> Floats:
        beyond = np.maximum(features[:, 2] - self._farthest, 0)
        lift = np.interp(features[:, 2], self._knots, self._lifts)
        law = np.einsum("ij,j->i", self._terms(features), self._powers) + lift
        widths = np.maximum(np.exp(law + _FAR_POWER * beyond), self._spread.rounding)
        if (far := beyond > 0).any():
            # However well the tested gaps went, far past them any value that far apart may come.
            apart, untested = self._spread.at(features[far, 2]), -np.expm1(-beyond[far])
            # The neighbours are then far off, and what they say must not carry it much higher.
            ceiling = _CEILING * apart + 1e-150
            grown = widths[far] * (ceiling / np.hypot(ceiling, untested * widths[far]))
            widths[far] = np.hypot(grown, untested**2 * apart)
        return np.asarray(widths)
