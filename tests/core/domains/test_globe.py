import pickle

import numpy as np
import pytest
from pyproj import Proj
from scipy.spatial import SphericalVoronoi

import amls_viz as av
from amls_viz.core.study.functions import franke
from tests.core.helpers import central_differences, on_sphere, rms

METHODS = ["multilevel", "amls", "mls", "shepard"]


def to_degrees(directions):
    x, y, z = directions.T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))


def to_directions(points):
    lon, lat = np.radians(points).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def smooth(points):
    return np.sin(to_directions(points) @ [1.0, 2.0, -1.5])


def fit(points, values, method="shepard", **options):
    return av.fit(points, values, method, domain=av.Globe(), **options)


def region(count, corner, size, seed=0):
    return np.random.default_rng(seed).random((count, 2)) * size + corner


@pytest.mark.parametrize(("method", "most"), [*zip(METHODS, [2e-3, 2e-2, 2e-3, 5e-2], strict=True)])
def test_every_method_spans_the_whole_globe(method, most):
    points = to_degrees(on_sphere(3000))
    field = pickle.loads(pickle.dumps(fit(points, smooth(points), method)))
    targets = av.Grid((-180, -90), 10, (37, 19))
    values = field.on_grid(targets)
    assert rms(values.ravel() - smooth(targets.points())) < most
    np.testing.assert_array_equal(values[0], values[-1])
    assert np.ptp(values[:, [0, -1]], axis=0).max() < 1e-12


@pytest.mark.parametrize("method", METHODS)
def test_longitudes_may_be_written_either_way(method):
    points, targets = region(300, (175, -5), 10), region(50, (177, -3), 6, 1)
    wrapped = np.column_stack([(points[:, 0] + 180) % 360 - 180, points[:, 1]])
    assert wrapped[:, 0].min() < -175
    plain, other = (fit(given, smooth(points), method) for given in (points, wrapped))
    np.testing.assert_allclose(other(targets), plain(targets - [360, 0]), atol=1e-9)
    assert rms(other(targets) - smooth(targets)) < 0.01


def test_neighbours_across_the_date_line():
    field = fit([[179.9, 0], [-179.9, 0], [170, 1], [170, -1]], [1, 3, 50, 50])
    assert field([[180, 0], [-180, 0]]) == pytest.approx([2, 2], abs=0.01)


def test_a_degree_of_longitude_is_half_as_long_at_latitude_60():
    field = fit([[10.2, 60], [9.8, 60], [10, 60.1], [10, 59.9]], [0, 0, 1, 1])
    assert field([10, 60]) == pytest.approx(0.5, abs=1e-3)


def test_every_name_of_a_pole_or_the_date_line_is_one_sample():
    points = [[0, 90], [77, 90], [180, 10], [-180, 10], [0, -20], [360, -20]]
    field = fit(points, [1, 3, 4, 6, 7, 9])
    assert field.report.merged == 3
    assert field([[-5, 90], [180, 10], [0, -20]]) == pytest.approx([2, 5, 8])


@pytest.mark.parametrize("method", METHODS)
def test_gradients_are_per_degree_of_longitude_and_latitude(method):
    points, targets = to_degrees(on_sphere(3000)), to_degrees(on_sphere(100, 1))
    field = fit(points, smooth(points), method)
    np.testing.assert_allclose(
        field.gradient(targets), central_differences(field, targets), atol=1e-4
    )


def test_at_a_pole_the_gradient_is_along_the_given_meridian():
    points, poles = to_degrees(on_sphere(3000)), np.array([[0.0, 90], [90, 90], [200, -90]])
    field = fit(points, smooth(points), av.Mls(4))
    np.testing.assert_allclose(field.gradient(poles), central_differences(smooth, poles), atol=1e-5)


