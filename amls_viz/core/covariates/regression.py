"""A robust regression that shrinks each group of terms as far as the evidence asks."""

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints

_WIDEST_PRIOR = 100.0
"""The variance of a factor, for terms and values of spread 1."""
_EXACT = 1e-10
_HELPS = 0.05  # Degrees of freedom: a group that has fewer is left out.
# A neighbour's error is in a residual too, so residuals tell less than their number. By trial.
_DEPENDENCE = 2.0
_FAR = 5.0  # In deviations: a row that misses by more counts less, so spikes bend no slope.
_BEYOND_DOUBT, _WORTH_IT = 20.0, 0.01  # A gain in log likelihood: in all, and for each row.
_ROUNDS, _SHRINKING_ROUNDS = 6, 20


def sparing(terms: Floats, values: Floats, groups: Ints, extra: Bools) -> Floats:
    """As `regress`, but the `extra` terms count only if they help far beyond doubt."""
    plain = np.zeros(terms.shape[1])
    plain[~extra] = regress(terms[:, ~extra], values, groups[~extra])
    if not extra.any():
        return plain
    full = regress(terms, values, groups)
    before, after = (np.abs(values - terms @ each).mean() + _EXACT for each in (plain, full))
    gain = np.log(before / after)
    return full if len(values) * gain > _BEYOND_DOUBT and gain > _WORTH_IT else plain


def regress(terms: Floats, values: Floats, groups: Ints | None = None) -> Floats:
    """A factor for each column of `terms`. With their `groups`, one that does not help gets 0."""
    trust, missed, factors = np.ones(len(values)), values, np.zeros(terms.shape[1])
    for _ in range(_ROUNDS):
        noise = max(float(np.average(missed**2, weights=trust)), _EXACT**2) * _DEPENDENCE
        weighted = terms.T * (trust / noise)
        gram, moments = weighted @ terms, weighted @ values
        factors = _shrunk(gram, moments, groups)
        missed = values - terms @ factors
        # Not the median: where most values are equal, as on dry days, that is 0.
        deviation = max(float(np.quantile(np.abs(missed), 0.8)) / 1.28, _EXACT)
        trust = 1 / np.maximum(np.abs(missed) / (_FAR * deviation), 1) ** 2
    return factors


def _shrunk(gram: Floats, moments: Floats, groups: Ints | None) -> Floats:
    """Each group's prior variance is the likeliest (MacKay 1992, Bayesian interpolation)."""
    priors = np.full(len(moments), _WIDEST_PRIOR)
    for _ in range(_SHRINKING_ROUNDS):
        spread = np.sqrt(priors)
        sizes, axes = np.linalg.eigh(gram * np.outer(spread, spread))
        sizes = np.where(sizes > 1e-14 * sizes[-1], sizes, 0)
        gains = np.where(sizes > 0, 1 / (1 + sizes), 0)
        factors = spread * (axes @ (gains * (axes.T @ (spread * moments))))
        if groups is None:
            return np.asarray(factors)
        settled = np.bincount(groups, axes**2 @ (sizes * gains))
        priors = (np.bincount(groups, factors**2) / (settled + 1e-300)).clip(0, _WIDEST_PRIOR)
        priors = priors[groups]
    assert groups is not None
    return np.where(settled[groups] > _HELPS, factors, 0.0)
