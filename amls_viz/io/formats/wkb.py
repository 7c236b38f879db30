"""Well-known binary geometry, as GIS libraries pass it, through Shapely."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.io.limits import as_damage
from amls_viz.io.table import Table

POINT, LINE, POLYGON = 0, 1, 2
"""Kinds of shape, by their dimension."""
# GEOS lacks WKB's polyhedral surface (15), TIN (16) and triangle (17), which are laid out as a
# multipolygon (6) and a polygon (3). ISO adds 1000 to a code for z; GDAL may set its top bit.
_SURFACE = re.compile(
    rb"(?s)\x01(?:[\x0f\x10]\0|[\xf7\xf8]\x03)(?=\0[\0\x80].{4}\x01[\x03\x11\xeb\xf9])"
    rb"|\x01(?:\x11\0|\xf9\x03)(?=\0[\0\x80]\x01\0\0\0\x04\0\0\0)"
)
# It also refuses a line of one vertex, which contouring programs write.
_LONE_VERTEX = re.compile(rb"(\x01(?:\x02\0\0\0|(\xea\x03\0\0|\x02\0\0\x80)))\x01\0\0\0")


def parsed(shapes: Sequence[Any]) -> Any:
    """Shapely's geometries, and None for no shape."""
    stored = np.asarray(shapes, object)
    with np.errstate(invalid="ignore"), as_damage():
        found = shapely.from_wkb(stored, on_invalid="fix")  # This closes open rings.
        for row in np.flatnonzero(shapely.is_missing(found) & stored.astype(bool)):
            mended = _LONE_VERTEX.sub(_padded, _SURFACE.sub(_as_polygons, stored[row]))
            found[row] = shapely.from_wkb(mended)
    return found


def _padded(head: re.Match[bytes]) -> bytes:
    """With a first vertex of NaN, which `place` leaves out."""
    return head[1] + b"\x02\0\0\0" + np.full(3 if head[2] else 2, np.nan, "<f8").tobytes()


def _as_polygons(head: re.Match[bytes]) -> bytes:
    extra, kind = divmod(int.from_bytes(head[0][1:], "little"), 1000)
    return b"\x01" + (1000 * extra + (3 if kind == 17 else 6)).to_bytes(2, "little")


def _parts(shapes: Any) -> tuple[Any, Any]:
    """Single points, lines and polygons, and the row that each is from."""
    rows = np.arange(len(shapes))
    while (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
        shapes, owners = shapely.get_parts(shapes, return_index=True)
        rows = rows[owners]
    filled = shapely.get_num_coordinates(shapes) > 0
    return shapes[filled], rows[filled]


def kinds(shapes: Any) -> Any:
    """Each geometry's kind: of a collection the highest, and -1 for no shape."""
    return shapely.get_dimensions(shapes)


def outlines(shapes: Any, closed_lines: bool) -> list[list[Floats]]:
    """Each polygon's rings, the outer one first. Lines that close may stand in for polygons."""
    parts, _ = _parts(shapes)
    rings = [shapely.get_rings(polygon) for polygon in parts[kinds(parts) == POLYGON]]
    if closed_lines and not rings:
        rings = parts[shapely.is_closed(parts) & (shapely.get_num_points(parts) > 3), None]
    return [list(map(shapely.get_coordinates, own)) for own in rings]


def place(table: Table, shapes: Any, faces: bool = False) -> None:
    """With `faces`, polygons that have heights are a surface, whose corners are samples."""
    parts, rows = _parts(shapes)
    vertices, owners = shapely.get_coordinates(parts, include_z=True, return_index=True)
    kind = kinds(parts)[owners]
    kept = (kind != LINE) | ~np.isnan(vertices[:, 0])
    if len(corners := np.flatnonzero(kind == POLYGON)):
        if not (faces and np.nan_to_num(vertices[corners, 2]).any()):
            raise InputError(
                "It holds polygons, but samples and targets are points or lines. "
                "Export their centroids, or use the file as a mask."
            )
        closing = corners[np.cumsum(shapely.get_num_points(shapely.get_rings(parts))) - 1]
        kept[closing] = False
    table.place_vertices(vertices[kept], np.bincount(rows[owners[kept]], minlength=len(shapes)))


def of_points(points: Floats) -> Any:
    with np.errstate(invalid="ignore"):
        shapes = shapely.to_wkb(shapely.points(points))
    shapes[np.isnan(points[:, :2]).any(axis=1)] = None
    return shapes


def of_lines(vertices: Floats, sizes: Sequence[int]) -> Any:
    owners = np.repeat(np.arange(len(sizes)), np.array(sizes, int))
    return shapely.to_wkb(
        shapely.linestrings(vertices, indices=owners, out=np.empty(len(sizes), object))
    )
