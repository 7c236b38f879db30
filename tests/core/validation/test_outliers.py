"""Planted mistakes are found, and what is merely steep, high or skewed stays."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import amls_viz as av

PLANTED = [7, 250, 900]


def waves(points):
    return np.sin(6 * points[:, 0]) * np.cos(5 * points[:, -1])


def survey(count=1500, width=2, noise=0.02, seed=0):
    rng = np.random.default_rng(seed)
    points = rng.random((count, width))
    return points, waves(points) + noise * rng.normal(size=count)


def spoiled(values, by=(3, -4, 50)):
    values = values.copy()
    values[PLANTED] += by
    return values


def rejected(points, values, **options):
    field = av.fit(points, values, "shepard", outliers="reject", **options)
    return np.flatnonzero(field.outliers).tolist()


def suspicions(field):
    return [n for n in field.report.notes + field.report.warnings if n.code == "spikes"]


@pytest.mark.parametrize("width", [1, 2, 3])
def test_planted_rows_are_found_in_any_dimension_unit_and_order(width):
    points, values = survey(width=width)
    values = spoiled(values)
    assert rejected(points, values) == PLANTED
    assert rejected(1e5 * points[::-1] + 4e6, 1e-9 * values[::-1]) == [599, 1249, 1492]


def test_the_field_is_that_of_the_sound_rows_and_can_be_repeated():
    points, values = survey(1000)
    values, targets = spoiled(values), survey(50, seed=1)[0]
    values[3] = np.nan
    field = av.fit(points, values, outliers="reject")
    assert np.flatnonzero(field.outliers).tolist() == PLANTED
    assert (field.report.used, field.report.dropped) == (996, 1)
    assert "Rejected 3 of 1,000 rows as outliers: rows 7, 250, 900" in str(field.report)
    assert_allclose(field.residuals[PLANTED], (-3, 4, -50), atol=0.15)
    assert 0.015 < field.report.holdout_rmse < 0.03
    sound = av.fit(points[~field.outliers], values[~field.outliers])
    assert_allclose(field(targets), sound(targets), atol=1e-9)
    refitted = av.fit(points, values, field.method, outliers="reject")
    for again in (refitted, pickle.loads(pickle.dumps(field))):
        assert_array_equal(again.outliers, field.outliers)
        assert_array_equal(again(targets), field(targets))


def test_a_tenth_of_spikes_go_though_some_are_neighbours():
    points, values = survey(5000)
    rng = np.random.default_rng(1)
    wrong = rng.random(5000) < 0.1
    values += wrong * rng.choice([-1, 1], 5000) * rng.uniform(1, 5, 5000)
    found = av.fit(points, values, "shepard", outliers="reject").outliers
    assert found[wrong].all() and found[~wrong].sum() <= 3


CLEAN = {
    "plane": lambda x, y, noise: x - 2 * y,
    "constant": lambda x, y, noise: 0 * x + 5,
    "exact waves": lambda x, y, noise: np.sin(9 * x) * np.cos(7 * y),
    "exact growth": lambda x, y, noise: np.exp(10 * x * y),
    "cliff": lambda x, y, noise: 5.0 * (x + 0.3 * y > 0.6) + y + 0.01 * noise,
    "mesa": lambda x, y, noise: 5.0 * (np.maximum(abs(x - 0.5), abs(y - 0.5)) < 0.1),
    "peak": lambda x, y, noise: np.exp(-900 * ((x - 0.5) ** 2 + (y - 0.5) ** 2)) + 0.01 * noise,
    "noise": lambda x, y, noise: noise,
    "concentrations": lambda x, y, noise: np.exp(2 * np.sin(6 * x) * y + 0.5 * noise),
    "whole numbers": lambda x, y, noise: np.round(3 * x + 0.15 * noise),
}


@pytest.mark.parametrize("name", CLEAN)
def test_clean_data_lose_nothing(name, rng):
    points = rng.random((1000, 2))
    values = CLEAN[name](*points.T, rng.normal(size=1000))
    assert rejected(points, values) == []
    assert not suspicions(av.fit(points, values, "shepard"))


def test_two_high_neighbours_confirm_each_other_but_one_alone_goes():
    points, values = survey(200, noise=0.1)
    pair = np.argsort(np.hypot(*(points - 0.5).T))[:2]
    values[pair[0]] += 30
    assert rejected(points, values) == [pair[0]]
    values[pair[1]] += 20
    assert rejected(points, values) == []


def test_a_row_goes_whole_for_one_wrong_component():
    points, values = survey()
    table = np.c_[values, spoiled(points[:, 0])]
    table[:5, 1] = np.nan
    assert rejected(points, table) == PLANTED


def test_a_row_that_is_known_to_be_rough_may_be_far_off():
    points, values = survey()
    weights = np.ones(len(values))
    weights[PLANTED[0]] = 1e-4
    assert rejected(points, spoiled(values), weights=weights) == PLANTED[1:]


@pytest.mark.parametrize("times", [2, 3, 12])
def test_of_rows_at_one_position_only_the_wrong_one_goes(times, rng):
    points = np.tile(survey(1200 // times)[0], (times, 1))
    values = waves(points) + 0.02 * rng.normal(size=len(points))
    assert rejected(points, spoiled(values)) == PLANTED


def test_on_the_globe_across_the_date_line(rng):
    lon, lat = rng.uniform(-180, 180, 1500), np.degrees(np.arcsin(rng.uniform(-1, 1, 1500)))
    lon[PLANTED], lat[PLANTED] = (179.9, -180, 0), (0, 40, 90)
    values = np.cos(np.radians(lat)) * np.sin(np.radians(lon))
    assert rejected(np.c_[lon, lat], spoiled(values), domain=av.Globe()) == PLANTED


def test_on_a_folded_sheet_the_other_side_is_no_excuse():
    along, across = np.mgrid[:60, :20].reshape(2, -1)
    vertices = np.c_[abs(along - 29.5), across, 0.01 * np.sign(along - 29.5)]
    corner = np.flatnonzero((along < 59) & (across < 19))[:, None]
    faces = np.r_[corner + np.array([0, 20, 21]), corner + np.array([0, 21, 1])]
    values = 1.0 * along
    values[110] = values[1090]
    assert rejected(vertices, values, domain=av.Surface(vertices, faces)) == [110]
    assert rejected(vertices, values) == []


def test_behind_a_barrier_the_other_side_is_no_excuse():
    points, values = survey()
    points[7] = 0.499, 0.5
    values = 10.0 * (points[:, 0] > 0.5) + 0.1 * values
    values[7] = 10
    assert rejected(points, values, domain=av.Region(barriers=[[(0.5, -1), (0.5, 2)]])) == [7]
    assert rejected(points, values) == []


def test_too_few_samples_lose_nothing_and_a_wrong_word_is_refused():
    assert rejected([0, 1, 2, 3], [0, 1, 900, 3]) == []
    with pytest.raises(ValueError, match=r"keep.*reject"):
        av.fit([0, 1], [0, 1], outliers=True)


def test_the_default_keeps_them_but_counts_them_and_names_the_cure():
    points, values = survey()
    field = av.fit(points, spoiled(values), "shepard")
    (warning,) = field.report.warnings
    assert field.outliers.tolist() == [False] * 1500 and field.report.used == 1500
    assert warning.startswith("3 of 1,500") and "rows 900, " in warning
    assert "outliers='reject'" in warning


def test_in_a_large_survey_the_count_is_estimated_and_one_gross_value_is_still_seen():
    points, values = survey(60_000)
    values[41_234] = 9999
    (one,) = suspicions(av.fit(points, values, "shepard"))
    assert one.startswith("About 1 of") and "row 41234" in one
    values[::50] += 3
    (many,) = suspicions(av.fit(points, values, "shepard"))
    assert 900 < int(many.split()[1].replace(",", "")) < 1500


def test_a_cold_summit_is_explained_by_its_height_and_a_cold_valley_is_not(rng):
    points, heights = rng.random((1000, 2)), rng.uniform(0, 800, 1000)
    heights[20] = 4000
    values = 20 - 0.0065 * heights + points[:, 0] + 0.05 * rng.normal(size=1000)
    heights[7], values[7] = 0, 17
    assert rejected(points, values) == [20]
    assert rejected(points, values, covariates=heights) == [7]


def test_kinds_are_judged_as_they_are_fitted():
    points, values = survey()
    assert rejected(points, np.exp(spoiled(3 * values, (8, -8, 9))), kind="log") == PLANTED
    turned = spoiled(20 * values, (120, -100, 180)) % 360
    assert rejected(points, turned, kind="angle") == PLANTED
    labels = 1 + (points[:, 0] > 0.5)
    labels[7] = 9
    assert rejected(points, labels, kind="label") == []
