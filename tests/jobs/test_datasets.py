"""Whole jobs on the datasets and files that trip other tools."""

import numpy as np
import pyproj
import pytest
import rasterio

from amls_viz import io, jobs
from amls_viz.jobs import Outputs, Recipe, Source
from amls_viz.vtk_common import convert
from tests.jobs.helpers import (
    FIXED,
    array,
    las,
    raster,
    read_table,
    refusal,
    report,
    scatter,
    succeed,
    table,
)


class InterruptedByUser(Exception):
    pass


@pytest.fixture
def plane(tmp_path):
    x, y = scatter()
    return table(tmp_path / "plane.csv", x=x, y=y, f=2 * x + 3 * y)


def test_cell_centres_are_the_samples_of_cell_data(tmp_path):
    corners = np.stack(np.meshgrid(np.arange(7.0), np.arange(7.0)), -1).reshape(-1, 2)
    first = np.flatnonzero((corners < 6).all(axis=1))
    quads = first[:, None] + [0, 1, 8, 7]
    mesh = convert.polygons(corners, np.full(36, 4), quads.ravel())
    mesh.GetCellData().AddArray(convert.to_array("f", corners[quads].mean(axis=1) @ [2, 3]))
    io.write(tmp_path / "mesh.vtp", mesh)
    flags = ("--cell", 1, "--residuals", tmp_path / "r.csv", *FIXED)
    succeed("grid", tmp_path / "mesh.vtp", tmp_path / "f.tif", *flags)
    bands, x, y = raster(tmp_path / "f.tif")
    np.testing.assert_allclose(bands[0], 2 * x + 3 * y)
    assert len(read_table(tmp_path / "r.csv")["f_residual"]) == 36


def test_map_skips_text_and_ids_and_keeps_the_targets_own_columns_and_order(tmp_path, capsys):
    x, y = scatter().round()
    columns = {"id": range(len(x)), "who": ["a"] * len(x), "count": (x + y).astype(int), "g": y / 2}
    source = table(tmp_path / "s.csv", x=x, y=y, **columns)
    target = table(
        tmp_path / "t.csv", x=[5.25, 99, 1], y=[2, 99, 1], site=["b", "a", "c"], g=[7, 8, 9]
    )
    notes = report(capsys, "map", source, target, tmp_path / "o.csv", *FIXED)["notes"]
    out = read_table(tmp_path / "o.csv")
    assert set(out) == {"x", "y", "site", "g_original", "count", "count_error", "g", "g_error"}
    assert out["site"] == ["b", "a", "c"] and out["g_original"].tolist() == [7, 8, 9]
    np.testing.assert_allclose([out["count"], out["g"]], [[7.25, np.nan, 2], [1, np.nan, 0.5]])
    assert any("'who'" in note for note in notes)
    assert [
        *report(capsys, "map", source, target, tmp_path / "o.csv", "--field", "id", *FIXED)[
            "fields"
        ]
    ] == ["id"]


def test_columns_named_for_the_source_count_for_a_target_that_has_them(tmp_path):
    x, y = scatter()
    source = table(tmp_path / "s.csv", x=y, y=x, u=x, v=y, f=x)
    target = table(tmp_path / "t.csv", x=[1], y=[2], u=[3], v=[4])
    succeed(
        "map", source, target, tmp_path / "o.csv", "--x", "u", "--y", "v", "--field", "f", *FIXED
    )
    assert read_table(tmp_path / "o.csv")["f"] == pytest.approx([3])


def test_an_extent_is_covered_by_cells_of_exactly_the_size(plane, tmp_path):
    succeed("grid", plane, tmp_path / "f.tif", "--extent", 0, 0, 10.3, 7.7, "--cell", 1, *FIXED)
    with rasterio.open(tmp_path / "f.tif") as image:
        assert (image.width, image.height, image.res) == (11, 8, (1, 1))


def test_each_pixel_is_the_field_at_its_centre_at_utm_offsets(tmp_path):
    x, y = scatter(low=(5e5, 5e6), high=(5e5 + 30, 5e6 + 20))
    source = table(tmp_path / "s.csv", x=x, y=y, f=(x - 5e5) + 1000 * (y - 5e6))
    succeed("grid", source, tmp_path / "f.tif", "--cell", 0.5, "--crs", "EPSG:32632")
    bands, x, y = raster(tmp_path / "f.tif")
    np.testing.assert_allclose(bands[0], (x - 5e5) + 1000 * (y - 5e6), atol=1e-4)
    with rasterio.open(tmp_path / "f.tif") as image:
        assert image.transform.e == -0.5 and np.isnan(image.nodata) and image.crs.to_epsg() == 32632
        assert image.descriptions == ("f", "f_error")


def test_a_window_has_the_pixels_of_the_whole(tmp_path):
    x, y = scatter()
    source = table(tmp_path / "s.csv", x=x, y=y, f=np.sin(x) * y)
    succeed("grid", source, tmp_path / "whole.tif", "--cell", 0.5)
    succeed("grid", "--extent", 2, 3, 6, 10, source, tmp_path / "part.tif", "--cell", 0.5)
    whole, part = (raster(tmp_path / name)[0] for name in ("whole.tif", "part.tif"))
    np.testing.assert_allclose(part, whole[:, :14, 4:12], rtol=1e-9)


