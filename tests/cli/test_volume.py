"""Cut and fill against closed forms. The survey is the plane z = 100 + x / 10 on 40 by 40."""

import json
import shlex

import numpy as np
import pyproj
import pytest
import pyvista as pv
import rasterio
import shapely
from pytest import approx

from amls_viz import jobs
from amls_viz.cli import main
from benchmarks.volume import CASES, trials

XY = 40 * np.random.default_rng(0).random((1500, 2))
CORNER, FOOT = np.array([5e5, 4e6]), 1200 / 3937
SQUARE = shapely.box(10, 10, 30, 30)


def write_survey(name, z, xy=XY):
    np.savetxt(name, np.column_stack([xy, z]), "%.10f", ",", header="x,y,z", comments="")


def write_layer(name, **shapes):
    features = [
        {"type": "Feature", "properties": {"Name": key}, "geometry": shape.__geo_interface__}
        for key, shape in shapes.items()
    ]
    with open(name, "w") as file:  # noqa: PTH123
        json.dump({"type": "FeatureCollection", "features": features}, file)


def write_raster(name, heights, corner=(0, 0), crs=None):
    transform = rasterio.Affine(2, 0, corner[0], 0, -2, corner[1] + 40)
    with rasterio.open(name, "w", "GTiff", 20, 20, 1, crs, transform, "float64", np.nan) as file:
        file.write(np.broadcast_to(heights, (20, 20)), 1)


