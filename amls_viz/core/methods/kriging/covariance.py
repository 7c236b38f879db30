"""The covariance of `Kriging`: a rough part and a smooth part, each with a range of its own.

    C(r) = (1 - a) exp(-d / R₁) + a (1 + t + t²/3) exp(-t),   t = √5 d / R₂,   d = √(r² + s²)

These are the exponential and Matérn 5/2. The softening s rounds off the exponential's cusp, which
would show as a bull's-eye at every sample; the sum stays positive definite.
"""

from typing import NamedTuple

import numpy as np
import scipy

from amls_viz.core.arrays import Floats
from amls_viz.core.runtime.compiled import inlined, is_small, kernel
from amls_viz.core.runtime.parallel import Progress, run_tiles

_PAIRS_PER_TILE, _PAIRS_IN_CACHE = 1 << 21, 1 << 13
_FARTHEST = 40.0  # In ranges. Smaller covariances would slow the solves, and change nothing.
_MANY_COLUMNS = 32  # From here on BLAS repays storing the covariances.


class Covariance(NamedTuple):
    rough_range: float
    smooth_range: float
    smooth_share: float
    softening: float

    def matrix(self, points: Floats, slope: bool = False, centres: Floats | None = None) -> Floats:
        """C between `points` and `centres`, or themselves; with `slope` its derivative by r²."""
        centres = points if centres is None else centres
        result = np.empty((len(points), len(centres)))
        if is_small(len(centres), len(points)):
            for start in range(0, len(points), step := _PAIRS_IN_CACHE // len(centres) + 1):
                rows = slice(start, start + step)
                result[rows] = self._at(
                    scipy.spatial.distance.cdist(points[rows], centres, "sqeuclidean"), slope
                )
            return result
        _fill(_columns(points), _columns(centres), np.array(self), slope, result)
        return result

    def _at(self, squares: Floats, slope: bool) -> Floats:
        d, share = np.sqrt(squares + self.softening**2), self.smooth_share
        rough = rough_part(d, self.rough_range)[slope]
        return (
            (1 - share) * rough + share * smooth_part(d, self.smooth_range)[slope]
            if share
            else rough
        )

    def sums(
        self,
        targets: Floats,
        centres: Floats,
        factors: Floats,
        slope: bool = False,
        progress: Progress = None,
    ) -> Floats:
        """Σ C(target, centre) factor, (M, k), for `factors` (n, k)."""
        result = np.empty((len(targets), factors.shape[1]))
        given = _columns(centres), np.ascontiguousarray(factors.T), np.array(self), slope

        def work(start: int, stop: int) -> None:
            if factors.shape[1] < _MANY_COLUMNS and not is_small(len(centres), len(targets)):
                _sum(_columns(targets[start:stop]), *given, result[start:stop])
            else:
                np.matmul(
                    self.matrix(targets[start:stop], slope, centres), factors, result[start:stop]
                )

        run_tiles(work, len(targets), _PAIRS_PER_TILE // len(centres) + 1, progress)
        return result


def rough_part(d: Floats, length: float) -> tuple[Floats, Floats]:
    """The exponential, and its derivative by r²."""
    values = np.exp(np.maximum(d * (-1 / length), -_FARTHEST))
    return values, values / (-2 * length * d + 1e-300)


def smooth_part(d: Floats, length: float) -> tuple[Floats, Floats]:
    """Matérn 5/2, and its derivative by r²."""
    t = np.maximum(d * (-(5**0.5) / length), -_FARTHEST)
    decay = np.exp(t)
    first = decay - t * decay
    decay *= t * t
    return first + decay / 3, first * (-5 / 6 / length**2)


def _columns(points: Floats) -> Floats:
    """(3, n), so that one kernel serves every dimension."""
    columns = np.zeros((3, len(points)))
    columns[: points.shape[1]] = points.T
    return columns


@inlined
def _decay(t: float) -> float:
    """exp(-t) to 1e-14, as the 64th power of a Taylor sum. The library's does not vectorise."""
    x = min(t, _FARTHEST) * (-1 / 64)
    tail = 1 / 5040 + x * (1 / 40320 + x * (1 / 362880 + x * (1 / 3628800 + x * (1 / 39916800))))
    # Kept as exp - 1 while it is squared, so that a long range loses no digits.
    y = x * (
        1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720 + x * tail)))))
    )
    for _ in range(6):
        y *= 2 + y
    return 1 + y


@inlined
def _row(
    targets: Floats, i: int, centres: Floats, numbers: Floats, slope: bool, row: Floats
) -> None:
    x, y, z = targets[0, i], targets[1, i], targets[2, i]
    rough, smooth, share, floor = 1 / numbers[0], 5**0.5 / numbers[1], numbers[2], numbers[3] ** 2
    for j in range(len(row)):
        dx, dy, dz = x - centres[0, j], y - centres[1, j], z - centres[2, j]
        row[j] = np.sqrt(dx * dx + dy * dy + dz * dz + floor)
    if slope:
        for j in range(len(row)):
            d, t = row[j], row[j] * smooth
            steep = (share - 1) * rough / (2 * d) * _decay(d * rough)
            row[j] = steep - share * smooth * smooth / 6 * (1 + t) * _decay(t)
    elif share == 0:
        for j in range(len(row)):
            row[j] = _decay(row[j] * rough)
    else:
        for j in range(len(row)):
            t = min(row[j] * smooth, _FARTHEST)
            row[j] = (1 - share) * _decay(row[j] * rough) + share * (1 + t + t * t / 3) * _decay(t)


@kernel
def _fill(points: Floats, centres: Floats, numbers: Floats, slope: bool, matrix: Floats) -> None:
    for i in range(len(matrix)):
        _row(points, i, centres, numbers, slope, matrix[i])


@kernel
def _sum(
    targets: Floats, centres: Floats, factors: Floats, numbers: Floats, slope: bool, sums: Floats
) -> None:
    row = np.empty(centres.shape[1])
    for i in range(len(sums)):
        _row(targets, i, centres, numbers, slope, row)
        for component in range(len(factors)):
            total = 0.0
            for j in range(len(row)):
                total += factors[component, j] * row[j]
            sums[i, component] = total
