"""Stations' temperatures on a DEM, through the front ends that read files."""

import shlex
from pathlib import Path

import numpy as np
import pytest
import pyvista as pv
import rasterio
from numpy.testing import assert_allclose
from pyproj import Transformer

import amls_viz as av
from amls_viz import jobs
from tests.jobs.helpers import (
    FIXED,
    geotiff,
    raster,
    read_table,
    refusal,
    report,
    scatter,
    succeed,
    table,
)

WEST, SOUTH, SIDE = 500_000, 5_000_000, 40_000
BOX, CRS = (WEST, SOUTH, WEST + SIDE, SOUTH + SIDE), "EPSG:32632"


def height(x, y):
    return 1400 + 900 * np.sin((x - WEST) / 2500) * np.cos((y - SOUTH) / 3100)


def heat(x, y):
    return 20 - 0.0065 * height(x, y)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x, y = scatter(40, np.add(BOX[:2], 125), np.subtract(BOX[2:], 125))
    table(Path("stations.csv"), x=x, y=y, elevation=height(x, y), temp=heat(x, y))
    geotiff("dem.tif", BOX, (200, 160), CRS, band1=height)


@pytest.mark.parametrize("covariate", ["dem.tif", "elevation", "band1"])
def test_temperature_follows_the_dem(capsys, covariate):
    words = ["map", "stations.csv", "dem.tif", "o.tif", "--field", "temp", "--covariate"]
    notes = report(capsys, *words, covariate)["notes"]
    (temp, _), x, y = raster("o.tif")
    assert_allclose(temp, heat(x, y), atol=0.05)
    assert any(f"'{covariate}' is used" in note and "-0.006" in note for note in notes)


def test_a_dem_is_offered_but_another_raster_is_not(capsys):
    geotiff("other.tif", BOX, (20, 20), CRS, band1=lambda x, y: x)
    for name, offered in (("dem.tif", True), ("other.tif", False)):
        notes = report(capsys, "map", "stations.csv", name, "o.tif", "--field", "temp", *FIXED)
        assert (f"--covariate {name}" in " ".join(notes["notes"])) == offered


def test_a_band_in_degrees_serves_a_new_grid_and_its_hole_is_counted(capsys):
    to_metres = Transformer.from_crs(4326, CRS, always_xy=True).transform

    def holed(lon, lat):
        x, y = to_metres(lon, lat)
        return np.where(np.hypot(x - 520_000, y - 5_020_000) < 3000, np.nan, height(x, y))

    geotiff("d.tif", (8.9, 45.1, 9.6, 45.6), (500, 400), "EPSG:4326", a=np.add, dem=holed)
    words = f"grid stations.csv o.tif --crs {CRS} --cell 500 --field temp --covariate d.tif:dem"
    notes = report(capsys, *words.split(), *FIXED, "--outside", "extrapolate")["notes"]
    (temp, _), x, y = raster("o.tif")
    away = np.hypot(x - 520_000, y - 5_020_000)
    assert np.isnan(temp[away < 2800]).all()
    assert_allclose(temp[away > 3200], heat(x, y)[away > 3200], atol=0.05)
    assert any(f"{np.isnan(temp).sum()} of" in n and "lack a covariate" in n for n in notes)


def test_a_column_of_both_tables_is_no_field_and_no_third_axis():
    x, y = scatter(20, (510_000, 5_010_000), (530_000, 5_030_000), seed=1)
    table(Path("sites.csv"), x=x, y=y, Elevation=height(x, y))
    succeed(*["map", "stations.csv", "sites.csv", "o.csv", "--covariate", "ELEVATION"], *FIXED)
    assert_allclose(read_table(Path("o.csv"))["temp"], heat(x, y), atol=1e-6)


def test_a_recipe_its_command_and_the_windows_filters_agree(tmp_path):
    recipe = jobs.Recipe(
        jobs.Source("stations.csv"), "temp", cell=2000, covariates=["dem.tif"], method="multilevel"
    )
    (tmp_path / "kept").mkdir()
    recipe.save("kept/r.json")
    assert '"../dem.tif"' in Path("kept/r.json").read_text()
    assert str(tmp_path / "dem.tif") in shlex.split(recipe.command())
    place = np.array([[515_000.0, 5_021_000]])
    for run in (jobs.run, jobs.run_filters):
        result = run(jobs.Recipe.load("kept/r.json"))
        assert result.probe("temp", place)[0] == pytest.approx(heat(*place.T), abs=0.05)


def test_the_accessor_takes_an_array_of_both_datasets():
    x, y = scatter(40, BOX[:2], BOX[2:])
    samples = pv.PolyData(np.c_[x, y, 0 * x])
    samples["h"], samples["temp"] = height(x, y), heat(x, y)
    image = pv.ImageData(dimensions=(9, 9, 1), spacing=(4e3, 4e3, 1), origin=(504e3, 5004e3, 0))
    image["h"] = height(*image.points.T[:2])
    found = image.amls.approximate(samples, covariates="h", method="multilevel")
    assert_allclose(found["temp"], heat(*image.points.T[:2]), atol=1e-6)
    assert "h_error" not in found.point_data
    assert abs(samples.amls.residuals(covariates=["h"])["temp_residual"]).max() < 1e-6
    with pytest.raises(av.InputError, match="every cell of the new grid"):
        samples.amls.grid(covariates="h")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("grid stations.csv o.tif --covariate elevation", "every cell of the new grid"),
        ("grid stations.csv o.tif --covariate slope", "no column"),
        ("grid stations.csv o.tif --covariate none.tif", "no such file"),
        ("grid stations.csv o.tif --covariate dem.tif:7", "bands are"),
        ("grid stations.csv o.tif --covariate far.tif", "no value at any sample"),
        ("grid stations.csv dem.tif --covariate dem.tif", "dem.tif"),
        ("map stations.csv dem.tif o.tif --covariate temp", "is to be fitted"),
    ],
)
def test_mistakes_are_named(capsys, words, cause):
    geotiff("far.tif", (0, 0, 9, 9), (3, 3), CRS, band1=np.add)
    assert cause in refusal(capsys, *words.split(), "--field", "temp")
    with rasterio.open("dem.tif") as image:
        assert image.count == 1
