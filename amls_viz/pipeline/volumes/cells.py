"""Outlines cut into a raster's cells, and the true size of those."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.grid import Grid, lattice_points
from amls_viz.core.spatial.crs import WGS84, angle_unit, system_of


class Cells(NamedTuple):
    """The parts of a raster's cells that lie within an outline."""

    nodes: Ints
    """Their numbers in the raster, with x fastest."""
    places: Floats
    """Their centroids."""
    areas: Floats


def cells_within(shape: Any, grid: Grid) -> Cells:
    """`shape` is Shapely's. Cells on its edge are cut exactly."""
    sides, counts = np.array(grid.spacing), np.array(grid.shape)
    corner = np.array(grid.origin) - sides / 2
    shape = shape.intersection(shapely.box(*corner, *(corner + sides * counts)))
    if not shape.area:
        return Cells(np.empty(0, np.int64), np.empty((0, 2)), np.empty(0))

    def cell_of(points: Floats) -> Ints:
        return ((points - corner) // sides).astype(np.int64).clip(0, counts - 1)

    low, high = cell_of(np.reshape(shape.bounds, (2, 2)))
    axes = [np.arange(first, last + 1.0) for first, last in zip(low, high, strict=True)]
    indices = lattice_points(axes).astype(np.int64)
    nodes, places = indices @ (1, counts[0]), corner + sides * (indices + 0.5)
    shapely.prepare(shape)
    areas = shapely.contains_xy(shape, places) * sides.prod()
    # No part of the edge is farther than a quarter of a cell from one of these.
    edge = shapely.get_coordinates(shapely.segmentize(shape, sides.min() / 2))
    near = edge[:, None] + sides / 4 * np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])
    cut = np.flatnonzero(np.isin(nodes, cell_of(near) @ (1, counts[0])))
    boxes = shapely.box(*(places[cut] - sides / 2).T, *(places[cut] + sides / 2).T)
    parts = shapely.intersection(boxes, shape)
    areas[cut] = shapely.area(parts)
    filled = areas[cut] > 0
    places[cut[filled]] = shapely.get_coordinates(shapely.centroid(parts[filled]))
    return Cells(nodes[areas > 0], places[areas > 0], areas[areas > 0])


def metres_per_angle(latitudes: Floats, crs: str | None) -> Floats:
    """(N, 2): the length of a unit of longitude, and of latitude."""
    radians, body = np.radians(angle_unit(crs)), system_of(crs or WGS84).get_geod()
    squeeze = 1 - body.es * np.sin(latitudes * radians) ** 2
    east, north = np.cos(latitudes * radians) / squeeze**0.5, (1 - body.es) / squeeze**1.5
    return np.asarray(body.a * radians * np.column_stack([east, north]))
