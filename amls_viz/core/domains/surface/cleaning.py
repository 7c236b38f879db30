"""Welds a mesh, drops what is unused or doubled, and sorts it so that neighbours share caches."""

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints, finite_rows
from amls_viz.core.domains.surface.topology import Mesh
from amls_viz.core.errors import InputError
from amls_viz.core.notes import Note
from amls_viz.core.spatial.morton import Cube, bounding_box, gathered, morton_order

# Open edges this close, relative to the mesh's size, are one seam: about float32's epsilon.
_SEAM = 2e-7


def spatial_order(points: Floats) -> tuple[Ints, Bools]:
    """Morton order, and whether each point in it repeats the one before."""
    return morton_order(points, Cube.around(*bounding_box(points)))


def diameter(points: Floats) -> float:
    low, high = bounding_box(points)
    return float(np.linalg.norm(high - low))


def welded(points: Floats) -> tuple[Ints, Ints]:
    """The rows of the distinct points in Morton order, and the number that each point gets."""
    order, repeats = spatial_order(points)
    numbers = np.empty(len(points), np.int32)
    numbers[order] = np.cumsum(~repeats) - 1
    return order[~repeats], numbers


def distinct_faces(vertices: Floats, faces: Ints) -> tuple[Ints, Ints]:
    """Each face once, in an order that ignores the given one, and how often it was given."""
    a, b, c = faces.T
    low, high = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
    middle = a ^ b ^ c ^ low ^ high
    order = np.argsort(low.astype(np.int64) * len(vertices) + middle)
    pairs = np.cumsum(np.diff(low[order], prepend=0) | np.diff(middle[order], prepend=0) != 0)
    keys = pairs * len(vertices) + high[order]
    finer = np.argsort(keys, kind="stable")
    firsts = np.flatnonzero(np.diff(keys[finer], prepend=-1))
    kept = order[finer[firsts]]
    return np.column_stack([low[kept], middle[kept], high[kept]]), np.diff(firsts, append=len(a))


def clean(vertices: Floats, faces: Ints) -> tuple[Mesh, list[Note]]:
    """The mesh, and notes. Faces with three corners in line stay, for they may join others."""
    notes = []
    if not (finite := finite_rows(vertices)).all():
        whole = finite[faces].all(axis=1)
        faces = faces[whole]
        if not whole.all():
            text = "Left out {count:,} triangles with a vertex that is not finite."
            notes.append(Note("triangles-dropped", text, count=int((~whole).sum())))
    mesh = _tidy(vertices, faces)
    if (same := _seams(mesh)) is not None:
        mesh = _tidy(mesh.vertices, same[mesh.faces])
    if not mesh.areas().any():
        raise _no_area()
    return mesh, notes


def _no_area() -> InputError:
    return InputError(
        "No face has three finite corners that span an area, but a surface needs one. "
        "Check that the faces number the rows of these vertices."
    )


def _used(vertices: Floats, faces: Ints) -> tuple[Floats, Ints]:
    if not len(faces):
        raise _no_area()
    used = np.zeros(len(vertices), np.bool_)
    used[faces.ravel()] = True
    return (vertices, faces) if used.all() else (vertices[used], (np.cumsum(used) - 1)[faces])


def _tidy(vertices: Floats, faces: Ints) -> Mesh:
    vertices, faces = _used(vertices, faces)
    rows, numbers = welded(vertices)
    vertices = gathered(vertices, rows)
    faces, _ = distinct_faces(vertices, numbers.take(faces))
    proper = (faces[:, 0] != faces[:, 1]) & (faces[:, 1] != faces[:, 2])
    return Mesh.of(vertices, faces) if proper.all() else Mesh.of(*_used(vertices, faces[proper]))


def _seams(mesh: Mesh) -> Ints | None:
    """The vertex that stands for each one; None if no open edges meet."""
    from scipy.spatial import KDTree

    faces, corners = np.divmod(np.flatnonzero(mesh.opposites() < 0), 3)
    if not len(faces):
        return None
    ends = mesh.faces[faces, [(corners + 1) % 3, (corners + 2) % 3]]
    edge = np.median(np.linalg.norm(mesh.vertices[ends[0]] - mesh.vertices[ends[1]], axis=1))
    rim, gap = np.unique(ends), min(_SEAM * diameter(mesh.vertices), 1e-3 * edge)
    pairs = rim[KDTree(mesh.vertices[rim]).query_pairs(gap, output_type="ndarray")]
    if not len(pairs):
        return None
    same = np.arange(len(mesh.vertices))
    np.minimum.at(same, pairs[:, 1], pairs[:, 0])
    return same
