"""Each operation on lanes, against NumPy."""

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError

from amls_viz.core.arrays import aligned_zeros
from amls_viz.core.runtime import lanes


@pytest.mark.parametrize("width", [1, 3, 8, 20])
def test_arithmetic_at_any_offset_touches_only_its_lanes(rng, width):
    @numba.njit
    def compute(a, b, out):
        x, y = lanes.load(a, 1, width), lanes.load(b, 3, width)
        z = (x - y) / (2.0 + y) - 3.0 / y
        z *= x * 0.5
        z += lanes.filled(1.5, width)
        z -= 0.25
        lanes.store(out, 2, z)
        return lanes.total(x)

    a, b, out = *rng.uniform(1, 2, (2, 30)), np.full(30, np.nan)
    x, y, expected = a[1 : 1 + width], b[3 : 3 + width], out.copy()
    expected[2 : 2 + width] = ((x - y) / (2 + y) - 3 / y) * x / 2 + 1.25
    assert compute(a, b, out) == pytest.approx(x.sum(), rel=1e-14)
    np.testing.assert_allclose(out, expected, atol=1e-14)


def test_the_head_of_lanes_survives_a_trip_through_the_stack():
    @numba.njit
    def first_three(a, out):
        scratch = lanes.on_stack(16, 0.0)
        lanes.store(scratch, 5, lanes.load(a, 0, 8))
        lanes.store(out, 0, lanes.head(lanes.load(scratch, 6, 4), 3))

    first_three(np.arange(8.0), out := np.zeros(4))
    assert out.tolist() == [1, 2, 3, 0]


def test_transpose_turns_a_block_of_a_wider_array(rng):
    source, target = rng.random((9, 11)), np.zeros(70)
    numba.njit(lambda a, b: lanes.transpose(a, 13, 11, b, 4))(source, target)
    np.testing.assert_array_equal(target, np.pad(source[1:, 2:10].T.ravel(), (4, 2)))


def test_lanes_of_different_widths_do_not_mix():
    with pytest.raises(TypingError):
        numba.njit(lambda a: lanes.total(lanes.load(a, 0, 4) + lanes.load(a, 0, 8)))(np.ones(8))


@pytest.mark.parametrize("shape", [(1,), (3, 5), (2, 3, 8)])
def test_aligned_zeros_start_on_a_cache_line_and_may_be_overread(shape):
    for zeros in [aligned_zeros(shape) for _ in range(16)]:
        assert zeros.shape == shape and not zeros.base.any()
        assert zeros.ctypes.data % 64 == 0
        assert zeros.base.ctypes.data + zeros.base.nbytes >= zeros.ctypes.data + zeros.nbytes + 64
