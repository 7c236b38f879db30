import json
import pickle

import numpy as np
import pytest

import amls_viz as av
from amls_viz.core.methods.catalog import method_from_data, method_to_data


def height(points):
    """Rougher than the samples can follow."""
    x, y = points.T[:2]
    return 1500 + 600 * np.sin(37 * x + 2 * np.cos(23 * y)) + 300 * np.cos(41 * y)


def heat(points):
    return 20 + 3 * np.sin(2 * points[:, 0]) + points[:, 1] - 0.0065 * height(points)


RANDOM = np.random.default_rng(0)
POINTS, TARGETS = RANDOM.random((150, 2)), RANDOM.uniform(0.15, 0.85, (2000, 2))
NOISE = RANDOM.normal(0, 0.2, 150)


def miss(found, truth):
    return np.sqrt(np.mean((found - truth) ** 2))


def codes(field):
    return [note.code for note in field.report.notes if note.code.startswith("covariate")]


@pytest.fixture(scope="module")
def field():
    return av.fit(POINTS, heat(POINTS) + NOISE, covariates=height(POINTS))


def test_the_lapse_rate_is_found_and_reported(field):
    low, high = (field(TARGETS[:5], covariates=np.full(5, z)) for z in (1000, 2000))
    assert high - low == pytest.approx(-6.5, abs=0.1)
    assert miss(field(TARGETS, covariates=height(TARGETS)), heat(TARGETS)) < 0.12
    assert "slope of -0.006" in str(field.report)
    assert 0.17 < field.report.holdout_rmse < 0.28


def test_the_band_holds_new_measurements_and_widens_past_the_sampled_heights(field):
    known, measured = height(TARGETS), heat(TARGETS) + RANDOM.normal(0, 0.2, len(TARGETS))
    band = field.error(TARGETS, covariates=known)
    assert 0.83 < np.mean(abs(field(TARGETS, covariates=known) - measured) <= band) < 0.97
    within, also, past = field.error([[0.5, 0.5]] * 3, covariates=[900, 2000, 5000])
    assert within == pytest.approx(also) and past > 3 * within


@pytest.mark.parametrize("method", ["auto", av.Mls(degree=1), av.Multilevel(degree=1)], ids=str)
def test_a_plane_with_two_covariates_is_exact_in_each_component(method):
    def known(at):
        return np.c_[height(at), np.cos(50 * at[:, 0] * at[:, 1])]

    def truth(at):
        return 1 + at @ [[2, 0], [-3, 1]] + known(at) @ [[-0.01, 0.002], [4, 0]]

    field = av.fit(POINTS, truth(POINTS), method, covariates=known(POINTS))
    assert field(TARGETS, covariates=known(TARGETS)) == pytest.approx(truth(TARGETS), abs=1e-6)
    slopes = field.gradient(TARGETS[:1], covariates=known(TARGETS[:1]))[0]
    assert slopes == pytest.approx(np.array([[2, -3], [0, 1]]), abs=1e-4)


def test_auto_follows_a_curved_effect():
    def truth(at):
        return at[:, 0] + ((height(at) - 1500) / 500) ** 2

    field = av.fit(POINTS, truth(POINTS) + NOISE / 2, covariates=height(POINTS))
    found = field(TARGETS, covariates=height(TARGETS))
    assert miss(found, truth(TARGETS)) < 0.25 * truth(TARGETS).std()


def test_covariates_that_tell_nothing_cost_nearly_nothing():
    def truth(at):
        return np.sin(4 * at[:, 0]) * at[:, 1]

    random, values = np.random.default_rng(1), truth(POINTS) + NOISE / 4
    field = av.fit(POINTS, values, covariates=random.normal(size=(150, 6)))
    found = field(TARGETS, covariates=random.normal(size=(2000, 6)))
    assert miss(found, truth(TARGETS)) < 1.1 * miss(av.fit(POINTS, values)(TARGETS), truth(TARGETS))
    assert codes(field).count("covariate-unused") >= 4


