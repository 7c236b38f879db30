"""The GeoTIFF: its layout, its seams and its gaps."""

import json

import numpy as np
import pytest
import rasterio

from amls_viz.jobs.mosaic import folders
from amls_viz.scene.report.layout import plain_page
from tests.jobs.helpers import FIXED, las, raster, report, succeed
from tests.jobs.mosaic.helpers import CRS, SMALL, cut, hills


def test_the_output_is_a_cloud_optimized_geotiff_with_no_seam(reference, lake, tmp_path):
    with rasterio.open(reference) as image:
        assert image.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG" and image.crs == CRS
        assert image.descriptions == ("z", "z_error") and np.isnan(image.nodata)
        assert len(json.loads(image.tags()["amls_viz_recipe"])["mosaic"]["inputs"]) == 4
    assert not folders.work_folder(reference).exists()
    succeed(
        "grid", las(tmp_path / "all.las", *lake, CRS), tmp_path / "one.tif", "--cell", 4, *FIXED
    )
    (bands, x, y), single = raster(reference), raster(tmp_path / "one.tif")[0]
    np.testing.assert_array_equal(np.isnan(bands), np.isnan(single))
    for axis in (0, 1):
        # A seam would be a step in the difference, on the scale of the field's own roughness.
        steps = np.nanmax(np.abs(np.diff(bands[0] - single[0], axis=axis)))
        assert steps < 0.5 * np.nanstd(np.diff(single[0] - hills(x, y), axis=axis))
    assert np.nanmedian(bands[1] / single[1]) == pytest.approx(1, abs=0.15)


def test_how_the_files_are_cut_does_not_matter(reference, lake, tmp_path, dask, rng):
    x, y, z = lake
    folder = cut(tmp_path / "tiles", x, y, z, rng.integers(0, 3, len(x)))
    succeed("mosaic", folder / "*.laz", "--out", tmp_path / "z.tif", *SMALL, *dask.flag)
    np.testing.assert_array_equal(raster(tmp_path / "z.tif")[0], raster(reference)[0])


def test_gaps_wider_than_the_halo_stay_empty_in_the_middle(survey, lake, tmp_path, dask, capsys):
    flags = ("--cell", 4, "--tile", 32, "--halo", 30, "--no-error", *FIXED, *dask.flag)
    made = report(capsys, "mosaic", survey, "--out", tmp_path / "z.tif", *flags)
    bands, x, y = raster(tmp_path / "z.tif")
    lakeside = np.hypot(x - 128, y - 128) < 40
    nearest = np.hypot(x[lakeside, None] - lake[0], y[lakeside, None] - lake[1]).min(axis=1)
    np.testing.assert_array_equal(np.isnan(bands[0][lakeside]), nearest > 15)
    assert (nearest > 15).any() and "--halo" in made["warnings"][0]


def test_distant_blocks_give_a_sparse_raster_with_overviews(lake, tmp_path, dask, monkeypatch):
    monkeypatch.setattr("amls_viz.scene.opengl.can_draw", lambda: False)  # The quicker picture.
    x, y, _ = (column[::10] for column in lake)
    files = [las(tmp_path / f"{at}.laz", x + at, y + at, (x + at) / 10) for at in (0, 9000)]
    flags = ("--cell", 3, "--halo", 90, "--tile", 128, "--no-error", *FIXED, *dask.flag)
    succeed("mosaic", *files, "--out", tmp_path / "z.tif", "--png", tmp_path / "z.png", *flags)
    with rasterio.open(tmp_path / "z.tif") as image:
        values = np.concatenate([*image.sample([(at, at) for at in (151.5, 4000, 9151.5)])])
        assert image.overviews(1) and image.get_tag_item("BLOCK_OFFSET_0_0", "TIFF", 1) is None
    np.testing.assert_allclose(values, [15.15, np.nan, 915.15])
    assert (tmp_path / "z.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "title"), [((), "± Error"), (("--exceeds", 90), "Chance that z > 90")]
)
def test_the_picture_shows_the_second_band(lake, tmp_path, dask, monkeypatch, flags, title):
    drawn = []

    def page(sheet, pane):
        drawn.extend(sheet.panels)
        return plain_page(sheet, pane)

    monkeypatch.setattr("amls_viz.scene.report.saving.plain_page", page)
    source = las(tmp_path / "a.laz", *(column[::10] for column in lake))
    flags += ("--cell", 10, "--png", tmp_path / "z.png", *FIXED, *dask.flag)
    succeed("mosaic", source, "--out", tmp_path / "z.tif", *flags)
    with rasterio.open(tmp_path / "z.tif") as image:
        last = image.read(image.count)[::-1].ravel()
    assert drawn[1].heading.startswith(title) and np.isfinite(last).any()
    np.testing.assert_allclose(drawn[1].values, last)
