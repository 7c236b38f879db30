from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from amls_viz.core.spatial.morton import LEVELS, Cube, morton_order

pytestmark = pytest.mark.usefixtures("either_way")


def slow_code(point):
    digits = [format(int(x * 2**LEVELS), f"0{LEVELS}b") for x in point]
    return "".join(map("".join, zip(*digits, strict=True)))


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(1, 12))
def test_the_order_is_that_of_interleaved_bits_at_any_depth(seed, dimension, digits):
    rng = np.random.default_rng(seed)
    tight = 0.37 + 10.0**-digits * rng.random((60, dimension))
    points = np.vstack([rng.random((40, dimension)), tight, tight[:10]])
    order, repeats = morton_order(points, Cube(np.zeros(dimension), 1.0))
    codes = [slow_code(point) for point in points[order]]
    assert sorted(order) == list(range(len(points)))
    assert codes == sorted(codes)
    assert repeats[1:].tolist() == [a == b for a, b in pairwise(codes)]
