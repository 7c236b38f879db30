import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

import amls_viz as av
from amls_viz.core.study.functions import franke
from amls_viz.core.study.points import halton
from amls_viz.core.validation.tuning.anchoring import anchored
from tests.core.validation.fields import rough_field


def layout(rng, kind):
    if kind == "even":
        return rng.random((1200, 2))
    if kind == "clusters":
        towns = rng.random((12, 2)).repeat(80, axis=0) + 0.02 * rng.normal(size=(960, 2))
        return np.vstack([towns, rng.random((240, 2))])
    return np.linspace(*rng.uniform(-0.1, 1.1, (2, 16, 2)), 100).reshape(-1, 2)


@pytest.mark.parametrize("kind", ["even", "clusters", "tracks"])
def test_auto_matches_the_best_global_spline_on_rough_fields(rng, kind):
    truth, points, targets = rough_field(rng), layout(rng, kind), rng.uniform(0.1, 0.9, (1500, 2))
    field = av.fit(points, truth(points))
    misses = np.abs(field(targets, "extrapolate") - truth(targets))
    peers = (
        RBFInterpolator(points, truth(points), kernel=k) for k in ("linear", "thin_plate_spline")
    )
    best = min(np.std(peer(targets) - truth(targets)) for peer in peers)
    assert np.sqrt(np.mean(misses**2)) < 1.1 * best
    assert 0.78 < np.mean(misses <= field.error(targets, "extrapolate")) < 0.97
    assert np.isfinite(field.report.gap_rmse) == (kind != "even")


def test_auto_finds_anisotropy(rng):
    truth, points, targets = rough_field(rng, 0.2), rng.random((1500, 2)), rng.random((1500, 2))
    found, plain = (av.fit(points, truth(points), method) for method in ("auto", "multilevel"))
    assert np.nanstd(found(targets) - truth(targets)) < 0.8 * np.nanstd(
        plain(targets) - truth(targets)
    )


def test_auto_smooths_noise_away(rng):
    points, targets = rng.random((4000, 2)), rng.random((1000, 2))
    field = av.fit(points, franke(points) + 0.2 * rng.normal(size=4000))
    assert np.nanstd(field(targets) - franke(targets)) < 0.2 / 5


def test_auto_takes_a_high_degree_on_smooth_data():
    points, targets = halton(16_641, 2), av.Grid(0, 1 / 64, (65, 65)).points()
    field = av.fit(points, franke(points))
    assert np.sqrt(np.nanmean((field(targets) - franke(targets)) ** 2)) < 1e-7
    scores = [score for _, score in field.report.tried]
    assert scores == sorted(scores)


def test_a_hole_in_smooth_data_is_bridged_by_multilevel(rng):
    points, angles = rng.random((16_000, 2)), np.linspace(0, 6, 50)
    points = points[np.hypot(*(points - [0.4, 0.6]).T) > 0.15]
    inside = [0.4, 0.6] + 0.05 * np.column_stack([np.cos(angles), np.sin(angles)])
    auto, mls = (av.fit(points, franke(points), method) for method in ("auto", av.Mls(degree=6)))
    misses = [np.abs(field(inside) - franke(inside)).max() for field in (auto, mls)]
    assert misses[0] < misses[1] / 2


def test_auto_weighs_amls_on_a_patch():
    points = av.Grid(0, 1 / 29, (30, 30)).points()
    field = av.fit(points, franke(points), domain=av.Patch((30, 30)))
    assert any(name.startswith("Amls") for name, _ in field.report.tried)
    assert not any("swings" in note for note in field.report.notes)


def test_the_values_unit_and_offset_change_nothing(rng):
    points, truth = rng.random((500, 2)), rough_field(rng)
    pascals = av.fit(points, 1e5 + 1e-2 * truth(points))(points)
    np.testing.assert_allclose(
        (pascals - 1e5) * 100, av.fit(points, truth(points))(points), atol=1e-6
    )


def test_anchored_pieces_agree_where_they_overlap(rng):
    points, truth = rng.random((20_000, 2)), rough_field(rng)
    values, x = truth(points), points[:, 0]
    method = anchored("auto", [(points[x < 0.2], values[x < 0.2])], [0, 0], [1, 1])
    seam = np.column_stack([np.full(200, 0.5), np.linspace(0.1, 0.9, 200)])
    left, right = (av.fit(points[side], values[side], method)(seam) for side in (x < 0.6, x > 0.4))
    assert np.std(left - right) < 0.01 * np.std(left - truth(seam))
