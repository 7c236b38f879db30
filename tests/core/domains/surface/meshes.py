"""Meshes whose distances and areas are known."""

import numpy as np
from scipy.spatial import ConvexHull

import amls_viz as av
from tests.core.helpers import on_sphere

METHODS = [av.Multilevel(), av.Mls(), av.Shepard(), av.Amls()]


def quads(rows, columns):
    a = np.arange(rows * columns).reshape(rows, columns)[:-1, :-1].ravel()
    return np.column_stack([a, a + columns, a + columns + 1, a + 1])


def sheet(rows=21, columns=None, height=0.0):
    """The unit square."""
    columns = columns or rows
    x, y = np.meshgrid(np.linspace(0, 1, rows), np.linspace(0, 1, columns), indexing="ij")
    vertices = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, height)])
    return vertices, quads(rows, columns)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def two_sheets(rows=21):
    (lower, faces), (upper, _) = sheet(rows), sheet(rows, height=0.01)
    return np.vstack([lower, upper]), np.vstack([faces, faces + len(lower)])


def hairpin(rows=61, columns=9):
    """A strip folded into a U with arms 0.01 apart, and its vertices' coordinates laid flat."""
    arm = np.linspace(1, 0, rows)
    x, z = np.concatenate([arm, arm[::-1]]), np.repeat([0, 0.01], rows)
    y = np.tile(np.linspace(0, 0.2, columns), 2 * rows)
    along = np.concatenate([-arm, 0.01 + arm[::-1]]).repeat(columns)
    vertices = np.column_stack([x.repeat(columns), y, z.repeat(columns)])
    return vertices, quads(2 * rows, columns), np.column_stack([along, y])


def sphere(count, seed=0):
    """Random vertices, with triangles that face either way."""
    vertices = on_sphere(count, seed)
    return vertices, ConvexHull(vertices).simplices


def cube():
    vertices = np.indices((2, 2, 2)).reshape(3, -1).T.astype(float)
    return vertices, ConvexHull(vertices).simplices


def on_faces(vertices, faces, count, rng):
    corners = vertices[faces[rng.integers(len(faces), size=count)]]
    return np.einsum("ij,ijk->ik", rng.dirichlet(np.ones(3), count), corners)


def wave(points):
    return np.sin(3 * points[:, 0]) * np.cos(2 * points[:, 1]) + points[:, 2] ** 2


def chart_of(surface, points):
    return surface._chart(points, np.ones(len(points), bool), None)


def area_of(surface):
    """The faces of a scan overlap, and count in part."""
    return surface._mesh.areas() @ surface._counted
