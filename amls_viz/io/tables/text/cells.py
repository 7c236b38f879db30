"""Text to rows of cells, in bulk."""

import re
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from amls_viz.core.arrays import Ints
from amls_viz.core.errors import InputError

_CELL, _ROW, _QUOTED = "\x1f", "\x1e", "\x1d"
_BLANKS = " \t\xa0\u2009\u202f\u3000"
# NUL pads fixed-width exports, DOS ends a file with ^Z, and joined files keep their marks.
_IGNORED = re.compile("[\0\x1a\x1d-\x1f\ufeff\u200b]")


@dataclass(frozen=True)
class Rows:
    cells: Any
    """An Arrow array of every cell, trimmed."""
    starts: Ints
    """Where each row's cells start."""
    widths: Ints
    lines: Ints
    """The line that each row starts on, from 1."""

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: Any) -> "Rows":
        return Rows(self.cells, self.starts[which], self.widths[which], self.lines[which])

    def column(self, index: int) -> Any:
        """Null in the rows that are too short."""
        return self.cells.take(pa.array(self.starts + index, mask=self.widths <= index))

    def row(self, index: int) -> list[str]:
        return list(self.cells[self.starts[index] :][: self.widths[index]].to_pylist())

    def after(self, count: int) -> "Rows":
        """Without the first `count` cells of each row."""
        passed = np.minimum(self.widths, count)
        return Rows(self.cells, self.starts + passed, self.widths - passed, self.lines)

    def joined(self) -> Any:
        """Each row's cells as one, with spaces between."""
        offsets = np.append(0, np.cumsum(self.widths))
        picks = np.arange(offsets[-1]) + np.repeat(self.starts - offsets[:-1], self.widths)
        lists = pa.LargeListArray.from_arrays(offsets, self.cells.take(picks))
        return pc.binary_join(lists, pa.scalar(" ", self.cells.type))

    def count(self, marked: Any) -> Ints:
        """In each row, how many cells are `marked`."""
        sums = np.concatenate([[0], np.cumsum(as_mask(marked))])
        return sums[self.starts + self.widths] - sums[self.starts]


def as_mask(marked: Any) -> Any:
    return np.asarray(marked.fill_null(False))


def plain_lines(slab: bytes) -> str:
    text = slab.decode("utf-8", "replace").replace("\r\n", "\n").replace("\r", "\n")
    return _IGNORED.sub("", text)


def split(text: str, delimiter: str, first_line: int = 1) -> Rows:
    """A space as the delimiter means any run of spaces and tabs."""
    parts = _quoted_cell(delimiter).split(text) if '"' in text else [text]
    outside = _QUOTED.join(parts[::2]).replace("\n", _ROW)
    if delimiter == " ":
        outside = outside.replace("\t", " ")
    parts[::2] = outside.replace(delimiter, _CELL).split(_QUOTED)
    if len(parts) > 1:
        inside = _QUOTED.join(parts[1::2]).replace('""', '"')
        # An empty quoted cell is padded, so that it is not taken for a run of spaces.
        parts[1::2] = inside.replace(_QUOTED, " " + _QUOTED).split(_QUOTED)
        parts[-2] += " "
    records = pc.split_pattern(pa.array(["".join(parts)], pa.large_string()), _ROW).flatten()
    lists = pc.split_pattern(records, _CELL)
    cells, offsets = lists.flatten(), np.asarray(lists.offsets, dtype=np.int64)
    if delimiter == " ":
        filled = pc.not_equal(cells, "")
        cells, offsets = cells.filter(filled), np.append(0, np.cumsum(as_mask(filled)))[offsets]
    lines = np.arange(len(records)) + first_line
    if len(parts) > 1 and "\n" in inside:
        lines[1:] += np.cumsum(np.asarray(pc.count_substring(records, "\n")))[:-1]
    return Rows(pc.utf8_trim(cells, _BLANKS), offsets[:-1], np.diff(offsets), lines)


def refuse_swallowed(rows: Rows, delimiter: str, width: int) -> None:
    """Two stray quotes, such as ditto marks, make one cell of all the rows between them."""
    mark, number = re.escape(delimiter), r" *[-+]?\d[\d.,]* *"
    suspects = pc.and_(
        pc.match_substring_regex(
            rows.cells, rf"(?m)(?:^|{mark}){number}{mark}{number}(?:{mark}|$)"
        ),
        pc.greater_equal(pc.count_substring(rows.cells, delimiter), width - 1),
    )
    suspects = pc.and_(suspects, pc.match_substring(rows.cells, "\n"))
    if (found := np.flatnonzero(rows.count(suspects))).size:
        raise InputError(
            f"A quote on line {rows.lines[found[0]]} closes only on a later line, and takes rows "
            "of numbers into one cell. Remove the stray quote."
        )


@cache
def _quoted_cell(delimiter: str) -> re.Pattern[str]:
    """A quote counts only around a whole cell, so 12" and 47°30'15" are plain text."""
    if delimiter == " ":
        return re.compile(r'"(?<![^ \t\n]")((?:[^"\n]++|"")*+)"(?![^ \t\n])')
    mark = re.escape(delimiter)
    return re.compile(rf'(?<![^{mark}\n]) *+"((?:[^"]++|"")*+)" *+(?![^{mark}\n])')
