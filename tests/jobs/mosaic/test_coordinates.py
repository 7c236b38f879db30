"""CRSs, heights and the date line."""

import numpy as np
import pyproj
import pytest

from amls_viz import io
from tests.jobs.helpers import FIXED, las, raster, refusal, report, succeed, table
from tests.jobs.mosaic.helpers import CRS


@pytest.mark.parametrize(("extent", "west"), [((), 178.25), ((-181, -1, -179, 1), -180.75)])
def test_a_survey_across_the_date_line_is_joined(tmp_path, rng, dask, extent, west):
    lon, lat = rng.uniform((178, -2), (182, 2), (400, 2)).T
    source = table(tmp_path / "s.csv", lon=(lon + 180) % 360 - 180, lat=lat, f=lon)
    flags = ("--cell", 0.5, *(("--extent", *extent) if extent else ()), *FIXED, *dask.flag)
    succeed("mosaic", source, "--out", tmp_path / "out.tif", *flags)
    bands, x, _ = raster(tmp_path / "out.tif")
    assert x.min() == west
    np.testing.assert_allclose(bands[0], x % 360, atol=1e-4)


def halves(folder, lake, *crss):
    x, y, z = (column[::10] for column in lake)
    sides = (x < 150, x >= 150)
    return [
        las(folder / f"{i}.las", x[side], y[side], z[side], crs)
        for i, (side, crs) in enumerate(zip(sides, crss, strict=True))
    ]


@pytest.mark.parametrize("other", ["EPSG:26915+6360", "EPSG:26915+7968", "EPSG:26915+6357"])
def test_heights_in_another_unit_or_datum_are_not_joined(lake, tmp_path, dask, capsys, other):
    command = ("mosaic", *halves(tmp_path, lake, "EPSG:26915+5703", other), "--out")
    command += (tmp_path / "z.tif", "--no-error", *FIXED, *dask.flag)
    message = refusal(capsys, *command)
    assert "0.las" in message and "1.las" in message and other[-4:] in message
    assert "heights" in report(capsys, *command, "--crs", "EPSG:26915")["warnings"][0]


@pytest.mark.parametrize(
    "crss",
    [
        (pyproj.CRS(2193).to_wkt("WKT1_ESRI"), "EPSG:2193+7839"),
        (CRS, pyproj.CRS(CRS).to_3d().to_wkt()),
    ],
    ids=["in the file", "beside it"],
)
def test_the_fullest_spelling_of_the_crs_is_kept(lake, tmp_path, dask, capsys, crss):
    flags = ("--out", out := tmp_path / "z.tif", "--no-error", *FIXED, *dask.flag)
    made = report(capsys, "mosaic", *halves(tmp_path, lake, *crss), *flags)
    assert pyproj.CRS(io.read(out).crs).equals(crss[1], ignore_axis_order=True)
    assert any("No vertical CRS in 0.las" in note for note in made["notes"])
