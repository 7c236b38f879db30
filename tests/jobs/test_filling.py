"""Samples that are their own targets: dumped rasters, and files mapped onto themselves."""

import numpy as np
import pytest
import rasterio

from amls_viz import io, jobs
from amls_viz.core.grid import Grid
from amls_viz.jobs import Recipe, Source
from amls_viz.vtk_common import convert
from tests.jobs.helpers import FIXED, las, raster, read_table, scatter, succeed, table


@pytest.mark.parametrize(
    ("origin", "steps", "decimals"),
    [
        ((5e5, 5e6), (1, 1), 0),
        ((500_012.5, -40.25), (25, 10), 2),
        ((0.1234, 7), (1 / 3, 2 / 3), 2),
        ((10.00014, 50.00014), (1 / 3600, 1 / 3600), 4),
    ],
)
def test_a_dumped_raster_gets_its_grid_and_values_back(tmp_path, rng, origin, steps, decimals):
    truth, known = rng.integers(0, 9, (17, 12)).astype(float), rng.random((17, 12)) > 0.2
    known[5] = False
    order = rng.permutation(np.flatnonzero(known))
    nodes = Grid(origin, steps, truth.shape).points()
    x, y = nodes[order].round(decimals).T
    source = table(tmp_path / "d.xyz", x=x, y=y, z=truth.ravel()[order])
    succeed("grid", source, tmp_path / "o.tif", *FIXED)
    bands, x, y = raster(tmp_path / "o.tif")
    found, x, y = (image[::-1].T for image in (bands[0], x, y))
    np.testing.assert_array_equal(found[known], truth[known])
    assert np.isfinite(found[5]).all()
    assert np.abs(np.c_[x.ravel(), y.ravel()] - nodes).max() <= 0.5 * 10.0**-decimals


@pytest.mark.parametrize("command", ["map", "grid"])
def test_filling_a_raster_keeps_its_pixels(tmp_path, rng, command):
    plane = np.add.outer(np.arange(12.0), 2 * np.arange(15))
    pixels = plane + rng.normal(0, 0.3, plane.shape)
    pixels[3:6, 7:9] = np.nan
    source, known = tmp_path / "n.tif", np.isfinite(pixels)
    profile = {"transform": rasterio.Affine(2, 0, 100, 0, -3, 900), "dtype": "float64"}
    with rasterio.open(source, "w", "GTiff", 15, 12, 1, nodata=np.nan, **profile) as image:
        image.write(pixels, 1)
    job = (
        ("map", source, source, "--method", "mls", "--degree", 1)
        if command == "map"
        else ("grid", source)
    )
    succeed(*job, tmp_path / "o.tif")
    found = raster(tmp_path / "o.tif")[0][0]
    np.testing.assert_array_equal(found[known], pixels[known])
    np.testing.assert_allclose(found[~known], plane[~known], atol=0.6)
    succeed(*job, tmp_path / "o.tif", "--smooth")
    assert np.std(raster(tmp_path / "o.tif")[0][0] - plane) < 0.8 * np.nanstd(pixels - plane)


def test_filling_a_table_keeps_what_is_trusted_and_within_bounds(tmp_path, rng, monkeypatch):
    x, y = scatter()
    values, trust = x + rng.normal(0, 0.1, len(x)), np.ones(len(x))
    values[[10, 11, 12]], trust[12] = [np.nan, 99, 99], 0
    source = table(tmp_path / "s.csv", x=x, y=y, f=values, w=trust)
    monkeypatch.chdir(tmp_path)
    flags = ("--exclude", 11, "--weights", "w", "--bounds", 0.5, "none", *FIXED)
    succeed("map", source, "s.csv", "o.csv", *flags)
    found = read_table(tmp_path / "o.csv")["f"]
    np.testing.assert_array_equal(found[13:], values[13:].clip(0.5))
    np.testing.assert_allclose(found[10:13], x[10:13].clip(0.5), atol=0.2)


def test_filling_a_mesh_keeps_each_known_component(tmp_path, rng):
    nodes = Grid((0, 0), 1, (7, 7)).points()
    quads = np.flatnonzero((nodes < 6).all(axis=1))[:, None] + [0, 1, 8, 7]
    mesh = convert.polygons(nodes, np.full(36, 4), quads.ravel())
    values = rng.random((49, 3))
    values[24], values[10, 1] = np.nan, np.nan
    mesh.GetPointData().AddArray(convert.to_array("v", values))
    io.write(source := tmp_path / "m.vtp", mesh)
    succeed("map", source, source, tmp_path / "o.vtp", *FIXED)
    found, known = io.read(tmp_path / "o.vtp").fields["v"], np.isfinite(values)
    np.testing.assert_array_equal(found[known], values[known])
    assert np.isfinite(found).all()


def test_a_class_filter_is_the_sources_even_if_the_target_is_the_same_file(tmp_path):
    x, y = scatter()
    trees = np.arange(len(x)) % 5 == 4
    source = las(tmp_path / "s.las", x, y, np.where(trees, 30, 7), classes=np.where(trees, 5, 2))
    job = ("map", source, source, tmp_path / "o.csv", "--classes", 2, *FIXED)
    succeed(*job, "--save-recipe", tmp_path / "job.json")
    out = read_table(tmp_path / "o.csv")
    np.testing.assert_allclose(out["z"] - out["z_value"], 23 * trees, atol=1e-5)
    assert jobs.run(Recipe.load(tmp_path / "job.json")).output.GetNumberOfPoints() == len(x)
    succeed(*job, "--target-classes", 5)
    assert len(read_table(tmp_path / "o.csv")["z"]) == trees.sum()
    ground = Source(source, io.ReadOptions(classes=(2,)))
    assert "--target-classes 2" in Recipe(ground, target=ground).command()


def test_the_same_file_is_parsed_the_same_way_as_a_target(tmp_path):
    x, y = scatter()
    source = table(tmp_path / "s.csv", a=np.where(np.arange(len(x)) == 9, 77, x), b=x, c=y)
    flags = ("--x", "b", "--y", "c", "--z", "none", "--missing", 77, *FIXED)
    succeed("map", source, source, tmp_path / "o.csv", *flags)
    np.testing.assert_allclose(read_table(tmp_path / "o.csv")["a"], x, atol=1e-6)
