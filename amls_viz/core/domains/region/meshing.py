"""Triangles that follow the walls exactly, and are cut open along them."""

from itertools import chain
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, KDTree

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.domains.region.walls import halved
from amls_viz.core.domains.surface.cleaning import spatial_order, welded
from amls_viz.core.domains.surface.topology import Mesh
from amls_viz.core.spatial.neighbors import Tree

# All set by hand. The mesh only tells what is connected, so many samples may share a vertex.
_ALL_UP_TO, _MOST_SHARING = 6000, 16
_CROWD = 6  # Edges of walls are as long as the radius that holds this many vertices.
_ACROSS = 48  # Edges across the frame, at least.
_FINEST = 2.0**-18  # Of the frame: no edge is halved below this.


def in_space(points: Floats) -> Floats:
    """With a z of 0, as a mesh takes them."""
    return np.column_stack([points, np.zeros(len(points))])


def cut_mesh(walls: Floats, samples: Floats, area: Any) -> Mesh:
    """Of `area`, or all within the outermost `walls`. Every face turns anticlockwise."""
    low, high = walls.min(axis=(0, 1)), walls.max(axis=(0, 1))
    sharing = min(len(samples) // _ALL_UP_TO + 1, _MOST_SHARING)
    spread = samples[welded(in_space(samples))[0][::sharing]]
    walls = _shortened(walls, Tree(spread), float((high - low).max()))
    # Few samples may be covered along the mesh, whose facets would show if it were no finer.
    across = np.clip(int(4 * len(spread) ** 0.5), _ACROSS, 3 * _ACROSS) if sharing == 1 else _ACROSS
    steps = np.indices((across, across)).reshape(2, -1).T
    # Points of an exact lattice are slow to triangulate.
    lattice = (steps + np.random.default_rng(0).uniform(0.3, 0.7, steps.shape)) / across
    free = _clear_of(walls, np.vstack([spread, low + lattice * (high - low)]))
    points = np.vstack([walls.reshape(-1, 2), free])
    rows, numbers = welded(in_space(points))
    points, edges = points[rows], numbers[: 2 * len(walls)].reshape(-1, 2).astype(np.int64)
    faces = _through(edges, points, Delaunay(points).simplices.astype(np.int64))
    faces = faces[spatial_order(in_space(points[faces].mean(axis=1)))[0]]
    a, b = (points[faces[:, corner]] - points[faces[:, 0]] for corner in (1, 2))
    clockwise = a[:, 0] * b[:, 1] < a[:, 1] * b[:, 0]
    faces[clockwise] = faces[clockwise, ::-1]
    mesh = _opened(Mesh.of(in_space(points), faces), edges)
    return mesh if area is None else _within(mesh, area)


def _shortened(walls: Floats, vertices: Tree, size: float) -> Floats:
    done = []
    while len(walls):
        lengths = np.linalg.norm(walls[:, 1] - walls[:, 0], axis=1)
        rooms = vertices.query(walls.mean(axis=1), _CROWD)[0][:, -1]
        long = lengths > rooms.clip(_FINEST * size, size / _ACROSS)
        done.append(walls[~long])
        walls = halved(walls[long])
    return np.concatenate(done)


def _clear_of(walls: Floats, points: Floats) -> Floats:
    """An edge with no point in the circle around it is one of Delaunay's."""
    radii = 0.6 * np.linalg.norm(walls[:, 1] - walls[:, 0], axis=1)
    near = KDTree(points, balanced_tree=False).query_ball_point(walls.mean(axis=1), radii)
    return np.delete(points, np.fromiter(chain.from_iterable(near), np.int64), axis=0)


def _far_edges(faces: Ints) -> Ints:
    """(3 F, 2): the edge that each corner faces."""
    return faces[:, [[1, 2], [2, 0], [0, 1]]].reshape(-1, 2).astype(np.int64)


def _among(edges: Ints, others: Ints) -> Bools:
    def keys(pairs: Ints) -> Ints:
        return np.minimum(*pairs.T) << 32 | np.maximum(*pairs.T)

    known, asked = np.sort(keys(others)), keys(edges)
    return known[np.searchsorted(known, asked).clip(max=len(known) - 1)] == asked


def _through(edges: Ints, points: Floats, faces: Ints) -> Ints:
    """`faces`, with those in the way of any of `edges` triangulated anew."""
    if not len(missing := edges[~_among(edges, _far_edges(faces))]):
        return faces
    wanted = shapely.STRtree(shapely.linestrings(points[missing]))
    triangles = shapely.polygons(points[faces])
    hit = np.unique(wanted.query(triangles, "intersects")[0])
    old = _far_edges(faces[hit])
    old = np.delete(old, wanted.query(shapely.linestrings(points[old]), "crosses")[0], axis=0)
    kept = np.unique(np.sort(np.vstack([old, missing]), axis=1), axis=0)
    holes = shapely.get_parts(shapely.polygonize(shapely.linestrings(points[kept])))
    # The holes may enclose faces that stay.
    inner = shapely.STRtree(triangles[hit]).query(shapely.point_on_surface(holes), "intersects")
    filled = shapely.constrained_delaunay_triangles(holes[np.unique(inner[0])])
    corners = shapely.get_coordinates(filled).reshape(-1, 4, 2)[:, :3].reshape(-1, 2)
    new = Tree(points).query(corners, 1)[1].reshape(-1, 3)
    return np.vstack([np.delete(faces, hit, axis=0), new])


def _opened(mesh: Mesh, walls: Ints) -> Mesh:
    """A vertex becomes one for each wedge between the walls that meet there."""
    opposites, count = mesh.opposites(), mesh.faces.size
    ours = np.flatnonzero((opposites >= 0) & ~_among(_far_edges(mesh.faces), walls))
    theirs = opposites[ours]
    same = (ours // 3 * 3 + (ours + 1) % 3, theirs // 3 * 3 + (theirs + 2) % 3)
    links = coo_array((np.ones(len(ours), bool), same), (count, count))
    wedges, numbers = connected_components(links, directed=False)
    vertices = np.empty((wedges, 3))
    vertices[numbers] = mesh.vertices[mesh.faces.ravel()]
    return Mesh.of(vertices, numbers.reshape(-1, 3))


def _within(mesh: Mesh, area: Any) -> Mesh:
    """A part is wholly in or out, and its largest face is the surest to tell by."""
    parts, by_size = mesh.parts()[mesh.faces[:, 0]], np.argsort(-mesh.areas())
    largest = by_size[np.unique(parts[by_size], return_index=True)[1]]
    inside = shapely.intersects_xy(area, mesh.vertices[mesh.faces[largest], :2].mean(axis=1))
    used, faces = np.unique(mesh.faces[inside[parts]], return_inverse=True)
    return Mesh.of(mesh.vertices[used], faces.reshape(-1, 3))
