"""The cells that stand on the ground, by the openings of Pingel, Clarke and McBride (2013).

An opening shaves off what is narrower than its window. As the window grows, a hill loses a little
at each step, and an object all its height at once.
"""

from typing import Any

import numpy as np
from scipy.ndimage import distance_transform_edt

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.runtime.compiled import exact_kernel
from amls_viz.core.runtime.parallel import tell_again

_RADIUS = 12
_LEAST_DROP = 0.15
_STEEP = 0.25
"""A drop over the window's radius that makes an object."""
_STEEP_IF_WALLED, _STEEP_IF_ENCLOSED = 0.2, 0.05
_WALL = 0.6
"""A step between neighbouring cells that parts two patches."""
_LEAST_ROOF = 20
_LEAST_WALL = 0.5
"""As a share of the side of a square of the patch's area."""
_MOSTLY = 0.75
_STOREYS = 4


def small_objects(heights: Floats) -> Bools:
    """Trees, cars and houses, with some crests that the ground wins back later."""
    return np.asarray(_steepest_drop(heights, 1) > _STEEP)


def roofs_of(heights: Floats, objects: Bools) -> Bools:
    """Smooth patches, of any size, that are mostly `objects`, or drop later and have walls."""
    patches = _patches(heights)
    areas = np.bincount(patches.ravel())
    drops = _coarse_drops(heights, areas[patches])
    low, high = (
        (areas > _LEAST_ROOF)
        & (np.bincount(patches.ravel(), (objects | (drops > steep)).ravel()) > areas / 2)
        for steep in (_STEEP_IF_ENCLOSED, _STEEP_IF_WALLED)
    )
    roofs = (areas > _LEAST_ROOF) & (
        np.bincount(patches.ravel(), objects.ravel()) > _MOSTLY * areas
    )
    standing = ~objects & ~np.isnan(heights) & ~roofs[patches]
    # A low roof shows its walls only once the higher ones beside it are gone.
    for _ in range(_STOREYS):
        if not (standing & low[patches]).any():
            break
        walls, enough = _walls(heights, patches, standing), _LEAST_WALL * np.sqrt(areas)
        # Walls on one side may be a terrace's, or those of a house that the survey's edge cuts.
        enclosed = walls.min(axis=1).clip(0).sum(axis=0) > enough
        walled = (high | low & enclosed) & (walls.sum(axis=(0, 1)) > enough)
        if not walled.any():
            break
        roofs |= walled
        standing &= ~walled[patches]
    return np.asarray(roofs[patches])


def _steepest_drop(heights: Floats, first: int) -> Any:
    """The most that a cell loses from one radius to the next, over that radius."""
    eroded = last = heights.astype(np.float32)
    empty, steepest = np.isnan(eroded), np.zeros_like(eroded)
    for radius in range(1, _RADIUS + 1):
        eroded = _spread(eroded, np.fmin, radius)
        if radius < first - 1:
            continue
        opened = np.where(empty, np.nan, eroded)
        for step in range(1, radius + 1):
            opened = _spread(opened, np.fmax, step)
        if radius >= first:
            steepest = np.fmax(steepest, (last - opened - _LEAST_DROP) / radius)
        last = opened
        tell_again()
    return steepest


def _spread(heights: Any, extreme: np.ufunc, step: int) -> Any:
    """By one cell. Crosses and squares take turns, which makes an octagon."""
    spread = heights.copy()
    extreme(spread[1:], heights[:-1], out=spread[1:])
    extreme(spread[:-1], heights[1:], out=spread[:-1])
    source = heights if step % 2 else spread.copy()
    extreme(spread[:, 1:], source[:, :-1], out=spread[:, 1:])
    extreme(spread[:, :-1], source[:, 1:], out=spread[:, :-1])
    return spread


def _coarse_drops(heights: Floats, areas: Ints) -> Any:
    """`_steepest_drop` for all larger radii, on cells that double in size."""
    levels = 0
    while _RADIUS << levels < max(heights.shape):
        levels += 1
    # From the coarsest down, so that only the last step is of the raster's size.
    steepest = np.zeros([(count >> levels) + 1 for count in heights.shape], np.float32)
    for level in range(levels, 0, -1):
        coarse = _lowest_in_blocks(heights, areas, level)
        drops = _steepest_drop(coarse, _RADIUS // 2 + 1) / 2**level
        steepest = np.fmax(steepest[: len(coarse), : coarse.shape[1]], drops)
        steepest = steepest.repeat(2, axis=0).repeat(2, axis=1)
    return steepest[: len(heights), : heights.shape[1]]


@exact_kernel
def _lowest_in_blocks(heights: Floats, areas: Ints, level: int) -> Floats:
    """Of 2**level cells a side. Small patches have no say, or low blunders would make all drop."""
    rows, columns = heights.shape
    lowest = np.full((((rows - 1) >> level) + 1, ((columns - 1) >> level) + 1), np.nan)
    for i in range(rows):
        for j in range(columns):
            if areas[i, j] >= 4 << 2 * level:
                held = lowest[i >> level, j >> level]
                if np.isnan(held) or heights[i, j] < held:
                    lowest[i >> level, j >> level] = heights[i, j]
    return lowest


def _walls(heights: Floats, patches: Ints, standing: Bools) -> Floats:
    """By axis, side and patch: the length of the walls down from it, less that of those up."""
    count = int(patches.max()) + 1
    nearest = tuple(distance_transform_edt(~standing, return_distances=False, return_indices=True))
    heights, patches, lengths = heights[nearest], patches[nearest], np.empty((2, 2, count))
    for axis, (one, other) in enumerate(((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1]))):
        rise = heights[one] - heights[other]
        wall = (np.abs(rise) > _WALL) & (patches[one] != patches[other])
        lengths[axis, 0] = np.bincount(patches[one][wall], np.sign(rise[wall]), count)
        lengths[axis, 1] = np.bincount(patches[other][wall], -np.sign(rise[wall]), count)
    return lengths


@exact_kernel
def _patches(heights: Floats) -> Ints:
    """A number for each cell, shared by those that can be walked between without a wall."""
    rows, columns = heights.shape
    patches, waiting = np.full((rows, columns), -1), np.empty(rows * columns, np.int64)
    count = 0
    for start in range(rows * columns):
        if patches[start // columns, start % columns] >= 0:
            continue
        patches[start // columns, start % columns], waiting[0], held = count, start, 1
        while held:
            held -= 1
            i, j = divmod(waiting[held], columns)
            for a in range(max(i - 1, 0), min(i + 2, rows)):
                for b in range(max(j - 1, 0), min(j + 2, columns)):
                    if patches[a, b] < 0 and abs(heights[a, b] - heights[i, j]) < _WALL:
                        patches[a, b], waiting[held] = count, a * columns + b
                        held += 1
        count += 1
    return patches
