"""Jobs whose coordinate systems differ, or are out of the ordinary; and LiDAR noise."""

import numpy as np
import pyproj
import pytest
import rasterio
from numpy.testing import assert_allclose

from amls_viz import io
from tests.jobs.helpers import FIXED, las, raster, read_table, report, scatter, succeed, table

FOOT = 1200 / 3937
METRES, FEET = "EPSG:26915+5703", "EPSG:26915+6360"


def dem(path, crs):
    profile = {"width": 4, "height": 4, "count": 1, "dtype": "float32", "crs": crs}
    with rasterio.open(path, "w", transform=rasterio.Affine(2, 0, 1, 0, -2, 9), **profile) as image:
        image.write(np.ones((1, 4, 4), "f4"))
    return path


@pytest.mark.parametrize(("own", "labelled"), [(FEET, FEET), ("EPSG:26915", "EPSG:26915")])
def test_a_raster_is_labelled_with_the_heights_that_it_holds(tmp_path, capsys, own, labelled):
    x, y = scatter()
    source, out = las(tmp_path / "a.las", x, y, 300 + x, own), tmp_path / "o.tif"
    made = report(capsys, "map", source, dem(tmp_path / "dem.tif", METRES), out, *FIXED)
    bands, x, _ = raster(out)
    assert_allclose(bands[0], 300 + x, atol=1e-3)
    assert pyproj.CRS(io.read(out).crs) == pyproj.CRS(labelled)
    assert any("Heights stay" in note for note in made["notes"])


@pytest.mark.parametrize(
    ("crs", "metres", "warned"),
    [(FEET, FOOT, False), ("EPSG:26915+6357", -1, False), ("EPSG:26915+5702", FOOT, True)],
)
def test_z_is_brought_into_the_targets_unit(tmp_path, capsys, crs, metres, warned):
    x, y, z = scatter(low=(0, 0, 0), high=(10, 10, 10))
    source = table(tmp_path / "s.csv", x=x, y=y, z=z / metres, f=z)
    target = table(tmp_path / "t.csv", x=[5, 4], y=[5, 6], z=[3, 7])
    flags = ("--crs", crs, "--target-crs", METRES, "--field", "f", *FIXED)
    made = report(capsys, "map", source, target, tmp_path / "o.csv", *flags)
    assert_allclose(read_table(tmp_path / "o.csv")["f"], [3, 7], atol=1e-4)
    assert any("datums" in warning for warning in made["warnings"]) == warned


def test_geocentric_samples_give_heights_above_the_ellipsoid(tmp_path):
    lon, lat = scatter(low=(9, 48), high=(9.01, 48.01))
    x, y, z = pyproj.Transformer.from_crs(4979, 4978).transform(lat, lon, 300 + 0 * lat)
    source = table(tmp_path / "s.csv", x=x, y=y, z=z)
    target = table(tmp_path / "t.csv", lon=[9.005], lat=[48.005])
    succeed("map", source, target, tmp_path / "o.csv", "--crs", "EPSG:4978", "--field", "z", *FIXED)
    assert_allclose(read_table(tmp_path / "o.csv")["z"], 300, atol=1e-3)


def test_an_unknown_datum_shift_is_a_warning(tmp_path, capsys):
    x, y = scatter(low=(3.5e6, 5.4e6), high=(3.501e6, 5.401e6))
    source = table(tmp_path / "s.csv", x=x, y=y, f=x)
    target = table(tmp_path / "t.csv", x=[500_400], y=[5_398_900])
    flags = ("--crs", "+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel", "--target-crs", 25832)
    made = report(capsys, "map", source, target, tmp_path / "o.csv", *flags, *FIXED)
    assert "No datum shift" in made["warnings"][0]


def test_distances_in_grads(tmp_path):
    x, y = scatter(low=(0, 53.99), high=(0.01, 54))
    source = table(tmp_path / "s.csv", x=x, y=y, f=1 + x)
    target = table(tmp_path / "t.csv", x=[0, 0], y=[54.01, 54.011])  # A grad is 100 km.
    flags = ("--crs", "EPSG:4807", "--max-distance", 1050, "--outside", "extrapolate", *FIXED)
    succeed("map", source, target, tmp_path / "o.csv", *flags)
    assert_allclose(read_table(tmp_path / "o.csv")["f"], [1, np.nan], atol=1e-3)
    plane = io.local_projection(np.array([[4.0, 54]]), "EPSG:4807")
    assert_allclose(io.reproject([[4, 54.01]], "EPSG:4807", plane), [[0, 1000]], atol=2)


def test_a_rotated_pole(tmp_path):
    crs = "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +o_lon_p=0 +lon_0=18 +ellps=WGS84"
    x, y = scatter(high=(2, 2))
    source, out = table(tmp_path / "s.csv", x=x, y=y, f=x + y), tmp_path / "o.tif"
    succeed("grid", source, out, "--crs", crs, *FIXED)
    bands, x, y = raster(out)
    assert np.nanmax(np.abs(bands[0] - x - y)) < 1e-2
    assert io.same_crs(io.read(out).crs, crs)
    ends = io.reproject([[0, 0], [1, 0]], crs, io.local_projection(np.zeros((1, 2)), crs))
    assert_allclose(ends, [[0, 0], [111_500, 0]], atol=500)


def test_noise_is_left_out_unless_named_but_stays_a_target(tmp_path, capsys):
    x, y = scatter()
    classes = np.r_[np.full(len(x) - 3, 2), 7, 18, 7]
    source = las(tmp_path / "a.las", x, y, np.where(classes == 2, x, 500), classes=classes)
    made = report(capsys, "grid", source, out := tmp_path / "o.tif", "--cell", 1, *FIXED)
    bands, across, _ = raster(out)
    assert_allclose(bands[0], across, atol=1e-2)
    assert any("noise" in note and note.endswith(" 3.") for note in made["notes"])
    named = report(capsys, "grid", source, out, "--classes", 2, 7, *FIXED)
    assert named["fields"]["z"]["used"] == made["fields"]["z"]["used"] + 2
    succeed("map", source, source, tmp_path / "o.csv", "--field", "z", *FIXED)
    assert len(read_table(tmp_path / "o.csv")["x"]) == len(x)
