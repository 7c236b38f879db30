"""Kinds of value and chances, from files to files."""

import json

import numpy as np
import pytest
import pyvista as pv
import rasterio

from amls_viz.cli import main

POINTS = 100 * np.random.default_rng(0).random((150, 2))
X, Y = POINTS.T
RAIN = np.maximum(20 * np.sin(X / 14) * np.cos(Y / 20), 0).round()
WIND = (0.3 * X - 15).round(1) % 360


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(words, status=0, **columns):
        for name, column in columns.items():
            rows = (f"{x},{y},{value}" for x, y, value in zip(X, Y, column, strict=True))
            (tmp_path / "in.csv").write_text("\n".join([f"x,y,{name}", *rows]))
        assert main(words.split()) == status
        return capsys.readouterr()

    return run


def bands(path="o.tif"):
    with rasterio.open(path) as image:
        return dict(zip(image.descriptions, image.read(masked=True), strict=True))


def test_rain_is_not_negative_and_has_its_chances(run):
    report = json.loads(run("grid in.csv o.tif --exceeds 5 --quantile 0.9 --json", rain=RAIN).out)
    found = bands()
    assert list(found) == ["rain", "rain_error", "rain_exceeds_5", "rain_q0.9"]
    assert found["rain"].min() == 0 and "--kind plain" in json.dumps(report["notes"])
    assert report["fields"]["rain"]["method"]["kind"] == "nonnegative"
    assert ((found["rain_exceeds_5"] > 0.1) == (found["rain_q0.9"] > 5)).all()
    run("grid in.csv o.tif --kind plain")
    assert bands()["rain"].min() < 0


@pytest.mark.parametrize(
    "command", ["grid in.csv o.tif", "mosaic in.csv --out o.tif --tile 32 --cell 2"]
)
def test_a_wind_direction_wraps(run, command):
    assert "angle" in run(f"{command} --method multilevel", wind_direction_deg=WIND).err
    found = bands()["wind_direction_deg"].compressed()
    assert ((found >= 0) & (found < 20) | (found > 340) & (found < 360)).all()


@pytest.mark.parametrize("name", ["aspect_ratio", "wind_direction_error", "indirect"])
def test_other_names_are_no_angles(run, name):
    assert "angle" not in run("grid in.csv o.tif --method shepard", **{name: X}).err


def test_codes_on_a_mesh_get_a_warning_whose_cure_works(run):
    mesh = pv.Plane(i_resolution=14, j_resolution=14).triangulate()
    mesh["material"] = np.array([1, 7, 3])[np.digitize(mesh.points[:, 0], [-0.2, 0.2])]
    mesh.save("parts.vtp")
    pv.Plane(i_resolution=9, j_resolution=9).save("target.vtp")
    command = "map parts.vtp target.vtp o.vtp --field material --method multilevel"
    assert "--kind label" in run(command).err
    assert "Warning" not in run(f"{command} --kind label").err
    assert set(pv.read("o.vtp")["material"]) == {1, 3, 7}


@pytest.mark.parametrize(("low", "high", "flag"), [("clay", "sand", ""), (3, 700, "--kind label")])
def test_a_geotiff_of_labels_has_integers_colours_and_names(run, tmp_path, low, high, flag):
    soil = np.where(X < 50, low, high)
    run(f"grid in.csv o.tif --field soil --extent 0 0 200 100 --cell 5 {flag}", soil=soil)
    codes = (low, high) if flag else (1, 2)
    with rasterio.open("o.tif") as image:
        labels, percent = image.read(masked=True)
        assert labels.dtype.kind == "u" and image.tags(1)[f"CLASS_{codes[1]}"] == str(high)
        assert image.colormap(1)[codes[0]] != image.colormap(1)[codes[1]]
    assert (labels[10, 2], labels[10, 17]) == codes and labels.mask[:, -1].all()
    assert percent.min() >= 50 and percent.max() == 100
    assert f"<Category>{high}</Category>" in (tmp_path / "o.tif.aux.xml").read_text()


def test_a_table_gets_its_labels_as_text(run, tmp_path):
    (tmp_path / "at.csv").write_text("x,y\n20,50\n80,50\n900,900\n")
    run("map in.csv at.csv o.csv --kind label", soil=np.where(X < 50, "clay", "sand"))
    header, *rows = (tmp_path / "o.csv").read_text().replace('"', "").splitlines()
    assert header == "x,y,soil,soil_probability"
    assert [row.split(",")[2] for row in rows] == ["clay", "sand", ""]


def test_what_cannot_be_is_refused(run):
    assert "--kind nonnegative" in run("grid in.csv o.tif --kind log", 2, rain=RAIN).err
    assert "between 0 and 1" in run("grid in.csv o.tif --quantile 95", 2).err
    assert "--exceeds" in run("grid in.csv o.tif --exceeds 9", 2, azimuth=WIND).err
