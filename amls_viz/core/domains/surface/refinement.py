"""Halves the edges that are longer than the samples are apart. The shape stays as it is."""

from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.domains.surface.cleaning import diameter, welded
from amls_viz.core.domains.surface.places import FACE, SHARES
from amls_viz.core.domains.surface.topology import Mesh
from amls_viz.core.domains.surface.vectors import length, minus, row
from amls_viz.core.runtime.compiled import kernel
from amls_viz.core.runtime.parallel import run_tiles
from amls_viz.core.spatial.morton import gathered
from amls_viz.core.spatial.neighbors import Tree

_CROWD = 14  # See `Rooms`. All set by hand.
# The longest edge over the room, with few samples and from `_MANY` on, where it costs more.
# Above 1, a face could be cut for ever toward an edge that is long but stays whole.
_FINE, _COARSE, _MANY = 0.4637, 0.9831, 5000
_MOST_ROUNDS = 150
_SMALLEST_ROOM = 1e-8


class Rooms:
    """The *room* at a point is the radius that holds `_CROWD` of the `samples`.

    Where rooms are `known`, as rows of x, y, z and room, the nearest of those is taken instead.
    """

    def __init__(self, samples: Floats, mesh: Mesh, known: Floats | None = None) -> None:
        samples = gathered(samples, welded(samples)[0])
        self.count, self._known, self._size = len(samples), known, diameter(mesh.vertices)
        self._tree = Tree(samples if known is None else np.ascontiguousarray(known[:, :3]))
        self.longest = float(np.clip((self.count / _MANY) ** 0.5, _FINE, _COARSE))
        """The longest that an edge may be, over the room at its ends."""

    def at(self, points: Floats) -> Floats:
        if self._known is not None:
            return self._known[self._tree.query(np.ascontiguousarray(points), 1)[1][:, 0], 3]

        def work(start: int, stop: int) -> Floats:
            distances, _ = self._tree.query(points[start:stop], min(_CROWD, max(self.count, 2)))
            return distances[:, -1].clip(_SMALLEST_ROOM * self._size, self._size)

        return np.concatenate(run_tiles(work, len(points), 8192))


class Refined(NamedTuple):
    mesh: Mesh
    rooms: Floats
    """At each vertex."""
    origins: Ints
    """The face of the given mesh that each face is cut from."""
    halves: Ints
    """For every face that ever was, the first of its two halves, or ~(its number in `mesh`)."""
    tips: Ints
    """For each of those that was halved, the corner that the cut starts from."""

    def adopt(self, places: Floats) -> Floats:
        """Change places on the given mesh into places on this one."""
        _descend(self.halves, self.tips, places)
        return places


def refine(mesh: Mesh, around: Rooms) -> Refined:
    """Whether an edge is halved depends on its ends alone, so the faces beside it agree."""
    vertices, faces, parts = mesh.vertices, mesh.faces, mesh.parts()
    # A small part is resolved even if its few samples are far from all others.
    limits = mesh.sizes(parts)[parts]
    rooms = np.minimum(around.at(vertices), limits)
    origins = np.arange(len(faces), dtype=np.int32)
    # Tight knots of samples could ask for any number of faces.
    spare = 4 * len(faces) + int(17 * around.count / around.longest**2) + 100_000
    rounds: list[tuple[Ints, ...]] = []
    made = kept = 0
    while len(faces):
        going = spare > 0 and len(rounds) < _MOST_ROUNDS
        tips = _tips(vertices, faces, rooms, around.longest if going else np.inf)
        cut, made = tips >= 0, made + len(faces)
        halves = np.where(cut, made + 2 * np.cumsum(cut) - 2, -kept - np.cumsum(~cut))
        rounds.append((faces[~cut], origins[~cut], halves.astype(np.int32), tips))
        kept += len(rounds[-1][0])
        tip, a, b = faces[np.flatnonzero(cut), (tips[cut] + np.arange(3)[:, None]) % 3]
        middles = a
        if len(a):
            new = (vertices[a] + vertices[b]) / 2
            rows, numbers = welded(new)
            middles, new = len(vertices) + numbers, new[rows]
            rooms = np.append(rooms, np.minimum(around.at(new), limits[a[rows]]))
            vertices, limits = np.vstack([vertices, new]), np.append(limits, limits[a[rows]])
        faces = np.column_stack([a, middles, tip, middles, b, tip]).reshape(-1, 3)
        origins, spare = np.repeat(origins[cut], 2), spare - len(a)
    faces, origins, halves, tips = map(np.concatenate, zip(*rounds, strict=True))
    if len(rounds) > 1:
        rows, numbers = welded(vertices)
        mesh, rooms = Mesh.of(gathered(vertices, rows), numbers.take(faces)), rooms[rows]
    return Refined(mesh, rooms, origins, halves, tips)


@kernel
def _tips(vertices: Floats, faces: Ints, rooms: Floats, longest: float) -> Ints:
    """The corner that faces the longest of the edges that are too long; -1 if none is."""
    tips = np.empty(len(faces), np.int8)
    for face in range(len(faces)):
        tips[face], most = -1, 0.0
        for corner in range(3):
            a, b = faces[face, (corner + 1) % 3], faces[face, (corner + 2) % 3]
            edge = length(minus(row(vertices, a), row(vertices, b)))
            # The margin keeps rounding from choosing between equal edges.
            if edge > longest * min(rooms[a], rooms[b]) and edge > 1.0001 * most:
                tips[face], most = corner, edge
    return tips


@kernel
def _descend(halves: Ints, tips: Ints, places: Floats) -> None:
    for place in places:
        face = int(place[FACE])
        while halves[face] >= 0:
            tip = tips[face]
            top, a = place[SHARES + tip], place[SHARES + (tip + 1) % 3]
            b = place[SHARES + (tip + 2) % 3]
            face = halves[face] + (a < b)
            place[SHARES], place[SHARES + 1] = (2 * a, b - a) if a < b else (a - b, 2 * b)
            place[SHARES + 2] = top
        place[FACE] = ~halves[face]
