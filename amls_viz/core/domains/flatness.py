"""Samples that lie nearly, but not exactly, on a line or in a plane.

A slope across them would be fitted to their scatter, and be wild a step to the side.
"""

from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats

_FEWEST = 10  # Fewer points may be flat by chance. All set by hand.
_THIN = 0.1  # Of the spacing along the line or plane.
_MOST_DECIMALS = 9


class Flat(NamedTuple):
    centre: Floats
    axes: Floats
    """Orthonormal rows, of which the first `rank` span it."""
    rank: int
    thickness: float
    """The greatest distance of a sample from it."""
    rounded: bool
    """Whether the rounding of the coordinates explains that distance."""


def nearly_flat(points: Floats, scales: Floats) -> Flat | None:
    """The line or plane from which `points * scales` stray far less than their spacing."""
    if len(points) < _FEWEST:
        return None
    for some in (points[:: len(points) // 1000 + 1], points):
        centre = some.mean(axis=0) * scales
        offsets = some * scales - centre
        axes = np.linalg.svd(offsets, full_matrices=False)[2]
        reach = np.abs(offsets @ axes.T).max(axis=0)
        ranks = [
            rank
            for rank in range(1, len(axes))
            if reach[rank:].max() <= 2 * _THIN * (reach[:rank].prod() / len(some)) ** (1 / rank)
        ]
        if not ranks:
            return None
    rank = ranks[0]
    rounded = reach[rank:].max() <= (np.abs(axes[rank:]) @ (_steps(points) * scales)).max()
    return Flat(centre, axes, rank, float(np.linalg.norm(reach[rank:])), bool(rounded))


def _steps(points: Floats) -> Floats:
    """What each coordinate was rounded to, in decimals or in float32; 0 if it was not."""
    steps, sizes = np.zeros(points.shape[1]), np.ptp(points, axis=0)
    with np.errstate(over="ignore", invalid="ignore"):
        for decimals in range(_MOST_DECIMALS + 1):
            if np.array_equal(points.round(decimals), points):
                steps[:] = 10.0**-decimals
                break
        if np.array_equal(single := points.astype(np.float32), points):
            steps = np.maximum(steps, 2 * np.spacing(np.abs(single).max(axis=0)))
    # A coordinate with a few values marks layers, such as the two sides of a plate.
    return np.where(sizes > 10 * steps, steps, 0.0)