@pytest.fixture
def volume(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_survey("a.csv", 100 + XY[:, 0] / 10)

    def run(*words, source="a.csv", over=SQUARE.wkt, method="linear", status=0):
        words = [source, *map(str, words), "--method", method, *["--over", over] * bool(over)]
        assert main(["volume", *words, "--json"]) == status, capsys.readouterr().err
        told = capsys.readouterr()
        return told.err if status else json.loads(told.out)

    return run


def test_a_level_parts_cut_from_fill(volume):
    found = volume("--base", 101.5, "--out", "d.tif")
    assert [found[k] for k in ("cut", "fill", "net", "area")] == approx([25, 225, 200, 400], 1e-3)
    with rasterio.open("d.tif") as file:
        assert next(file.sample([(25, 20)]))[[0, 2]] == approx([1, 1], abs=0.02)
    assert volume("--base", -1)["net"] == approx(400 * 103)


def test_each_feature_has_its_entry_and_what_is_uncovered_is_told(volume):
    ring = SQUARE.difference(shapely.Point(20, 20).buffer(3))
    pair = shapely.box(2, 2, 4, 4) | shapely.box(36, 2, 38, 4)
    write_layer("p.geojson", ring=ring, pair=pair, away=shapely.box(200, 200, 210, 210))
    found = volume("--base", 100, over="p.geojson")
    assert [each["name"] for each in found["polygons"]] == ["ring", "pair", "away"]
    assert [each["net"] for each in found["polygons"]] == [approx(2 * ring.area), approx(16), None]
    assert (found["net"], found["uncovered"]) == approx((2 * ring.area + 16, 100))
    assert any("left out" in warning for warning in found["warnings"])


def test_with_no_polygon_the_hull_is_measured(volume):
    hull, found = shapely.multipoints(XY).convex_hull, volume("--base", 100, over=None)
    assert (found["area"], found["net"]) == approx((hull.area, hull.area * hull.centroid.x / 10))
    assert found["polygons"] == [] and found["uncovered"] == 0


@pytest.mark.parametrize("base", ["b.tif", "b.ply", "b.xml", "b.csv"])
def test_every_kind_of_base_gives_the_same_slab(volume, base):
    corners = np.array([(0, 0, 99), (40, 0, 103), (40, 40, 103), (0, 40, 99)], float)
    write_raster("b.tif", 99 + np.arange(1, 40, 2) / 10)
    pv.PolyData.from_regular_faces(corners, [(0, 1, 2), (0, 2, 3)]).save("b.ply")
    write_survey("b.csv", 99 + XY[:, 1] / 10, XY[:, ::-1])
    nodes = "".join(f'<P id="{i}">{y} {x} {z}</P>' for i, (x, y, z) in enumerate(corners, 1))
    with open("b.xml", "w") as file:  # noqa: PTH123
        file.write(f'<LandXML><Surfaces><Surface name="s"><Definition><Pnts>{nodes}</Pnts>')
        file.write("<Faces><F>1 2 3</F><F>1 3 4</F></Faces></Definition></Surface></Surfaces>")
        file.write("</LandXML>")
    assert volume("--base", base)["fill"] == approx(400)
    assert volume("--base", "a.csv", source=base, method="auto")["cut"] == approx(400, 1e-4)


def test_a_hole_in_the_base_is_not_counted_as_level(volume):
    write_raster("b.tif", np.where(np.arange(20) < 10, 100, np.nan))
    found = volume("--base", "b.tif")
    assert (found["net"], found["area"], found["uncovered"]) == approx((300, 200, 200))


def test_heights_in_feet_over_metres(volume):
    write_survey("a.csv", np.full(len(XY), 10 / FOOT), CORNER + XY)
    write_raster("b.tif", 7.0, CORNER, pyproj.CRS("EPSG:26915+5703").to_wkt())
    over = shapely.box(*CORNER + 10, *CORNER + 30).wkt
    for base, depth in ((0, 10), ("b.tif", 3)):
        found = volume("--base", base, "--crs", "EPSG:26915+6360", over=over)
        assert (found["net"], found["unit"]) == (approx(400 * depth), "m3")


def test_degrees_give_cubic_metres(volume):
    write_survey("a.csv", np.full(len(XY), 3), (10, 60) + XY / 1e4)
    over = shapely.box(10.001, 60.001, 10.003, 60.003)
    area = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(over)[0]
    found = volume("--base", 1, "--crs", "EPSG:4326", over=over.wkt)
    assert found["net"] == approx(2 * area, 1e-5)


def test_a_recipe_and_its_command_replay(volume, capsys):
    first = volume("--base", "rim", "--save-recipe", "r.json", "--out", "d.tif")
    assert first["net"] == approx(0, abs=1e-6)
    for words in (["run", "r.json"], shlex.split(jobs.Recipe.load("r.json").command())[1:]):
        assert main([*words, "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["polygons"] == first["polygons"]


def test_what_has_no_volume_is_refused(volume):
    assert "--base" in volume(status=2)
    assert "finite" in volume("--base", "nan", status=2)
    assert "no volume" in volume("--base", 0, over=shapely.box(900, 0, 910, 9).wkt, status=2)
    assert "rims" in volume("--base", "rim", over=shapely.box(20, 20, 90, 90).wkt, status=2)
    assert "input" in volume("--base", 0, "--out", "a.csv", status=2)


def test_noise_averages_out_whatever_the_cell_and_is_seldom_significant(volume):
    write_survey("a.csv", np.random.default_rng(1).normal(0, 0.1, len(XY)))
    expected = 1.645 * 0.1 * 400 / np.sqrt(len(XY) / 4)
    for cell in (0.2, 1):
        found = volume("--base", 0, "--cell", cell, "--out", "d.tif")
        assert 0.8 < found["net_error"] / expected < 1.3
    with rasterio.open("d.tif") as file:
        assert np.nanmean(file.read(3)) < 0.1


def test_a_cone_on_a_slope_has_no_bias_and_an_error_of_the_right_size():
    misses, errors = trials(CASES["rim"], 16, "linear")
    assert abs(misses.mean()) < 0.005 and errors.max() < 0.02
    assert 0.6 < 1.645 * np.sqrt(np.mean((misses / errors) ** 2)) < 1.4


def test_a_surveyed_toe_gives_a_pyramid_its_volume(volume):
    write_survey("a.csv", XY[:, 0] / 10 + np.maximum(5 - np.abs(XY - 20).max(axis=1) / 2, 0))
    write_layer("p.geojson", pile=SQUARE, away=shapely.box(200, 200, 210, 210))
    toe = "LINESTRING Z (10 10 1, 30 10 3, 30 30 3, 10 30 1, 10 10 1)"
    found = volume("--base", "rim", "--breaklines", toe, over="p.geojson", method="multilevel")
    assert [each["net"] for each in found["polygons"]] == [approx(2000 / 3, 0.005), None]
    assert any("bends" in warning for warning in volume("--base", "rim")["warnings"])


def test_a_shed_is_no_fill_on_bare_earth(volume):
    write_survey("a.csv", np.where(np.abs(XY - 20).max(axis=1) < 3, 6, 1))
    assert volume("--base", 0, "--ground")["net"] == approx(400)
