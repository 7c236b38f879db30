import pickle
import re

import numpy as np
import pytest
from scipy.stats import qmc

import amls_viz as av
from amls_viz.core.polynomials import exponents
from amls_viz.core.study.functions import franke
from amls_viz.core.study.points import knot
from tests.core.helpers import central_differences, monomials, rms, scatter


def tracks():
    """Five wavering lines, between which the degree fades."""
    points = scatter(1500, 2)
    return np.column_stack([points[:, 0], np.arange(1500) % 5 / 4 + 0.004 * points[:, 1]])


def by_least_squares(points, values, trust, target, degree, neighbors, interpolate):
    distances = np.linalg.norm(points - target, axis=1)
    ratios = np.minimum(distances / np.sort(distances)[neighbors], 1)
    roots = np.sqrt(trust * (1 - ratios**2) ** 6 / (ratios**2 if interpolate else 1))[:, None]
    basis = monomials(points - target, degree)
    return np.linalg.lstsq(roots * basis, roots * values, rcond=None)[0][0]


@pytest.mark.parametrize("interpolate", [False, True])
@pytest.mark.parametrize(("dimension", "degree"), [(1, 3), (2, 0), (2, 2), (3, 1)])
def test_equals_the_weighted_least_squares_fit(dimension, degree, interpolate):
    points, values, trust = scatter(300, dimension), scatter(300, 2, 1), scatter(300, 1, 2)[:, 0]
    targets = 0.1 + 0.8 * scatter(37, dimension, 3)
    field = av.fit(points, values, av.Mls(degree, 25, interpolate), weights=trust)
    expected = [
        by_least_squares(points, values, trust, t, degree, 25, interpolate) for t in targets
    ]
    np.testing.assert_allclose(field(targets), expected, atol=1e-9)


@pytest.mark.parametrize("on_lattice", [False, True])
@pytest.mark.parametrize("degree", range(7))
@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_reproduces_polynomials_and_their_gradients(dimension, degree, on_lattice):
    points = scatter(729, dimension)
    if on_lattice:
        points = av.Grid(0, 1 / 8, [9] * dimension).points()
    factors = np.random.default_rng(degree).normal(size=len(exponents(dimension, degree)))

    def polynomial(at):
        return monomials(at, degree) @ factors

    field = av.fit(points, polynomial(points), av.Mls(degree))
    targets = 0.03 + 0.94 * scatter(30, dimension, 1)
    np.testing.assert_allclose(field(targets), polynomial(targets), atol=1e-9)
    slopes = central_differences(polynomial, targets)
    np.testing.assert_allclose(field.gradient(targets), slopes, atol=1e-6)


@pytest.mark.parametrize(("degree", "neighbors", "most"), [(4, 36, 3.8e-8), (5, 50, 1.1e-8)])
def test_high_degrees_win_on_frankes_function(degree, neighbors, most):
    points, targets = qmc.Halton(2, scramble=False).random(16_641), scatter(20_000, 2)
    field = av.fit(points, franke(points), av.Mls(degree, neighbors))
    assert rms(field(targets, "extrapolate") - franke(targets)) < most


@pytest.mark.parametrize(
    "method", [av.Shepard(), av.Shepard(interpolate=False), av.Mls(3, 30), av.Mls(2, 20, True)]
)
@pytest.mark.parametrize("points", [scatter(400, 2), tracks(), scatter(9, 2), scatter(400, 3)])
def test_the_gradient_is_the_fields_own_even_on_noise(method, points):
    values, trust = scatter(len(points), 2, 1), np.exp(3 * scatter(len(points), 1, 2)[:, 0])
    field = av.fit(points, values, method, weights=trust)
    targets = scatter(300, points.shape[1], 3)
    expected = central_differences(lambda at: field(at, "extrapolate"), targets)
    misses = np.abs(field.gradient(targets, "extrapolate") - expected) / (1 + np.abs(expected))
    # A few steps straddle a kink, where the last neighbour changes.
    assert np.quantile(misses, 0.98) < 1e-4


@pytest.mark.parametrize("points", [scatter(200, 2), tracks()])
def test_the_field_has_no_jump(points):
    field = av.fit(points, scatter(len(points), 1, 1)[:, 0], av.Mls(2, 20))
    line = np.linspace([0.3, 0.3], [0.4, 0.7], 32_001)
    values = field(line)
    assert np.abs(np.diff(values)).max() < 0.3 * np.abs(np.diff(values[::8])).max()


