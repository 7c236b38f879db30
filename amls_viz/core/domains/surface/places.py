"""Points as places on a mesh: where they land, and the normal there."""

from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.domains.surface.cleaning import spatial_order
from amls_viz.core.domains.surface.closest import face_tree, find_closest
from amls_viz.core.domains.surface.topology import Mesh
from amls_viz.core.domains.surface.vectors import (
    Vector,
    cross,
    dot,
    length,
    minus,
    moved,
    put,
    row,
    times,
    unit,
)
from amls_viz.core.runtime.compiled import kernel, lean_helper
from amls_viz.core.runtime.parallel import run_tiles
from amls_viz.core.spatial.box_tree import BoxTree

# The columns of a place, after x, y and z: the unit normal; the face, and the barycentric
# shares of its corners; how far off the mesh the point was; the mean edge of the face.
NORMAL, FACE, SHARES, OFF, EDGE, WIDTH = 3, 6, 7, 10, 11, 12
# The cosine of the angle between faces from which on their edge is a crease: 40°, set by hand.
_CREASE = 0.77


class Projector(NamedTuple):
    """Turns points into places on a mesh. A `Surface` has one, which its charts share."""

    mesh: Mesh
    tree: BoxTree
    normals: Floats
    """At the vertices of a scan; empty where the faces give them."""

    @classmethod
    def onto(cls, mesh: Mesh, normals: Floats | None = None) -> "Projector":
        return cls(mesh, face_tree(mesh), np.empty((0, 3)) if normals is None else normals)

    def places(self, points: Floats) -> Floats:
        """Of one or more finite points, (M, 3)."""
        places = np.empty((len(points), WIDTH))
        order, _ = spatial_order(points)

        def work(start: int, stop: int) -> None:
            some = points.take(order[start:stop], axis=0)
            faces, shares = np.empty(len(some), np.int32), np.empty((len(some), 3))
            find_closest(self.mesh, self.tree, some, faces, shares)
            _describe(self.mesh, self.normals, some, faces, shares, order[start:stop], places)

        run_tiles(work, len(points), 4096)
        return places


def corners(mesh: Mesh, places: Floats) -> Ints:
    """(M, 3): the vertices of each place's face."""
    return mesh.faces.take(places[:, FACE].astype(np.intp), axis=0)


def anchors(mesh: Mesh, places: Floats) -> Ints:
    """The corner with the largest share in each place."""
    return mesh.faces[
        places[:, FACE].astype(np.intp), places[:, SHARES : SHARES + 3].argmax(axis=1)
    ]


def on_faces(mesh: Mesh, faces: Ints, shares: Floats) -> Floats:
    """The places at each of the barycentric `shares` in each face, with the face's own normal."""
    points = mesh.vertices[mesh.faces[faces]]
    sides = points[:, 1:] - points[:, :1]
    normals = np.cross(sides[:, 0], sides[:, 1])[:, None]
    normals[~normals.any(axis=2), 2] = 1
    places = np.zeros((len(faces), len(shares), WIDTH))
    places[:, :, :3] = points[:, :1] + shares[:, 1:] @ sides
    places[:, :, NORMAL : NORMAL + 3] = normals / np.linalg.norm(normals, axis=2, keepdims=True)
    places[:, :, FACE], places[:, :, SHARES : SHARES + 3] = faces[:, None], shares
    return places.reshape(-1, WIDTH)


@lean_helper
def _corner_normal(mesh: Mesh, vertex: int, facing: Vector) -> Vector:
    """The normal at `vertex` on the side of any crease that is `facing` so.

    The weights are Nelson Max's, which make it exact on a sphere.
    """
    vertices, faces, (starts, fan) = mesh
    tip, total = row(vertices, vertex), (0.0, 0.0, 0.0)
    for i in range(starts[vertex], starts[vertex + 1]):
        face, corner = fan[i] // 3, fan[i] % 3
        a = minus(row(vertices, faces[face, (corner + 1) % 3]), tip)
        b = minus(row(vertices, faces[face, (corner + 2) % 3]), tip)
        normal, edges = cross(a, b), dot(a, a) * dot(b, b)
        area, agreement = dot(normal, normal), dot(normal, facing)
        if area > 1e-16 * edges:
            if dot(facing, facing) == 0:
                facing, agreement = unit(normal), area**0.5
            if agreement**2 > _CREASE**2 * area:
                total = moved(total, (1.0 if agreement > 0 else -1.0) / edges, normal)
    return unit(total)


@kernel
def _describe(
    mesh: Mesh, known: Floats, points: Floats, found: Ints, shares: Floats, rows: Ints, out: Floats
) -> None:
    vertices, faces = mesh.vertices, mesh.faces
    normals = np.empty((3, 3))
    for i in range(len(points)):
        face, point, at = found[i], row(points, i), rows[i]
        a = row(vertices, faces[face, 0])
        ab, ac = minus(row(vertices, faces[face, 1]), a), minus(row(vertices, faces[face, 2]), a)
        spans = length(cross(ab, ac)) > 1e-8 * length(ab) * length(ac)
        facing = unit(cross(ab, ac)) if spans else (0.0, 0.0, 0.0)
        # Measured from a corner that has a share, a place at a vertex is exactly there.
        first = 0 if shares[i, 0] > 0 else 1 if shares[i, 1] > 0 else 2
        base, step = row(vertices, faces[face, first]), (0.0, 0.0, 0.0)
        normal, sag = (0.0, 0.0, 0.0), 0.0
        for corner in range(first, 3):
            share, vertex = shares[i, corner], faces[face, corner]
            if share > 0:
                own = row(known, vertex) if len(known) else _corner_normal(mesh, vertex, facing)
                put(normals, corner, 0, times(own, -1.0 if dot(own, normal) < 0 else 1.0))
                normal = moved(normal, share, row(normals, corner))
                step = moved(step, share, minus(row(vertices, vertex), base))
                for other in range(corner):
                    if shares[i, other] > 0:
                        side = minus(row(vertices, vertex), row(vertices, faces[face, other]))
                        bend = abs(dot(minus(row(normals, corner), row(normals, other)), side))
                        sag += share * shares[i, other] * bend / 2
        # A point within the sag may lie on the smooth surface that the mesh stands for.
        # Moving it onto the flat face would cost high-order methods their order.
        offset = minus(minus(point, base), step)
        stay = min(max(2.5 - length(offset) / sag, 0.0), 1.0) if sag > 0 else 0.0
        put(out, at, 0, moved(base, 1.0, moved(step, stay, offset)))
        put(out, at, NORMAL, unit(normal) if dot(normal, normal) > 0 else (0.0, 0.0, 1.0))
        put(out, at, SHARES, row(shares, i))
        out[at, FACE], out[at, OFF] = face, length(offset)
        out[at, EDGE] = (length(ab) + length(ac) + length(minus(ab, ac))) / 3
