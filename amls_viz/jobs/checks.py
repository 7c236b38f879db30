"""Turns what a flag or a recipe's JSON gave into plain, hashable values, or refuses it."""

import math
import os
import re
from collections.abc import Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from amls_viz.core.errors import InputError

METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048}


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def refusal(name: str, given: Any, rule: str) -> InputError:
    shown = repr(given) if len(repr(given)) < 80 else f"{repr(given)[:75]} ..."
    return InputError(
        f"{flag_of(name)} is {shown}, but must be {rule}. Change it, or leave it out."
    )


def one_of(name: str, given: Any, choices: Sequence[Any]) -> Any:
    if given not in choices:
        known = ", ".join(str(choice) for choice in choices if choice is not None)
        raise refusal(name, given, f"one of {known}")
    return choices[choices.index(given)]


def text(name: str, given: Any) -> str:
    if not isinstance(given, str):
        raise refusal(name, given, "a name")
    return given


def path(name: str, given: Any) -> Path:
    if not isinstance(given, str | os.PathLike) or not str(given) or "\0" in str(given):
        raise refusal(name, given, "the path of a file")
    return Path(given)


def number(name: str, given: Any) -> float:
    if (
        not isinstance(given, int | float | np.number)
        or isinstance(given, bool)
        or not -1e308 < given < 1e308
    ):
        raise refusal(name, given, "a finite number")
    return float(given)


def positive(name: str, given: Any) -> float:
    if number(name, given) <= 0:
        raise refusal(name, given, "a number above 0")
    return float(given)


def size_and_unit(given: float | str) -> tuple[float, str | None]:
    """Raises ValueError for text that is no number, bare or with a unit of `METRES`."""
    if found := re.fullmatch(rf"(.+?)({'|'.join(METRES)})", str(given).strip().lower()):
        return float(found[1]), found[2]
    return float(given), None


def length(name: str, given: Any) -> float | str:
    """A number in the coordinates' unit, or text such as "10m"."""
    if not isinstance(given, str):
        return positive(name, given)
    try:
        size, unit = size_and_unit(given)
    except ValueError:
        size = math.nan
    if not 0 < size < 1e300:
        rule = (
            f"a finite number above 0, bare or with one of the units {', '.join(METRES)}, as in 10m"
        )
        raise refusal(name, given, rule)
    return repr(size).removesuffix(".0") + unit if unit else size


def items(name: str, given: Any, counts: Sequence[int] = ()) -> tuple[Any, ...]:
    found = given.tolist() if hasattr(given, "tolist") else given
    if not isinstance(found, list | tuple | set | frozenset):
        found = (found,)
    if counts and len(found) not in counts:
        raise refusal(name, given, f"{' or '.join(map(str, counts))} numbers")
    return tuple(found)


def extent(name: str, given: Any) -> tuple[float, ...]:
    corners = tuple(number(name, item) for item in items(name, given, (4, 6)))
    half = len(corners) // 2
    if not all(low < high for low, high in zip(corners[:half], corners[half:], strict=True)):
        order = "XMIN YMIN XMAX YMAX" if half == 2 else "XMIN YMIN ZMIN XMAX YMAX ZMAX"
        rule = f"{order}, with each minimum below its maximum"
        if -180 <= corners[half] < 0 < corners[0] <= 180:
            rule += f" (for longitudes across the date line, XMAX is {corners[half] + 360:g})"
        raise refusal(name, given, rule)
    return corners


def limits(name: str, given: Any) -> tuple[float | None, float | None] | None:
    low, high = (
        None if end in (None, open_end) else number(name, end)
        for end, open_end in zip(items(name, given, (2,)), (-math.inf, math.inf), strict=True)
    )
    if low is not None and high is not None and low > high:
        raise refusal(name, given, "LOW HIGH with LOW at most HIGH; 'none' leaves an end open")
    return None if low is None and high is None else (low, high)


def rows(name: str, given: Any) -> tuple[int, ...]:
    found = items(name, given)
    if not all(isinstance(row, Integral) and int(row) >= 0 for row in found):
        raise refusal(name, given, "row numbers, counted from 0")
    return tuple(sorted(set(map(int, found))))
