"""Which leading columns of a table number its rows, when no name tells.

The first two columns are x and y unless the numbers speak against it. Before the coordinates may
stand point ids, line and station numbers, a lattice's indices, or time stamps.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from amls_viz.core.arrays import Floats
from amls_viz.io.table import is_text, is_whole

_ROWS = 100_000
_COLUMNS = 10
"""Room for an id, six parts of a time, x, y and a value."""
_EARTH = 1e8
"""No map's coordinates reach this, in metres or feet."""


def numbering_count(columns: Sequence[NDArray[Any]]) -> int:
    """How many of `columns` stand before x."""
    if len(columns) < 3 or any(column.ndim > 1 for column in columns[:3]):
        return 0
    numbers = _leading_numbers(columns[is_text(columns[0]) :])
    if len(numbers) < 2 or len(numbers[0]) < 3:
        return 0
    if is_text(columns[0]):  # Point numbers with a name among them, or x with a typing mistake.
        return int(_on_a_map(*numbers[:2]))
    if len(numbers) < 3:
        return 0
    return _time_stamps(numbers) or _before_a_map(numbers) or int(_is_id(numbers))


def _leading_numbers(columns: Sequence[NDArray[Any]]) -> list[Floats]:
    """The first rows of the columns up to the first text, where the first three have numbers."""
    found = []
    for column in columns[:_COLUMNS]:
        if is_text(column) or column.ndim > 1:
            break
        values = column[:_ROWS].astype(np.float64)
        found.append(np.where(np.abs(values) < 1e19, values, np.nan))
    known = np.isfinite(found[:3]).all(axis=0)
    return [values[known] for values in found]


def _time_stamps(columns: list[Floats]) -> int:
    """The columns taken by seconds since 1970, by a date and a time of day, or by their parts."""
    first, second, third = columns[:3]
    most = len(columns) - 3
    if most > 0 and first.min() >= 5 * _EARTH and _size(second) < _EARTH / 5:
        return 1
    dated = _within(first, 19000101, 21001231) and _is_date(first // 100 % 100, first % 100)
    if most > 0 and dated and not is_whole(third):
        return 2 if most > 1 and _within(second, 0, 240000) else 1
    if most >= 3 and _within(first, 1900, 2100) and _is_date(second, third):
        count = 3
        while count < min(most, 6) and _within(columns[count], 0, 60):
            count += 1
        return count
    return 0


def _is_date(months: Floats, days: Floats) -> bool:
    return _within(months, 1, 12) and _within(days, 1, 31)


def _within(column: Floats, low: float, high: float) -> bool:
    return is_whole(column) and low <= column.min() and column.max() <= high


def _before_a_map(columns: list[Floats]) -> int:
    """The place of the first pair that is plainly a position, if only counts and clocks lead it."""
    for place in range(max(len(columns) - 2, 2)):
        x, y = columns[place : place + 2]
        if np.isnan(x + y).all():
            break
        led = place == 1 and _outdoes(*columns[:3])
        if led and (_on_a_map(x, y) or (len(columns) > 3 and _in_degrees(x, y))):
            return 1
        if place > 1 and _is_indexed(*columns[place - 2 : place + 2]):
            return place
        if not (_within(x, 0, np.inf) or _is_clock(x)):
            break
        if _on_a_map(x, y) and not (place == 0 and len(columns) > 3 and _outdoes(*columns[:3])):
            break
    return 0


def _outdoes(first: Floats, second: Floats, third: Floats) -> bool:
    """Whether the second and third columns make a likelier pair than the first and second."""
    if is_whole(first) and not (is_whole(second) or is_whole(third)):
        return True
    uneven = _unevenness(first, second, third)
    # Air pressure in pascals is as large as a small easting.
    if _on_a_map(first, second) and (uneven <= 0 or _size(third) < 1.5e5):
        return False
    if _in_degrees(first, second):
        return False
    ticks = _is_clock(first) and not _is_clock(second)
    return ticks or _counts(first, second) or uneven > 1


def _on_a_map(x: Floats, y: Floats) -> bool:
    small, large = sorted(map(_size, (x, y)))
    return small >= 1e4 and 1e5 <= large < _EARTH and is_whole(x) == is_whole(y)


def _in_degrees(x: Floats, y: Floats) -> bool:
    """Whether these are a small survey's longitudes and latitudes, in either order."""
    small, large = sorted(map(_size, (x, y)))
    fine = not any(np.allclose(c, np.round(c, 3), 0, 1e-9, equal_nan=True) for c in (x, y))
    narrow = max(_spread(x), _spread(y)) < min(large / 20, 10 * _spread(x), 10 * _spread(y))
    return small <= 90 and 10 <= large <= 360 and fine and narrow


def _is_indexed(i: Floats, j: Floats, x: Floats, y: Floats) -> bool:
    """Whether x and y are where i and j lie, rather than two fields measured at i, j."""
    rows = np.column_stack([i, j, x, y])
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) < 6:
        return False
    indices, places = np.hsplit(rows - rows.mean(axis=0), 2)
    steps = np.linalg.lstsq(indices, places, rcond=None)[0]
    misfit = np.linalg.norm(places - indices @ steps, axis=0) / (
        np.linalg.norm(places, axis=0) + 1e-300
    )
    lengths = np.linalg.norm(steps, axis=1)
    square = abs(steps[0] @ steps[1]) < 0.01 * lengths.prod()
    if misfit.max() < 1e-3 and square and _counts_densely(i) and _counts_densely(j):
        return True
    if _in_degrees(x, y):
        return bool(misfit.max() < 0.1 and _breadth(places) > 0.05 * _breadth(indices) > 0)
    narrow, wide = sorted(map(_spread, (x, y)))
    local = wide < min(100 * narrow, _size(x) / 2, _size(y) / 2)
    # Two sensors of one field rise and fall together; positions do so only along one line.
    return _on_a_map(x, y) and local and _breadth(places) >= 0.05 * _breadth(indices)


