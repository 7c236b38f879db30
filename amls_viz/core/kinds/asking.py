"""The numbers that chances are asked for with."""

from numbers import Real
from typing import Any

from amls_viz.core.errors import InputError


def as_share(given: Any, name: str) -> float:
    if not 0 < (share := _number(given)) < 1:
        raise InputError(
            f"{name} is {given!r}, but must be one number between 0 and 1. Give 0.9 for 90 %."
        )
    return share


def as_threshold(given: Any) -> float:
    if (threshold := _number(given)) != threshold:
        raise InputError(f"The threshold is {given!r}, but must be one number. Ask once for each.")
    return threshold


def _number(given: Any) -> float:
    plain = given.tolist() if hasattr(given, "tolist") else given
    return float(plain) if isinstance(plain, Real) else float("nan")
