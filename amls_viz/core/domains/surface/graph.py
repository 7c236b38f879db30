"""The links between vertices whose shortest paths stand for distance along the mesh.

Paths along edges alone zigzag, by any factor on long thin triangles. So wherever two edges
leave a wide angle, the faces beyond are unfolded into a plane, and a straight link is added.
"""

import math
from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.domains.surface.topology import Mesh, grouped
from amls_viz.core.domains.surface.vectors import dot, length, minus, row
from amls_viz.core.runtime.compiled import kernel, lean_helper, lean_kernel
from amls_viz.core.runtime.parallel import run_tiles

SLACK = 0.88
"""Paths still zigzag a little. Distance is the chord or this much of the path, if that is more."""
_WIDEST_ANGLE = math.radians(49.3)  # Wider corners get rays across them. All set by hand.
_AIM = 0.37  # A ray may miss a vertex by this share of the angle between rays.
_MOST_FACES = 200  # That a ray crosses.


class Graph(NamedTuple):
    """Vertex v has the links from `starts[v]` up to `starts[v + 1]`. Each goes both ways."""

    starts: Ints
    ends: Ints
    lengths: Floats
    """In single precision, so that their sums are exact whichever way a path is walked."""


def link(mesh: Mesh) -> Graph:
    opposites, count = mesh.opposites(), len(mesh.vertices)

    def work(start: int, stop: int) -> tuple[Ints, Floats]:
        most = 5 * (mesh.fans.starts[stop] - mesh.fans.starts[start])
        pairs, lengths = np.empty((most, 2), np.int32), np.empty(most, np.float32)
        found = _find_links(mesh, opposites, start, stop, pairs, lengths)
        return pairs[:found].copy(), lengths[:found].copy()

    pairs, lengths = map(np.concatenate, zip(*run_tiles(work, count, 8192), strict=True))
    starts, members = grouped(pairs.ravel(), count)
    graph = Graph(starts, members.view(np.uint32), np.empty(len(members), np.float32))
    found = _keep_shortest(pairs.ravel(), lengths, graph)
    return Graph(starts, graph.ends[:found].copy(), graph.lengths[:found].copy())


@lean_kernel
def _find_links(
    mesh: Mesh, opposites: Ints, start: int, stop: int, pairs: Ints, lengths: Floats
) -> int:
    vertices, faces, (starts, fan) = mesh
    count = 0
    for vertex in range(start, stop):
        for i in range(starts[vertex], starts[vertex + 1]):
            corner = fan[i]
            a, b = faces[corner // 3, (corner + 1) % 3], faces[corner // 3, (corner + 2) % 3]
            to_a = minus(row(vertices, a), row(vertices, vertex))
            to_b = minus(row(vertices, b), row(vertices, vertex))
            far_a, far_b = length(to_a), length(to_b)
            for end, far, beside in ((a, far_a, 2), (b, far_b, 1)):
                # Take each edge from one of its sides only.
                facing = corner // 3 * 3 + (corner + beside) % 3
                if end > vertex and opposites[facing] < facing:
                    pairs[count, 0], pairs[count, 1], lengths[count] = vertex, end, far
                    count += 1
            cosine = max(dot(to_a, to_b) / (far_a * far_b), -1.0) if far_a * far_b > 0 else 1.0
            if cosine >= math.cos(_WIDEST_ANGLE):
                continue
            angle = math.acos(cosine)
            rays = int(angle / _WIDEST_ANGLE)
            step = angle / (rays + 1)
            turn, tolerance = complex(math.cos(step), -math.sin(step)), math.tan(_AIM * step)
            at_a, at_b = complex(far_a), far_b * complex(cosine, math.sqrt(1 - cosine * cosine))
            for _ in range(rays):
                at_a, at_b = at_a * turn, at_b * turn
                end, far = _sight(vertices, faces, opposites, corner, at_a, at_b, tolerance)
                if end >= 0 and end != vertex:
                    pairs[count, 0], pairs[count, 1], lengths[count] = vertex, end, far
                    count += 1
    return count


@lean_helper
def _sight(
    vertices: Floats,
    faces: Ints,
    opposites: Ints,
    corner: int,
    right: complex,
    left: complex,
    tolerance: float,
) -> tuple[int, float]:
    """The first vertex in sight of `corner` near the real axis, and its distance; or -1.

    The corner is at 0, and the axis leaves its face between `right` and `left`.
    """
    a, b = faces[corner // 3, (corner + 1) % 3], faces[corner // 3, (corner + 2) % 3]
    for _ in range(_MOST_FACES):
        corner = opposites[corner]
        if corner < 0:
            break
        face = corner // 3
        beyond = faces[face, corner % 3]
        edge = minus(row(vertices, b), row(vertices, a))
        side = minus(row(vertices, beyond), row(vertices, a))
        along = dot(side, edge) / dot(edge, edge)
        across = math.sqrt(max(dot(side, side) / dot(edge, edge) - along * along, 0.0))
        at = right + (left - right) * complex(along, -across)
        if abs(at.imag) < tolerance * at.real:
            return beyond, math.sqrt(at.real**2 + at.imag**2)
        passed = a if at.imag < 0 else b
        a, right, b, left = (beyond, at, b, left) if at.imag < 0 else (a, right, beyond, at)
        corner = 3 * face + (
            0 if faces[face, 0] == passed else 1 if faces[face, 1] == passed else 2
        )
    return -1, 0.0


@kernel
def _keep_shortest(pairs: Ints, lengths: Floats, graph: Graph) -> int:
    """`graph.ends` comes as positions in `pairs`, and is overwritten with one link an end."""
    starts, ends, shortest = graph
    slots = np.zeros(len(starts), np.int64)
    count = 0
    for vertex in range(len(starts) - 1):
        first, starts[vertex] = starts[vertex], count
        for i in range(first, starts[vertex + 1]):
            end, far = pairs[ends[i] ^ 1], lengths[ends[i] >> 1]
            if slots[end] > starts[vertex]:
                shortest[slots[end] - 1] = min(shortest[slots[end] - 1], far)
            else:
                ends[count], shortest[count] = end, far
                count += 1
                slots[end] = count
    starts[-1] = count
    return count
