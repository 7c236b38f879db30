"""Sets the odd samples aside, and takes back each that the others explain or confirm."""

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.runtime.parallel import Progress, portion, tell
from amls_viz.core.samples import Samples
from amls_viz.core.validation.outliers.prediction import STENCIL, Expected, expected
from amls_viz.core.validation.outliers.screening import neighbors, odd

# All are set by trial, on the clean and the spoiled sets of benchmarks/holdout.py.
_FAR, _FAR_AMONG_SPIKES = 7.0, 4.0
"""Standard errors. Where spikes are known to be common, a doubtful sample is likely one too."""
_COMMON, _ODD_ONES = 0.01, 2
_FAR_AS_RATIO = 4.2  # Logarithms have light tails.
_NUGGETS = (0.05, 0.5, 5.0)
_MARGIN = 0.05  # Of the neighbours' range, within which no value is wrong: this keeps cliffs.
_RING = 6  # About the samples that border on one in the plane.
_SURVEY_SHARE = 0.3  # Of the variance that is taken from the whole survey.
_ALIKE = 3.0
_BY_CHANCE = 0.05
_ASKED = STENCIL + 8
_ROUNDS = 8
_PROBES = 600


class Jury:
    """Judges the first column of the samples' values. What is wrong is so in any further ones too.

    Once it has sat, `trusted` tells the sound samples, and `limit` the excess that it allowed.
    """

    def __init__(self, samples: Samples, near: Ints) -> None:
        self.samples, self._near, self.limit = samples, near, _FAR
        self.trusted = ~odd(samples, near)
        probes = np.arange(0, len(samples), len(samples) // _PROBES + 1)
        some = samples.values[probes, 0]
        self._least = max(_least_error(some[self.trusted[probes]]), _usual_shower(some))
        around = neighbors(samples, probes, _ASKED)
        tried = {n: expected(samples, probes, around, self.trusted, n) for n in _NUGGETS}
        self._nugget = min(tried, key=lambda n: _usual_miss(tried[n], samples.values[probes]))
        roughness = tried[self._nugget].roughness
        # Flat parts, such as dry land on a map of rain, say nothing of the noise.
        varied = roughness[roughness[:, 0] > 0]
        self._usual = np.median(varied, axis=0) if len(varied) else np.zeros(roughness.shape[1])

    def expected(self, which: Ints) -> Expected:
        return expected(
            self.samples, which, neighbors(self.samples, which, _ASKED), self.trusted, self._nugget
        )

    def excess(
        self, values: Floats, weights: Floats, found: Expected, noise: Floats | float = 0.0
    ) -> Floats:
        """How far `values` are off, in standard errors; 0 where they have an excuse."""
        variance = (1 - _SURVEY_SHARE) * found.roughness**2 + _SURVEY_SHARE * self._usual**2
        variance[:, 1:] = np.maximum(variance[:, 1:], self._usual[1:] ** 2)  # As even as it gets.
        errors = np.maximum(np.sqrt(variance) * found.leverage, noise)
        misses = np.abs(values - found.values) * np.sqrt(np.minimum(weights, 1))[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            far = misses / errors
        own, low, high = values[:, 0], found.lowest[:, 0], found.highest[:, 0]
        plain = np.maximum(low - own, own - high) > _MARGIN * (high - low)
        plain &= misses[:, 0] > np.maximum(self._least, (high - low) / 3)
        return np.where(plain & (far[:, 1:] > _FAR_AS_RATIO).all(axis=1), far[:, 0], 0.0)

    def sit(self, progress: Progress) -> None:
        """Each sample that is trusted again may speak for others, so it goes round by round."""
        samples, trusted = self.samples, self.trusted
        which = np.flatnonzero(~trusted)
        near = neighbors(samples, which, _ASKED, portion(progress, 0, 0.5))
        excess, misses, stale = np.zeros(len(which)), np.zeros(len(which)), np.arange(len(which))
        for done in range(1, _ROUNDS + 1):
            tell(progress, 1 - 0.5**done)
            asked = which[stale]
            found = expected(samples, asked, near[stale], trusted, self._nugget)
            excess[stale] = self.excess(samples.values[asked], samples.weights[asked], found)
            misses[stale] = samples.values[asked, 0] - found.values[:, 0]
            share = (np.count_nonzero(excess > _FAR) - _ODD_ONES) / len(samples)
            self.limit = float(np.interp(share, (0, _COMMON), (_FAR, _FAR_AMONG_SPIKES)))
            if (aside := excess > self.limit).all() or done == _ROUNDS:
                aside &= ~self._confirmed(which, misses)
            if aside.all():
                break
            back = np.zeros(len(samples) + 1, np.bool_)
            back[which[~aside]] = trusted[which[~aside]] = True
            which, near, excess, misses = which[aside], near[aside], excess[aside], misses[aside]
            stale = np.flatnonzero(back[near].any(axis=1))

    def _confirmed(self, which: Ints, misses: Floats) -> Bools:
        """Neighbours that are off alike, in a group too large for spikes to have met by chance."""
        near = self._near[which, :_RING]
        first, column = np.nonzero(~self.trusted[near])
        second = np.searchsorted(which, near[first, column])
        ratios = misses[first] / misses[second]
        if not (alike := (ratios > 1 / _ALIKE) & (ratios < _ALIKE)).any():
            return np.zeros(len(which), np.bool_)
        sizes = _group_sizes(first[alike], second[alike], len(which))
        lone = np.count_nonzero(sizes == 1)
        joins = min(_RING * lone / len(self.samples), 0.9)
        return (sizes > 1) & (lone * joins ** (sizes - 1.0) < _BY_CHANCE)


def _usual_miss(found: Expected, values: Floats) -> float:
    misses = np.sort(np.nan_to_num(np.abs(found.values - values)[:, -1]))
    return float(misses[: int(0.85 * len(misses))].mean())


def _group_sizes(first: Ints, second: Ints, count: int) -> Ints:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(first), np.bool_), (first, second)), (count, count))
    groups: Ints = connected_components(links, directed=False)[1]
    return np.bincount(groups)[groups]


def _usual_shower(values: Floats) -> float:
    """Where it is 0 in some parts, as rain is, an ordinary amount may well stand alone."""
    dry, wet = np.mean(values == 0), values[values > 0]
    return float(np.quantile(wet, 0.7)) if dry > 0.2 and len(wet) > 0.2 * len(values) else 0.0


def _least_error(values: Floats) -> float:
    """Less is rounding, or too small to matter. Two levels are a step, not rounding."""
    levels = np.unique(values)
    if not len(levels):
        return np.inf
    span, step = levels[-1] - levels[0], np.diff(levels).min(initial=np.inf)
    return float(max(np.clip(1.5 * step, 0.005 * span, 0.5 * span), 1e-6 * np.abs(levels).max()))
