"""Bare earth, from files to files."""

import json

import laspy
import numpy as np
import pyproj
import pytest
import pyvista as pv
import rasterio
from laspy.vlrs.vlrlist import VLRList

from amls_viz import filters, jobs
from amls_viz.cli import main

X, Y = 100 * np.random.default_rng(0).random((2, 8000))
ROOF = (abs(X - 50) < 12) & (abs(Y - 50) < 9)
Z = np.where(ROOF, 14, 0.1 * X)


@pytest.fixture(autouse=True)
def cloud(tmp_path, monkeypatch):
    """Its classes are wrong: the roof is called ground."""
    monkeypatch.chdir(tmp_path)
    las = laspy.create(point_format=6, file_version="1.4")
    las.header.scales = [0.001] * 3
    las.header.add_crs(pyproj.CRS("EPSG:25832"))
    las.add_extra_dim(laspy.ExtraBytesParams("width", "f4"))
    las.x, las.y, las.z, las.width, las.gps_time = X, Y, Z, X, Y
    las.classification = np.where(ROOF, np.where(X < 50, 2, 6), 0)
    las.withheld = np.arange(len(X)) % 100 == 0
    las.evlrs = VLRList([laspy.VLR("survey", 7, "kept", b"flight 3")])
    las.write("in.laz")
    return las


def worst_error(path):
    with rasterio.open(path) as image:
        heights = image.read(1, masked=True)
        x = image.transform.c + image.res[0] * (np.arange(image.width) + 0.5)
    assert heights[5:-5, 5:-5].count() == heights[5:-5, 5:-5].size
    return abs(heights - 0.1 * x).max()


@pytest.mark.parametrize("output", ["out.las", "out.laz"])
def test_only_the_classes_change(cloud, output):
    assert main(["ground", "in.laz", output]) == 0
    copy = laspy.read(output)
    found = np.where(ROOF, np.where(X < 50, 1, 6), 2)
    assert (copy.classification == np.where(cloud.withheld, cloud.classification, found)).all()
    copy.classification = cloud.classification
    assert copy.points.array.tobytes() == cloud.points.array.tobytes()
    assert copy.header.parse_crs().to_epsg() == 25832
    assert copy.evlrs[0].record_data == b"flight 3"
    assert copy.header.are_points_compressed == output.endswith("z")


@pytest.mark.parametrize("output", ["in.laz", "out.csv"])
def test_the_input_and_other_formats_are_refused_as_output(output, capsys):
    assert main(["ground", "in.laz", output]) == 2
    assert output in capsys.readouterr().err


def test_grid_warns_of_mixed_classes_unless_it_finds_the_ground(capsys):
    words = "grid in.laz o.tif --cell 2 --method linear"
    assert main(words.split()) == 0
    assert "mixes trees" in capsys.readouterr().err
    assert worst_error("o.tif") > 5
    assert main(f"{words} --ground --save-recipe r.json".split()) == 0
    assert "mixes trees" not in capsys.readouterr().err
    assert worst_error("o.tif") < 0.2
    assert main(["run", "r.json"]) == 0
    assert worst_error("o.tif") < 0.2


def test_mosaic_finds_a_house_across_its_tiles(cloud, capsys):
    pytest.importorskip("distributed")
    words = "mosaic in.laz --out o.tif --ground --cell 2 --tile 25 --workers 1 --method mls --json"
    assert main(words.split()) == 0
    used = json.loads(capsys.readouterr().out)["fields"]["z"]["used"]
    assert used == (~ROOF & (np.array(cloud.withheld) == 0)).sum()
    assert worst_error("o.tif") < 0.2


def test_degrees_beside_heights_in_metres():
    rows = np.column_stack([9 + X / 55_800, 60 + Y / 111_400, Z])
    np.savetxt("in.csv", rows, delimiter=",", header="lon,lat,z", comments="")
    recipe = jobs.Recipe(jobs.Source("in.csv"), ground=True, method="linear", error=False)
    for run in (jobs.run, jobs.run_filters):
        assert (np.isnan(run(recipe).data.values("z")) == ROOF).all()


@pytest.mark.parametrize("run", [jobs.run, jobs.run_filters])
@pytest.mark.parametrize("blank", [0, 7])
def test_rows_off_the_ground_are_not_counted_again_as_dropped(run, blank):
    values = X.copy()
    values[np.flatnonzero(~ROOF)[:blank]] = np.nan
    np.savetxt("in.csv", np.c_[X, Y, Z, values], delimiter=",", header="x,y,z,f", comments="")
    recipe = jobs.Recipe(jobs.Source("in.csv"), ("f",), ground=True, method="linear", error=False)
    notes = run(recipe).notes
    assert f"Bare earth: {(~ROOF).sum():,} of 8,000 points." in notes
    dropped = [note.split(" rows")[0] for note in notes if note.startswith("Dropped")]
    assert dropped == [f"Dropped 7 of {(~ROOF).sum():,}"] * bool(blank)


def test_a_filter_keeps_the_ground():
    points = pv.PolyData(np.column_stack([X, Y, Z]))
    points["height"] = Z
    algorithm = filters.GridFilter()
    algorithm.SetInputData(points)
    algorithm.SetMethod("linear")
    algorithm.SetGround(True)
    algorithm.Update()
    grid = pv.wrap(algorithm.GetOutput())
    assert np.nanmax(abs(grid["height"] - 0.1 * grid.points[:, 0])) < 0.2
