"""The error band: how large hold-out residuals are, given what lies around a place.

Each held-out sample is one example. A power law in its three features is fitted to the residuals'
size, and scaled to their 90 % quantile in each range of distance. What is left of the residuals,
in units of that width, gives every other quantile.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, logit

from amls_viz.core.arrays import Floats
from amls_viz.core.runtime.parallel import Progress, run_tiles

COVERAGE = 0.9
# The rest were chosen by trial on the real data of benchmarks/holdout.py.
_EXAMPLES_PER_RANGE = 300
# The powers that few examples are drawn toward, and how many examples that is worth.
_USUAL_POWERS, _USUAL_WORTH = np.array([0.4, 0.2, 0.3]), 10.0
# Past the distances tested the band grows like the distance. Natural fields grow apart like its
# square root to 0.8th power, so this errs wide.
_FAR_POWER = 1.0
_TABLE = 200


class Band:
    """`describe` gives the features of places, as `features` are those of the `residuals`."""

    def __init__(
        self,
        features: Floats,
        residuals: Floats,
        floor: Floats,
        describe: Callable[[Floats], Floats],
    ) -> None:
        self._describe, self._count = describe, len(floor)
        components = range(self._count if len(residuals) else 0)
        self._laws = [_Law(features[:, c], residuals[:, c], floor[c]) for c in components]

    def __call__(self, places: Floats, progress: Progress) -> Floats:
        """Half-widths at 90 %, (M, k); NaN if there were too few samples to hold any out."""
        widths = np.full((len(places), self._count), np.nan)

        def work(start: int, stop: int) -> None:
            features = self._describe(places[start:stop])
            for component, law in enumerate(self._laws):
                widths[start:stop, component] = law(features[:, component])

        run_tiles(work, len(places) if self._laws else 0, 1 << 14, progress)
        return widths

    def widths(self, places: Floats, level: float, progress: Progress = None) -> Floats:
        """Half-widths that hold the share `level`."""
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
        ends = logit(np.array([1, len(numbers)]) / (len(numbers) + 1)).clip(-7, 7)
        logits = np.linspace(min(ends[0], -0.5), max(ends[1], 0.5), _TABLE)
        # Weibull's rank is the one at which a new number has that chance of being smaller.
        quantiles = np.quantile(numbers, expit(logits), method="weibull") + 1e-9 * (logits + 7)
        slope = max(np.ptp(quantiles) / np.ptp(logits), 1e-9)
        self._logits = np.r_[logits[0] - 40, logits, logits[-1] + 40]
        self._quantiles = np.r_[quantiles[0] - 40 * slope, quantiles, quantiles[-1] + 40 * slope]
        if numbers.min() >= 0:
            self._quantiles[0] = 0

    def at(self, shares: Floats | float) -> Floats:
        return np.asarray(np.interp(logit(shares), self._logits, self._quantiles))

    def share_below(self, numbers: Floats) -> Floats:
        return np.asarray(expit(np.interp(numbers, self._quantiles, self._logits)))


class _Law:
    def __init__(self, features: Floats, residuals: Floats, floor: float) -> None:
        sizes = np.abs(residuals) + floor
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
        self._lifts = np.array([np.quantile(ratios[r], COVERAGE, method="weibull") for r in ranges])
        widths = self(features)
        self.sizes, self.misses = _Distribution(sizes / widths), _Distribution(-residuals / widths)

    def _terms(self, features: Floats) -> Floats:
        residual, spread = (features[:, :2] - self._centre[:2]).T
        distance = features[:, 2].clip(self._nearest, self._farthest) - self._centre[2]
        ones = np.ones(len(features))
        return np.column_stack(
            [ones, residual, spread, distance, residual * distance, spread * distance]
        )

    def __call__(self, features: Floats) -> Floats:
        beyond = _FAR_POWER * np.maximum(features[:, 2] - self._farthest, 0)
        lift = np.interp(features[:, 2], self._knots, self._lifts)
        return np.exp(np.einsum("ij,j->i", self._terms(features), self._powers) + lift + beyond)
