"""Bare earth from an unclassified cloud.

Every length is a multiple of a cell, which follows the cloud's spacing and noise. The multiples
were chosen by trial, on labelled airborne surveys and on drawn scenes.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from amls_viz.core.arrays import Bools, Floats, as_floats, finite_rows
from amls_viz.core.errors import InputError
from amls_viz.core.ground.cells import lowest_points, pits, spacing_of
from amls_viz.core.ground.objects import roofs_of, small_objects
from amls_viz.core.ground.planes import lie_of

_SPACINGS = 1.25
_TOLERANCE = 0.24
_NOISE = 0.03
"""Cells are widened until the noise is about this share of one."""
_STRICTER = 0.6
_ROUNDS, _STRIDE = 6, 3.0
_MOST_CELLS, _MOST_CELLS_A_POINT, _MARGIN = 2_000_000, 4, 200
_STRAYS = 8


def ground(points: ArrayLike) -> Bools:
    """Finds the bare earth in a point cloud, without classes or settings.

    Args:
        points: (N, 3). x, y and z share a unit, which may be any, and z is up.

    Returns:
        (N,), True for bare earth. Plants, buildings, vehicles, low blunders and rows that lack a
        coordinate are False.

    Examples:
        >>> xy = np.random.default_rng(0).uniform(0, 100, (10_000, 2))
        >>> roof = (abs(xy - 50) < 5).all(axis=1)
        >>> bare = av.ground(np.column_stack([xy, 0.05 * xy[:, 0] + 6 * roof]))
        >>> print(bare[roof].mean(), bare[~roof].mean().round(1))
        0.0 1.0
    """
    cloud = as_floats(points, "points")
    if cloud.ndim != 2 or cloud.shape[1] != 3:
        raise InputError(
            f"points have shape {cloud.shape}, but must be (N, 3) to find the ground. "
            "Give one row a point, as np.column_stack([x, y, z]) does."
        )
    found = finite_rows(cloud)
    if found.any():
        cloud = cloud if found.all() else cloud[found]
        spacing = spacing_of(cloud)
        lowest = cloud[:, 2] == cloud[:, 2].min()
        found[found] = _in_pieces(cloud, _SPACINGS * spacing) if spacing else lowest
    return found


def _in_pieces(cloud: Floats, cell: float) -> Bools:
    """A corridor, or a cloud with far strays, is halved until its boxes are mostly filled."""
    sides = np.array([np.ptp(cloud[:, axis]) for axis in (0, 1)]) / cell + 1
    if sides.prod() <= max(_MOST_CELLS, _MOST_CELLS_A_POINT * len(cloud)):
        return _classified(_settled_raster(cloud, cell))
    along = cloud[:, sides.argmax()]
    beyond, found = (along - (along.min() + along.max()) / 2) / cell, np.zeros(len(cloud), bool)
    for own, seen in ((beyond < 0, beyond < _MARGIN), (beyond >= 0, beyond >= -_MARGIN)):
        if seen.sum() > _STRAYS:
            found[own] = _in_pieces(cloud[seen], cell)[own[seen]]
    return found


@dataclass(frozen=True, eq=False)
class _Raster:
    points: Floats
    """The cloud, in cells."""
    lowest: Floats
    heights: Floats
    """Of the lowest points; NaN for pits and empty cells."""
    objects: Bools
    noise: float
    """The median distance of a bare cell's point from the plane of its neighbours."""


def _raster(cloud: Floats, cell: float) -> _Raster:
    points = cloud - [cloud[:, 0].min(), cloud[:, 1].min(), np.median(cloud[:, 2])]
    points = np.ascontiguousarray(np.divide(points, cell, out=points))
    lowest = lowest_points(points)
    heights = lowest[..., 2].clip(-1e9, 1e9)  # A no-data height may overflow single precision.
    heights[pits(heights)] = np.nan
    objects = small_objects(heights)
    bare = ~objects & ~np.isnan(heights)
    misses = np.abs(lie_of(lowest[bare], lowest, bare).height)
    misses = misses[np.isfinite(misses)]
    noise = float(np.median(misses)) if len(misses) else 0.0
    return _Raster(points, lowest, heights, objects, noise)


def _settled_raster(cloud: Floats, cell: float) -> _Raster:
    """With wider cells where the points are so dense that their noise would pass for objects."""
    raster = _raster(cloud, cell)
    while (factor := raster.noise / _NOISE) > 1.5:
        wider = _raster(cloud, cell := cell * factor)
        # Noise keeps its size in wider cells. What grows with them is the terrain's own roughness.
        if not 0 < wider.noise * factor <= 1.3 * raster.noise:
            break
        raster = wider
    return raster


def _classified(raster: _Raster) -> Bools:
    points, lowest, heights = raster.points, raster.lowest, raster.heights
    filled = ~np.isnan(heights)
    # The more points a cell has, the farther its lowest is below the rest.
    tolerance = _TOLERANCE + raster.noise * (1 + np.log(len(points) / max(filled.sum(), 1)))
    possible = filled & ~roofs_of(heights, raster.objects)
    bare = possible & ~raster.objects
    lie = lie_of(lowest[bare], lowest, bare)
    bare[bare] = lie.within(_STRICTER * tolerance) | np.isnan(lie.height)
    # The ground wins back crests and brinks; in few rounds, or it would cross bridges too.
    for _ in range(_ROUNDS):
        doubtful = possible & ~bare
        lie = lie_of(lowest[doubtful], lowest, bare)
        bare[doubtful] = lie.within(tolerance) & (lie.gap < _STRIDE)
    cells = points[:, 0].astype(np.intp), points[:, 1].astype(np.intp)
    found = bare[cells] & (points[:, 2] - heights[cells] < tolerance / 2)
    found[~found] = lie_of(points[~found], lowest, bare).within(tolerance)
    return found