def test_constant_and_duplicated_covariates_are_dropped_with_a_note(field):
    def known(at):
        return np.c_[np.full(len(at), 7.0), height(at), 3 - height(at) / 0.3048]

    more = av.fit(POINTS, heat(POINTS) + NOISE, covariates=known(POINTS))
    assert codes(more) == ["covariate-constant", "covariate-used", "covariate-duplicate"]
    expected = field(TARGETS, covariates=height(TARGETS))
    assert more(TARGETS, covariates=known(TARGETS)) == pytest.approx(expected, abs=1e-6)


def test_a_missing_covariate_drops_a_sample_and_empties_a_target():
    known = np.where(np.arange(150) < 10, np.nan, height(POINTS))
    field = av.fit(POINTS, heat(POINTS), "multilevel", covariates=known)
    assert field.report.dropped == 10 and np.isnan(field.residuals).sum() == 10
    for call in (field.gradient, field.error, field):
        found = call(TARGETS[:3], "extrapolate", covariates=[1000, np.nan, np.inf])
        assert np.isnan(found).reshape(3, -1).all(axis=1).tolist() == [False, True, True]
    assert field.report.unsupported == 2


def test_a_grid_takes_them_in_its_own_shape_and_bounds_hold_the_sum():
    field = av.fit(POINTS, heat(POINTS), "multilevel", covariates=height(POINTS), bounds=(10, 15))
    grid = av.Grid((0.2, 0.2), 0.02, (30, 20))
    known = height(grid.points())
    found = field.on_grid(grid, covariates=known.reshape(30, 20))
    assert found.ravel() == pytest.approx(field(grid.points(), covariates=known))
    assert found.ravel() == pytest.approx(heat(grid.points()).clip(10, 15), abs=0.1)


def test_the_method_its_json_and_a_pickle_repeat_the_fit(field):
    stored = method_from_data(json.loads(json.dumps(method_to_data(field.method))))
    again = av.fit(POINTS, heat(POINTS) + NOISE, stored, covariates=height(POINTS))
    expected = field(TARGETS, covariates=height(TARGETS))
    for other in (again, pickle.loads(pickle.dumps(field))):
        assert other(TARGETS, covariates=height(TARGETS)) == pytest.approx(expected, abs=1e-9)


def test_spikes_are_rejected_before_the_slope_is_found_and_mountains_are_not():
    values = heat(POINTS) + NOISE
    values[np.argsort(height(POINTS))[-2:]] += 300
    field = av.fit(POINTS, values, covariates=height(POINTS), outliers="reject")
    assert field.outliers.tolist() == (values > 100).tolist()
    low, high = field([[0.5, 0.5]] * 2, covariates=[1000, 2000])
    assert high - low == pytest.approx(-6.5, abs=0.1)


def test_many_samples_on_the_globe():
    points = np.random.default_rng(2).random((15_000, 2))
    known = height(20 * points)
    field = av.fit(
        points * 40,
        points[:, 0] - 0.0065 * known,
        "multilevel",
        domain=av.Globe(),
        covariates=known,
    )
    assert field([[20, 20]], covariates=[1000]) == pytest.approx(0.5 - 6.5, abs=0.01)


@pytest.mark.parametrize("count", [1, 2, 4, 7])
def test_few_samples_still_give_a_field(count):
    points = POINTS[:count]
    field = av.fit(points, heat(points), covariates=height(points))
    found = field(points, "extrapolate", covariates=height(points))
    assert found == pytest.approx(heat(points), abs=1.5)


def test_mistakes_are_named(field):
    plain = av.fit(POINTS, NOISE, "shepard")
    for mistake, words in [
        (lambda: field(TARGETS), "needs them at its targets"),
        (lambda: field(TARGETS, covariates=TARGETS), r"shape \(2000, 2\)"),
        (lambda: plain(TARGETS, covariates=TARGETS), "fitted without"),
        (lambda: av.fit(POINTS, NOISE, covariates=NOISE[1:]), r"shape \(149,\)"),
        (lambda: av.fit(POINTS, NOISE, covariates=NOISE * np.nan), "covariate"),
    ]:
        with pytest.raises(av.InputError, match=words):
            mistake()
