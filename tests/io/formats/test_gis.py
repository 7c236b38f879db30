"""Rasters, GIS layers and coordinate systems."""

import json
import sqlite3
import struct

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal
from pyogrio import raw

from amls_viz import Grid, InputError, io
from tests.io.helpers import ROWS, cut, lines, noted, read, refusal, samples, save

UTM = "EPSG:32632"
SHAPES = np.array([struct.pack("<BIdd", 1, 1, x, y) for x, y, _ in ROWS], object)
RING, HOLE = [[9, 0], [10, 0], [10, 1], [9, 0]], [[9.5, 0.1], [9.8, 0.1], [9.8, 0.4], [9.5, 0.1]]


def layer(path, **settings):
    values = [ROWS[:, 2].copy(), np.array(["Zürich", None, "b", "c"], object)]
    raw.write(str(path), SHAPES, values, ["v", "name"], geometry_type="Point", crs=UTM, **settings)
    return path


def geojson(*features):
    listed = [{"type": "Feature", "geometry": g, "properties": p} for g, p in features]
    return json.dumps({"type": "FeatureCollection", "features": listed})


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.geojson"])
def test_points_come_with_their_crs(tmp_path, name):
    data = io.read(path := layer(tmp_path / name))
    assert_array_equal(samples(data), ROWS)
    assert io.same_crs(data.crs, UTM)
    assert data.text["name"].tolist() == ["Zürich", "", "b", "c"]
    assert "cut short" in refusal(cut(path, 0.8))


def test_geojson_that_its_encoding_breaks_names_the_cure(tmp_path):
    text = geojson(({"type": "Point", "coordinates": [139, 35]}, {"name": "?"})).replace("?", "表")
    path = save(tmp_path, text.encode("shift_jis"), "a.geojson")
    assert "--encoding shift_jis" in refusal(path)
    assert io.read(path, io.ReadOptions(encoding="shift_jis")).text["name"].tolist() == ["表"]
    assert "encoding" not in refusal(save(tmp_path, text.replace("表", "表\\"), "a.geojson"))


def test_a_shapefile_needs_its_parts_whole(tmp_path):
    path = layer(tmp_path / "a.shp")
    cut(tmp_path / "a.dbf", 0.7)
    assert ".dbf" in refusal(path)
    (tmp_path / "a.shx").unlink()
    assert "a.shx is missing" in refusal(path)


def test_nulls_multipoints_and_numbers_as_text(tmp_path):
    content = geojson(
        ({"type": "Point", "coordinates": [8, 47]}, {"n": None, "t": "1.5"}),
        (None, {"n": 1, "t": "2"}),
        ({"type": "MultiPoint", "coordinates": [[1, 2], [3, 4]]}, {"n": 0, "t": None}),
    )
    data = read(tmp_path, content, "a.json")
    assert_array_equal(data.points, [[8, 47], [np.nan, np.nan], [1, 2], [3, 4]])
    assert_array_equal(data.fields["n"], [np.nan, 1, 0, 0])
    assert_array_equal(data.fields["t"], [1.5, 2, np.nan, np.nan])
    assert data.geographic


def test_geojson_in_a_code_page_is_read_but_a_misspelt_feature_is_not_passed_over(tmp_path):
    content = geojson(*[({"type": "Point", "coordinates": [8, 47]}, {"name": "Z"})] * 2)
    data = read(tmp_path, content.replace("Z", "Zürich").encode("cp1252"), "a.geojson")
    assert data.text["name"][1] == "Zürich"
    assert "holds 1" in refusal(
        save(tmp_path, content.replace('"Feature"', '"feature"', 1), "a.json")
    )


def test_the_layer_of_points_is_chosen_and_the_polygons_serve_as_a_mask(tmp_path):
    rings = b"".join(struct.pack("<I", 4) + np.array(r, "<f8").tobytes() for r in (RING, HOLE))
    polygon = np.array([struct.pack("<BII", 1, 3, 2) + rings], object)
    path = tmp_path / "a.gpkg"
    raw.write(str(path), polygon, [], [], layer="lakes", geometry_type="Polygon", crs="EPSG:4326")
    data = io.read(layer(path, layer="wells"))
    assert noted(data, "'wells'", "--layer")
    assert "polygons" in refusal(path, layer="lakes")
    ((ring, (hole,)),) = io.read_polygons(path)
    assert (ring.tolist(), hole.tolist()) == (RING, HOLE)
    assert_allclose(io.read_polygons(path, UTM)[0][0][0], [500_000, 0], atol=1e-6)


