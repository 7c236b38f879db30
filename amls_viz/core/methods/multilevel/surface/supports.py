"""One level of a mesh's cover: Poisson-disk nodes, and their Wendland weights at any place."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.domains.surface.graph import SLACK, Graph
from amls_viz.core.domains.surface.paths import Search, spread
from amls_viz.core.domains.surface.places import FACE, SHARES
from amls_viz.core.domains.surface.topology import Mesh
from amls_viz.core.domains.surface.vectors import cross, dot, length, minus, moved, row, times
from amls_viz.core.runtime.compiled import kernel, lean_helper, lean_kernel

# All set by hand. A support's radius in spacings. Wide ones predict better where they hold few
# samples, and narrow ones are cheaper to lay.
_NARROW, _WIDE, _PER_ROOM = 1.45, 2.2, 0.53
# Weights that sum to less are not scaled up to one, so a level fades out where it ends.
_FADE = 0.01


class Supports(NamedTuple):
    """Vertex v lies in those from `starts[v]` up to `starts[v + 1]` of `nodes` and `detours`."""

    spacing: float
    centres: Floats
    """(nodes, 4): the position, and one over the radius."""
    starts: Ints
    nodes: Ints
    detours: NDArray[np.float32]
    """By how much the distance along the mesh exceeds the chord."""


class Weights(NamedTuple):
    """Place i has those from `starts[i]` up to `starts[i + 1]`."""

    starts: Ints
    nodes: Ints
    weights: Floats
    slopes: Floats
    """The gradients of the weights; empty unless asked for."""


def lay_supports(
    mesh: Mesh, graph: Graph, wanted: Bools, rooms: Floats, spacing: float
) -> Supports:
    """Nodes at least `spacing` apart, with one that near to each `wanted` vertex."""
    search, bare, count = Search.over(graph), wanted.copy(), len(wanted)
    radii = np.minimum(_NARROW * spacing + _PER_ROOM * rooms, _WIDE * spacing)
    starts, seeds, pieces = np.zeros(count + 2, np.uint32), np.empty(count, np.int32), []
    at = laid = 0
    while at < count:
        members, detours = np.empty((4 * count, 2), np.int32), np.empty(4 * count, np.float32)
        arrays = (bare, seeds, starts, members, detours)
        at, laid, size = _lay(mesh.vertices, graph, search, spacing, radii, at, laid, *arrays)
        pieces.append((members[:size], detours[:size]))
    del search
    np.cumsum(starts, out=starts)
    nodes, detours = np.empty(starts[-1], np.uint32), np.empty(starts[-1], np.float32)
    for piece in pieces:
        _file_by_vertex(*piece, starts, nodes, detours)
    centres = np.column_stack([mesh.vertices[seeds[:laid]], 1 / radii[seeds[:laid]]])
    return Supports(spacing, centres, starts[:-1], nodes, detours)


@lean_kernel
def _lay(
    vertices: Floats,
    graph: Graph,
    search: Search,
    spacing: float,
    radii: Floats,
    at: int,
    laid: int,
    bare: Bools,
    seeds: Ints,
    counts: Ints,
    members: Ints,
    detours: Floats,
) -> tuple[int, int, int]:
    """From vertex `at`, until `members`, a vertex and a node each, might overflow."""
    size, found, paths = 0, search.found, search.paths
    while at < len(bare) and size <= len(members) - len(bare):
        if bare[at]:
            radius = radii[at]
            count, _ = spread(graph, search, at, radius / SLACK, paths[:0], seeds[:0], len(members))
            for i in range(count):
                chord = length(minus(row(vertices, found[i]), row(vertices, at)))
                distance = max(chord, SLACK * paths[i])
                members[size, 0], members[size, 1], detours[size] = found[i], laid, distance - chord
                bare[found[i]] &= distance >= spacing
                counts[found[i] + 2] += distance < radius
                size += distance < radius
            seeds[laid] = at
            laid += 1
        at += 1
    return at, laid, size


@kernel
def _file_by_vertex(members: Ints, given: Floats, starts: Ints, nodes: Ints, filed: Floats) -> None:
    for i in range(len(members)):
        at = starts[members[i, 0] + 1]
        nodes[at], filed[at] = members[i, 1], given[i]
        starts[members[i, 0] + 1] = at + 1


def weigh(mesh: Mesh, edges: Floats, supports: Supports, places: Floats, sloped: bool) -> Weights:
    """The weights at `places`; `edges` is the length of those at each vertex."""
    most = _count_weights(mesh.faces, supports.starts, places)
    starts, nodes = np.zeros(len(places) + 1, np.int64), np.empty(most, np.int32)
    weights, slopes = np.empty(most), np.empty((most if sloped else 0, 3))
    _weigh(mesh, edges, supports, places, Weights(starts, nodes, weights, slopes))
    return Weights(starts, nodes[: starts[-1]], weights[: starts[-1]], slopes)


@kernel
def _count_weights(faces: Ints, starts: Ints, places: Floats) -> int:
    count = 0
    for i in range(len(places)):
        for corner in range(3):
            if places[i, SHARES + corner] > 0:
                vertex = faces[int(places[i, FACE]), corner]
                count += int(np.int64(starts[vertex + 1] - starts[vertex]))
    return count


@lean_kernel
def _weigh(mesh: Mesh, edges: Floats, supports: Supports, places: Floats, out: Weights) -> None:
    """Each corner weighs its own nodes, and the place blends the three.

    Distances are taken from the place if the corner's edges are short beside the spacing, which
    makes weights smooth, and from the corner if they are long, which leaves no holes.
    """
    vertices, faces, (spacing, centres, starts, members, detours) = mesh[0], mesh[1], supports
    firsts, nodes, weights, slopes = out
    sloped, count = len(slopes) > 0, 0
    for i in range(len(places)):
        face, first = int(places[i, FACE]), count
        for corner in range(3):
            share = places[i, SHARES + corner]
            if share == 0:
                continue
            vertex, begun = faces[face, corner], count
            tip, follow = row(vertices, vertex), spacing / (spacing + 2 * edges[vertex])
            step = times(minus(row(places, i), tip), follow)
            total, rise = 0.0, (0.0, 0.0, 0.0)
            for j in range(starts[vertex], starts[vertex + 1]):
                offset = moved(step, 1.0, minus(tip, row(centres, members[j])))
                chord, shrink = length(offset), centres[members[j], 3]
                left = max(1 - (chord + detours[j]) * shrink, 0.0)
                nodes[count], weights[count] = members[j], left**4 * (5 - 4 * left)
                total += weights[count]
                if sloped:
                    fall = -20 * left**3 * (1 - left) * shrink * follow
                    slope = times(offset, fall / chord if chord > 0 else 0.0)
                    slopes[count, 0], slopes[count, 1], slopes[count, 2] = slope
                    rise = moved(rise, 1.0, slope)
                count += 1
            scale = 1 / max(total, _FADE)
            if sloped:
                # The gradient of share / total; that of the share only within the face.
                rise = times(rise, -share * scale if total > _FADE else 0.0)
                if share < 1:
                    rise = moved(rise, 1.0, _share_slope(vertices, faces, places, i, corner))
                for j in range(begun, count):
                    for axis in range(3):
                        slopes[j, axis] = scale * (
                            share * slopes[j, axis] + weights[j] * rise[axis]
                        )
            for j in range(begun, count):
                weights[j] *= share * scale
            if begun > first and not sloped:
                count = _merge(nodes, weights, first, begun, count)
        firsts[i + 1] = count


@lean_helper
def _share_slope(
    vertices: Floats, faces: Ints, places: Floats, i: int, corner: int
) -> tuple[float, float, float]:
    """The gradient of a corner's share; along the edge, for a place that is on one."""
    face, left, right = int(places[i, FACE]), (corner + 1) % 3, (corner + 2) % 3
    if places[i, SHARES + left] == 0:
        left, right = right, left
    base = row(vertices, faces[face, left])
    height = minus(row(vertices, faces[face, corner]), base)
    if places[i, SHARES + right] > 0:
        edge = minus(row(vertices, faces[face, right]), base)
        height = times(cross(edge, cross(height, edge)), 1 / dot(edge, edge))
    return times(height, 1 / dot(height, height))


@lean_helper
def _merge(nodes: Ints, weights: Floats, first: int, begun: int, stop: int) -> int:
    """Add the weights from `begun` on to those of the same node before it; the new stop."""
    count = begun
    for j in range(begun, stop):
        same = first
        while same < begun and nodes[same] != nodes[j]:
            same += 1
        if same < begun:
            weights[same] += weights[j]
        else:
            nodes[count], weights[count] = nodes[j], weights[j]
            count += 1
    return count
