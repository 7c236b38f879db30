"""Finds the faces that points of the plane are in, by walking from each to the next."""

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.domains.region.meshing import in_space
from amls_viz.core.domains.surface.cleaning import spatial_order, welded
from amls_viz.core.domains.surface.places import FACE, NORMAL, SHARES, WIDTH, Projector
from amls_viz.core.domains.surface.topology import Mesh
from amls_viz.core.runtime.compiled import kernel
from amls_viz.core.runtime.parallel import run_tiles

_TILE = 512  # Points that share a walk, which the shore may stop for good. All set by hand.
_MOST_STEPS = 300
_ON_AN_EDGE = 1e-9


class Locator:
    """Walks cross walls. What they miss, or find on an edge, goes to the closest face."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh, self._projector = mesh, Projector.onto(mesh)
        self._across = Mesh.of(mesh.vertices, welded(mesh.vertices)[1][mesh.faces]).opposites()

    def places(self, points: Floats) -> Floats:
        """As on a surface, but with no normal."""
        places, order = np.zeros((len(points), WIDTH)), spatial_order(points)[0]
        starts = self._closest(points[order[::_TILE]])[:, FACE].astype(np.int64)

        def work(start: int, stop: int) -> None:
            mesh, firsts = self._mesh, starts[start // _TILE :]
            _walk(
                mesh.vertices, mesh.faces, self._across, points, order[start:stop], firsts, places
            )

        run_tiles(work, len(points), 64 * _TILE)
        if len(lost := np.flatnonzero(places[:, FACE] < 0)):
            places[lost] = self._closest(points[lost])
        return places

    def _closest(self, points: Floats) -> Floats:
        places = self._projector.places(in_space(points))
        places[:, NORMAL : NORMAL + 3] = 0
        return places


@kernel
def _walk(
    vertices: Floats,
    faces: Ints,
    across: Ints,
    points: Floats,
    rows: Ints,
    starts: Ints,
    out: Floats,
) -> None:
    face, areas = 0, np.empty(3)
    for i, row in enumerate(rows):
        face = face if i % _TILE else starts[i // _TILE]
        x, y, out[row, FACE] = points[row, 0], points[row, 1], -1
        for _ in range(_MOST_STEPS):
            least = 0
            for corner in range(3):
                a, b = faces[face, (corner + 1) % 3], faces[face, (corner + 2) % 3]
                areas[corner] = (vertices[a, 0] - x) * (vertices[b, 1] - y)
                areas[corner] -= (vertices[a, 1] - y) * (vertices[b, 0] - x)
                least = corner if areas[corner] < areas[least] else least
            whole = areas[0] + areas[1] + areas[2]
            if areas[least] > _ON_AN_EDGE * abs(whole):
                out[row, 0], out[row, 1], out[row, FACE] = x, y, face
                for corner in range(3):
                    out[row, SHARES + corner] = areas[corner] / whole
            if areas[least] >= 0 or across[3 * face + least] < 0:
                break
            face = across[3 * face + least] // 3