@pytest.mark.parametrize("method", [av.Shepard(), av.Mls(3, interpolate=True)])
def test_interpolates_with_a_gradient_that_is_continuous_at_samples(method):
    points, values = scatter(200, 2), 1e3 + scatter(200, 1, 1)[:, 0]
    field = av.fit(points, values, method)
    np.testing.assert_allclose(field(points), values, rtol=1e-15)
    np.testing.assert_allclose(field.gradient(points), field.gradient(points + 1e-13), atol=1e-4)


def test_shepard_stays_within_the_values_and_is_fair_to_equally_far_samples():
    points = av.Grid(0, 1, (6, 6)).points()
    values = scatter(36, 1)[:, 0]
    everywhere = av.fit(points, values, "shepard")(scatter(2000, 2) * 9 - 2, "extrapolate")
    assert values.min() <= everywhere.min() and everywhere.max() <= values.max()
    centre = av.fit(points, values, av.Shepard(3))([0.5, 0.5])
    assert centre == pytest.approx(values[[0, 1, 6, 7]].mean())


def test_degenerate_neighbourhoods_lower_the_degree_and_are_counted():
    x = np.linspace(0, 1, 40)
    points = np.column_stack([np.tile(x, 2), np.repeat([0, 0.05], 40)]) @ [[0.6, 0.8], [-0.8, 0.6]]
    field = av.fit(points, points @ [2, 3], av.Mls(2))
    between = (points[:40] + points[40:]) / 2
    np.testing.assert_allclose(field(between), between @ [2, 3], atol=1e-9)
    assert re.search(r"lowered at (\d+) of \1 places", field.report.notes[0])
    assert av.fit(scatter(500, 2), np.ones(500), "mls").report.notes == ()


@pytest.mark.parametrize("method", ["mls", "shepard", av.Mls(6)])
def test_one_sample_is_a_constant_and_two_are_a_blend(method):
    one = av.fit([[1, 2]], [7], method)
    assert one([[1, 2], [5, 5]], "extrapolate").tolist() == [7, 7]
    assert not one.gradient([[1, 2], [5, 5]], "extrapolate").any()
    assert av.fit([[0, 0], [2, 2]], [1, 3], method)([1, 1]) == pytest.approx(2)


def test_noise_on_tracks_is_not_magnified_between_them():
    points = tracks()
    field = av.fit(points, np.random.default_rng(1).normal(size=len(points)), "mls")
    assert rms(field(scatter(2000, 2, 1), "extrapolate")) < 1
    again = av.fit(points, np.random.default_rng(1).normal(size=len(points)), field.method)
    np.testing.assert_array_equal(again(points + 0.01), field(points + 0.01))


def test_very_uneven_weights_keep_the_degree():
    points, trust = scatter(500, 2), np.where(np.arange(500) % 50, 1, 1e6)
    trust[points[:, 0] < 0.3] = 1e-6
    targets = np.vstack(
        [scatter(100, 2, 1) * [0.1, 0.8], scatter(100, 2, 1) * [0.4, 0.8] + [0.5, 0]]
    )
    field = av.fit(points, points.prod(axis=1), "mls", weights=trust)
    np.testing.assert_allclose(field(targets + 0.05), (targets + 0.05).prod(axis=1), atol=1e-7)


def test_ignores_offsets_units_order_threads_and_pickling(monkeypatch):
    points, targets = scatter(500, 2), scatter(9000, 2, 1)
    values = franke(points)
    field = av.fit(points, values, av.Mls(4))
    expected = field(targets, "extrapolate")
    for scale, shift in ((1, [5e5, 5e6]), (1e-9, 0), (1e9, 0)):
        moved = av.fit(points * scale + shift, values, field.method)
        np.testing.assert_allclose(
            moved(targets * scale + shift, "extrapolate"), expected, atol=1e-6
        )
    monkeypatch.setenv("AMLS_VIZ_THREADS", "1")
    again = pickle.loads(pickle.dumps(av.fit(points[::-1], values[::-1], field.method)))
    np.testing.assert_array_equal(again(targets[::7], "extrapolate"), expected[::7])


def test_converges_along_a_space_curve():
    errors = []
    for count in (200, 400):
        points, targets = knot(count), knot(2 * count)
        field = av.fit(points, np.sin(points[:, 0]), av.Mls(3), domain=av.Patch((count,), True))
        errors.append(rms(field(targets) - np.sin(targets[:, 0])))
    assert np.log2(errors[0] / errors[1]) > 3.5
