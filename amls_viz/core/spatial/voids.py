"""Tells the real gaps of a survey, such as lakes, from the ordinary room between its samples."""

from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.runtime.parallel import Progress, portion
from amls_viz.core.spatial.hull import Hull
from amls_viz.core.spatial.neighbors import Tree

# All set by trial, on lidar, contours, survey lines, stations and corridors.
_PROBES, _SHRINKINGS, _BALLS = 16_000, 12, 8
_FACING, _ALIKE = 0.95, 0.4
# A gap is this many times as wide as an ordinary void. Among a million random points, chance
# leaves none of much more than twice; where voids vary more than there, it leaves wider ones.
_LEAST_RATIO, _MOST_RATIO = 3.0, 10.0
_RANDOM_SPREAD, _TAIL = 1.25, 6


class Voids(NamedTuple):
    """Two radii of empty balls."""

    ordinary: float
    """Of those that the pattern of the samples leaves again and again."""
    gap: float
    """Of the smallest that makes a gap."""


def measure_voids(points: Floats) -> Voids:
    """`points` must be distinct, and span their space.

    A void is ordinary if samples face each other across it and there is one like it behind
    both, as between survey lines or stations. Behind the shore of a lake there is none. Voids
    count by their area, so dense clusters do not set the scale.
    """
    tree, hull, width = Tree(points), Hull(points), points.shape[1]
    rng = np.random.default_rng(0)
    apart = tree.query(points[:: len(points) // _PROBES + 1], 2 * width + 1)[0][:, -1]
    if not np.isfinite(apart).all():
        return Voids(np.inf, np.inf)
    probes = hull.low + rng.random((_PROBES, width)) * (hull.high - hull.low)
    centres, radii, sides = _empty_balls(probes[hull.contains(probes)], points, tree, hull)
    repeats = np.linalg.norm(sides[0] - sides[1], axis=1) > 2 * _FACING * radii
    for side in sides:
        behind = 2 * side - centres
        repeats &= hull.contains(behind) & (tree.query(behind, 1)[0][:, 0] > _ALIKE * radii)
    least = np.quantile(apart, 0.75) / 2
    middle, upper = np.quantile(np.append(radii[repeats], least), [0.5, 0.75])
    ratio = _LEAST_RATIO * max(upper / middle / _RANDOM_SPREAD, 1) ** _TAIL
    gap = max(_LEAST_RATIO * least, min(ratio, _MOST_RATIO) * upper)
    return Voids(float(max(least, upper)), float(gap))


def in_gaps(points: Floats, targets: Floats, voids: Voids, progress: Progress = None) -> Bools:
    """The targets in a wide empty ball about some target, but for a shore of ordinary width.

    So a gap is emptied whole or not at all, and its outline is that of a rolling ball.
    """
    distances = Tree(points).query(targets, 1, portion(progress, 0, 0.7))[0][:, 0]
    empty = distances >= voids.gap
    if empty.any() and len(unsure := np.flatnonzero(~empty & (distances > voids.ordinary))):
        centres = np.flatnonzero(empty)
        tree, count = Tree(targets[centres]), min(_BALLS, len(centres))
        apart, nearest = tree.query(targets[unsure], count, portion(progress, 0.7, 1))
        empty[unsure] = (apart <= distances[centres[nearest]] - voids.ordinary).any(axis=1)
    return empty


def _empty_balls(
    probes: Floats, points: Floats, tree: Tree, hull: Hull
) -> tuple[Floats, Floats, tuple[Floats, Floats]]:
    """The largest that holds each probe and touches its nearest sample, and two that it touches."""
    distances, nearest = tree.query(probes, 1)
    apart = distances[:, 0] > 0
    first = points[nearest[apart, 0]]
    outward, second = (probes[apart] - first) / distances[apart], first.copy()
    radii = np.full(len(first), np.linalg.norm(hull.high - hull.low))
    rows = np.arange(len(first))
    for _ in range(_SHRINKINGS):
        distances, nearest = tree.query(first[rows] + radii[rows, None] * outward[rows], 1)
        within = distances[:, 0] < radii[rows] * (1 - 1e-6)
        rows = rows[within]
        second[rows] = points[nearest[within, 0]]
        chords = second[rows] - first[rows]
        radii[rows] = (chords**2).sum(axis=1) / (2 * (chords * outward[rows]).sum(axis=1))
    return first + radii[:, None] * outward, radii, (first, second)
