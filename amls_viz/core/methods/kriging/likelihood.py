"""Fits the covariance, the nugget and the anisotropy by restricted maximum likelihood."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from amls_viz.core.arrays import Floats
from amls_viz.core.methods.kriging.covariance import Covariance, rough_part, smooth_part
from amls_viz.core.methods.kriging.system import Data, System, trend_terms
from amls_viz.core.runtime.parallel import tell_again
from amls_viz.core.spatial.stretches import stretch_from

# The likelihood costs the cube of this. More data are judged in three groups of `_GROUP`.
_WHOLE, _GROUP = 320, 200
_STEPS = 30
# Weak priors, as mean and deviation, for the logarithms of the two ranges in extents, the logit
# of the smooth share, and the logarithm of the nugget. They settle what few samples leave open.
_USUAL, _DEVIATION = np.array([-0.5, -1.0, 0.0, -5.0]), np.array([1.5, 1.5, 4.0, 5.0])
_LIMITS = ((-7, 4), (-7, 2), (-12, 25), (-23, 4))
# The prior of anisotropy is Cauchy's: slight ones are drawn to none, and strong ones are free.
_USUAL_ANISOTROPY, _DOUBT = 0.25, 2.0


class Fitted(NamedTuple):
    covariance: Covariance
    nugget: float
    stretch: Floats
    """Keeps volumes."""
    misfit: float
    """Minus the logarithm of the posterior; comparable for the same values."""


class Given(NamedTuple):
    """What the user fixed."""

    rough_range: float | None = None
    smooth_range: float | None = None
    smooth_share: float | None = None
    nugget: float | None = None


def fit_covariance(
    data: Data, softening: float, sloped: bool, given: Given, most_anisotropy: float
) -> Fitted:
    """`data` are in an order that keeps neighbours together."""
    points = data.points - data.points.mean(axis=0)
    extent = math.sqrt(12 * points.var(axis=0).max()) or 1.0
    values = data.values - data.values.mean(axis=0)
    values = values[:, np.ptp(values, axis=0) > 0]
    width = points.shape[1]
    shapes = (width * (width + 1) // 2 - 1) * (most_anisotropy > 1)
    widest = math.log(most_anisotropy) / 2
    start = np.append(_USUAL, np.zeros(shapes))
    limits: list[tuple[float, float]] = [*_LIMITS, *[(-widest, widest)] * shapes]
    for i, fixed in enumerate(given):
        if fixed is not None:
            scaled = np.clip(
                fixed / extent if i < 2 else fixed, 1e-15, 1 - 1e-15 if i == 2 else None
            )
            start[i] = scipy.special.logit(scaled) if i == 2 else math.log(scaled)
            limits[i] = start[i], start[i]
    groups = _groups(Data(points / extent, values / values.std(axis=0), data.noise))

    def misfit(numbers: Floats) -> tuple[float, Floats]:
        tell_again()
        total, slopes = _prior(numbers)
        for group in groups:
            own, own_slopes = _misfit(numbers, group, softening / extent, sloped)
            total, slopes = total + own, slopes + own_slopes
        return total, slopes

    best, least = start, 0.0
    if values.size and len(points) > 2 + width and (shapes or None in given):
        from scipy.optimize import minimize  # Slow to import, and most large jobs never krige.

        options = {"maxfun": _STEPS, "ftol": 1e-5, "gtol": 0.05}
        found = minimize(misfit, start, jac=True, method="L-BFGS-B", bounds=limits, options=options)
        best, least = found.x, float(found.fun)
    rough, smooth = extent * np.exp(best[:2])
    covariance = Covariance(rough, smooth, scipy.special.expit(best[2]), softening)
    return Fitted(covariance, math.exp(best[3]), stretch_from(best[4:], width), least)


def _groups(data: Data) -> list[Data]:
    """One spread over all, for the long ranges, and two compact ones for the short."""
    count = len(data.points)
    if count <= _WHOLE:
        return [data]
    spread = np.sort(np.random.default_rng(0).choice(count, _GROUP, replace=False))
    starts = (np.array([0.25, 0.75]) * (count - _GROUP)).astype(int)
    return [data.rows(rows) for rows in (spread, *(starts[:, None] + np.arange(_GROUP)))]


def _prior(numbers: Floats) -> tuple[float, Floats]:
    off, shape = (numbers[:4] - _USUAL) / _DEVIATION, numbers[4:]
    size = _USUAL_ANISOTROPY**2 + shape @ shape
    total = off @ off / 2 + _DOUBT * math.log(size / _USUAL_ANISOTROPY**2)
    return float(total), np.append(off / _DEVIATION, 2 * _DOUBT * shape / size)


def _misfit(numbers: Floats, data: Data, softening: float, sloped: bool) -> tuple[float, Floats]:
    """Minus the log-likelihood, with each component's sill at its best, and its gradient."""
    width, share, nugget = (
        data.points.shape[1],
        scipy.special.expit(numbers[2]),
        math.exp(numbers[3]),
    )
    stretch = stretch_from(numbers[4:], width)
    points = data.points @ stretch.T
    d = np.sqrt(scipy.spatial.distance.cdist(points, points, "sqeuclidean") + softening**2)
    rough, rough_slope = rough_part(d, math.exp(numbers[0]))
    smooth, smooth_slope = smooth_part(d, math.exp(numbers[1]))
    terms = trend_terms(data.points, sloped)
    system = System((1 - share) * rough + share * smooth, nugget * data.noise, terms)
    precision, (count, components) = system.precision(), data.values.shape
    factors = system.solve(data.values)[0]
    free = count - terms.shape[1]
    # A group in which a component is constant must not pull without end.
    sills = np.einsum("ij,ij->j", factors, data.values).clip(0) / free + 1e-12
    total = (free * np.log(sills).sum() + components * system.log_determinant()) / 2
    # The misfit changes by the sum of `pull` times the change of the matrix.
    pull = (components * precision - (factors / sills) @ factors.T) / 2
    slopes = np.zeros(len(numbers))
    slopes[2] = share * (1 - share) * np.vdot(pull, smooth - rough)
    slopes[3] = nugget * pull.diagonal() @ data.noise
    moments = np.zeros((width, width))
    for i, (slope, weight) in enumerate([(rough_slope, 1 - share), (smooth_slope, share)]):
        pairs = slope * pull
        rows = pairs.sum(axis=1)
        # Σ pairs Δx Δxᵀ, without making the differences.
        own = 2 * weight * data.points.T @ (rows[:, None] * data.points - pairs @ data.points)
        lengths = np.vdot(own, stretch @ stretch) + weight * softening**2 * rows.sum()
        slopes[i], moments = -2 * lengths, moments + own
    for i, step in enumerate(1e-5 * np.eye(len(numbers) - 4)):
        change = _metric(numbers[4:] + step, width) - _metric(numbers[4:] - step, width)
        slopes[4 + i] = np.vdot(moments, change) / 2e-5
    return float(total), slopes


def _metric(shape: Floats, width: int) -> Floats:
    return stretch_from(2 * shape, width)