# On a sphere each sample spreads over three layers of nodes, so a damping counts for more.
@pytest.mark.parametrize("method", [av.Multilevel(damping=1e-4), av.Mls(3)])
@pytest.mark.parametrize("size", [1e-5, 1, 30])
def test_a_region_loses_little_to_a_local_projection(size, method):
    points, targets = region(2000, (170, 40), size), region(500, (170, 40), size, 1)
    values, truth = (franke((at - (170, 40)) / size) for at in (points, targets))
    projection = Proj(proj="stere", lon_0=170 + size / 2, lat_0=40 + size / 2, R=1)
    flat_points, flat_targets = (np.column_stack(projection(*at.T)) for at in (points, targets))
    flat = av.fit(flat_points, values, method)(flat_targets, "extrapolate")
    assert rms(fit(points, values, method)(targets) - truth) < 1.5 * rms(flat - truth)


@pytest.mark.parametrize("count", [300, 20_000])
def test_support_is_the_spherical_hull(count):
    ring = np.column_stack([np.linspace(0, 360, count, endpoint=False), np.full(count, 60)])
    supported = fit(ring, np.ones(count)).supported([[0, 90], [33, 70], [33, 55], [0, -90]])
    assert supported.tolist() == [True, True, False, False]


@pytest.mark.parametrize("size", [1e-5, 20])
def test_a_great_circle_bounds_the_support_at_any_scale(size):
    corners = np.array([[0, 0], [1, 0], [0, 1]])
    clumps = (corners[:, None] + region(30, 0, 1e-3)).reshape(-1, 2)
    field = fit(size * clumps + [179, 0], np.ones(90))
    targets = np.array([[0.4, 0.4], [0.5, 0.01], [0.5, -0.01], [0.6, 0.6]])
    assert field.supported(size * targets + [179, 0]).tolist() == [True, True, False, False]


def test_support_is_everywhere_only_if_no_hemisphere_holds_the_samples():
    north = av.Grid((0, 0), 3, (120, 30)).points()
    targets = [[10, 45], [11, 0], [10, -30], [200, -89]]
    assert fit(north, north[:, 1]).supported(targets).tolist() == [True, True, False, False]
    wider = north - [0, 1]
    assert fit(wider, wider[:, 1]).supported(targets).all()


def test_samples_on_one_great_circle_support_only_its_surroundings():
    points = np.column_stack([np.arange(100.0), np.zeros(100)])
    field = fit(points, points[:, 0], "multilevel")
    np.testing.assert_allclose(field([[50.5, 0], [50, 20]]), [50.5, np.nan], atol=1e-2)
    assert np.isfinite(field.scales).all()


def test_measures_are_the_voronoi_cells_areas_in_square_degrees():
    directions = on_sphere(200)
    samples = fit(to_degrees(directions), np.ones(200))._fits[0].samples
    expected = SphericalVoronoi(directions).calculate_areas() * np.degrees(1) ** 2
    np.testing.assert_allclose(samples.chart.measures(samples)[samples.rows], expected)


def test_scales_are_in_degrees_of_arc():
    points = av.Grid((170, 58), (0.2, 0.1), (101, 41)).points()
    assert fit(points, points[:, 0]).scales.reshape(101, 41)[50, 20] == pytest.approx(0.1, rel=0.01)


def test_the_error_band_covers_most_errors():
    points, targets = region(1500, (160, -30), 40), region(1000, (162, -28), 36, 1)
    field = fit(points, smooth(points), "mls")
    assert 0.8 < np.mean(np.abs(field(targets) - smooth(targets)) < field.error(targets)) < 0.99


def test_mistakes_are_named():
    points = region(10, (100, 40), 5)
    with pytest.raises(av.InputError, match=r"beyond a pole in 10 .* longitude first"):
        fit(points[:, ::-1], np.ones(10))
    with pytest.raises(av.InputError, match=r"\(0, 91\)"):
        fit(points, np.ones(10))([0, 91])
    with pytest.raises(av.InputError, match="3 coordinates"):
        fit(on_sphere(10), np.ones(10))
    with pytest.raises(av.InputError, match="axis_scales"):
        fit(points, np.ones(10), axis_scales=(1, 2))
