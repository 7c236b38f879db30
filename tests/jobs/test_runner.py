from dataclasses import replace

import numpy as np
import pyogrio.raw
import pyproj
import pytest

import amls_viz as av
from amls_viz import io, jobs
from amls_viz.jobs import Recipe, Source
from amls_viz.vtk_common.blocks import positions
from tests.jobs.helpers import (
    FIXED,
    array,
    polygon_file,
    raster,
    read_table,
    report,
    scatter,
    succeed,
    table,
)


@pytest.fixture
def waves(tmp_path):
    x, y = scatter()
    source = table(tmp_path / "s.csv", x=x, y=y, f=np.sin(x) * y, w=1 + x)
    return Recipe(Source(source), ("f",), cell=1, method="multilevel")


def test_a_job_has_the_numbers_of_the_library(waves):
    options = {"axis_scales": (1, 0.5), "bounds": (-4, None)}
    result = jobs.run(replace(waves, weights="w", exclude=(10, 20), gradient=True, **options))
    x, y = scatter()
    values = np.sin(x) * y
    values[[10, 20]] = np.nan
    field = av.fit(np.c_[x, y], values, "multilevel", weights=1 + x, **options)
    nodes = positions([result.output])
    expected = field(nodes[:, :2]), field.error(nodes[:, :2]), field.gradient(nodes[:, :2])
    stored = [array(result.output, name) for name in ("f", "f_error", "f_gradient")]
    for found in (result.probe("f", nodes), (*stored[:2], stored[2][:, :2])):
        for one, other in zip(found, expected, strict=True):
            np.testing.assert_allclose(one, other, atol=1e-10)
    np.testing.assert_array_equal(result.values("f"), values)
    assert np.isfinite(result.source.fields["f"]).all()


def test_a_cache_reuses_fits_spares_earlier_results_and_sees_a_changed_file(waves):
    cache = jobs.Cache()
    first = jobs.run(waves, cache=cache)
    before = array(first.output, "f").copy()
    second = jobs.run(replace(waves, cell=2, max_distance=0.1), cache=cache)
    assert second.fields["f"] is first.fields["f"] and second.source is first.source
    np.testing.assert_array_equal(array(first.output, "f"), before)
    np.testing.assert_array_equal(array(jobs.run(waves, cache=cache).output, "f"), before)
    x, y = scatter(20)
    table(waves.source.path, x=x, y=y, f=0 * x + 4)
    np.testing.assert_allclose(array(jobs.run(waves, cache=cache).output, "f"), 4)


def test_progress_only_rises(waves):
    seen = []
    jobs.run(replace(waves, fields=("f", "w"), max_distance=0.2), seen.append)
    assert seen[-1] == 1 and len(seen) > 5 and np.diff(seen).min() > -1e-12


@pytest.mark.parametrize("onto_points", [False, True])
def test_masks_hide_by_polygon_and_by_distance(waves, tmp_path, onto_points):
    ring, hole = [(1, 1), (9, 1), (9, 9), (1, 9)], [(3, 3), (6, 3), (6, 5), (3, 5)]
    outline = polygon_file(tmp_path / "lake.geojson", ring, hole)
    recipe = replace(waves, mask=outline, max_distance=0.3, cell=0.25)
    if onto_points:
        recipe = replace(
            recipe,
            cell=None,
            target=Source(
                table(tmp_path / "t.csv", **dict(zip("xy", scatter(seed=1), strict=True)))
            ),
        )
    output = jobs.run(recipe).output
    x, y, _ = positions([output]).T
    inside = (abs(x - 5) < 4) & (abs(y - 5) < 4) & ~((abs(x - 4.5) < 1.5) & (abs(y - 4) < 1))
    near = np.linalg.norm(np.c_[x, y][:, None] - scatter().T, axis=2).min(axis=1) <= 0.3
    for kept in (np.isfinite(array(output, "f")), np.isfinite(array(output, "f_error"))):
        np.testing.assert_array_equal(kept, inside & near)
    np.testing.assert_array_equal(array(output, "vtkValidPointMask"), inside & near)


def test_contours_and_residuals(tmp_path):
    x, y = scatter()
    values = x.copy()
    source = table(tmp_path / "s.csv", x=x, y=y, f=values)
    succeed(
        "grid",
        source,
        tmp_path / "f.tif",
        "--contours",
        tmp_path / "c.gpkg",
        "--interval",
        4,
        *FIXED,
    )
    assert sorted(pyogrio.raw.read(tmp_path / "c.gpkg")[3][0]) == [4, 8]
    values[50] += 9
    table(source, x=x, y=y, f=values)
    succeed("grid", source, tmp_path / "f.tif", "--residuals", tmp_path / "r.csv", *FIXED)
    residuals = read_table(tmp_path / "r.csv")
    np.testing.assert_array_equal(residuals["x"], x)
    assert residuals["f_residual"][50] == pytest.approx(-9)


