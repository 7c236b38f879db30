"""The README and the tutorials run as written, and give what they say."""

import re
from pathlib import Path

import numpy as np
import pytest
import pyvista as pv
import rasterio

from amls_viz.jobs import example_data, example_files
from tools.pages import DOCS, ROOT, follow

CONE = np.pi * 20**2 * 7 / 3


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def tutorial(name):
    page = DOCS / "tutorials" / f"{name}.md"
    done = follow(page)
    shown = re.findall(r"images/(?!window)(.*?\.png)", page.read_text("utf-8"))
    assert sorted(shown) == sorted(file.name for file in Path().glob("*.png"))
    assert len(done.opened) == 1
    return done


def rmse(text):
    return float(re.search(r"hold-out RMSE ([\d.]+)", text)[1])


def row(text, name):
    """The numbers that follow `name` in a table."""
    line = re.search(rf"\b{name}  +(.*)", text)[1].replace(",", "")
    return [float(number) for number in re.findall(r"-?\d+\.?\d*(?:e-\d+)?", line)]


def bands(path):
    """The cells' centres, and a row for each band."""
    with rasterio.open(path) as raster:
        x, y = raster.xy(*np.indices(raster.shape).reshape(2, -1))
        return np.c_[x, y], raster.read(masked=True).filled(np.nan).reshape(raster.count, -1)


def test_the_readme():
    done = follow(ROOT / "README.md")
    assert row(done.after("volume lidar.laz"), "gravel")[2] == pytest.approx(CONE, rel=0.005)
    assert Path("dtm.pdf").read_bytes().startswith(b"%PDF")
    assert done.opened == [[Path("lidar.laz")]]
    assert done.names["field"]([[0.3, 0.5]])[0] == pytest.approx(np.sin(1.5), abs=1e-3)


def test_lidar():
    done = tutorial("lidar")
    places, (heights, _) = bands("dtm.tif")
    assert np.sqrt(np.nanmean((heights - example_files.bare_earth(places)) ** 2)) < 0.04
    pond_and_shed = np.pi * 20 * 13 + 28 * 14
    assert np.isnan(heights).sum() / 4 == pytest.approx(pond_and_shed, rel=0.15)
    assert 0.028 < rmse(done.after("dtm.png")) < 0.035
    assert 0.035 < float(re.search(r"([\d.]+) with gaps filled", done.after("dtm.png"))[1]) < 0.05
    missed, bias, _, in_band = row(done.after("check"), "auto")[:4]
    assert 0.025 < missed < 0.035 and abs(bias) < 0.01 and 86 <= in_band <= 96
    assert row(done.after("volume"), "gravel")[2] == pytest.approx(CONE, rel=0.005)
    assert Path("dtm.pdf").read_bytes().startswith(b"%PDF")


def test_stations():
    done = tutorial("stations")
    assert "Steps: 12, 2024-01-15 to 2024-12-15" in done.after("info")
    assert 0.6 < rmse(done.after("plain.tif")) < 0.85
    assert 0.17 < rmse(done.after("july.tif")) < 0.27
    slope = re.search(r"slope of (\S+)", done.after("july.tif"))[1]
    assert float(slope) == pytest.approx(-0.007, abs=0.0007)
    flat, (heights,) = bands("stations-dem.tif")
    year = done.names["maps"].filled(np.nan)[:, np.argsort(-done.names["y"])].reshape(12, -1)
    truth = example_files.air_temperature(np.c_[flat, heights], np.arange(1, 13)[:, None])
    assert np.sqrt(np.nanmean((year - truth) ** 2, axis=1)).max() < 0.25


def test_mesh():
    done = tutorial("mesh")
    assert rmse(done.after("heat.vtp")) < 1 and rmse(done.after("leak.vtp")) > 30
    mesh, names = pv.read("heat.vtp"), done.names
    truth = example_data.temperature(mesh.points)
    assert np.std(mesh["temperature"] - truth) < 1
    assert np.std(names["warmer"] - truth) < 1
    assert np.mean(names["warmer"] - truth) == pytest.approx(10, abs=0.1)
    assert pv.read("loads.vtp")["heat_flow"].sum() == pytest.approx(5000)
    assert names["loads"].sum() == pytest.approx(mesh.n_points)


def test_papers():
    done = tutorial("papers")
    names = done.names
    assert names["field"]([names["x"]])[0] == pytest.approx(names["by_hand"], rel=1e-10)
    coarse, fine = np.array([names["errors"][129], names["errors"][257]])
    assert fine[0] == pytest.approx(0.26, abs=0.01)
    np.testing.assert_allclose(coarse / fine, [1, 4], rtol=0.05)
    rates = re.findall(r"^32768 +\S+ +(\S+)", done.after("study torus"), re.MULTILINE)
    np.testing.assert_allclose(np.array(rates, float), [2, 4, 6], rtol=0.06)
    stalled = row(done.after("study saturation"), "263169")[0]
    assert stalled == pytest.approx(4 * np.exp(-(np.pi**2) / 2), rel=0.1)


def test_a_command_that_fails_is_noticed():
    Path("page.md").write_text("```sh\namls-viz info absent.csv\n```\n")
    with pytest.raises(RuntimeError, match="absent"):
        follow(Path("page.md"))