def _is_id(columns: list[Floats]) -> bool:
    ids, second, third = columns[:3]
    if not _within(ids, 0, np.inf) or min(map(np.ptp, columns[:3])) == 0:
        return False
    steps = np.diff(ids)
    if len(columns) == 3:
        return len(ids) >= 10 and ids[0] <= 1 and bool((steps == 1).all())
    distinct = len(np.unique(ids)) / len(ids)
    uneven = _unevenness(ids, second, third)
    if (steps == 1).all():
        return True
    if distinct == 1 and np.ptp(ids) < 100 * len(ids) and uneven > (0 if (steps > 0).all() else 1):
        return True
    if len(ids) < 10 or _is_lattice(ids, second):
        return False
    finer = not (is_whole(second) or is_whole(third))
    if distinct < 0.3:  # Numbers of lines, or of stations that were visited often.
        return finer and _counts_densely(ids) and uneven > 1
    if finer:
        return _counts_densely(ids) or uneven > 0
    return _counts(ids, second) and uneven > 0


def _is_lattice(x: Floats, y: Floats) -> bool:
    """Whether each x comes with several y, and each y with several x."""
    return len(np.unique(x + 1j * y)) > 1.5 * max(len(np.unique(x)), len(np.unique(y)))


def _unevenness(first: Floats, second: Floats, third: Floats) -> float:
    """Above 0 if the second column spreads more like the third than the first, as x does like y."""
    a, b, c = (np.log(np.ptp(column) + 1e-300) for column in (first, second, third))
    return float(abs(a - b) - abs(c - b))


def _counts(column: Floats, beside: Floats) -> bool:
    """Whether most rows count on by one. Along a lattice's row, the other coordinate rests."""
    return bool(np.mean((np.diff(column) == 1) & (np.diff(beside) != 0)) > 0.5)


def _counts_densely(column: Floats) -> bool:
    steps = np.diff(np.unique(column))
    return len(steps) > 0 and bool(np.mean(steps == 1) >= 0.5)


def _is_clock(column: Floats) -> bool:
    steps = np.diff(column)
    regular = np.isclose(steps, np.median(steps), rtol=0.01, atol=0)
    return len(steps) >= 9 and bool((steps > 0).all() and regular.mean() > 0.8)


def _breadth(centred: Floats) -> float:
    """From 0 for points on a line to 1 for two columns that have nothing in common."""
    (aa, ab), (_, bb) = centred.T @ centred
    return float(1 - ab**2 / (aa * bb)) if aa * bb > 0 else 0.0


def _size(column: Floats) -> float:
    return float(np.nanmedian(np.abs(column)))


def _spread(column: Floats) -> float:
    """Of most rows, so that a lost fix or an end marker does not count."""
    return float(np.ptp(np.nanquantile(column, [0.1, 0.9])))
