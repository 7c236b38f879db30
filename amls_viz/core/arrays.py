"""Array types, and the conversion of what users pass."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from amls_viz.core.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def as_floats(given: ArrayLike, name: str) -> Floats:
    """`given` in float64, with NaN where it is masked or None. May share its memory."""
    try:
        array = np.asanyarray(given)
        if array.dtype.kind in "cmM":
            raise TypeError(f"their type is {array.dtype}")
        if isinstance(array, np.ma.MaskedArray):
            return np.asarray(np.ma.filled(array.astype(np.float64), np.nan))
        return np.asarray(array, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must be a rectangular array of real numbers, but {error}. "
            "Convert them to floats, with NaN for what is missing."
        ) from None


def as_points(given: ArrayLike, name: str, width: int | None = None) -> Floats:
    """`given` as (N, s). A flat array is N points on a line, or one point if `width` > 1."""
    points = as_floats(given, name)
    shape = points.shape
    if points.ndim <= 1:
        one_point = width is not None and points.size in (0, width)
        points = points.reshape(-1, width if width and one_point else 1)
    if points.ndim != 2 or points.shape[1] not in ((width,) if width else (1, 2, 3)):
        rule = f"(M, {width}), like the samples" if width else "(N, s) with s = 1, 2 or 3"
        raise InputError(
            f"{name} have shape {shape}, but must be {rule}. "
            "Give one row a point, as np.column_stack([x, y]) does."
        )
    return points


def aligned_zeros(shape: tuple[int, ...]) -> Floats:
    """Starts on a cache line, so that loads do not straddle two; 8 more floats may be read."""
    count = math.prod(shape)
    spare = np.zeros(count + 16)
    start = -spare.ctypes.data % 64 // 8
    return spare[start : start + count].reshape(shape)


def finite_rows(table: Floats) -> Bools:
    """Column by column, since NumPy reduces short rows slowly."""
    with np.errstate(all="ignore"):
        if np.isfinite(table.sum()):
            return np.ones(len(table), np.bool_)
    finite = np.isfinite(table[:, 0])
    for column in table.T[1:]:
        finite &= np.isfinite(column)
    return finite
