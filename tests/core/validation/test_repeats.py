"""The warning about rows at one position that disagree."""

import numpy as np
import pytest

import amls_viz as av


def warned(points, values, **options):
    report = av.fit(points, values, "shepard", **options).report
    assert report.merged
    return [text for text in report.warnings if "disagree" in text]


def hills(points):
    return 10 * np.sin(3 * points[:, 0]) + 5 * points[:, -1] ** 2


@pytest.mark.parametrize("width", [1, 2, 3])
@pytest.mark.parametrize(("count", "times"), [(8, 3), (40, 2), (40, 30), (3000, 3)])
@pytest.mark.parametrize("noise", [0, 0.01, 1, 100])
def test_ordinary_repeats_are_only_counted(rng, width, count, times, noise):
    points = np.tile(rng.random((count, width)), (times, 1))
    assert not warned(points, hills(points) + rng.normal(0, noise, len(points)))


def test_rounding_uneven_noise_and_stated_weights_are_no_disagreement(rng):
    points = np.tile(rng.random((1000, 2)), (2, 1))
    noise = rng.normal(size=2000)
    assert not warned(points, np.round(hills(points) + 0.05 * noise))
    assert not warned(points, hills(points) + noise * np.where(points[:, 0] > 0.7, 2, 0.01))
    sigma = np.where(np.arange(2000) < 30, 5, 0.05)
    assert not warned(points, hills(points) + sigma * noise, weights=sigma**-2)
    assert warned(points, hills(points) + sigma * noise)


def test_one_wrong_repeat_is_named_by_its_rows(rng):
    points = rng.random((300, 2))
    points[250] = points[17]
    values = hills(points) + rng.normal(0, 0.1, 300)
    values[3] = np.nan
    assert not warned(points, values)
    values[250] += 3
    (text,) = warned(points, np.c_[points[:, 0], values])
    assert "1 position: rows 17 and 250" in text


def test_two_surfaces_in_one_table_are_warned_of(rng):
    points = np.tile(rng.random((200, 2)), (2, 1))
    values = hills(points) + rng.normal(0, 0.1, 400) + np.repeat([0, 4], 200)
    (text,) = warned(points, values)
    assert "200 positions" in text


def test_in_a_rough_field_the_other_repeats_tell_the_noise(rng):
    points = np.tile(rng.random((30, 2)), (2, 1))
    values = np.tile(rng.normal(0, 10, 30), 2) + rng.normal(0, 0.2, 60)
    assert not warned(points, values)
    values[4] -= 8
    assert "rows 4 and 34" in warned(points, values)[0]
