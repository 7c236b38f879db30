import numpy as np
import pytest
from numpy.testing import assert_allclose

import amls_viz as av

METHODS = ["auto", "multilevel", "mls", "amls"]
DEPTHS = np.arange(0, 50, 0.5)


def borehole(depths, east=0.3137):
    return np.c_[5e5 + east * depths, 5e6 + 0.1414 * depths, -depths]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("east", [0, 0.3137])
def test_an_inclined_borehole_in_centimetres_is_a_line(method, east):
    field = av.fit(borehole(DEPTHS, east).round(2), np.sin(DEPTHS / 4), method)
    between = DEPTHS[5:-5] + 0.2
    beside = borehole(between, east) + np.array([0, 0.4, 0.4 * 0.1414])
    assert_allclose(field(beside), np.sin(between / 4), atol=0.02)
    assert "The samples lie on a line." in field.report.notes


def test_a_rounded_line_is_supported_in_its_gaps_and_ignores_the_order():
    depths = np.r_[DEPTHS[:30], DEPTHS[70:]]
    points, values, gap = borehole(depths).round(2), np.sin(depths / 20), borehole(np.r_[25.0])
    order = np.random.default_rng(0).permutation(len(depths))
    found = av.fit(points, values)(gap)
    assert_allclose(found, np.sin(25 / 20), atol=0.02)
    assert_allclose(av.fit(points[order], values[order])(gap), found, atol=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_a_tilted_plane_in_single_precision_is_a_plane(method):
    x, y = np.random.default_rng(0).random((2, 300))
    points = np.c_[x, y, 0.3 * x + 0.7 * y].astype(np.float32)
    field = av.fit(points, np.sin(3 * x) + y, method)
    assert_allclose(field([[0.3, 0.6, 0.51]]), np.sin(0.9) + 0.6, atol=0.01)


def test_two_layers_one_decimal_step_apart_are_not_flattened():
    flat = np.random.default_rng(0).uniform(0, 10, (200, 2)).round(2)
    points = np.c_[flat, np.arange(200) % 2 * 0.01]
    field = av.fit(points, 1e4 * points[:, 2], "multilevel")
    assert_allclose(field([[5, 5, 0], [5, 5, 0.01]]), [0, 100], atol=0.1)


def test_a_transect_that_wavers_a_little_is_warned_of():
    along, across = np.arange(100.0), np.random.default_rng(0).normal(size=100)
    for width, warned in ((0.01, True), (1, False)):
        field = av.fit(np.c_[along, along + width * across], np.sin(along / 9), "multilevel")
        assert any("nearly on a line" in text for text in field.report.warnings) == warned


def test_lone_spikes_are_named_but_peaks_and_distrusted_rows_are_not():
    points = np.random.default_rng(0).random((1000, 2))
    values, weights = points.sum(axis=1), np.ones(1000)
    values[[7, 400]], weights[[7, 400]] = (900, 5000), 1e-10
    (warning,) = av.fit(points, values, "shepard").report.warnings
    assert "rows 400, 7" in warning
    assert not av.fit(points, values, "shepard", weights=weights).report.warnings
    peak = np.exp(-400 * np.square(points - 0.5).sum(axis=1))
    assert not av.fit(points, peak, "shepard").report.warnings


def test_supported_reports_progress():
    seen = []
    assert av.fit([0, 1], [0, 1]).supported([0.5, 99], progress=seen.append).tolist() == [1, 0]
    assert seen == [0, 1]


def test_a_progress_that_is_no_function_is_refused_by_every_call():
    field = av.fit([0, 1], [0, 1])
    for call in (field, field.gradient, field.error, field.supported):
        with pytest.raises(av.InputError, match="progress is True"):
            call([0.5], progress=True)
    with pytest.raises(av.InputError, match="progress is True"):
        field.on_grid(av.Grid(0, 1, 2), progress=True)


def test_bounds_that_exclude_every_value_are_warned_of():
    (warning,) = av.fit([0, 1, 2], [-3, -5, -4], bounds=(0, None)).report.warnings
    assert "-5 to -3, all lie outside" in warning
    assert not av.fit([0, 1, 2], [-3, 5, -4], bounds=(0, None)).report.warnings
    with pytest.raises(av.InputError, match="bounds"):
        av.fit([0, 1], [0, 1], bounds=(np.inf, None))
