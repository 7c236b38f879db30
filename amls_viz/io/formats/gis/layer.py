"""GeoPackage, GeoJSON and Shapefile, out: a layer of points, contour lines or drawn shapes."""

import json
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
from pyogrio import raw
from pyogrio.errors import DataLayerError, DataSourceError

from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.names import shown, unused
from amls_viz.core.spatial.crs import WGS84, reproject
from amls_viz.io.advice import advice
from amls_viz.io.crs import datum_warning
from amls_viz.io.formats import wkb
from amls_viz.io.formats.gis import geopackage
from amls_viz.io.formats.gis.vector import plainly_named
from amls_viz.io.heights import likely_heights
from amls_viz.io.output import RECIPE_KEY, Output
from amls_viz.io.table import Columns

_DRIVERS = {".gpkg": "GPKG", ".geojson": "GeoJSON", ".shp": "ESRI Shapefile"}


def write(path: Path, output: Output) -> list[str]:
    points, crs, notes = _placed(path, output.points(), output.crs)
    kind = "Point Z" if points.shape[1] == 3 else "Point"
    if output.content.has_cell_values:
        notes.append("The layer holds the points' values but not the cells'; .vtu holds both.")
    shapes = wkb.of_points(points)
    return notes + _write_layer(path, "Points", shapes, kind, output.columns(), crs, output)


def write_lines(path: Path, lines: list[Floats], levels: Floats, output: Output) -> list[str]:
    vertices, crs, notes = _placed(path, np.vstack([np.empty((0, 2)), *lines]), output.crs)
    shapes = wkb.of_lines(vertices, list(map(len, lines)))
    columns = {"level": levels}
    return notes + _write_layer(path, "Contours", shapes, "LineString", columns, crs, output)


def write_shapes(path: Path, shapes: Sequence[Any], columns: Columns, output: Output) -> list[str]:
    import shapely

    kinds = {shape.geom_type for shape in shapes}
    if len(kinds) > 1 and path.suffix.lower() == ".shp":
        raise InputError("A Shapefile cannot hold both outlines and lines. Write a .gpkg instead.")
    vertices, crs, notes = _placed(path, shapely.get_coordinates(shapes), output.crs)
    placed = shapely.to_wkb(shapely.set_coordinates(np.array(shapes), vertices))
    kind = kinds.pop() if len(kinds) == 1 else "Unknown"
    return notes + _write_layer(path, "Shapes", placed, kind, columns, crs, output)


def _placed(path: Path, points: Floats, crs: str | None) -> tuple[Floats, str | None, list[str]]:
    if path.suffix.lower() != ".geojson":
        return points, crs, []
    if crs is None:
        template = "GeoJSON is read as degrees, but this result has no CRS: give {crs}."
        return (points, None, [advice("no-crs", template)])
    notes = ["GeoJSON holds longitude and latitude on WGS 84; a .gpkg keeps the result's own CRS."]
    if warning := datum_warning(points, crs, WGS84):
        notes.append(warning)
    placed = reproject(points, crs, WGS84)
    beyond = np.abs(placed[:, 0]) > 180
    placed[beyond, 0] = (placed[beyond, 0] + 180) % 360 - 180
    if placed.shape[1] == 3 and (heights := likely_heights(crs)).metres != 1:
        placed[:, 2] *= heights.metres
        notes.append(f"GeoJSON holds z in metres upwards, so it is converted from {heights.name}.")
    return placed, WGS84, notes


def _write_layer(
    path: Path,
    title: str,
    shapes: Any,
    kind: str,
    columns: Columns,
    crs: str | None,
    output: Output,
) -> list[str]:
    driver, recipe = _DRIVERS[path.suffix.lower()], output.recipe
    layer, kept = None, set[str]()
    folded: list[str] = []
    for name in columns:  # These formats ignore case in names.
        folded.append(unused(name.lower(), folded))
    names = [name + lower[len(name.lower()) :] for name, lower in zip(columns, folded, strict=True)]
    settings: dict[str, Any] = {}
    if driver == "GPKG":
        description = f"{title} from amls-viz"
        layer, kept = geopackage.place_in(output.destination, description)
        settings = {
            "layer": layer,
            "layer_options": {
                "DESCRIPTION": description,
                "FID": unused("fid", folded),
                "GEOMETRY_NAME": unused("geom", folded),
            },
            "dataset_options": {"VERSION": "1.2"},  # Older GIS programs warn of any later one.
            "layer_metadata": {RECIPE_KEY: recipe} if recipe else None,
        }
    elif driver == "GeoJSON":
        members = {"FOREIGN_MEMBERS_COLLECTION": json.dumps({RECIPE_KEY: recipe})} if recipe else {}
        if crs:  # This leaves out the "crs" member, and cuts lines at the antimeridian.
            members |= {"RFC7946": "YES", "COORDINATE_PRECISION": "15"}
        settings = {"layer_options": {"SIGNIFICANT_FIGURES": "17", **members}}
    values = [
        np.ascontiguousarray(v, np.int64 if v.dtype.kind in "iu" else None)
        for v in columns.values()
    ]
    try:
        # The warning is about having no CRS.
        with warnings.catch_warnings(action="ignore"), plainly_named(path, True) as plain:
            if kept:
                geopackage.copy(output.destination, plain)
            raw.write(
                str(plain),
                shapes,
                values,
                names,
                driver=driver,
                geometry_type=kind,
                crs=crs,
                **settings,
            )
            # GDAL does not report every failure to flush.
            info = pyogrio.read_info(plain, layer=layer, force_feature_count=True)
            indexed = driver != "GPKG" or info["capabilities"]["fast_spatial_filter"]
            if info["features"] != len(shapes) or not indexed:
                raise OSError("GDAL could not finish the file")
            if kept and not kept <= set(geopackage.tables(plain)):
                raise OSError("GDAL could not keep its other layers")
    except (DataSourceError, DataLayerError) as error:
        raise OSError(str(error)) from error
    renamed = [(old, new) for old, new in zip(columns, names, strict=True) if old != new]
    notes = [
        f"{shown(old)} is written as {shown(new)}, since case is ignored." for old, new in renamed
    ]
    if layer and kept:
        notes.append(f"The result is the layer {shown(layer)} of {path.name}; the others are kept.")
    return notes
