"""The measure Vⁿ of the cell at each node of a lattice: h^n times the Jacobian of its map.

`points` are (*shape, s). Equation numbers are those of Fasshauer's paper on irregular centers.
"""

import math
from functools import cache
from itertools import combinations, product

import numpy as np

from amls_viz.core.arrays import Floats


@cache
def _weights(nodes: tuple[int, ...], at: float, derivative: bool) -> Floats:
    """Those that give the interpolating polynomial, or its derivative, at `at`."""
    weights = []
    for node in nodes:
        value, slope = 1.0, 0.0
        for other in (other for other in nodes if other != node):
            slope = (slope * (at - other) + value) / (node - other)
            value *= (at - other) / (node - other)
        weights.append(slope if derivative else value)
    return np.array(weights)


def _resampled(
    array: Floats, axis: int, wraps: bool, taps: int, shift: float, derivative: bool
) -> Floats:
    """At each node plus `shift` along `axis`, from `taps` nodes; one-sided at open ends."""
    size = array.shape[axis]
    taps, rows = taps if wraps else min(taps, size), np.arange(size)
    starts = rows + math.floor(shift + 1 - taps / 2)
    starts = starts if wraps else starts.clip(0, size - taps)
    offsets, which = np.unique(starts - rows, return_inverse=True)
    stencils = [tuple(range(offset, offset + taps)) for offset in offsets]
    weights = np.array([_weights(stencil, shift, derivative) for stencil in stencils])[which]
    lines = np.moveaxis(array, axis, 0)
    result = np.zeros_like(lines) if derivative else lines.copy()
    for tap in range(taps):
        # Differences first, so that a far origin costs no digits.
        steps = lines[(starts + tap) % size] - lines
        result += weights[:, tap].reshape(-1, *[1] * (array.ndim - 1)) * steps
    return np.moveaxis(result, 0, axis)


def derivatives(points: Floats, periodic: tuple[bool, ...], order: int) -> Floats:
    """(*shape, n, s), by the differences (19)."""
    along = [_resampled(points, a, wraps, order + 1, 0.0, True) for a, wraps in enumerate(periodic)]
    return np.stack(along, axis=-2)


def _determinants(rows: Floats) -> Floats:
    """Of (..., n, n), by cofactors, which for n ≤ 3 is far quicker than LAPACK."""
    total = np.zeros(rows.shape[:-2]) if rows.shape[-1] else np.ones(rows.shape[:-2])
    for j in range(rows.shape[-1]):
        total += (-1) ** j * rows[..., 0, j] * _determinants(np.delete(rows[..., 1:, :], j, -1))
    return total


def spanned(jacobians: Floats) -> Floats:
    """The measure that n vectors span, (..., n, s): the root of the summed squared minors."""
    rank, ambient = jacobians.shape[-2:]
    choices = combinations(range(ambient), rank)
    return np.sqrt(sum(_determinants(jacobians[..., list(axes)]) ** 2 for axes in choices))


def node_scales(points: Floats, periodic: tuple[bool, ...], kind: str, order: int) -> Floats:
    """V, by "differences" or "patches". Of the rules of fourth order, (30) errs the least."""
    if kind == "differences":
        measures = by_differences(points, periodic, order)
    elif order == 4 and len(periodic) == 2:
        measures = by_diamonds(points, periodic)
    else:
        measures = by_patches(points, periodic, order)
    return measures ** (1 / len(periodic))


def by_differences(points: Floats, periodic: tuple[bool, ...], order: int) -> Floats:
    return spanned(derivatives(points, periodic, order))


def by_patches(points: Floats, periodic: tuple[bool, ...], order: int) -> Floats:
    """From the measures of the images of the cubes [-r, r]ⁿ, for r up to half the order.

    Their means are even in r, so extrapolating to r = 0 gains two orders a cube: one gives
    (24), and two give (27), which is (28) in the plane.
    """
    radii = range(1, order // 2 + 1)
    shares = _weights(tuple(radius**2 for radius in radii), 0.0, False)
    cells, total = _cell_measures(points, periodic, order), np.zeros(points.shape[:-1])
    for radius, share in zip(radii, shares, strict=True):
        means = cells
        for axis, wraps in enumerate(periodic):
            means = _means_about_nodes(means, axis, wraps, radius, order)
        total += share * means
    return np.maximum(total, 0.0)


def _cell_measures(points: Floats, periodic: tuple[bool, ...], order: int) -> Floats:
    """Of the curved cells: Gauss's rule on the area element of a local interpolant."""
    abscissas, weights = np.polynomial.legendre.leggauss(order // 2)
    total = np.zeros(points.shape[:-1])
    for picks in product(range(len(weights)), repeat=len(periodic)):
        value = points
        jacobian: list[Floats] = []
        for axis, pick in enumerate(picks):
            how = axis, periodic[axis], order + 2, (1 + abscissas[pick]) / 2
            jacobian = [
                *(_resampled(row, *how, False) for row in jacobian),
                _resampled(value, *how, True),
            ]
            value = _resampled(value, *how, False)
        total += np.prod(weights[list(picks)] / 2) * spanned(np.stack(jacobian, axis=-2))
    return total[tuple(slice(None if wraps else -1) for wraps in periodic)]


def _means_about_nodes(cells: Floats, axis: int, wraps: bool, radius: int, order: int) -> Floats:
    """Of `radius` cells to each side. Those past an open end are extrapolated."""
    lines = np.moveaxis(cells, axis, 0)
    size = len(lines)
    if wraps:
        lines = lines[np.arange(-radius, size + radius - 1) % size]
    else:
        known = tuple(range(min(order, size)))
        rule = np.array([_weights(known, -1.0 - step, False) for step in range(radius)])
        before, beyond = (np.tensordot(rule, end[: len(known)], 1) for end in (lines, lines[::-1]))
        lines = np.concatenate([before[::-1], lines, beyond])
    windows = np.lib.stride_tricks.sliding_window_view(lines, 2 * radius, axis=0)
    return np.moveaxis(windows.mean(axis=-1), 0, axis)


def by_diamonds(points: Floats, periodic: tuple[bool, ...]) -> Floats:
    """(30), of fourth order on a lattice with two axes: the diamond less a quarter of the square.

    The diamond is four curved triangles. The midpoints of their sides give a rule that is
    exact for a quadratic area element.
    """
    element = by_differences(points, periodic, 4)

    def at(first: float, second: float) -> Floats:
        moved = _resampled(element, 0, periodic[0], 4, first, False)
        return _resampled(moved, 1, periodic[1], 4, second, False)

    halves = (-0.5, 0.5)
    spokes = sum(at(half, 0.0) + at(0.0, half) for half in halves)
    diamond = (2 * spokes + sum(at(*middle) for middle in product(halves, halves))) / 6
    quarter = _cell_measures(points, periodic, 4)
    for axis, wraps in enumerate(periodic):
        quarter = _means_about_nodes(quarter, axis, wraps, 1, 4)
    return np.maximum(diamond - quarter, 0.0)
