"""Geometry in Parquet: GeoParquet's metadata, and Parquet's own GEOMETRY and GEOGRAPHY types."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from amls_viz.core.errors import InputError
from amls_viz.core.names import shown
from amls_viz.core.spatial.crs import WGS84
from amls_viz.io.limits import as_damage
from amls_viz.io.table import Table

_NATIVE = ("point", "multipoint", "linestring", "multilinestring")


@dataclass(frozen=True)
class Geometry:
    column: str
    encoding: str
    crs: str | None
    spare: tuple[str, ...]
    """Bounding boxes and other geometries, which are no measurements."""


def find_geometry(file: Any) -> Geometry | None:
    """The main geometry of a ParquetFile."""
    metadata = file.metadata.metadata or {}
    geo = json.loads(metadata.get(b"geo", "{}"))
    described = geo.get("columns") or _typed_columns(file.schema, metadata)
    if not described:
        return None
    name = geo.get("primary_column") or next(iter(described))
    crs = described[name].get("crs", WGS84)  # Absent is WGS 84, but null is unknown.
    boxes = [field.name for field in file.schema_arrow if _is_box(field.type)]
    return Geometry(
        name,
        described[name].get("encoding", "WKB").lower(),
        json.dumps(crs) if isinstance(crs, dict) else crs,
        (*boxes, *(other for other in described if other != name)),
    )


def _typed_columns(schema: Any, metadata: dict[bytes, bytes]) -> dict[str, Any]:
    found = {}
    for column in schema:
        if not str(column.logical_type).startswith(("Geometry", "Geography")):
            continue
        crs = json.loads(column.logical_type.to_json()).get("crs") or WGS84
        scheme, _, key = str(crs).partition(":")
        if scheme == "srid":
            crs = None if key == "0" else f"EPSG:{key}"
        elif scheme == "projjson":
            crs = metadata.get(key.encode(), b"").decode()
        found[column.path] = {"crs": crs}
    return found


def _is_box(kind: Any) -> bool:
    corners = {"xmin", "ymin", "xmax", "ymax"}
    return pa.types.is_struct(kind) and corners <= {field.name for field in kind}


def place(table: Table, shapes: Any, encoding: str) -> None:
    """Gives each row its shape's position; a shape of many vertices gives as many rows."""
    if isinstance(shapes.type, pa.BaseExtensionType):
        shapes = shapes.cast(shapes.type.storage_type)
    if encoding == "wkb":
        from amls_viz.io.formats import wkb

        wkb.place(table, wkb.parsed(shapes.to_pylist()))
        return
    if encoding not in _NATIVE:
        raise InputError(
            f"Its geometry is {shown(encoding)}, but samples and targets are points or lines. "
            "Export points, such as the centroids."
        )
    with as_damage():
        vertices, rows = shapes.combine_chunks(), np.arange(len(shapes))
        while not pa.types.is_struct(vertices.type):
            rows = np.repeat(rows, np.array(vertices.value_lengths().fill_null(0)))
            vertices = vertices.flatten()
        axes = dict(zip((field.name for field in vertices.type), vertices.flatten(), strict=True))
        points = np.column_stack([np.array(axes[name], float) for name in "xyz" if name in axes])
    table.place_vertices(points, np.bincount(rows, minlength=len(shapes)))
