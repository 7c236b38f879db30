import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import LinearNDInterpolator
from scipy.optimize import nnls
from scipy.spatial import ConvexHull

import amls_viz as av
from amls_viz.core.grid import lattice_points

UTM = np.array([512_345.678, 5_432_109.876, 300.0])


def random(*shape, seed=0):
    return np.random.default_rng(seed).random(shape)


def turn(dimension):
    return np.linalg.qr(random(dimension, dimension, seed=5) - 0.5)[0]


def directions(lonlat):
    lon, lat = np.radians(lonlat).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def test_on_a_line_it_is_numpys_interp():
    x, values, targets = np.sort(random(30)), random(30, seed=1), np.linspace(-1, 2, 200)
    field = av.fit(x, values, "linear")
    assert_allclose(field(targets, "extrapolate"), np.interp(targets, x, values), atol=1e-12)


@pytest.mark.parametrize("dimension", [2, 3])
def test_it_is_scipys_within_the_hull_and_the_closest_point_beyond(dimension):
    points, values = random(60, dimension), random(60, seed=1)
    targets = random(300, dimension, seed=2) * 2 - 0.5
    rows = np.vstack([points.T, np.full(60, 1e5)])
    closest = np.array([nnls(rows, [*target, 1e5])[0] @ points for target in targets])
    expected = LinearNDInterpolator(points, values)(0.5 + (closest - 0.5) * (1 - 1e-8))
    assert_allclose(av.fit(points, values, "linear")(targets, "extrapolate"), expected, atol=1e-4)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("aspect", [1, 1e5])
@pytest.mark.parametrize("turned", [False, True])
def test_a_lattice_far_from_the_origin_is_cut_along_its_own_edges(dimension, aspect, turned):
    matrix = np.diag([aspect, 1, 1][:dimension]) @ (
        turn(dimension) if turned else np.eye(dimension)
    )
    axis = np.arange(9.0)
    nodes = lattice_points([axis] * dimension)
    targets = np.clip(random(2000, dimension) * 10 - 1, 0, 8)
    field = av.fit(nodes @ matrix + UTM[:dimension], (nodes**2).sum(axis=1), "linear")
    expected = np.interp(targets, axis, axis**2).sum(axis=1)
    assert_allclose(field(targets @ matrix + UTM[:dimension]), expected, atol=1e-4)


def test_it_meets_every_sample_of_thin_casts_in_any_order():
    points = lattice_points([random(12) * 1e6, np.geomspace(1e-3, 10, 60)])
    values, order = random(len(points)), np.argsort(random(len(points), seed=1))
    field, targets = av.fit(points, values, "linear"), random(500, 2) * [2e6, 20]
    assert_allclose(field(points), values, atol=1e-6)
    everywhere = field(targets, "extrapolate")
    assert values.min() <= everywhere.min() and everywhere.max() <= values.max()
    shuffled = av.fit(points[order], values[order], "linear")
    assert np.array_equal(shuffled(targets, "extrapolate"), everywhere)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5])
@pytest.mark.parametrize(
    ("size", "domain"), [([1, 1, 1], None), ([1, 1], av.Globe()), ([300, 80], av.Globe())]
)
def test_very_few_samples_are_met_and_held_out(count, size, domain):
    points, values = random(count, len(size)) * size, random(count, seed=1)
    field = av.fit(points, values, "linear", domain=domain)
    assert_allclose(field(points), values, atol=1e-9)
    assert np.isfinite(field.gradient(random(20, len(size)) * size, "extrapolate")).all()
    assert count < 3 or 0 < field.report.holdout_rmse < 1


@pytest.mark.parametrize(
    ("size", "domain", "stretch"),
    [
        ([1], None, None),
        ([1, 1], None, (3, 1, 0, 1)),
        ([1, 1, 1], None, None),
        ([0.01, 0.01], av.Globe(), None),
        ([70, 50], av.Globe(), None),
    ],
)
def test_gradients_are_the_slopes_of_the_values_beyond_the_hull_too(size, domain, stretch):
    points = random(40, len(size)) * size
    field = av.fit(points, random(40, seed=1), av.Linear(stretch), domain=domain)
    targets = (random(200, len(size), seed=2) * 1.6 - 0.3) * size
    slopes = [
        (field(targets + step, "extrapolate") - field(targets - step, "extrapolate")) / 2e-7
        for step in 1e-7 * np.diag(size)
    ]
    found = field.gradient(targets, "extrapolate").reshape(200, -1) * size
    assert_allclose(found, np.transpose(slopes), rtol=1e-3, atol=1e-3)


def test_on_the_globe_it_is_linear_on_the_faces_of_the_samples_hull():
    points, targets = ((random(count, 2, seed=count) - 0.5) * [360, 180] for count in (25, 300))
    values, faces = random(25), ConvexHull(directions(points)).simplices
    shares = directions(targets) @ np.linalg.inv(directions(points)[faces])
    face = shares.min(axis=2).argmax(axis=0)
    expected = np.average(values[faces[face]], axis=1, weights=shares[face, np.arange(300)])
    assert_allclose(av.fit(points, values, "linear", domain=av.Globe())(targets), expected)


def test_samples_around_the_equator_are_joined_across_the_date_line():
    points = np.column_stack([np.arange(-170, 180, 20.0), np.zeros(18)])
    field = av.fit(points, np.arange(18), "linear", domain=av.Globe())
    assert_allclose(field([[180, 0], [0, 5]]), [8.5, 8.5])


@pytest.mark.parametrize(
    ("size", "domain"), [([1, 1], None), ([1, 1, 1], None), ([90, 60], av.Globe())]
)
def test_a_hold_out_is_the_fit_to_the_other_samples(size, domain):
    field = av.fit(random(900, len(size)) * size, random(900, seed=1), "linear", domain=domain)
    samples = field._fits[0].samples
    held = (random(900, seed=3) < 0.04) | (np.arange(900) < 30)
    expected = av.Linear()._fit(samples.subset(~held), None).values(samples.places[held], None)
    assert_allclose(av.Linear()._hold_out(samples, held, None), expected, atol=1e-9)


def test_a_surface_is_refused_with_a_cure():
    corners = random(4, 3)
    with pytest.raises(av.InputError, match=r"cannot follow a surface.*Shepard"):
        av.fit(corners, [1, 2, 3, 4], "linear", domain=av.Surface(corners, [[0, 1, 2], [0, 2, 3]]))
