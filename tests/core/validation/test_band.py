"""Each test bounds the band from both sides: too wide a band is as useless as too narrow."""

import numpy as np
from scipy.stats import norm

import amls_viz as av
from amls_viz.core.study.functions import franke
from tests.core.validation.fields import rough_field


def test_the_band_is_the_quantile_of_the_local_noise(rng):
    points = rng.random((8000, 2))
    noise = np.where(points[:, 0] < 0.5, 0.01, 0.1)
    values = franke(points) + noise * rng.normal(size=8000)
    field = av.fit(points[:5000], values[:5000])
    targets, truth = points[5000:], values[5000:]
    band = field.error(targets, "extrapolate")
    assert 0.87 < np.mean(np.abs(field(targets, "extrapolate") - truth) <= band) < 0.93
    for side, sigma in ((targets[:, 0] < 0.4, 0.01), (targets[:, 0] > 0.6, 0.1)):
        assert 0.85 < np.median(band[side]) / (norm.ppf(0.95) * sigma) < 1.5


def test_the_band_holds_in_small_holes(rng):
    truth, points = rough_field(rng), rng.random((10_000, 2))
    centres = av.Grid(0.2, 0.3, (3, 3)).points()
    distances = np.linalg.norm(points[:, None] - centres, axis=2).min(axis=1)
    known, targets = points[distances > 0.07], points[distances < 0.04]
    field = av.fit(known, truth(known), "multilevel")
    misses, band = np.abs(field(targets) - truth(targets)), field.error(targets)
    assert 0.78 < np.mean(misses <= band) < 0.99
    assert np.median(band) < 2 * np.quantile(misses, 0.9)
    assert field.report.gap_rmse > 2 * field.report.holdout_rmse
