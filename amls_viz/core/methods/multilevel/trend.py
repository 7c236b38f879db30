"""The mean or least-squares plane that is removed before the first level."""

from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.runtime.compiled import is_small, kernel
from amls_viz.core.runtime.parallel import run_tiles

_TILE = 1 << 16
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
            totals += factor * (self.height + (points - self.centre) @ self.slopes.T)
            return
        _add_plane(points, self.centre, factor * self.height, factor * self.slopes, totals)


def remove_plane(points: Floats, residuals: Floats, weights: Floats, sloped: bool) -> Plane:
    """Subtract the weighted fit from `residuals` in place; it is level where points are flat."""
    dimension = points.shape[1]

    def moments(about: Floats) -> Floats:
        if is_small(len(points), residuals.size):
            columns = np.column_stack([np.ones(len(points)), points, residuals])
            columns[:, 1:] -= about
            return np.asarray(columns[:, : 1 + dimension].T * (weights / weights.sum()) @ columns)

        def work(a: int, b: int) -> Floats:
            return _moments(points[a:b], residuals[a:b], weights[a:b], about)

        sums = np.sum(run_tiles(work, len(points), _TILE), axis=0)
        return sums / sums[0, 0]

    # Two passes, because moments about a far origin cancel.
    some = np.argmax(weights)
    middle = np.concatenate([points[some], residuals[some]])
    middle += moments(middle)[0, 1:]
    slopes = np.zeros((residuals.shape[1], dimension))
    if sloped:
        spread, sides = np.hsplit(moments(middle)[1:, 1:], [dimension])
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
