"""The careful way through a table: every cell as text first, and every odd line accounted for."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from amls_viz.core.errors import InputError
from amls_viz.core.names import shown
from amls_viz.core.runtime.parallel import Progress
from amls_viz.io.advice import refusal
from amls_viz.io.limits import damaged
from amls_viz.io.options import ReadOptions
from amls_viz.io.table import Table, is_text
from amls_viz.io.tables.text import columns
from amls_viz.io.tables.text.cells import Rows, as_mask, plain_lines, refuse_swallowed, split
from amls_viz.io.tables.text.layout import Layout

_SURVEY_LINE = "^(?i:line|tie|trend)$"


class CarefulReader:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._skipped: list[int] = []
        self._short: dict[int, Rows] = {}
        """For each width that is too small, the first such row."""
        self.claimed = layout.claimed
        """The rows that all count lines announce."""

    def read(
        self, slabs: Iterable[bytes], options: ReadOptions, progress: Progress = None
    ) -> columns.Converted:
        layout, line = self._layout, self._layout.first_line
        parts, numbers = [], []
        for slab in slabs:
            text = plain_lines(slab)
            rows = self._data_rows(split(text, layout.delimiter, line))
            if '"' in text and layout.delimiter != " ":
                refuse_swallowed(rows, layout.delimiter, layout.width)
            line += text.count("\n")
            parts.append(list(self._cut(rows)))
            numbers.append(rows.lines)
        for width, row in self._short.items():
            if row.lines[0] == line and any(layout.numeric[width:]):
                raise damaged(f"its last line, {line}, stops after {width} of {layout.width} cells")
        lines = np.concatenate(numbers)
        cells = dict(
            zip(layout.names, map(pa.chunked_array, zip(*parts, strict=True)), strict=True)
        )
        table = columns.convert(
            cells, options, lambda row: f"line {lines[row]}", layout.delimiter, progress
        )
        self._check_short(cells, table)
        if self._skipped:
            table.notes.append(
                "Comments and repeated headers among the rows, which are skipped: "
                f"{len(self._skipped):,}, from line {self._skipped[0]}."
            )
        return table

    def _data_rows(self, rows: Rows) -> Rows:
        layout = self._layout
        rows = rows[rows.count(pc.not_equal(rows.cells, "")) > 0]
        first = rows.column(0)
        other = as_mask(pc.match_substring_regex(first, layout.comment.pattern))
        if layout.header:
            same = [as_mask(pc.equal(rows.column(i), t)) for i, t in enumerate(layout.header[:3])]
            other = other | np.logical_and.reduce(same)
        narrow = rows.widths < min(layout.width, 3)
        if layout.delimiter == " " and narrow.any():  # Geosoft starts each line of a survey so.
            other = other | (narrow & as_mask(pc.match_substring_regex(first, _SURVEY_LINE)))
        self._skipped += rows.lines[other].tolist()
        if self.claimed is not None and narrow.any():  # Each scan in a PTS file has its own count.
            counts = (rows.widths == 1) & as_mask(pc.match_substring_regex(first, r"^\d{1,15}$"))
            self.claimed += sum(map(int, first.filter(counts).to_pylist()))
            other = other | counts
        return rows[~other]

    def _cut(self, rows: Rows) -> Iterator[Any]:
        """The cells of each column."""
        layout, last = self._layout, self._layout.width - 1
        for width in np.unique(rows.widths[rows.widths <= last]).tolist():
            self._short.setdefault(width, rows[rows.widths == width][:1])
        yield from map(rows.column, range(last))
        spare = rows.after(layout.width)
        long = spare.count(pc.not_equal(rows.cells, "")) > 0
        if long.any() and layout.delimiter == " " and not layout.numeric[last]:
            yield rows.after(last).joined()
            return
        if (wrong := long & ~as_mask(pc.starts_with(spare.column(0), "#"))).any():
            raise self._ragged(rows[wrong])
        yield rows.column(last)

    def _check_short(self, cells: dict[str, Any], table: Table) -> None:
        """A row may leave out what is often empty; else there is no telling which cell it lacks."""
        for width, row in self._short.items():
            for name in self._layout.names[width:]:
                blank = pc.any(pc.equal(cells[name], "")).as_py()
                worded = is_text(table.columns[name]) and name not in table.spoiled
                if width < 2 or not (worded or blank):
                    raise self._ragged(row)
        if self._short:
            line = min(row.lines[0] for row in self._short.values())
            table.notes.append(f"Rows that end early, from line {line}, lack their last values.")

    def _ragged(self, rows: Rows) -> InputError:
        cells = rows.row(0)
        return refusal(
            "ragged-line",
            "Line {} has {} cells, {}, but the table has {} columns. Mend the line, or start it "
            "with # to leave it out; {delimiter} and {skip} set the layout.",
            rows.lines[0],
            len(cells),
            shown(self._layout.delimiter.join(cells)),
            self._layout.width,
        )
