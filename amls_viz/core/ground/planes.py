"""How points lie to the ground around them: a plane through the nearest cells known to be bare."""

from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.runtime.compiled import exact_kernel
from amls_viz.core.runtime.parallel import run_tiles

_REACH, _NEIGHBORS, _TILE = 8, 8, 50_000
_SOFTENING, _RIDGE = 0.6, 0.02
_UPRIGHT = 1.5
"""Height counts this much more in the weights, so that a plane keeps to its side of a cliff."""
_PER_SLOPE, _PER_MISFIT = 0.2, 0.4
_DEPTHS = 4
"""Objects are above the ground, so a point may be this many tolerances below it."""
_LEVEL, _LEVEL_NEIGHBORS = 0.5, 3

_STEPS = np.mgrid[-_REACH : _REACH + 1, -_REACH : _REACH + 1].reshape(2, -1).T
_STEPS = _STEPS[np.argsort(np.hypot(*_STEPS.T), kind="stable")]
_STEPS = _STEPS[np.hypot(*_STEPS.T) <= _REACH]


class Lie(NamedTuple):
    """For each point; NaN where no bare cell is within reach."""

    height: Floats
    """Above the plane."""
    slack: Floats
    """What the plane's slope and misfit add to a tolerance."""
    gap: Floats
    """The distance to the nearest bare cell's point."""
    step: Floats
    """The difference in height within which it has several of those points."""

    def within(self, tolerance: float) -> Bools:
        near = (self.height < tolerance + self.slack) & (
            self.height > -_DEPTHS * tolerance - self.slack
        )
        # On the brink of a terrace no plane fits, but the point is level with those behind it.
        return np.asarray(near | (self.step < _LEVEL * tolerance))


def lie_of(points: Floats, lowest: Floats, bare: Bools) -> Lie:
    """A point that is its cell's lowest is left out of its own plane."""
    found = np.full((4, len(points)), np.nan, np.float32)

    def work(start: int, stop: int) -> None:
        _fit_planes(points, lowest, bare, _STEPS, start, stop, found)

    run_tiles(work, len(points), _TILE)
    return Lie(*found)


@exact_kernel
def _fit_planes(
    points: Floats, lowest: Floats, bare: Bools, steps: Ints, start: int, stop: int, found: Floats
) -> None:
    least = np.empty(_LEVEL_NEIGHBORS)
    for row in range(start, stop):
        px, py, pz = points[row, 0], points[row, 1], points[row, 2]
        total = mx = my = mz = xx = xy = yy = xz = yz = zz = 0.0
        count, gap = 0, np.inf
        least[:] = np.inf
        for step in range(len(steps)):
            i, j = int(px) + steps[step, 0], int(py) + steps[step, 1]
            if not (0 <= i < bare.shape[0] and 0 <= j < bare.shape[1] and bare[i, j]):
                continue
            x, y, z = lowest[i, j, 0] - px, lowest[i, j, 1] - py, lowest[i, j, 2] - pz
            if x == 0 and y == 0 and z == 0:
                continue
            gap, rise = min(gap, x * x + y * y), abs(z)
            for k in range(_LEVEL_NEIGHBORS):
                least[k], rise = min(least[k], rise), max(least[k], rise)
            w = 1 / (_SOFTENING + x * x + y * y + _UPRIGHT * z * z) ** 2
            total, mx, my, mz = total + w, mx + w * x, my + w * y, mz + w * z
            xx, xy, yy = xx + w * x * x, xy + w * x * y, yy + w * y * y
            xz, yz, zz = xz + w * x * z, yz + w * y * z, zz + w * z * z
            count += 1
            if count == _NEIGHBORS:
                break
        if count == 0:
            continue
        mx, my, mz = mx / total, my / total, mz / total
        xx, yy = xx / total - mx * mx + _RIDGE, yy / total - my * my + _RIDGE
        xy, xz, yz = xy / total - mx * my, xz / total - mx * mz, yz / total - my * mz
        gx, gy = (xz * yy - yz * xy) / (xx * yy - xy**2), (yz * xx - xz * xy) / (xx * yy - xy**2)
        misfit = np.sqrt(max(zz / total - mz * mz - gx * xz - gy * yz, 0.0))
        found[0, row] = gx * mx + gy * my - mz
        found[1, row] = _PER_SLOPE * np.sqrt(gx * gx + gy * gy) + _PER_MISFIT * misfit
        found[2, row], found[3, row] = np.sqrt(gap), least[-1]
