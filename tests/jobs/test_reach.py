"""--max-distance: real gaps are emptied, and the ordinary room between samples is not."""

import numpy as np
import pytest
import rasterio
from scipy import ndimage

import amls_viz as av
from amls_viz import cli, filters, pipeline
from amls_viz.core.errors import InputError
from amls_viz.core.spatial.hull import Hull


def kept(points, cell, crs=None, reach="auto", **more):
    """The nodes within the hull, and whether each has a value."""
    samples = pipeline.Data(points, {"f": np.ones(len(points))}, facts=pipeline.Facts(crs=crs))
    settings = pipeline.Settings(
        fields=("f",), method="shepard", cell=cell, max_distance=reach, **more
    )
    plan = pipeline.plan(samples, settings)
    inside = Hull(points).contains(plan.targets)
    return plan.targets[inside], pipeline.unmasked(plan, "f", [])[inside]


def around_a_lake(count=6000):
    points = np.random.default_rng(0).uniform(-50, 50, (count, 2))
    return points[np.hypot(*points.T) > 20]


def ordinary_surveys():
    rng = np.random.default_rng(1)
    along, turn = rng.random(3000), np.repeat(np.arange(12), 250)
    yield "random", rng.random((20_000, 2))
    yield "stations read often", np.tile(rng.random((40, 2)), (30, 1))
    yield (
        "dense beside sparse",
        np.r_[rng.random((9000, 2)), rng.random((150, 2)) + np.array([1, 0])],
    )
    yield "lines", np.c_[turn / 11 + rng.normal(0, 0.002, 3000), along]
    yield "four lines", np.c_[turn % 4 / 3, along]
    rings = 0.1 * 1.2**turn * np.exp(2j * np.pi * along)
    yield "contours", np.c_[rings.real, rings.imag]


@pytest.mark.parametrize("points", [pytest.param(p, id=name) for name, p in ordinary_surveys()])
def test_ordinary_room_stays_filled(points):
    assert kept(points, 0.01)[1].all()


@pytest.mark.parametrize(("crs", "scale"), [(None, (1, 1)), ("EPSG:4326", (2e-5, 1e-5))])
def test_a_lake_is_emptied_to_its_shore(crs, scale):
    centre = np.array([10, 60])
    nodes, keep = kept(around_a_lake() * scale + centre, 0.5 * scale[1], crs)
    radii = np.hypot(*((nodes - centre) / scale).T)
    assert not keep[radii < 18].any() and keep[radii > 22].all()


def test_the_inside_of_a_bend_is_emptied_but_not_the_room_between_sections():
    turn, radius = np.meshgrid(np.arange(20) * 0.12, np.linspace(90, 110, 60))
    points = (radius * np.exp(1j * turn)).ravel()
    nodes, keep = kept(np.c_[points.real, points.imag], 1)
    radii = np.hypot(*nodes.T)
    assert not keep[radii < 80].any() and keep[radii > 90].all()


@pytest.mark.parametrize("count", [1, 2, 3, 30])
def test_samples_on_a_line_have_no_gap(count):
    points = np.arange(count)[:, None] * [1.0, 2.0]
    samples = pipeline.Data(points, {"f": np.ones(count)})
    settings = pipeline.Settings(fields=("f",), method="shepard", max_distance="auto")
    plan = pipeline.plan(samples, settings, pipeline.Data(points + np.array([0.5, 1])))
    assert pipeline.execute(plan).valid.all()


@pytest.mark.parametrize(
    ("crs", "reach", "radius"), [("EPSG:2994", "3.048m", 10), ("EPSG:32632", "0.005km", 5)]
)
def test_a_distance_may_have_a_unit(crs, reach, radius):
    points = around_a_lake()
    keep = kept(points, 1, crs, reach)[1]
    assert np.array_equal(keep, kept(points, 1, crs, radius)[1]) and not keep.all()


def test_a_wrong_word_is_refused_with_the_right_one():
    with pytest.raises(InputError, match="10m, or 'auto'"):
        pipeline.Settings(max_distance="lakes")


def test_a_mosaic_empties_the_same_cells_as_grid(tmp_path, capsys):
    points, file = around_a_lake(), tmp_path / "ground.csv"
    np.savetxt(file, np.c_[points, points[:, 0]], "%.4f", ",", header="x,y,z", comments="")
    flags = ["--max-distance", "auto", "--cell", "1", "--method", "shepard", "--no-error"]
    assert cli.main(["grid", str(file), str(tmp_path / "a.tif"), *flags]) == 0
    flags += ["--tile", "32", "--workers", "1", "--out", str(tmp_path / "b.tif")]
    assert cli.main(["mosaic", str(file), *flags]) == 0
    with rasterio.open(tmp_path / "a.tif") as whole, rasterio.open(tmp_path / "b.tif") as tiled:
        empty = np.isnan(whole.read(1))
        assert np.array_equal(empty, np.isnan(tiled.read(1)))
    assert ndimage.label(empty)[1] == 1 and empty[50, 50]
    assert capsys.readouterr().err.count("Gaps wider than") == 2


def test_a_filter_empties_a_lake():
    import pyvista as pv

    points = around_a_lake()
    cloud = pv.PolyData(np.c_[points, 0 * points[:, 0]])
    cloud["f"] = points[:, 0]
    grid = filters.GridFilter()
    grid.SetInputData(cloud)
    grid.SetMethod("shepard")
    grid.SetMaxDistance("auto")
    grid.Update()
    image = pv.wrap(grid.GetOutput())
    radii = np.hypot(*image.points.T[:2])
    assert np.isnan(image["f"][radii < 18]).all() and np.isfinite(image["f"][radii > 22]).all()


def test_the_fringe_of_support_has_no_steps():
    points = np.random.default_rng(0).random((500, 2))
    field = av.fit(points, points[:, 0], "shepard")
    across, edge = np.linspace(0.05, 0.95, 4000), np.ones(4000)
    for step in 0.2 / 2 ** np.arange(14):
        edge += step * field.supported(np.c_[across, edge + step])
    spacing = 1 / np.sqrt(len(points))
    assert np.abs(np.diff(edge)).max() < spacing / 20
    assert spacing < edge.mean() - 1 < 3 * spacing
