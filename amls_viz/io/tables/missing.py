"""Numbers that stand for 'no value'."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from amls_viz.core.names import shown
from amls_viz.io.advice import advice

# Each code, and how many times the other values' range it must lie beyond them. The margins
# here and in `_is_far` are chosen by trial: the likelier a code is as data, the wider.
_CODES = {
    **dict.fromkeys((-9999, -9999.9, -9999.99, -99999, -999999, -9999999, -99999999), 1.0),
    **dict.fromkeys((-32768, -32767, -2147483648, -999.25, -999.9, -999.99), 1.0),
    **dict.fromkeys((-999, -99, -99.9, -99.99), 3.0),
    **dict.fromkeys((9999, 9999.9, 99999, 999999, 9999999, 999.9, 32767), 10.0),
}
_HUGE = 9e19
"""Any number from here up may be a code: 1e20, 1e31, Surfer's 1.70141e38, float32's largest."""


def without_codes(
    name: str, values: NDArray[Any], given: tuple[str, ...] | None, notes: list[str], axis: bool
) -> NDArray[Any]:
    """`values` with NaN for infinities, and for the `given` codes or else the evident ones."""
    if values.size == 0:
        return values
    low, high = _span(values)
    if np.isinf(low) or np.isinf(high):
        notes.append(f"Infinite values in {shown(name)} are treated as missing.")
        values = np.where(np.isinf(values), np.nan, values)
        low, high = _span(values)
    if given is not None:
        for code in _numbers(given):
            if (found := _equal(values, code)).any() and not (axis and code == 0):
                notes.append(f"{_count(found)} of {code:g} in {shown(name)} treated as missing.")
                values = np.where(found, np.nan, values)
        return values
    if not any(map(_margin, (low, high))):
        return values
    return _without_evident(name, values, notes, axis)


def _without_evident(name: str, values: NDArray[Any], notes: list[str], axis: bool) -> NDArray[Any]:
    # Peel every code off both ends first, so that one code does not hide behind another.
    rest = values[~np.isnan(values)]
    suspects: list[float] = []
    while rest.size and len(suspects) < 4 and (ends := set(filter(_margin, _span(rest)))):
        suspects += sorted(ends)
        rest = rest[~np.isin(rest, list(ends))]
    if rest.size == 0:
        lone = len(suspects) == 1 and suspects[0] <= -999 and not axis
        evident = suspects if lone else []
    else:
        evident = [code for code in suspects if _is_far(code, rest, axis)]
    for code in suspects:
        found = values == code
        if code in evident:
            template = (
                "{} of {:g} in {}, far from the others, treated as missing; {missing} keeps them."
            )
            notes.append(
                advice("missing-code", template, _count(found), code, shown(name), missing="none")
            )
            values = np.where(found, np.nan, values)
        elif not axis and abs(code) < _HUGE:
            template = "{} of {:g} in {} kept as data; if that means 'no value', give {missing}."
            notes.append(
                advice(
                    "possible-code", template, _count(found), code, shown(name), missing=f"{code:g}"
                )
            )
    return values


def _is_far(code: float, others: NDArray[Any], axis: bool) -> bool:
    low, high = _span(others)
    if abs(code) >= _HUGE:
        return abs(code) > 1e6 * max(abs(low), abs(high))
    gap = max(low - code, code - high)
    if axis:
        return abs(code) >= 999 and gap > 10 * (high - low) > 0
    if code <= -999 and low >= 0:
        return True  # However widely they spread, the others are of one sign.
    if _margin(code) == 1 and gap > abs(code) / 10 and others.size >= 30:
        widest = np.diff(np.sort(others).astype(np.float64)).max()
        return gap > min(5 * widest, high - low)  # Sea depths may come near, but in small steps.
    return gap > _margin(code) * (high - low) and gap > abs(code) / 2


def _margin(value: float) -> float:
    """0 unless `value` is a usual code, perhaps rounded to single precision."""
    return 1.0 if abs(value) >= _HUGE else _CODES.get(value) or _CODES.get(_short(value), 0.0)


def _short(value: float) -> float:
    return float(str(np.float32(value))) if float(np.float32(value)) == value else value


def _span(values: NDArray[Any]) -> tuple[float, float]:
    return float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))


def _equal(values: NDArray[Any], code: float) -> NDArray[np.bool_]:
    return np.isclose(values, code, rtol=1e-5 if abs(code) >= _HUGE else 0, atol=0) | (
        values == code
    )


def _numbers(given: tuple[str, ...]) -> list[float]:
    found = []
    for text in given:
        try:
            found.append(float(text.replace(",", ".")))
        except ValueError:
            continue  # A word, which the text reader has dealt with.
    return found


def _count(found: NDArray[np.bool_]) -> str:
    count = int(found.sum())
    return f"{count:,} value{'s' * (count != 1)}"
