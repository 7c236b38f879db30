"""What touches what in a mesh."""

from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.domains.surface.vectors import cross, length, minus, row
from amls_viz.core.runtime.compiled import kernel
from amls_viz.core.runtime.parallel import run_tiles


class Groups(NamedTuple):
    """Group g is `members[starts[g] : starts[g + 1]]`, ascending."""

    starts: Ints
    members: Ints


class Mesh(NamedTuple):
    vertices: Floats
    """(V, 3)."""
    faces: Ints
    """(F, 3), in int32, facing either way."""
    fans: Groups
    """The corners at each vertex. Corner c of face f is numbered 3 f + c."""

    @classmethod
    def of(cls, vertices: Floats, faces: Ints) -> "Mesh":
        faces = np.ascontiguousarray(faces, np.int32)
        return cls(vertices, faces, grouped(faces.ravel(), len(vertices)))

    def opposites(self) -> Ints:
        """For each corner, the one that faces it across its far edge; -1 at an open edge.

        Three or more faces on one edge point to each other in a ring.
        """
        result, count = np.full(self.faces.size, -1, np.int32), len(self.vertices)
        run_tiles(lambda a, b: _face_off(self, a, b, result), count, max(1 << 15, count // 8))
        return result

    def areas(self) -> Floats:
        return _areas(self.vertices, self.faces)

    def parts(self) -> Ints:
        """The connected part of each vertex, from 0."""
        return _parts(self.faces, len(self.vertices))

    def sizes(self, parts: Ints) -> Floats:
        """The diagonal of the box around each part."""
        lows, highs = np.full((2, parts.max() + 1, 3), np.inf) * [[[1]], [[-1]]]
        for axis, coordinates in enumerate(self.vertices.T):
            np.minimum.at(lows[:, axis], parts, coordinates)
            np.maximum.at(highs[:, axis], parts, coordinates)
        return np.linalg.norm(highs - lows, axis=1)


def grouped(labels: Ints, count: int) -> Groups:
    """The positions of each of `count` labels."""
    groups = Groups(np.zeros(count + 2, np.int64), np.empty(len(labels), np.int32))
    _sort_by_label(np.ascontiguousarray(labels, np.int32), *groups)
    return Groups(groups.starts[:-1], groups.members)


@kernel
def _sort_by_label(labels: Ints, starts: Ints, members: Ints) -> None:
    for label in labels:
        starts[label + 2] += 1
    for label in range(2, len(starts)):
        starts[label] += starts[label - 1]
    for position, label in enumerate(labels):
        members[starts[label + 1]] = position
        starts[label + 1] += 1


@kernel
def _face_off(mesh: Mesh, start: int, stop: int, opposites: Ints) -> None:
    """Each vertex from `start` to `stop` pairs off its edges to higher vertices."""
    faces, (starts, corners) = mesh.faces, mesh.fans
    # For each far end: 1 + the last vertex with an edge to it, and that edge's first corner.
    firsts = np.zeros((len(starts), 2), np.int32)
    for vertex in range(start, stop):
        for i in range(starts[vertex], starts[vertex + 1]):
            face, at = divmod(corners[i], 3)
            for step in (1, 2):
                end, corner = faces[face, (at + step) % 3], 3 * face + (at + 3 - step) % 3
                if end > vertex:
                    first = firsts[end, 1]
                    if firsts[end, 0] != vertex + 1:
                        firsts[end, 0], firsts[end, 1] = vertex + 1, corner
                    else:
                        opposites[corner] = first if opposites[first] < 0 else opposites[first]
                        opposites[first] = corner


@kernel
def _areas(vertices: Floats, faces: Ints) -> Floats:
    areas = np.empty(len(faces))
    for face in range(len(faces)):
        a = row(vertices, faces[face, 0])
        b, c = row(vertices, faces[face, 1]), row(vertices, faces[face, 2])
        areas[face] = length(cross(minus(b, a), minus(c, a))) / 2
    return areas


@kernel
def _parts(faces: Ints, count: int) -> Ints:
    """Union-find, with the lowest vertex of a part as its root."""
    parents = np.empty(count, np.int32)
    for vertex in range(count):
        parents[vertex] = vertex
    for face in range(len(faces)):
        for corner in (1, 2):
            a, b = faces[face, 0], faces[face, corner]
            while parents[a] != parents[b]:
                if parents[a] < parents[b]:
                    a, b = b, a
                above, parents[a] = parents[a], parents[b]
                a = above
    found = 0
    for vertex in range(count):
        is_root = parents[vertex] == vertex
        parents[vertex] = found if is_root else parents[parents[vertex]]
        found += is_root
    return parents
