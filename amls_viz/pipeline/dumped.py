"""Finds the grid of a raster or volume that was written out as a list of points."""

import math

import numpy as np

from amls_viz.core.arrays import Floats, Ints, finite_rows
from amls_viz.core.grid import Grid

# These thresholds were chosen by trial, to tell rasters from surveys with rounded coordinates.
_FEWEST_NODES = 3
_LEAST_FILLED = 0.02
_LEAST_ADJOINING = 1 / 3
_MOST_ASPECT = 8  # Longer cells are survey lines, between which values are wanted.
_PROBES = 20_000
_ROOTS = 30  # This many times the root of their number are enough to count the points' lines.
_SAME_LINE = 1e-4  # Of the widest gap.


def dumped_grid(points: Floats) -> Grid | None:
    """The grid that `points`, (N, s), are nodes of: each once, in any order, some missing."""
    points = points[finite_rows(points)]
    if (grid := lattice_through(points, len(points))) is None:
        return None
    filled = np.zeros(grid.shape, bool)
    filled[tuple(nearest_nodes(grid, points).T)] = True
    turned = (np.moveaxis(filled, axis, 0) for axis in range(filled.ndim))
    adjoining = min(np.count_nonzero(nodes[1:] & nodes[:-1]) for nodes in turned)
    once = np.count_nonzero(filled) == len(points)
    return grid if once and adjoining >= _LEAST_ADJOINING * len(points) else None


def lattice_through(points: Floats, count: int) -> Grid | None:
    """The grid whose nodes the finite `points` are on, if `count` of them fill enough of it."""
    # Scattered points share no coordinate, which a few of many show.
    some = points[:_PROBES]
    if all(len(np.unique(axis)) == len(some) for axis in some.T):
        return None
    # Rounded ones share a few, but lie on far too many lines for their number.
    spread = points[:: math.isqrt(len(points)) // _ROOTS + 1]
    gaps = [np.diff(np.unique(axis)) for axis in spread.T]
    lines = [np.count_nonzero(each > _SAME_LINE * each.max(initial=0)) / 2 for each in gaps]
    if count < _LEAST_FILLED * math.prod(lines):
        return None
    axes = [axis for axis in map(_even_axis, points.T) if axis]
    if len(axes) < points.shape[1]:
        return None
    grid = Grid(*zip(*axes, strict=True))
    sparse = count < _LEAST_FILLED * grid.size
    return None if sparse or max(grid.spacing) > _MOST_ASPECT * min(grid.spacing) else grid


def nearest_nodes(grid: Grid, points: Floats) -> Ints:
    """(N, s) indices for finite `points` that lie within the grid."""
    return np.rint((points - grid.origin) / grid.spacing).astype(np.int64)


def _even_axis(coordinates: Floats) -> tuple[float, float, int] | None:
    """The first node, the step and the count, if all are on even steps but for rounding."""
    lines = np.unique(coordinates)
    gaps = np.diff(lines)
    real = gaps[gaps > _SAME_LINE * gaps.max(initial=0)]
    if len(real) < _FEWEST_NODES - 1:
        return None
    single = real[real < 1.6 * np.quantile(real, 0.25, method="lower")].mean()
    index = np.append(0, np.cumsum(np.rint(gaps / single)))
    step, offset = np.polyfit(index, lines - lines[0], 1)
    slack = np.clip(0.75 * _last_digit(lines), 0.01 * step, 0.3 * step)

    def miss(first: float, step: float) -> float:
        return float(np.abs(lines - first - step * index).max())

    if miss(lines[0] + offset, step) > slack:
        return None
    # The shortest numbers that fit as well are the raster's own.
    allowed = 1.5 * miss(lines[0] + offset, step) + 4 * np.spacing(np.abs(lines).max())
    for digits in range(1, 16):
        short = float(f"{step:.{digits}g}")
        if miss(lines[0], short) <= min(allowed, slack):
            return lines[0], short, int(index[-1]) + 1
    return lines[0] + offset, step, int(index[-1]) + 1


def _last_digit(numbers: Floats) -> float:
    """The step that they were rounded to, as decimals or as single precision."""
    noise = 4 * np.spacing(largest := np.abs(numbers).max())
    decimals = (d for d in range(13) if np.abs(numbers - numbers.round(d)).max() <= noise)
    single = largest < 1e38 and (numbers == numbers.astype(np.float32)).all()
    return max(10.0 ** -next(decimals, 13), float(np.spacing(np.float32(largest))) if single else 0)
