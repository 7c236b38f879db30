"""Cell sizes with a unit, measured on the ground."""

import numpy as np
import pyproj
import pytest
import rasterio

from amls_viz import jobs
from amls_viz.core.errors import InputError
from amls_viz.jobs import Recipe, Source
from tests.jobs.helpers import FIXED, raster, refusal, report, scatter, succeed, table


def survey(tmp_path, low, high, names="xy"):
    x, y = scatter(60, low, high)
    return table(tmp_path / "s.csv", **dict(zip(names, (x, y), strict=True)), f=x - low[0])


@pytest.mark.parametrize("latitude", [0, 50, -75])
def test_a_bare_cell_that_swallows_degrees_names_a_cure_that_works(tmp_path, capsys, latitude):
    source = survey(tmp_path, (10, latitude), (10.01, latitude + 0.002), ("lon", "lat"))
    job = ("grid", source, tmp_path / "f.tif", *FIXED)
    assert "--cell 10m" in refusal(capsys, *job, "--cell", 10)
    assert not (tmp_path / "f.tif").exists()
    succeed(*job, "--cell", "10m")
    bands, x, y = raster(tmp_path / "f.tif")
    for other in ((0, 1), (1, 0)):
        metres = pyproj.Geod(ellps="WGS84").inv(x[0, 0], y[0, 0], x[other], y[other])[2]
        assert metres == pytest.approx(10, rel=2e-3)
    np.testing.assert_allclose(bands[0][1:-1, 1:-1], x[1:-1, 1:-1] - 10, atol=1e-6)
    succeed("grid", source, tmp_path / "f.asc", "--cell", "10m", "--no-error", *FIXED)
    with rasterio.open(tmp_path / "f.asc") as image:
        assert image.res == pytest.approx([y[0, 0] - y[1, 0]] * 2)


@pytest.mark.parametrize(
    ("crs", "cell", "size"),
    [
        ("EPSG:32632", "0.05km", 50),
        ("EPSG:32632", "100 FT", 30.48),
        ("EPSG:2263", "12m", 39.37),
        ("EPSG:2263", "50ft", 50),
        (None, "40m", 40),
        (None, "40ft", 40),
    ],
)
def test_a_length_is_converted_to_the_unit_of_the_crs(tmp_path, capsys, crs, cell, size):
    job = ("grid", survey(tmp_path, (0, 0), (500, 500)), tmp_path / "f.tif", "--cell", cell)
    told = report(capsys, *job, *FIXED, *(("--crs", crs) if crs else ()))
    assert told["cell"] == pytest.approx([size, size], rel=1e-12)
    assert any("no CRS" in note for note in told["notes"]) == (crs is None)


def test_a_recipe_keeps_the_unit(tmp_path):
    recipe = Recipe(Source(survey(tmp_path, (0, 0), (500, 500))), cell="0.10 km", method="shepard")
    recipe.save(tmp_path / "job.json")
    loaded = Recipe.load(tmp_path / "job.json")
    assert loaded.cell == "0.1km" and "--cell 0.1km" in loaded.command()
    assert jobs.run(loaded).output.GetSpacing()[:2] == (100, 100)


@pytest.mark.parametrize("cell", ["10mm", "m", "-3m", "0ft", "nanm", "inf", "10 miles", ""])
def test_what_is_no_length_is_refused_with_the_units(cell):
    with pytest.raises(InputError, match="m, km, ft"):
        Recipe(Source("s.csv"), cell=cell)
