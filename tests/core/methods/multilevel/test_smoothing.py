"""Where to stop on dense noise, judged against the noise-free function."""

import numpy as np
import pytest

import amls_viz as av
from amls_viz.core.methods.multilevel.smoothing import smoothed
from amls_viz.core.study.functions import franke, wave

PLAIN = av.Multilevel(damping=1.0)


def scatter(count, dimension=2, seed=0):
    return np.random.default_rng(seed).random((count, dimension))


def noise(count):
    return np.random.default_rng(9).normal(size=count)


def stopped(points, values, **options):
    return smoothed(PLAIN, av.fit(points, values, PLAIN, **options)._fits[0].samples, None)


@pytest.mark.parametrize(
    ("function", "count", "dimension", "domain"),
    [
        (franke, 20_000, 2, None),
        (franke, 200_000, 2, None),
        (franke, 40_000, 2, av.Globe()),
        (wave, 40_000, 3, None),
    ],
)
def test_dense_noise_is_averaged_as_far_as_any_level_would(function, count, dimension, domain):
    points, targets = scatter(count, dimension), 0.02 + 0.96 * scatter(5000, dimension, 1)
    values = function(points) + 0.01 * noise(count)

    def error(method):
        return np.std(av.fit(points, values, method, domain=domain)(targets) - function(targets))

    best = min(error(av.Multilevel(2, 1.0, finest=0.7 / 2**level)) for level in range(1, 7))
    assert error(stopped(points, values, domain=domain)) < min(1.25 * best, 0.3 * error(PLAIN))


def test_a_fit_that_stops_early_hears_every_sample():
    points = scatter(150_000)
    field = av.fit(points, noise(150_000), av.Multilevel(degree=0, finest=0.4))
    assert np.abs(field(scatter(100, seed=1))).max() < 5 / np.sqrt(150_000 / 4)


def rough(points):
    """Waves whose heights fall as those of terrain do."""
    waves = np.random.default_rng(2).normal(size=(60, 2)) * np.geomspace(3, 3000, 60)[:, None]
    return np.sin(points @ waves.T + np.arange(60)) @ np.linalg.norm(waves, axis=1) ** -0.5


def peak(points):
    return 0.1 * np.exp(-((points - 0.6) ** 2).sum(axis=1) / 0.01**2) + 0.01 * noise(len(points))


def noise_beside_a_mask(points):
    return np.column_stack([noise(len(points)), points[:, 0] > 0.9])


@pytest.mark.parametrize("function", [franke, rough, peak, noise_beside_a_mask])
def test_fine_detail_is_left_alone(function):
    points = scatter(60_000)
    assert stopped(points, function(points)) is PLAIN


def test_samples_of_little_weight_and_constant_columns_do_not_mislead_it():
    points = scatter(40_000)
    deviations = np.where(scatter(40_000, 1, 3)[:, 0] < 0.5, 0.01, 0.3)
    values = np.column_stack([franke(points) + deviations * noise(40_000), np.ones(40_000)])
    method = stopped(points, values, weights=deviations**-2)
    field = av.fit(points, values, method, weights=deviations**-2)
    assert method.finest and np.std(field(points)[:, 0] - franke(points)) < 1.5e-3
