import numpy as np
import pytest
import rasterio

from amls_viz import jobs
from amls_viz.jobs.heights import is_height


def _is_height(path):
    result = jobs.run(jobs.Recipe(jobs.Source(path), method="shepard", dims=2, error=False))
    return is_height(result, result.recipe.fields[0])


@pytest.mark.parametrize(
    ("name", "sign", "expected"),
    [
        ("z", 1, True),
        ("Elevation (m)", 1, True),
        ("station_elev", 1, True),
        ("bathymetry_m", -1, True),
        ("depth", -1, True),
        ("depth", 1, False),
        ("zinc", 1, False),
        ("temperature", 1, False),
        ("wave_height", 1, False),
        ("dem_error", 1, False),
        ("demand", 1, False),
    ],
)
def test_a_column_is_a_height_by_its_name(tmp_path, rng, name, sign, expected):
    table = rng.random((30, 3)) * (1, 1, sign)
    np.savetxt(tmp_path / "a.csv", table, delimiter=",", header=f"x,y,{name}", comments="")
    assert _is_height(tmp_path / "a.csv") is expected


@pytest.mark.parametrize(("stem", "expected"), [("valley_dem", True), ("rain", False)])
def test_a_band_with_no_name_goes_by_its_file(tmp_path, rng, stem, expected):
    path, cells = tmp_path / f"{stem}.tif", rasterio.Affine(2, 0, 0, 0, -2, 12)
    with rasterio.open(path, "w", "GTiff", 6, 6, 1, dtype="float64", transform=cells) as image:
        image.write(rng.random((1, 6, 6)))
    assert _is_height(path) is expected