def north_of(lon, lat, centre):
    """Metres along two axes of a map that is true near `centre`."""
    return pyproj.Proj(proj="aeqd", lon_0=centre[0], lat_0=centre[1], ellps="WGS84")(lon, lat)


def test_degrees_are_measured_truly_and_the_raster_stays_in_degrees(tmp_path):
    lon, lat = scatter(low=(10, 59.5), high=(12, 60.5))
    east, north = north_of(lon, lat, (11, 60))
    values = np.sin(east / 9000) * np.cos(north / 9000)
    source = Source(table(tmp_path / "s.csv", lon=lon, lat=lat, f=values))
    result = jobs.run(Recipe(source, cell=0.1, method="shepard", max_distance=4000))
    nodes = positions([result.output])[:, :2]
    metres = np.column_stack(north_of(*nodes.T, (11, 60)))
    expected = av.fit(np.c_[east, north], values, "shepard")(metres)
    distances = np.linalg.norm(metres[:, None] - np.c_[east, north], axis=2).min(axis=1)
    found = array(result.output, "f")
    np.testing.assert_allclose(found[distances < 3950], expected[distances < 3950], atol=1e-4)
    assert np.isnan(found[distances > 4050]).all() and (distances > 4050).any()
    assert io.is_geographic(result.crs) and any("projection" in note for note in result.notes)
    slopes = result.probe("f", nodes[100:101])[2][0]
    steps = result.fields["f"](nodes[100] + 1e-6 * np.eye(2)) - result.fields["f"](nodes[100:101])
    np.testing.assert_allclose(slopes, steps / 1e-6, rtol=1e-3)


def test_a_volume_in_degrees_has_layers_of_its_own(tmp_path):
    lon, lat, depth = scatter(300, (10, 50, 0), (11, 51, 400))
    file = table(tmp_path / "s.csv", lon=lon, lat=lat, z=depth, f=depth / 2)
    output = jobs.run(Recipe(Source(file), dims=3, cell=0.25, method="mls", error=False)).output
    assert output.GetDimensions()[:2] == (4, 4) and 5 <= output.GetSpacing()[2] <= 50
    np.testing.assert_allclose(array(output, "f"), positions([output])[:, 2] / 2, atol=1e-3)


def test_a_survey_across_the_date_line_is_one_small_raster(tmp_path):
    lon, lat = scatter(low=(179, -1), high=(181, 1))
    source = table(tmp_path / "s.csv", lon=(lon + 180) % 360 - 180, lat=lat, f=lon)
    west = polygon_file(tmp_path / "west.geojson", [(-180, -2), (-178, -2), (-178, 2), (-180, 2)])
    succeed("grid", source, tmp_path / "f.tif", "--cell", 0.25, "--mask", west, *FIXED)
    bands, x, _ = raster(tmp_path / "f.tif")
    assert bands.shape == (2, 8, 8)
    np.testing.assert_allclose(bands[0], np.where(x > 180, x, np.nan), atol=1e-3)


def test_the_whole_earth_is_fitted_on_the_globe(tmp_path, rng):
    lon, lat = rng.uniform(0, 360, 2000), np.degrees(np.arcsin(rng.uniform(-1, 1, 2000)))

    def truth(lon, lat):
        return np.cos(np.radians(lon)) * np.cos(np.radians(lat))

    source = Source(table(tmp_path / "s.csv", lon=lon, lat=lat, f=truth(lon, lat)))
    result = jobs.run(Recipe(source, cell=30, extent=(-180, -90, 180, 90), method="multilevel"))
    assert any("globe" in note for note in result.notes)
    expected = truth(*positions([result.output]).T[:2])
    np.testing.assert_allclose(array(result.output, "f"), expected, atol=0.01)


@pytest.mark.parametrize("name", [name for name, each in jobs.EXAMPLES.items() if each.truth])
def test_each_example_comes_near_its_known_function(name):
    example = jobs.EXAMPLES[name]
    recipe = replace(example.recipe, error=False)
    if recipe.target is None:
        recipe = replace(recipe, cell=4 * recipe.cell)
    if name in ("terrain", "lidar", "volume"):
        recipe = replace(recipe, method="multilevel")
    result = jobs.run(recipe)
    found, truth = array(result.output, recipe.fields[0]), example.truth(positions([result.output]))
    assert np.isfinite(found).mean() > 0.95
    assert np.sqrt(np.nanmean((found - truth) ** 2)) < 0.02 * np.ptp(truth)
    assert jobs.default_recipe(recipe.source, result.source) == example.recipe


def test_values_far_beyond_the_samples_range_are_warned_of(tmp_path, capsys):
    x, y = scatter()
    job = ("grid", table(tmp_path / "s.csv", x=x, y=y, f=x), tmp_path / "out.tif", "--cell", 10)
    far = ("--extent", 0, 0, 100, 10, "--outside", "extrapolate")
    overshoot, untested = report(capsys, *job, *far)["warnings"]
    assert "f runs from 5 to 95, but its samples only from 0 to 10" in overshoot
    assert "lies in gaps, far from any sample" in untested
    assert not report(capsys, *job)["warnings"]
