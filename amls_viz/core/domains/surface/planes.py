"""The plane that each point of a scan lies in, also where two layers are close together."""

import math

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.domains.surface.vectors import Vector, cross, dot, length, minus, put, row, unit
from amls_viz.core.runtime.compiled import kernel, lean_helper
from amls_viz.core.runtime.parallel import run_tiles

TILE = 4096
_TRIED = 8  # The nearest neighbours whose pairs are tried as planes. All set by hand.
# A neighbour is on another layer if its normal is parallel, and it stands off by this many
# times the roughness and by this share of its distance.
_PARALLEL, _ROUGHNESSES, _STEP = 0.9, 10.0, 0.02
_STEEP, _CHORD = 0.85, 0.005  # A sine and a share of the bend; see `same_layer`.


def fit_planes(points: Floats, near: Ints) -> Floats:
    """(N, 4): the unit normal at each point, and how rough the scan is around it."""
    guesses, agreed, planes = np.empty((3, len(points), 4))

    def polish(start: int, stop: int) -> None:
        spreads = np.zeros((stop - start, 3, 3))
        _spread_of_layers(points, near, agreed, start, spreads)
        planes[start:stop, :3] = np.linalg.eigh(spreads)[1][:, :, 0]
        planes[start:stop, 3] = agreed[start:stop, 3]

    run_tiles(lambda a, b: _guess(points, near, a, b, guesses), len(points), TILE)
    run_tiles(lambda a, b: _agree(points, near, guesses, a, b, agreed), len(points), TILE)
    run_tiles(polish, len(points), TILE)
    return planes.copy()


@lean_helper
def same_layer(points: Floats, planes: Floats, i: int, j: int) -> bool:
    """Bending lifts each point above the other's plane alike, and a step does not."""
    offset, mine, theirs = minus(row(points, j), row(points, i)), row(planes, i), row(planes, j)
    agreement = dot(mine, theirs)
    if abs(dot(offset, mine)) > _STEEP * length(offset):
        return False
    step = abs(dot(offset, mine) + math.copysign(1.0, agreement) * dot(offset, theirs)) / 2
    roughness = (planes[i, 3] + planes[j, 3]) / 2
    allowed = _ROUGHNESSES * roughness + _STEP * length(offset)
    # On a bent grid, whole rows lie in one chord's plane, whose normal lags behind the bend.
    bend = math.sqrt(max(1 - agreement * agreement, 0.0)) * length(offset)
    if min(planes[i, 3], planes[j, 3]) < _CHORD * bend:
        allowed += bend
    return abs(agreement) < _PARALLEL or step <= allowed


@lean_helper
def _gather(points: Floats, near: Ints, i: int, offsets: Floats) -> float:
    """The offsets to the neighbours, (3, count), over the distance to the last; that distance."""
    reach = length(minus(row(points, near[i, -1]), row(points, i)))
    for j in range(near.shape[1]):
        for axis in range(3):
            offsets[axis, j] = (points[near[i, j], axis] - points[i, axis]) / reach
    return reach


@lean_helper
def _height(offsets: Floats, j: int, normal: Vector) -> float:
    return abs(offsets[0, j] * normal[0] + offsets[1, j] * normal[1] + offsets[2, j] * normal[2])


@lean_helper
def _misfit(offsets: Floats, normal: Vector) -> float:
    """Roots reward a plane that fits some neighbours well over one between two layers."""
    total = np.float32(0)
    for j in range(offsets.shape[1]):
        total += np.sqrt(np.sqrt(np.float32(_height(offsets, j, normal))))
    return float(total)


@lean_helper
def _ranked(numbers: Floats, rank: int) -> float:
    """The number that has `rank` others below it."""
    found = np.inf
    for number in numbers:
        below = 0
        for other in range(len(numbers)):
            below += numbers[other] <= number
        found = min(found, number) if below > rank else found
    return found


@kernel
def _guess(points: Floats, near: Ints, start: int, stop: int, planes: Floats) -> None:
    """The best plane through each point and two of its neighbours."""
    count = near.shape[1]
    offsets, heights = np.empty((3, count)), np.empty(count)
    for i in range(start, stop):
        reach, least, best = _gather(points, near, i, offsets), np.inf, (0.0, 0.0, 1.0)
        for j in range(count):
            a = offsets[0, j], offsets[1, j], offsets[2, j]
            for other in range(j if j < _TRIED or least == np.inf else 0):
                b = offsets[0, other], offsets[1, other], offsets[2, other]
                if length(cross(a, b)) > 0.2 * length(a) * length(b):
                    normal = unit(cross(a, b))
                    misfit = _misfit(offsets, normal)
                    if misfit < least:
                        least, best = misfit, normal
        for j in range(count):
            heights[j] = _height(offsets, j, best)
        put(planes, i, 0, best)
        planes[i, 3] = reach * _ranked(heights, count // 4)


@kernel
def _agree(
    points: Floats, near: Ints, guesses: Floats, start: int, stop: int, planes: Floats
) -> None:
    """Of the guesses around each point, one that fits and that many share: some are wild."""
    count = near.shape[1]
    offsets, normals, roughs = np.empty((3, count)), np.empty((3, count)), np.empty(count)
    for i in range(start, stop):
        _gather(points, near, i, offsets)
        for j in range(count):
            normals[0, j], normals[1, j], normals[2, j] = row(guesses, near[i, j])
            roughs[j] = guesses[near[i, j], 3]
        least = np.inf
        for j in range(-1, count // 2):
            normal, support = row(guesses, near[i, j] if j >= 0 else i), 1.0
            for other in range(count):
                support += _height(normals, other, normal) ** 16
            score = _misfit(offsets, normal) / support
            if score < least:
                least = score
                put(planes, i, 0, normal)
        planes[i, 3] = _ranked(roughs, count // 2)


@kernel
def _spread_of_layers(points: Floats, near: Ints, planes: Floats, start: int, out: Floats) -> None:
    """The second moments of the directions to the neighbours on each point's own layer.

    The plane itself counts a little, for want of any.
    """
    for i in range(start, start + len(out)):
        for a in range(3):
            for b in range(3):
                out[i - start, a, b] = -0.1 * planes[i, a] * planes[i, b]
        for j in near[i]:
            if same_layer(points, planes, i, np.int64(j)):
                direction = unit(minus(row(points, j), row(points, i)))
                for a in range(3):
                    for b in range(3):
                        out[i - start, a, b] += direction[a] * direction[b]
