"""Which targets get no value: those outside polygons, or too far from every sample."""

import numpy as np

from amls_viz.core.arrays import Bools, Floats, finite_rows
from amls_viz.core.grid import Grid
from amls_viz.core.runtime.parallel import Progress, tell
from amls_viz.core.spatial.crs import EARTH_RADIUS
from amls_viz.core.spatial.lonlat import on_sphere

_CHUNK = 1 << 19  # Targets between two reports of progress.

Polygons = list[tuple[Floats, list[Floats]]]
"""Each one's ring and holes, as (n, 2)."""


def inside(polygons: Polygons, points: Floats) -> Bools:
    """By x and y. A point on an edge is inside."""
    import shapely

    flat, found = points[:, :2], np.zeros(len(points), bool)
    for ring, holes in polygons:
        rows = np.flatnonzero(((flat >= ring.min(axis=0)) & (flat <= ring.max(axis=0))).all(axis=1))
        shapely.prepare(polygon := shapely.Polygon(ring, holes))
        found[rows] |= shapely.intersects_xy(polygon, flat[rows])
    return found


def nodes_inside(polygons: Polygons, grid: Grid) -> Bools:
    """For a grid's x and y, indexed [ix, iy]: the pixels that GDAL would burn."""
    from rasterio import Affine
    from rasterio.features import geometry_mask

    shapes = [
        {"type": "Polygon", "coordinates": [np.vstack([r, r[:1]]).tolist() for r in (ring, *holes)]}
        for ring, holes in polygons
    ]
    (x, y), (dx, dy) = grid.origin[:2], grid.spacing[:2]
    transform = Affine(dx, 0, x - dx / 2, 0, dy, y - dy / 2)
    return np.asarray(geometry_mask(shapes, grid.shape[1::-1], transform, invert=True)).T


def within(
    distance: float,
    samples: Floats,
    targets: Floats,
    degrees: float | None,
    progress: Progress = None,
) -> Bools:
    """Whether a sample is that near each target; in metres if x and y are angles of `degrees`."""
    from amls_viz.core.spatial.neighbors import Tree

    if degrees:
        distance = 2 * EARTH_RADIUS * np.sin(min(distance / EARTH_RADIUS, np.pi) / 2)
    tree, near = Tree(cartesian(samples, degrees)), finite_rows(targets)
    for start in range(0, len(targets), _CHUNK):
        rows = start + np.flatnonzero(near[start : start + _CHUNK])
        apart = tree.query(cartesian(targets[rows], degrees), 1)[0][:, 0]
        near[rows] = apart <= distance * (1 + 1e-12)
        tell(progress, min((start + _CHUNK) / len(targets), 1))
    return near


def cartesian(points: Floats, degrees: float | None) -> Floats:
    """In metres from the Earth's centre, if x and y are angles of `degrees`."""
    if not degrees:
        return points
    radii = EARTH_RADIUS + (points[:, 2:] if points.shape[1] > 2 else 0)
    return on_sphere(points[:, :2] * degrees) * radii
