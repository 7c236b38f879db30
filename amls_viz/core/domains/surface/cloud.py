"""A mesh for a scan that has no faces.

Each point takes a normal from its neighbours, and then the triangles of its Voronoi cell in
that tangent plane. Where neighbours disagree their triangles overlap, which distances along
the mesh do not mind; areas count each triangle by how many of its corners chose it.
"""

import math
from functools import partial

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints, finite_rows
from amls_viz.core.domains.surface.cleaning import distinct_faces, welded
from amls_viz.core.domains.surface.planes import TILE, fit_planes, same_layer
from amls_viz.core.domains.surface.topology import Mesh
from amls_viz.core.domains.surface.vectors import cross, dot, length, minus, put, row, unit
from amls_viz.core.errors import InputError
from amls_viz.core.runtime.compiled import kernel, lean_helper
from amls_viz.core.runtime.parallel import run_each, run_tiles
from amls_viz.core.spatial.neighbors import Tree

_NEIGHBORS = 28  # For the plane and the fan of a point. All set by hand.
# Scan lines are thinned if this share of the points see only their own line.
_IN_LINES, _THINNINGS = 0.2, 6
# A stray piece has fewer points than the first, a fragment less of the scan than the second.
_STRAY, _FRAGMENT = 100, 0.1


def triangulate(points: Floats) -> tuple[Mesh, Floats, Floats]:
    """The mesh, the normals at its vertices, and the share of each face's area that counts."""
    points = points[finite_rows(points)]
    points = points[welded(points)[0]] if len(points) else points
    distinct = len(points)
    if distinct < 3:
        raise _no_surface(distinct)
    near = _neighbors(points)
    for _ in range(_THINNINGS):
        probes = near[:: len(points) // 1000 + 1]
        if len(points) < 4 * _NEIGHBORS or _in_line(points, probes).mean() < _IN_LINES:
            break
        lined = run_each(partial(_in_line, points), np.array_split(near, len(near) // TILE + 1))
        points = np.delete(points, np.flatnonzero(np.concatenate(lined))[1::2], axis=0)
        near = _neighbors(points)
    planes = fit_planes(points, near)

    def connect(start: int, stop: int) -> Ints:
        faces = np.empty(((stop - start) * (near.shape[1] + 5), 3), np.int32)
        return faces[: _fan_out(points, near, planes, start, stop, faces)].copy()

    faces, votes = distinct_faces(points, np.concatenate(run_tiles(connect, len(points), TILE)))
    a, b, c = points[faces.T]
    spans = np.cross(b - a, c - a)
    if not spans.any():
        raise _no_surface(distinct)
    # Noise tilts triangles, so they count as their shadows on the tangent planes.
    shadows = sum(np.abs(np.einsum("ij,ij->i", spans, planes[ends, :3])) for ends in faces.T) / 3
    counted = votes / 3 * shadows / (np.linalg.norm(spans, axis=1) + 1e-300)
    ties = np.empty((len(points), 3), np.int32)
    ties = ties[: _tie(points, near, planes, Mesh.of(points, faces).parts(), ties)]
    mesh = Mesh.of(points, np.vstack([faces, ties]))
    return mesh, planes[:, :3].copy(), np.append(counted, np.zeros(len(ties)))


def _neighbors(points: Floats) -> Ints:
    tree, near = Tree(points), np.empty((len(points), min(_NEIGHBORS, len(points) - 1)), np.int32)

    def work(start: int, stop: int) -> None:
        near[start:stop] = tree.query(points[start:stop], near.shape[1] + 1)[1][:, 1:]

    run_tiles(work, len(points), TILE)
    return near


def _in_line(points: Floats, near: Ints) -> Bools:
    offsets = points[near] - points[near].mean(axis=1, keepdims=True)
    spreads = np.linalg.eigvalsh(offsets.swapaxes(1, 2) @ offsets)
    return spreads[:, 1] < 0.012 * spreads[:, 2]


def _no_surface(count: int) -> InputError:
    return InputError(
        f"The cloud has {count:,} distinct finite points that span no area, but a surface needs "
        "some that do. For points along a curve, use a Patch."
    )


@lean_helper
def _weight(points: Floats, near: Ints, i: int) -> float:
    """A tiny power weight, which settles the diagonal that each square of a grid gets."""
    offset = minus(row(points, near[i, 0]), row(points, i))
    return 1e-3 * dot(offset, offset) * ((i * 0.6180339887) ** 2 % 1)


@kernel
def _fan_out(points: Floats, near: Ints, planes: Floats, start: int, stop: int, faces: Ints) -> int:
    """The cell starts as a square, which each neighbour's bisector cuts in turn.

    A row of `cell` is a corner and the neighbour whose bisector leaves it; -1 for the square.
    """
    cell, cut = np.empty((near.shape[1] + 5, 3)), np.empty((near.shape[1] + 5, 3))
    count = 0
    for i in range(start, stop):
        here, normal = row(points, i), row(planes, i)
        east = unit(cross(normal, (1.0, 0.0, 0.0) if abs(normal[0]) < 0.7 else (0.0, 1.0, 0.0)))
        north, reach = cross(normal, east), length(minus(row(points, near[i, -1]), here))
        size = 4
        for k in range(4):
            x, y = (reach if k in (0, 3) else -reach), (reach if k < 2 else -reach)
            put(cell, k, 0, (x, y, -1.0))
        for j in near[i]:
            offset = minus(row(points, j), here)
            if not same_layer(points, planes, i, np.int64(j)):
                continue
            x, y = dot(offset, east), dot(offset, north)
            limit = (dot(offset, offset) + _weight(points, near, i) - _weight(points, near, j)) / 2
            kept = 0
            for k in range(size):
                a, b = row(cell, k), row(cell, k + 1 if k + 1 < size else 0)
                over_a, over_b = a[0] * x + a[1] * y - limit, b[0] * x + b[1] * y - limit
                if over_a <= 0:
                    put(cut, kept, 0, a)
                    kept += 1
                if (over_a <= 0) != (over_b <= 0) and kept < len(cut) - size + k:
                    t, leaving = over_a / (over_a - over_b), float(j) if over_a <= 0 else a[2]
                    put(cut, kept, 0, (a[0] + t * (b[0] - a[0]), a[1] + t * (b[1] - a[1]), leaving))
                    kept += 1
            cell, cut, size = cut, cell, kept
        for k in range(size):
            before, corner = cell[k - 1 if k else size - 1, 2], row(cell, k)
            if min(before, corner[2]) >= 0 and math.hypot(corner[0], corner[1]) < 0.7913 * reach:
                faces[count, 0], faces[count, 1], faces[count, 2] = i, before, corner[2]
                count += 1
    return count


@kernel
def _tie(points: Floats, near: Ints, planes: Floats, parts: Ints, ties: Ints) -> int:
    """Faces without area that hang strays on a neighbour, and fragments on one in their layer."""
    sizes = np.zeros(len(points), np.int64)
    for part in parts:
        sizes[part] += 1
    count = 0
    for i in range(len(points)):
        size = sizes[parts[i]]
        stray = size < min(_STRAY, len(points) // 8) or size == 1
        for j in near[i]:
            if parts[j] == parts[i] or sizes[parts[j]] < size:
                continue
            if stray or (
                size < _FRAGMENT * len(points) and same_layer(points, planes, i, np.int64(j))
            ):
                ties[count, 0], ties[count, 1], ties[count, 2] = i, j, j
                count += 1
                break
    return count
