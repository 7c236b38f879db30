"""The short cuts that many samples take, against the long way."""

import numpy as np
import pytest

import amls_viz as av
from amls_viz.core.methods.multilevel import model
from amls_viz.core.study.functions import franke
from amls_viz.core.validation import tabulated
from amls_viz.core.validation.tuning.budgets import MANY


@pytest.mark.parametrize(
    ("dimension", "degree", "components"), [(1, 4, 1), (2, 2, 1), (2, 2, 3), (3, 1, 2)]
)
def test_cells_taken_whole_give_what_their_samples_give(rng, dimension, degree, components):
    points = rng.random((6000, dimension)) ** 2
    values = np.sin(9 * points[:, :1] * np.arange(1, components + 1)) + rng.normal(
        0, 0.1, (6000, 1)
    )
    method, places = av.Multilevel(degree), rng.uniform(-0.3, 1.3, (5003, dimension))
    fit = av.fit(points, values, method, weights=rng.uniform(0.2, 2, 6000))._fits[0]
    one_by_one = fit.model.values(places, None), fit.model.gradients(places, None)
    fit.model.cover._large = True  # Its levels are made, so only the kernels change.
    whole = method._fit(fit.samples, None)
    assert whole.cover is fit.model.cover
    np.testing.assert_allclose(whole.values(places, None), one_by_one[0], atol=1e-9)
    np.testing.assert_allclose(whole.gradients(places, None), one_by_one[1], rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("damping", [0.01, 1e-7])
def test_fine_levels_go_on_only_around_what_is_unresolved(monkeypatch, rng, damping):
    def truth(points):
        return np.sin(points).sum(axis=1) + 0.5 * np.exp(-1e5 * ((points - 0.4) ** 2).sum(axis=1))

    points = rng.random((120_000, 2))
    values = truth(points)
    values[0] += 1e-3
    targets = np.vstack([rng.random((50_000, 2)), points[:1], rng.normal(0.4, 0.01, (2000, 2))])

    def fitted():
        field = av.fit(points, values, av.Multilevel(2, damping))
        nodes = sum(level.nodes.size for level in field._fits[0].model._corrections[1:])
        return field(targets, "extrapolate") - truth(targets), field.residuals, nodes

    *narrowed, fewer = fitted()
    monkeypatch.setattr(model, "RESOLVED", 0)
    *everywhere, nodes = fitted()
    assert fewer < nodes / 2
    for short, long in zip(narrowed, everywhere, strict=True):
        assert (np.abs(short) < np.abs(long) + 1e-6).all()
        assert np.mean(np.abs(short - long) < 1e-6) > 0.999


def test_a_tabulated_band_follows_the_noise_and_leaves_a_hole_its_own_width(rng):
    def measured(points):
        return franke(points) + np.where(points[:, 0] < 0.5, 0.01, 0.05) * rng.normal(
            size=len(points)
        )

    points, targets = rng.random((tabulated.FEWEST + 20_000, 2)), rng.random((40_000, 2))
    points = points[np.hypot(*(points - 0.25).T) > 0.08]
    field = av.fit(points, measured(points), av.Multilevel(1, 1.0))
    widths, band = field.error(targets), field._fits[0].band(None)
    exact, from_hole = band._exact(targets, None)[:, 0], np.hypot(*(targets - 0.25).T)
    misses = np.abs(field(targets) - measured(targets))
    assert 0.88 < np.mean(misses <= widths) < 0.92
    for side in (targets[:, 0] < 0.49) & (from_hole > 0.09), targets[:, 0] > 0.51:
        assert np.mean((misses <= widths)[side]) == pytest.approx(
            np.mean((misses <= exact)[side]), abs=0.015
        )
        assert np.mean(widths[side] != exact[side]) > 0.95
        assert np.median(widths[side] / exact[side]) == pytest.approx(1, abs=0.05)
    np.testing.assert_allclose(widths[from_hole < 0.06], exact[from_hole < 0.06], rtol=1e-12)
    assert field.error(targets[:3]) == pytest.approx(widths[:3], rel=1e-12)
    assert field.error([[1.5, 0.5]], "extrapolate") > widths.max()


def test_auto_keeps_its_accuracy_past_the_size_at_which_it_stops_blending(rng):
    points, targets = rng.random((MANY + 30_000, 2)), rng.uniform(0.01, 0.99, (5000, 2))
    errors = av.fit(points, franke(points))(targets) - franke(targets)
    assert errors.std() < 1e-9