def test_a_crs_in_feet_with_no_code_is_kept_and_the_ground_is_chosen(tmp_path):
    feet = pyproj.CRS("+proj=lcc +lat_1=43 +lat_2=45.1 +lon_0=-120.3 +ellps=GRS80 +units=ft")
    x, y = scatter()
    trees = np.arange(len(x)) % 5 == 4
    source = las(tmp_path / "s.laz", x, y, np.where(trees, 30, 7), feet, np.where(trees, 5, 2))
    succeed("grid", "--classes", 2, source, tmp_path / "z.tif", *FIXED)
    with rasterio.open(tmp_path / "z.tif") as image:
        assert io.same_crs(image.crs.to_wkt(), feet.to_wkt())
        np.testing.assert_allclose(image.read(1), 7)


def test_samples_are_reprojected_onto_a_rasters_grid(tmp_path, capsys):
    x, y = scatter(low=(499_000, 4_999_000), high=(502_000, 5_002_000))
    lon, lat = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform(x, y)
    source = table(tmp_path / "s.csv", lon=lon, lat=lat, f=x - 2 * y)
    transform = rasterio.Affine(100, 0, 500_000, 0, -50, 5_001_000)
    profile = {"crs": "EPSG:32632", "transform": transform, "dtype": "uint8"}
    with rasterio.open(tmp_path / "t.tif", "w", "GTiff", 9, 7, 1, **profile) as image:
        image.write(np.ones((1, 7, 9), np.uint8))
    notes = report(capsys, "map", source, tmp_path / "t.tif", tmp_path / "o.tif", *FIXED)["notes"]
    assert any("reprojected" in note for note in notes)
    bands, x, y = raster(tmp_path / "o.tif")
    assert bands.shape == (2, 7, 9) and (x[0, 0], y[0, 0]) == (500_050, 5_000_975)
    np.testing.assert_allclose(bands[0], x - 2 * y, rtol=0, atol=1e-3)


def test_a_cloud_that_fills_space_gives_a_volume_unless_the_file_is_a_raster(tmp_path, capsys):
    x, y, z = scatter(500, (0, 0, 0), (4, 4, 4))
    source = table(tmp_path / "s.csv", x=x, y=y, z=z, f=x + 2 * y + 3 * z)
    succeed("grid", source, tmp_path / "f.vti", "--cell", 1, *FIXED)
    volume = io.read(tmp_path / "f.vti")
    assert len(volume.points) == 64
    np.testing.assert_allclose(volume.fields["f"], volume.points @ [1, 2, 3])
    flat = report(capsys, "grid", source, tmp_path / "f.tif", "--field", "f", *FIXED)
    assert flat["kind"] == "grid" and any("--dims 3" in note for note in flat["notes"])
    assert "a volume" in refusal(capsys, "grid", source, tmp_path / "f.tif", "--dims", 3)


def test_cell_sizes_that_cannot_be_are_refused_with_one_that_can(plane, tmp_path, capsys):
    assert "above 0" in refusal(capsys, "grid", plane, tmp_path / "f.tif", "--cell", 0)
    message = refusal(capsys, "grid", plane, tmp_path / "f.tif", "--cell", 1e-5)
    assert "1,000,000,000,000 cells" in message and "or more" in message
    assert f"\namls-viz mosaic {plane} --out {tmp_path / 'f.tif'} --cell 1e-05\n" in message
    assert not (tmp_path / "f.tif").exists()


def test_too_many_samples_are_refused_with_the_mosaic_command(plane, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("amls_viz.pipeline.planning.free_memory", lambda: 10_000)
    message = refusal(capsys, "grid", plane, tmp_path / "f.tif", "--field", "f")
    assert "304 samples" in message and message.endswith("f.tif --field f\n")


@pytest.mark.parametrize(
    ("outputs", "words"),
    [
        (["plane.csv"], "also an input"),
        (["f.tif", "--residuals", "plane.csv"], "also an input"),
        (["f.tif", "--save-recipe", "plane.csv"], "also an input"),
        (["f.csv", "--residuals", "f.csv"], "two outputs"),
        (["f.docx"], ".tif"),
        (["nowhere/f.tif"], "no folder"),
        (["f.tif", "--png", "f.jpg"], ".png"),
        (["f.tif", "--contours", "c.tif"], ".gpkg"),
    ],
)
def test_outputs_are_refused_before_the_work(plane, capsys, monkeypatch, outputs, words):
    monkeypatch.chdir(plane.parent)
    monkeypatch.setattr(io, "read", lambda *_: pytest.fail("The work began."))
    assert words in refusal(capsys, "grid", plane, *outputs)
    assert [*plane.parent.iterdir()] == [plane]


@pytest.mark.parametrize("when", [0.05, 0.5, 0.99])
def test_a_cancelled_job_stops_and_leaves_the_cache_sound(plane, when):
    def progress(fraction):
        if fraction >= when:
            raise InterruptedByUser

    recipe, cache = Recipe(Source(plane), method="multilevel", cell=5), jobs.Cache()
    with pytest.raises(InterruptedByUser):
        jobs.run(recipe, progress, cache)
    assert array(jobs.run(recipe, None, cache).output, "f") == pytest.approx(
        [12.5, 22.5, 27.5, 37.5]
    )


def test_a_cancelled_write_leaves_the_older_file(plane, tmp_path):
    def cancel(_):
        raise InterruptedByUser

    (older := tmp_path / "f.tif").write_text("older")
    result = jobs.run(Recipe(Source(plane), method="multilevel", outputs=Outputs(older)))
    with pytest.raises(InterruptedByUser):
        jobs.write_outputs(result, cancel)
    assert older.read_text() == "older" and {*tmp_path.iterdir()} == {plane, older}
