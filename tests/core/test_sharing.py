"""Many columns with gaps of their own, which share their work."""

import numpy as np
import pytest

import amls_viz as av


def days(count, stations=150, seed=0):
    """Every third day is ten times as noisy."""
    random, steps = np.random.default_rng(seed), np.arange(count)
    noise = np.where(steps % 3, 0.05, 0.5)

    def measured(points):
        waves = np.sin(4 * points[:, :1] + steps) * np.cos(3 * points[:, 1:] + steps / 2)
        return steps + waves + noise * random.normal(size=waves.shape)

    points, targets = random.random((stations, 2)), random.uniform(0.05, 0.95, (500, 2))
    values = measured(points)
    values[random.random(values.shape) < 0.04] = np.nan
    return points, values, targets, measured(targets)


KRIGING = {"nugget": 0.01, "rough_range": 1, "smooth_range": 0.5, "smooth_share": 0.9}


@pytest.mark.parametrize(
    "method",
    [
        av.Multilevel(),
        av.Multilevel(1, stretch=(1, 0.2, 0, 2), coarsest=0.3),
        av.Kriging(**KRIGING, sloped=True),
        av.Blend((av.Multilevel(), av.Kriging(**KRIGING), av.Mls()), stretch=(1, 0, 0, 3)),
    ],
)
def test_each_column_has_the_values_and_the_support_of_its_own_fit(method):
    points, values, targets, _ = days(36)
    values[points[:, 0] > 0.6, 3], values[:, 5] = np.nan, np.nan
    values[:, 7] = 2 * values[:, 6]
    points, targets = points + 500, 1.6 * targets + 499.7
    field = av.fit(points, values, method)
    found, errors = field(targets), field.error(targets)
    assert np.isnan(found[:, 5]).all()
    assert (np.isnan(errors) == np.isnan(found)).all()
    for day in (day for day in range(12) if day != 5):
        alone = av.fit(points, values[:, day], field.method)
        np.testing.assert_allclose(found[:, day], alone(targets), atol=1e-9)


def test_each_column_has_a_band_of_its_own():
    points, values, targets, measured = days(24)
    field = av.fit(points, values)
    errors = field.error(targets, "extrapolate")
    covered = np.abs(field(targets, "extrapolate") - measured) <= errors
    noisy = np.arange(24) % 3 == 0
    assert 0.86 < covered[:, noisy].mean() < 0.95
    assert 0.86 < covered[:, ~noisy].mean() < 0.95
    assert errors[:, noisy].mean() > 4 * errors[:, ~noisy].mean()


def test_a_column_with_a_hole_has_the_band_that_it_has_alone():
    points, values, targets, _ = days(12)
    values[np.hypot(*(points - 0.5).T) < 0.25, 1] = np.nan
    together = av.fit(points, values, av.Multilevel()).error(targets)[:, 1]
    np.testing.assert_allclose(
        together, av.fit(points, values[:, 1], av.Multilevel()).error(targets)
    )


def test_auto_does_not_tune_on_the_fullest_column_alone():
    points, values, targets, measured = days(24)
    values[:, 1] = points @ [1, 2]  # Whole and exact, so it would ask for no smoothing at all.
    misses = (av.fit(points, values)(targets, "extrapolate") - measured)[:, ::3]
    assert np.sqrt(np.mean(misses**2)) < 0.62
