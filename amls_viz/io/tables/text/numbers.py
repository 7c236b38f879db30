"""Columns of text to numbers, in the ways that numbers are written around the world."""

import contextlib
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from amls_viz.core.arrays import Floats
from amls_viz.io.tables.text.cells import as_mask

FORMULA_START = r"[=@\t\r]|[-+].*[^\d.]"
"""What a spreadsheet would run. Such text is written, and read, behind an apostrophe."""
_NO_VALUE = (
    *("", "na", "n/a", "n.a.", "nan", "-nan", "-nan(ind)", "<na>", "null", "(null)", "none", "nil"),
    *("nodata", "no data", "missing", "-", "--", "---", "–", "—", ".", "?", "*", "\\n", "#n/a"),
    *("#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", "#nv", "#wert!", "#zahl!"),
    *("1.#qnan", "-1.#ind", "1.#ind"),
)
NO_VALUE = frozenset(form for word in _NO_VALUE for form in (word, word.upper(), word.title())) | {
    "NaN"
}

_EXPONENT = r"(?:[eE][-+]?\d+)?"
_GROUPED = r"[1-9]\d{{0,2}}(?:[{0} '’]\d{{3}})+|[1-9]\d?(?:{0}\d\d)+{0}\d{{3}}"
_WRITTEN = {
    mark: rf"[-+]?(?:(?:\d+|{_GROUPED.format(other)})(?:{this}\d*)?|{this}\d+){_EXPONENT}"
    for mark, this, other in ((".", r"\.", ","), (",", ",", r"\."))
}
_INFINITE = r"[-+]?(?i:inf|infinity)"
_RESPELLINGS = (
    (r"^[−–]\s?", "-"),
    (r"^\(([\d.,' ]+)\)$", r"-\1"),
    (r"^([\d.,' ]+)-$", r"-\1"),
    (r"^([-+]?[\d.]+)[dD]([-+]\d+)$", r"\1e\2"),  # Fortran's double precision.
    (r"^([-+]?)∞$", r"\1inf"),
)
_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = (
    rf"^(?P<before>[-+NSEW]?) ?(?P<degrees>{_PART}) ?[°ºo:d]?"
    rf"(?: ?(?P<minutes>{_PART}) ?['′’:m]?(?: ?(?P<seconds>{_PART}) ?(?:[\"″”s]|''|′′)?)?)?"
    r" ?(?P<after>[NSEW]?)$"
)
_NUMBER_LIKE = re.compile(
    rf"[-+−–(]?(?:{_WRITTEN['.']}|{_WRITTEN[',']})(?:[dD][-+]\d+|[-)])?|{_INFINITE}"
    rf"|[-+NSEW]? ?{_PART} ?[°º][\d.,'′’\"″” ]*[NSEW]?|\d+[.,]\d+ ?[NSEW]"
)


def looks_like_number(cell: str) -> bool:
    return len(cell) < 400 and bool(_NUMBER_LIKE.fullmatch(re.sub("[\xa0\u2009\u202f]", " ", cell)))


@dataclass(frozen=True)
class Spelling:
    """How the cells of one column can be read."""

    cells: Any
    """Respelled but for their marks; null where there is no value."""
    fits: dict[str, Any]
    """For each decimal mark, the cells that are numbers with it, or have no value."""

    @property
    def marks(self) -> list[str]:
        """The decimal marks with which every cell is a number."""
        return [mark for mark, fit in self.fits.items() if fit.all()]

    def ambiguous(self, mark: str) -> str | None:
        """A cell such as 1,234, in a column that reads either way."""
        marked = self.cells.filter(pc.match_substring(self.cells, mark))
        return str(marked[0]) if len(marked) else None

    def values(self, mark: str) -> Floats:
        cells = self.cells
        for grouping in ("," if mark == "." else ".", " ", "'", "’"):
            cells = pc.replace_substring(cells, grouping, "")
        return _floats(pc.replace_substring(cells, ",", "."))


def without_blanks(cells: Any, words: frozenset[str]) -> Any:
    return pc.if_else(pc.is_in(cells, pa.array(list(words), cells.type)), None, cells)


def spelling(cells: Any) -> Spelling:
    fits = _fits(cells)
    if not (fits["."].all() or fits[","].all()) and _any_digit(cells):
        cells = pc.utf8_normalize(cells, "NFKC")
        for pattern, replacement in _RESPELLINGS:
            cells = pc.replace_substring_regex(cells, pattern, replacement)
        fits = _fits(cells)
    return Spelling(cells, fits)


def plain_numbers(cells: Any) -> Floats | None:
    """The quick way, for a column that is written as programs write numbers."""
    with contextlib.suppress(pa.ArrowInvalid):
        _floats(cells[:100])
        return _floats(cells)
    return None


def angles(cells: Any) -> Floats | None:
    """Degrees from 47°30'15"N, 47:30:15 or 8.25 W; None unless every cell is such."""
    parts = pc.extract_regex(cells, _ANGLE)
    if parts.null_count > cells.null_count:
        return None
    part = {name: pc.struct_field(parts, name) for name in re.findall(r"<(\w+)>", _ANGLE)}
    degrees, minutes, seconds = (
        _floats(pc.replace_substring(pc.utf8_lpad(part[name], 1, "0"), ",", "."))
        for name in ("degrees", "minutes", "seconds")
    )
    if (minutes >= 60).any() or (seconds > 60).any() or (degrees > 360).any():
        return None
    signs = pc.binary_join_element_wise(part["before"], part["after"], pa.scalar("", cells.type))
    negative = as_mask(pc.match_substring_regex(signs, "[-SW]"))
    return np.where(negative, -1, 1) * (degrees + minutes / 60 + seconds / 3600)


def _fits(cells: Any) -> dict[str, Any]:
    return {
        mark: np.asarray(
            pc.match_substring_regex(cells, f"^(?:{form}|{_INFINITE})$").fill_null(True)
        )
        for mark, form in _WRITTEN.items()
    }


def _any_digit(cells: Any) -> bool:
    return bool(pc.any(pc.match_substring_regex(cells, r"^[^\pL]*\pN")).as_py())


def _floats(cells: Any) -> Floats:
    return np.asarray(pc.cast(cells, pa.float64()))
