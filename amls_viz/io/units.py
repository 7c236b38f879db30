"""Units in the names of columns, and the symbols of lengths."""

import math
import re

_BRACKETED = re.compile(r"\S\s*(?:\(([^()\[\]]{1,24})\)|\[([^\[\]]{1,24})\])\s*$")
# Brackets also hold components, years, arguments and remarks: "u[0]", "pH (2019)", "f(x, y)".
_NO_UNIT = re.compile(
    r"[\d\s.,:-]*|[xyz](\s*,\s*[xyzt])*|\d+\s*[-–]\s*\d+\s*\w*|(\S+\s+){3,}\S+"
    r"|(?i:mean|avg|average|max|raw|total|est|measured|observed|corrected|old|new|top|log\d*)"
)
_LENGTHS = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "ftUS": 1200 / 3937}


def unit_in_name(name: str) -> str | None:
    """As in "zinc (ppm)" or "T [K]"."""
    found = _BRACKETED.search(name)
    unit = (found[1] or found[2]).strip() if found else ""
    return None if _NO_UNIT.fullmatch(unit) else unit


def titled(name: str, unit: str | None) -> str:
    """The name with the unit, which takes the place of one that the name has."""
    own = unit_in_name(name)
    if not unit or own == unit:
        return name
    return f"{without_unit(name)} ({unit})"


def without_unit(name: str) -> str:
    found = _BRACKETED.search(name)
    return name[: found.start() + 1] if found and unit_in_name(name) else name


def length_symbol(metres: float) -> str | None:
    alike = (name for name, size in _LENGTHS.items() if math.isclose(size, metres, rel_tol=1e-7))
    return next(alike, None)