def test_a_table_of_corners_is_a_polygon_but_a_layer_of_points_is_none(tmp_path):
    assert_array_equal(io.read_polygons(save(tmp_path, lines("{},{}")))[0][0], ROWS[:, :2])
    with pytest.raises(InputError, match="no polygon"):
        io.read_polygons(layer(tmp_path / "a.gpkg"))


def test_a_geopackage_with_no_crs_has_none(tmp_path):
    data = read(tmp_path, lines()).to_vtk()
    io.write(tmp_path / "a.gpkg", data)
    assert io.read(tmp_path / "a.gpkg").crs is None
    with sqlite3.connect(tmp_path / "a.gpkg") as database:
        for table in ("gpkg_contents", "gpkg_geometry_columns"):
            database.execute(f"update {table} set srs_id = 0")
    database.close()
    assert not io.read(tmp_path / "a.gpkg").geographic


@pytest.mark.parametrize(
    "transform", [(2, 0, 5e5, 0, -3, 5e6), (-2, 0, 5e5, 0, 3, 5e6), (2, 1, 5e5, 1, -2, 5e6)]
)
def test_each_pixel_is_a_sample_at_its_centre(tmp_path, transform):
    pixels = np.arange(12, dtype="i2").reshape(3, 4)
    profile = {"width": 4, "height": 3, "count": 1, "dtype": "int16", "nodata": 5, "crs": UTM}
    with rasterio.open(
        tmp_path / "a.tif", "w", transform=rasterio.Affine(*transform), **profile
    ) as image:
        image.write(pixels, 1)
        image.scales, image.offsets = [0.5], [100]
        centres = np.column_stack(image.xy(*np.divmod(np.arange(12), 4)))
    data = io.read(tmp_path / "a.tif")
    truth = np.column_stack([centres, np.where(pixels == 5, np.nan, pixels * 0.5 + 100).ravel()])
    assert_array_equal(sorted(samples(data).tolist()), sorted(truth.tolist()))
    assert [data.to_vtk().GetPoint(i)[:2] for i in range(12)] == list(map(tuple, data.points))
    assert (data.raster is None) == bool(transform[1])
    assert "cut short" in refusal(cut(tmp_path / "a.tif", 0.5))


ASCII_GRID = (
    "NCOLS 2\nNROWS 2\nXLLCENTER 10\nYLLCENTER 20\nCELLSIZE 5\n"
    "NODATA_VALUE -1\n1 -1\n3 4.123456789\n"
)


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_an_ascii_grid_is_no_table(tmp_path, encoding):
    data = read(tmp_path, ASCII_GRID.encode(encoding), "a.asc")
    assert data.raster == Grid((10, 20), 5, (2, 2))
    assert_array_equal(data.fields["band1"], [3, 4.123456789, 1, np.nan])


@pytest.mark.parametrize("last", ["", "four", "4 5"])
def test_an_ascii_grid_with_wrong_cells_is_refused(tmp_path, last):
    assert "damaged" in refusal(save(tmp_path, ASCII_GRID.replace("4.123456789", last), "a.asc"))


def test_a_raster_too_large_is_refused_at_once(tmp_path):
    content = ASCII_GRID.replace("S 2", "S 900000")
    assert "would fit" in refusal(save(tmp_path, content, "a.asc"))


def test_crs_flag_overrides_with_a_note_and_must_be_known(tmp_path):
    path = layer(tmp_path / "a.gpkg")
    data = io.read(path, io.ReadOptions(crs="2056"))
    assert io.crs_name(data.crs) == "EPSG:2056 (CH1903+ / LV95)"
    assert noted(data, "overrides", UTM)
    assert "'EPSG:1' is not known" in refusal(path, crs="EPSG:1")


def test_reprojection_keeps_height_and_loses_only_what_has_no_place():
    moved = io.reproject(np.array([[9, 0, 7], [9, 95, 8]]), "EPSG:4326", UTM)
    assert_allclose(moved, [[500_000, 0, 7], [np.nan, np.nan, 8]], atol=1e-6)


def test_a_local_projection_spans_the_date_line_in_true_metres():
    lonlat = np.array([[179.9, 0], [-179.9, 0], [180.1, 0]])
    x = io.reproject(lonlat, "EPSG:4326", io.local_projection(lonlat))[:, 0]
    assert_allclose(np.diff(x), [np.radians(0.2) * 6_378_137, 0], atol=1e-3)
