"""Kinds of value and chances, against closed forms."""

import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import amls_viz as av
from amls_viz.core.methods.catalog import method_from_data, method_to_data

RNG = np.random.default_rng(0)
POINTS, TARGETS = RNG.random((200, 2)), RNG.uniform(0.1, 0.9, (400, 2))
X, Y = POINTS.T
RAIN = np.maximum(20 * np.sin(7 * X) * np.cos(5 * Y) + RNG.normal(size=200), 0)
FIXED, SMOOTH = av.Multilevel(), av.Mls(degree=1, neighbors=150)


def codes(field):
    return [note.code for note in field.report.notes]


@pytest.fixture(scope="module")
def rain():
    return av.fit(POINTS, RAIN)


def test_auto_keeps_amounts_nonnegative_and_the_method_repeats_it(rain):
    assert rain(TARGETS).min() == 0 and "nonnegative" in codes(rain)
    method = method_from_data(json.loads(json.dumps(method_to_data(rain.method))))
    for again in (av.fit(POINTS, RAIN, method), pickle.loads(pickle.dumps(rain))):
        assert_array_equal(again(TARGETS), rain(TARGETS))
    assert av.fit(POINTS, RAIN, method, kind="plain")(TARGETS).min() < 0
    assert av.fit(POINTS, RAIN, FIXED)(TARGETS).min() < 0


def test_chances_respect_zero(rain):
    assert rain.quantile(TARGETS, 0.05).min() == 0
    assert (rain.exceedance(TARGETS, -1e-9) == 1).all()
    assert rain.exceedance(TARGETS, 0).min() < 0.3


@pytest.mark.parametrize("count", [5, 200])
def test_a_plane_through_zero_goes_on_below_it(count):
    points = POINTS[:count] ** 4
    field = av.fit(points, points[:, 0])
    assert "nonnegative" not in codes(field)
    assert_allclose(field([[-0.1, 0.1]], "extrapolate"), -0.1, atol=1e-6)


def test_temperatures_that_happen_to_be_positive_are_plain():
    warm = 12 + 5 * np.sin(5 * X) + RNG.normal(size=200)
    assert av.fit(POINTS, warm - warm.min() + 1).method.kind is None


def test_log_follows_an_exponential_and_its_gradient():
    field, truth = av.fit(POINTS, np.exp(9 * X), FIXED, kind="log"), np.exp(9 * TARGETS[:, 0])
    assert_allclose(field(TARGETS), truth, rtol=1e-8)
    assert_allclose(field.gradient(TARGETS)[:, 0], 9 * truth, rtol=1e-6)
    assert "median" in " ".join(field.report.notes)


def test_angles_wrap_with_their_gradient_band_and_residuals():
    angles = (80 * X - 40 + np.random.default_rng(1).normal(0, 2, 200)) % 360
    field = av.fit(POINTS, angles, av.Mls(degree=2, neighbors=150), kind="angle")
    found = field(TARGETS)
    assert found.min() >= 0 and found.max() < 360
    assert np.abs((found - 80 * TARGETS[:, 0] + 220) % 360 - 180).max() < 2
    assert_allclose(field.gradient(TARGETS)[:, 0].mean(), 80, rtol=0.05)
    assert 1.7 < field.report.holdout_rmse < 2.5 and np.abs(field.residuals).max() < 10
    assert_allclose(np.median(field.error(TARGETS)), 1.645 * 2, rtol=0.25)


@pytest.mark.parametrize("names", [(7, 1, 3), ("sand", "clay", "peat")])
def test_labels_are_only_the_given_ones(names):
    def truth(points):
        return np.array(names)[np.digitize(points[:, 0], [0.35, 0.65])]

    given = [None if isinstance(names[0], str) else np.nan, *truth(POINTS)[1:].tolist()]
    field = pickle.loads(pickle.dumps(av.fit(POINTS, given, FIXED, kind="label")))
    chances = field.probabilities(TARGETS)
    assert field.labels.tolist() == sorted(names) and field.report.dropped == 1
    assert np.mean(field(TARGETS) == truth(TARGETS)) > 0.9 and chances.min() >= 0
    assert_allclose(chances.sum(axis=1), 1)
    assert_array_equal(field.labels[chances.argmax(axis=1)], field(TARGETS))
    assert np.isnan(field.probabilities([[9, 9]])).all() and field([[9, 9]])[0] not in names
    grid = av.Grid((0.1, 0.1), 0.2, (5, 4))
    assert_array_equal(field.on_grid(grid).ravel(), field(grid.points()))


@pytest.mark.parametrize("kind", ["plain", "log"])
def test_chances_are_those_of_skewed_noise(kind):
    points, noise = np.random.default_rng(1).random((3000, 2)), stats.expon(-0.3, 0.3)
    link = np.exp if kind == "log" else np.asarray
    field = av.fit(points, link(points[:, 0] + noise.rvs(3000, 2)), SMOOTH, kind=kind)
    for share in (0.05, 0.25, 0.75, 0.95):
        found = field.quantile(TARGETS, share)
        assert_allclose(field.exceedance(TARGETS[:1], found[0]), 1 - share, atol=1e-3)
        offsets = (np.log(found) if kind == "log" else found) - TARGETS[:, 0]
        assert abs(noise.cdf(offsets).mean() - share) < 0.04
    fresh = link(np.repeat(TARGETS[:, :1], 20, axis=1) + noise.rvs((400, 20), 3))
    for level in (0.5, 0.9):
        held = np.abs(fresh.T - field(TARGETS)) < field.error(TARGETS, level=level)
        assert abs(held.mean() - level) < 0.06
    assert np.isnan([field.quantile([[9, 9]], 0.5), field.exceedance([[9, 9]], -1)]).all()


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: av.fit(POINTS, RAIN, kind="log"), "above 0"),
        (lambda: av.fit(POINTS, RAIN, kind="rain"), "one of plain"),
        (lambda: av.fit(POINTS, ["a"] * 200), 'kind="label"'),
        (lambda: av.fit(POINTS, X, kind="angle", bounds=(0, 90)), "no order"),
        (lambda: av.fit(POINTS, POINTS, kind="label"), "one label a sample"),
        (lambda: av.fit(POINTS, X, FIXED, kind="angle").quantile(TARGETS, 0.5), "no order"),
        (lambda: av.fit(POINTS, X, FIXED).quantile(TARGETS, 95), "between 0 and 1"),
        (lambda: av.fit(POINTS, X, FIXED).exceedance(TARGETS, np.nan), "one number"),
        (lambda: av.fit(POINTS, X, FIXED).labels, "not labels"),
    ],
)
def test_refusals(ask, words):
    with pytest.raises(av.InputError, match=words):
        ask()
