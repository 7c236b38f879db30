import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from amls_viz.core.errors import InputError
from amls_viz.scene.colors import (
    ColorScale,
    contour_levels,
    field_range,
    number_text,
    robust_range,
    round_ticks,
    tick_labels,
)


def test_outliers_do_not_ruin_the_range_but_plain_extremes_stay(rng):
    values = rng.random(1000)
    assert robust_range(values) == (values.min(), values.max())
    values[:3] = 1e9, np.nan, -np.inf
    scale = ColorScale.of(values, "viridis")
    assert 0 <= scale.low < 0.02 and 0.97 < scale.high < 1 and scale.most == 1e9


def test_a_diverging_scale_has_zero_in_the_middle():
    scale = ColorScale.of(np.array([-1.0, 0.5, 3.0]), "coolwarm", centered=True)
    assert scale.fractions(np.array(0.0)) == 0.5


@given(st.lists(st.floats(-1e200, 1e200, allow_subnormal=False) | st.just(np.nan), max_size=40))
def test_a_range_is_never_empty(values):
    low, high = robust_range(np.array(values, float))
    assert -np.inf < low < high < np.inf


@given(st.integers(-15, 15), st.floats(1, 9.9), st.floats(-1e6, 1e6))
def test_labels_read_back_as_their_ticks(power, size, offset):
    span = size * 10.0**power
    ticks = round_ticks(offset * span, (offset + 1) * span, 6)
    read = [float(label.replace("−", "-")) for label in tick_labels(ticks)]
    assert len(ticks) >= 2 and np.abs(read - ticks).max() < span / 1000


@pytest.mark.parametrize(
    ("number", "step", "text"),
    [(5274400.0, 50, "5274400"), (-0.001, 0.1, "0.0"), (-1.256, 0.01, "−1.26"), (np.nan, 1, "–")],
)
def test_numbers_are_written_in_full(number, step, text):
    assert number_text(number, step) == text


def test_the_range_takes_in_a_dip_below_zero_and_names_a_deep_one():
    measured, values = np.linspace(0.1, 1, 50), np.linspace(0.1, 1, 1000)
    assert field_range(values, measured) == (0.1, 1)
    assert not ColorScale.of(values, "viridis").remark
    values[0] = -0.05
    assert field_range(values, measured) == (-0.05, 1)
    values[0] = -40
    low, high = field_range(values, measured)
    assert -0.5 < low < 0 and high == 1
    assert ColorScale.of(values, "viridis").remark == "Values go down to −40"


def test_contours_are_the_multiples_of_an_interval():
    assert contour_levels(-3, 11, 2.5).tolist() == [-2.5, 0, 2.5, 5, 7.5, 10]
    assert contour_levels(0, 10, 5, extremes=(0, 1e9)).tolist() == [0, 5, 10, 15, 20]
    for interval in (0, -1, 0.001):
        with pytest.raises(InputError, match="Try 1"):
            contour_levels(0, 10, interval)
