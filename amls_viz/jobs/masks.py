"""Which targets get no value: those outside polygons, or too far from every sample."""

from pathlib import Path

import numpy as np

from amls_viz import io
from amls_viz.core.arrays import Bools, Floats, finite_rows
from amls_viz.core.grid import Grid
from amls_viz.core.runtime.parallel import Progress, tell
from amls_viz.core.spatial.lonlat import on_sphere
from amls_viz.core.spatial.neighbors import Tree
from amls_viz.jobs.geography import EARTH_RADIUS, turned

_CHUNK = 1 << 19

Polygons = list[tuple[Floats, list[Floats]]]


def read(path: Path, crs: str | None, middle: float, notes: list[str]) -> Polygons:
    """In `crs`; if that is in degrees, moved by whole turns to be near the longitude `middle`."""
    polygons, moved = io.read_polygons(path, crs, notes), []
    if not io.is_geographic(crs):
        return polygons
    for ring, holes in polygons:
        centre = (ring.min(axis=0, keepdims=True) + ring.max(axis=0)) / 2
        shift = turned(centre, middle) - centre
        moved.append((ring + shift, [hole + shift for hole in holes]))
    return moved


def nodes_inside(polygons: Polygons, grid: Grid) -> Bools:
    """For a flat grid's nodes, indexed [ix, iy]."""
    from rasterio import Affine
    from rasterio.features import geometry_mask

    shapes = [
        {"type": "Polygon", "coordinates": [np.vstack([r, r[:1]]).tolist() for r in (ring, *holes)]}
        for ring, holes in polygons
    ]
    (x, y), (dx, dy) = grid.origin, grid.spacing
    transform = Affine(dx, 0, x - dx / 2, 0, dy, y - dy / 2)
    return np.asarray(geometry_mask(shapes, grid.shape[::-1], transform, invert=True)).T


def points_inside(polygons: Polygons, points: Floats) -> Bools:
    from matplotlib.path import Path as Outline

    flat, inside = points[:, :2], np.zeros(len(points), bool)
    for ring, holes in polygons:
        rows = np.flatnonzero(((flat >= ring.min(axis=0)) & (flat <= ring.max(axis=0))).all(axis=1))
        rows = rows[Outline(ring).contains_points(flat[rows])]
        for hole in holes:
            rows = rows[~Outline(hole).contains_points(flat[rows])]
        inside[rows] = True
    return inside


def within(
    distance: float,
    samples: Floats,
    targets: Floats,
    degrees: float | None,
    progress: Progress = None,
) -> Bools:
    """Whether a sample is that near each target; in metres if x and y are angles of `degrees`."""

    def cartesian(points: Floats) -> Floats:
        if not degrees:
            return points
        radii = EARTH_RADIUS + (points[:, 2:] if points.shape[1] > 2 else 0)
        return on_sphere(points[:, :2] * degrees) * radii

    if degrees:
        distance = 2 * EARTH_RADIUS * np.sin(min(distance / EARTH_RADIUS, np.pi) / 2)
    tree, near = Tree(cartesian(samples)), finite_rows(targets)
    for start in range(0, len(targets), _CHUNK):
        rows = start + np.flatnonzero(near[start : start + _CHUNK])
        near[rows] = tree.query(cartesian(targets[rows]), 1)[0][:, 0] <= distance * (1 + 1e-12)
        tell(progress, min((start + _CHUNK) / len(targets), 1))
    return near
