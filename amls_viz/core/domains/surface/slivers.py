"""Cuts long thin triangles across, like the rungs of a ladder.

Halving would leave new long edges inside them, and make the square of the pieces needed.
"""

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.domains.surface.cleaning import welded
from amls_viz.core.domains.surface.refinement import Rooms
from amls_viz.core.domains.surface.topology import Mesh
from amls_viz.core.domains.surface.vectors import cross, length, minus, row
from amls_viz.core.runtime.compiled import kernel

# A sliver is this many times as long as it is wide, and as an edge may be.
_THIN, _LONG = 12.3, 4.0  # Set by hand.


def cut_slivers(mesh: Mesh, rooms: Rooms) -> tuple[Mesh, Ints] | None:
    """The new mesh, and the face that each of its own is cut from; None if there is no need.

    Edges are cut only where `refine` would cut them, which then mends the faces beside them.
    """
    corners, lengths, widths = _shapes(mesh.vertices, mesh.faces)
    thin = np.flatnonzero(lengths > _THIN * widths)
    if not len(thin):
        return None
    ends = np.column_stack([mesh.vertices[corners[thin].ravel()], np.empty(3 * len(thin))])
    ends[:, 3] = rooms.at(ends[:, :3])
    pieces = lengths[thin] / (rooms.longest * ends[:, 3].reshape(-1, 3).min(axis=1))
    long = pieces > _LONG
    if np.square(pieces[long]).sum() < len(mesh.faces):
        return None
    thin, (start, stop, tip) = thin[long], ends.reshape(-1, 3, 4)[long].swapaxes(0, 1)
    count = len(thin)
    # Sides below `count` are the longest ones; the others go by way of the tip.
    a, b = np.vstack([start, start, tip]), np.vstack([stop, tip, stop])
    middles, sides = _halve(a, b, 2 * np.tile(widths[thin], 3), rooms)
    points = np.vstack([start, stop, tip, middles])[:, :3]
    sides = np.concatenate([np.arange(3 * count), sides])
    owners = sides % count
    along = np.einsum("ij,ij->i", points - points[owners], (stop - start)[owners, :3])
    along = (along / lengths[thin][owners] ** 2).round(6)
    along[:count], along[count : 2 * count] = -1, 2
    order = np.lexsort([sides, along, owners])
    # Each point makes a triangle with the last one before it on either rail.
    ranks, first, upper = np.arange(len(order)), order < count, sides[order] >= count
    lows, highs = (np.maximum.accumulate(ranks * (first | rail))[:-1] for rail in (~upper, upper))
    real = (lows != highs) & ~first[1:]
    rungs = order[np.column_stack([lows, highs, ranks[1:]])[real]]
    others = np.delete(np.arange(len(mesh.faces)), thin)
    vertices = np.vstack([mesh.vertices, points])
    rows, numbers = welded(vertices)
    faces = numbers[np.vstack([mesh.faces[others], len(mesh.vertices) + rungs])]
    return Mesh.of(vertices[rows], faces), np.append(others, thin[owners[rungs[:, 2]]])


def _halve(a: Floats, b: Floats, shortest: Floats, rooms: Rooms) -> tuple[Floats, Ints]:
    """The points that cut the edges from `a` to `b`, and their edges. Rows are x, y, z, room."""
    edges, found = np.arange(len(a)), [(a[:0], np.arange(0))]
    while True:
        allowed = np.maximum(rooms.longest * np.minimum(a[:, 3], b[:, 3]), shortest[edges])
        cut = np.linalg.norm((a - b)[:, :3], axis=1) > allowed
        if not cut.any():
            return np.vstack([part[0] for part in found]), np.hstack([part[1] for part in found])
        a, b, edges = a[cut], b[cut], edges[cut]
        middles = (a + b) / 2
        middles[:, 3] = rooms.at(middles[:, :3])
        found.append((middles, edges))
        a, b, edges = np.vstack([a, middles]), np.vstack([middles, b]), np.tile(edges, 2)


@kernel
def _shapes(vertices: Floats, faces: Ints) -> tuple[Ints, Floats, Floats]:
    """The corners from the longest edge on, its length, and the height above it."""
    corners, lengths, widths = np.empty_like(faces), np.zeros(len(faces)), np.empty(len(faces))
    for face in range(len(faces)):
        for corner in range(3):
            a, b, c = faces[face, corner], faces[face, corner - 2], faces[face, corner - 1]
            edge = minus(row(vertices, b), row(vertices, a))
            if not corner or length(edge) > 1.0001 * lengths[face]:
                corners[face, 0], corners[face, 1], corners[face, 2] = a, b, c
                area = length(cross(edge, minus(row(vertices, c), row(vertices, a))))
                lengths[face], widths[face] = length(edge), area / length(edge)
    return corners, lengths, widths
