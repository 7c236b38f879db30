"""A mosaic gives and says what `grid` does."""

import re

import laspy
import numpy as np
import pyproj
import pytest

from amls_viz.jobs.mosaic import sketches
from tests.jobs.helpers import FIXED, las, polygon_file, raster, report, succeed, table
from tests.jobs.mosaic.helpers import CRS, cut, hills


def test_nine_files_give_the_single_fit(tmp_path, rng, dask):
    x, y = rng.uniform(0, 1000, (2, 200_000)).round(3)
    folder = cut(tmp_path / "tiles", x, y, hills(x, y), x // 334 * 3 + y // 334)
    succeed(
        "grid",
        las(tmp_path / "all.las", x, y, hills(x, y), CRS),
        tmp_path / "one.tif",
        "--no-error",
        *FIXED,
    )
    succeed(
        "mosaic",
        folder,
        "--out",
        tmp_path / "many.tif",
        "--tile",
        170,
        "--no-error",
        *FIXED,
        *dask.flag,
    )
    one, many = raster(tmp_path / "one.tif"), raster(tmp_path / "many.tif")
    np.testing.assert_array_equal(many[1:], one[1:])
    np.testing.assert_allclose(many[0], one[0], rtol=0, atol=1e-4 * np.ptp(hills(x, y)))


def test_tables_tuning_and_the_options_of_grid(lake, tmp_path, dask):
    x, y, _ = (column[::6] for column in lake)
    files = [
        table(tmp_path / f"{i}.csv", x=x[i::2], y=y[i::2], f=(x - y)[i::2], w=1 + x[i::2])
        for i in range(2)
    ]
    outline = polygon_file(tmp_path / "p.geojson", [(0, 0), (300, 0), (0, 301)])
    flags = ["--field", "f", "--weights", "w", "--extent", 50, 60, 250, 200, "--cell", 10]
    flags += ["--mask", outline, "--max-distance", 8, "--bounds", "none", 90, "--gradient"]
    succeed("mosaic", *files, "--out", tmp_path / "many.tif", "--tile", 12, *flags, *dask.flag)
    succeed(
        "grid",
        table(tmp_path / "all.csv", x=x, y=y, f=x - y, w=1 + x),
        tmp_path / "one.tif",
        *flags,
    )
    many, one = raster(tmp_path / "many.tif")[0], raster(tmp_path / "one.tif")[0]
    assert 0.2 < np.isnan(one[0]).mean() < 0.8
    np.testing.assert_allclose(many[0], one[0], atol=1e-6)
    np.testing.assert_allclose(many[2:, one[0] < 89], one[2:4, one[0] < 89], atol=1e-6)


@pytest.mark.parametrize("flags", [(), ("--classes", 2)])
def test_it_says_and_counts_what_grid_does(lake, tmp_path, dask, capsys, flags):
    x, y, z = (np.r_[column[:1500], column[100:120]] for column in lake)
    classes = np.r_[7, 18, 7, 1, np.full(len(x) - 4, 2)]
    z[:3], z[50] = 900, 1e3 * 2
    cloud = laspy.read(source := las(tmp_path / "a.las", x, y, z, classes=classes))
    cloud.withheld = np.arange(len(x)) == 9
    cloud.write(source)
    source.with_suffix(".prj").write_text(pyproj.CRS(CRS).to_wkt())
    flags += ("--cell", 4, "--no-error", *FIXED)
    one = report(capsys, "grid", source, tmp_path / "one.tif", *flags)
    flags += ("--tile", 40, *dask.flag)
    many = report(capsys, "mosaic", source, "--out", tmp_path / "many.tif", *flags)
    for key in ("used", "dropped", "merged"):
        assert many["fields"]["z"][key] == one["fields"]["z"][key]
    assert many["fields"]["z"]["merged"] == 20 and many["crs"] == one["crs"]
    of_the_file = [note for note in one["notes"] if re.search("[Cc]lass|Withheld|prj|rows", note)]
    assert len(of_the_file) >= 3 and set(of_the_file) <= set(many["notes"])
    for made in (one, many):
        said = "\n".join(made["warnings"])
        assert re.findall(r"(\d+) of [\d,]+ samples may be outliers", said) == ["1"]


def test_cells_in_metres_on_degrees_are_those_of_grid(tmp_path, rng, dask):
    lon, lat = rng.uniform((10, 60), (10.02, 60.01), (400, 2)).T
    source = table(tmp_path / "s.csv", lon=lon, lat=lat, f=100 * (lon - lat))
    flags = ("--cell", "50m", "--no-error", *FIXED)
    succeed("grid", source, tmp_path / "one.tif", *flags)
    succeed("mosaic", source, "--out", tmp_path / "many.tif", "--tile", 12, *flags, *dask.flag)
    (bands, x, y), one = raster(tmp_path / "many.tif"), raster(tmp_path / "one.tif")
    np.testing.assert_allclose([x, y], one[1:], rtol=0, atol=1e-6)
    assert np.nanmax(np.abs(bands[0] - 100 * (x - y))) < 1e-3


def test_a_field_far_beyond_its_samples_is_warned_of(tmp_path, rng, dask, capsys):
    x, y = rng.uniform(0, 10, (2, 200))
    flags = ("--extent", 0, 0, 100, 10, "--cell", 2, "--outside", "extrapolate", "--halo", 300)
    flags += ("--out", tmp_path / "z.tif", "--tile", 32, "--no-error", *FIXED, *dask.flag)
    made = report(capsys, "mosaic", table(tmp_path / "s.csv", x=x, y=y, f=x), *flags)
    assert any(" to 99, but its samples" in warning for warning in made["warnings"])


@pytest.fixture
def both(tmp_path, dask, capsys):
    """The reports and rasters of `grid` and of `mosaic`, which alone takes `tiling`."""

    def run(source, *flags, tiling):
        one = report(capsys, "grid", source, tmp_path / "one.tif", *flags)
        flags += (*tiling, *dask.flag)
        many = report(capsys, "mosaic", source, "--out", tmp_path / "many.tif", *flags)
        assert many["tiles"] > 3
        return one, many, raster(tmp_path / "one.tif"), raster(tmp_path / "many.tif")

    return run


@pytest.mark.parametrize("method", [(), FIXED], ids=["auto", "fixed"])
def test_values_and_band_are_as_good_as_those_of_grid(lake, tmp_path, both, method):
    source = las(tmp_path / "all.las", *lake, CRS)
    one, many, (single, x, y), (tiled, *_) = both(
        source, "--cell", 4, *method, tiling=("--tile", 40)
    )
    np.testing.assert_array_equal(np.isnan(tiled), np.isnan(single))

    def rms(differences):
        return np.sqrt(np.nanmean(differences**2))

    miss = rms(single[0] - hills(x, y))
    assert rms(tiled[0] - hills(x, y)) < 1.25 * miss and rms(tiled[0] - single[0]) < miss
    assert np.nanmedian(tiled[1] / single[1]) == pytest.approx(1, abs=0.1)
    scores = [made["fields"]["z"]["holdout_rmse"] for made in (one, many)]
    assert scores[1] == pytest.approx(scores[0], rel=0.1)
    fresh = hills(x, y) + np.random.default_rng(1).normal(0, 0.2, x.shape)
    assert 0.85 < np.mean((abs(tiled[0] - fresh) <= tiled[1])[np.isfinite(tiled[0])]) < 0.95


def test_it_counts_the_cells_that_are_beyond_the_samples_or_masked(lake, tmp_path, both):
    x, y, z = (column[::4] for column in lake)
    source = table(tmp_path / "s.csv", x=x, y=y, f=z)
    outline = polygon_file(tmp_path / "p.geojson", [(0, 0), (200, 0), (0, 201)])
    flags = ("--extent", 5, 5, 395, 295, "--cell", 10, "--mask", outline, "--max-distance", 9)
    one, many, *_ = both(source, *flags, "--no-error", *FIXED, tiling=("--tile", 8))
    counts = [note for note in one["notes"] if re.search("are hidden|beyond the samples", note)]
    assert len(counts) == 2 and set(counts) <= set(many["notes"])


def test_what_the_tiles_fits_note_is_passed_on(lake, tmp_path, both):
    x, y, z = (column[::6] for column in lake)
    source = table(tmp_path / "s.csv", x=x, y=y, f=z)
    flags = ("--cell", 10, "--no-error", "--method", "amls")
    one, many, *_ = both(source, *flags, tiling=("--tile", 16, "--halo", 500))
    assert one["notes"] and set(one["notes"]) <= set(many["notes"])
    assert many["warnings"] == one["warnings"]


@pytest.mark.parametrize("flags", [(), ("--smooth",)])
def test_a_dumped_raster_keeps_its_grid_and_its_values(tmp_path, rng, both, flags):
    x, y = (axis.ravel() for axis in np.meshgrid(100.3 + 7 * np.arange(30), 9 * np.arange(24.0)))
    z = hills(x, y) + rng.normal(0, 0.5, len(x))
    z[(rng.random(len(x)) < 0.1) | (x == x.min())] = np.nan
    source = table(tmp_path / "s.csv", x=x, y=y, f=z)
    one, many, single, tiled = both(source, "--no-error", *FIXED, *flags, tiling=("--tile", 16))
    np.testing.assert_allclose(tiled[1:], single[1:])
    np.testing.assert_array_equal(np.isnan(tiled[0]), np.isnan(single[0]))
    known = np.isfinite(z)
    assert np.allclose(tiled[0][0, ::-1].ravel()[known], z[known], atol=1e-9) == (not flags)
    assert set(one["notes"]) <= set(many["notes"])


def test_a_dumped_raster_is_found_from_a_sketch_of_it(tmp_path, dask, capsys):
    x, y = (axis.ravel() for axis in np.meshgrid(0.7 + 3 * np.arange(600), 3 * np.arange(500)))
    flags = ("--out", tmp_path / "z.tif", "--no-error", *FIXED, *dask.flag)
    made = report(capsys, "mosaic", las(tmp_path / "a.las", x, y, hills(x, y)), *flags)
    assert len(x) > 4 * sketches.SKETCH and (made["shape"], made["cell"]) == ([600, 500], [3, 3])
    np.testing.assert_allclose(raster(tmp_path / "z.tif")[1][0], x[:600])
