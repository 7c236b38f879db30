"""The mean or least-squares plane that is removed before the first level."""

from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.runtime.compiled import is_small, kernel
from amls_viz.core.runtime.parallel import run_tiles

_TILE, _TO_CENTRE = 1 << 16, 1000
# A strip's width over its length; a fit's misfit over a level one's. Set by hand.
_THIN, _FITS = 0.03, 1e-3


class Plane(NamedTuple):
    centre: Floats
    """(s,)"""
    height: Floats
    """(k,), at the centre."""
    slopes: Floats
    """(k, s)"""

    def add_to(self, totals: Floats, points: Floats, factor: float = 1.0) -> None:
        if is_small(targets=totals.size):
            offsets = points[:, : len(self.centre)] - self.centre
            totals += factor * (self.height + offsets @ self.slopes.T)
            return
        _add_plane(points, self.centre, factor * self.height, factor * self.slopes, totals)


def remove_plane(points: Floats, residuals: Floats, weights: Floats, sloped: bool) -> Plane:
    """Subtract the weighted fit from `residuals` in place; it is level where points are flat."""
    dimension, some = points.shape[1], slice(None, None, len(points) // _TO_CENTRE + 1)
    # Moments about a far origin cancel, so a few samples find one near the middle.
    rough, trust = np.hstack([points[some], residuals[some]]), weights[some]
    first = np.argmax(trust) * some.step if trust.any() else np.argmax(weights)
    about = np.concatenate([points[first], residuals[first]])
    about += trust @ (rough - about) / (trust.sum() or 1.0)
    if is_small(len(points), residuals.size):
        columns = np.column_stack([np.ones(len(points)), rough - about])
        sums = columns[:, : 1 + dimension].T * weights @ columns
    else:

        def work(a: int, b: int) -> Floats:
            return _moments(points[a:b], residuals[a:b], weights[a:b], about)

        sums = np.sum(run_tiles(work, len(points), _TILE), axis=0)
    means = sums[0, 1:] / sums[0, 0]
    middle, slopes = about + means, np.zeros((residuals.shape[1], dimension))
    if sloped:
        products = sums[1:, 1:] / sums[0, 0] - np.outer(means[:dimension], means)
        spread, sides = products[:, :dimension], products[:, dimension:]
        slopes[:] = np.linalg.lstsq(spread, sides, rcond=1e-14)[0].T
        variances, axes = np.linalg.eigh(spread)
        if (thin := variances < _THIN**2 * variances[-1]).any():
            across = slopes @ axes[:, thin] @ axes[:, thin].T
            offsets, rises = points - middle[:dimension], residuals - middle[dimension:]
            tilted, level = (
                weights @ (rises - offsets @ s.T) ** 2 for s in (slopes, slopes - across)
            )
            # Across a narrow strip, a slight bend passes for a steep slope that runs wild
            # beside it. Only a plane that truly fits keeps that slope.
            slopes -= across * (tilted > _FITS**2 * level)[:, None]
    plane = Plane(middle[:dimension], middle[dimension:], slopes)
    run_tiles(lambda a, b: plane.add_to(residuals[a:b], points[a:b], -1.0), len(points), _TILE)
    return plane


@kernel
def _moments(points: Floats, values: Floats, weights: Floats, about: Floats) -> Floats:
    """Weighted sums of (1, x) times (1, x, f), with x and f measured from `about`."""
    dimension, count = points.shape[1], len(points)
    sums = np.zeros((1 + dimension, 1 + len(about)))
    columns = np.ones((1 + len(about), 256))
    for start in range(0, count, 256):
        size = min(256, count - start)
        for j in range(len(about)):
            source, column = (points, j) if j < dimension else (values, j - dimension)
            for i in range(size):
                columns[1 + j, i] = source[start + i, column] - about[j]
        part = weights[start:]
        for row in range(1 + dimension):
            for j in range(1 + len(about)):
                summed = 0.0
                for i in range(size):
                    summed += part[i] * columns[row, i] * columns[j, i]
                sums[row, j] += summed
    return sums


@kernel
def _add_plane(
    points: Floats, centre: Floats, height: Floats, slopes: Floats, totals: Floats
) -> None:
    for component in range(len(height)):
        for i in range(len(points)):
            value = height[component]
            for axis in range(len(centre)):
                value += slopes[component, axis] * (points[i, axis] - centre[axis])
            totals[i, component] += value
