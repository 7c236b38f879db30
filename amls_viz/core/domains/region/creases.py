"""The edges of a cut mesh that lie on breaklines, and the heights along them."""

from typing import NamedTuple

import numpy as np
import shapely

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.domains.surface.places import FACE, SHARES, WIDTH
from amls_viz.core.domains.surface.topology import Mesh

# Heights that differ by less than this share of the lines' range agree. Set by hand.
_AGREEMENT = 1e-4


class Creases(NamedTuple):
    """Each side of a breakline has edges of its own."""

    corners: Ints
    """The corner that faces each edge, ascending."""
    ends: Ints
    """(E, 2): its vertices, anticlockwise round its face."""
    heights: Floats
    """At each vertex of the mesh; NaN off the lines."""

    def places(self, mesh: Mesh, edges: Ints, along: Floats | float) -> Floats:
        """Those that are `along` the way from the `edges`' first ends to their second."""
        places, rows, corners = np.zeros((len(edges), WIDTH)), np.arange(len(edges)), self.corners
        start, stop = mesh.vertices[self.ends[edges].T]
        places[:, :3] = start + np.reshape(along, (-1, 1)) * (stop - start)
        places[:, FACE] = corners[edges] // 3
        places[rows, SHARES + (corners[edges] + 1) % 3] = 1 - along
        places[rows, SHARES + (corners[edges] + 2) % 3] = along
        return places

    def blend(self, at_vertices: Floats, edges: Ints, along: Floats | float) -> Floats:
        start, stop = at_vertices[self.ends[edges].T]
        return np.asarray(start + along * (stop - start))


class Clash(NamedTuple):
    """Two breaklines that meet at different heights."""

    lines: tuple[int, int]
    heights: tuple[float, float]
    vertex: int


def find_creases(
    mesh: Mesh, walls: Ints, lines: list[Floats], pixel: float
) -> tuple[Creases, list[Clash]]:
    """`walls` are the corners that face open edges. Where lines disagree, their mean counts."""
    heights = np.full(len(mesh.vertices), np.nan)
    ends = mesh.faces[walls[:, None] // 3, (walls[:, None] + np.arange(1, 3)) % 3]
    if not lines:
        return Creases(walls[:0], ends[:0], heights), []
    points, owners = np.vstack(lines), np.repeat(np.arange(len(lines)), [*map(len, lines)])
    steps = np.diff(points, axis=0)
    firsts = np.flatnonzero((owners[1:] == owners[:-1]) & steps[:, :2].any(axis=1))
    drawn = shapely.linestrings(points[firsts[:, None] + np.arange(2), :2])
    middles = shapely.points(mesh.vertices[ends, :2].mean(axis=1))
    edges, found = shapely.STRtree(drawn).query(middles, "dwithin", 2 * pixel)
    vertices, found = ends[edges].ravel(), firsts[found].repeat(2)
    runs, offsets = steps[found, :2], mesh.vertices[vertices, :2] - points[found, :2]
    along = ((offsets * runs).sum(axis=1) / (runs * runs).sum(axis=1)).clip(0, 1)
    given = points[found, 2] + along * steps[found, 2]
    order = np.lexsort([given, vertices])
    vertices, given, owners = vertices[order], given[order], owners[found[order]]
    held, lowest, counts = np.unique(vertices, return_index=True, return_counts=True)
    heights[held] = np.bincount(vertices, given)[held] / counts
    highest, edges = lowest + counts - 1, np.unique(edges)
    gaps = given[highest] - given[lowest]
    apart = gaps > _AGREEMENT * np.ptp(points[:, 2]) + 1e-9 * np.abs(points[:, 2]).max()
    clashes: dict[frozenset[int], Clash] = {}
    for at in np.flatnonzero(apart)[np.argsort(-gaps[apart], kind="stable")]:
        a, b = lowest[at], highest[at]
        pair = int(owners[a]), int(owners[b])
        clash = Clash(pair, (float(given[a]), float(given[b])), int(held[at]))
        clashes.setdefault(frozenset(pair), clash)
    return Creases(walls[edges], ends[edges], heights), [*clashes.values()]
