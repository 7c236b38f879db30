"""What lies below a table's rows: totals, credits, or the edge where the file was cut."""

import re

import numpy as np

from amls_viz.core.names import shown
from amls_viz.io.limits import damaged
from amls_viz.io.table import Table, is_text
from amls_viz.io.tables.text.cells import plain_lines
from amls_viz.io.tables.text.dialect import Line, parse_lines
from amls_viz.io.tables.text.layout import Layout

_TOTAL = re.compile(
    r"(?i)(grand |sub)?(totals?|totale|totaal|sum|summe|suma|somme|gesamt|mean|average|avg"
    r"|mittelwert|moyenne|median|итого|合计|合計):?"
)
_STATISTIC = re.compile(r"(?i)(min|max|minimum|maximum|std|stdev|sd|count):?")


def without_footer(slab: bytes, layout: Layout, notes: list[str]) -> bytes:
    """`slab` is the file's last."""
    if slab.endswith(bytes(64)):
        raise damaged("it ends in a run of zero bytes")
    tail = slab[-(2**14) :].splitlines(keepends=True)[-40:]
    raw = [plain_lines(line).rstrip("\n") for line in tail]
    lines = parse_lines(raw, layout.delimiter)
    ended = slab[-1:] in b"\r\n"
    first = None
    for line in reversed(lines[1:]):
        if _is_remark(line, layout, ended or line is not lines[-1]) or _is_total(line, lines):
            first = line
        elif not any(map(_STATISTIC.fullmatch, line.cells)):  # Alone, Max may be a station.
            break
    if first is None:
        notes += [] if ended else _cut_number(lines)
        return slab
    count = len(lines) - lines.index(first)
    notes.append(f"Lines below the data that are skipped: {count}, from {shown(first.text)}.")
    return slab[: len(slab) - sum(map(len, tail[first.number - 1 :]))]


def _is_remark(line: Line, layout: Layout, ended: bool) -> bool:
    if line.kinds.lstrip("_")[:1] != "w" or line.text.count('"') % 2:
        return False
    if len(line.cells) == layout.width and not line.has_words_in(layout.numeric):
        return False
    if layout.numeric[0]:
        return line.numbers < 2 or (len(line.cells) != layout.width and line.kinds.count("w") > 1)
    # Rows start with a name here, so a name and little else may be a row that was cut short.
    stump = len(line.cells) < layout.width and not line.has_words_in(layout.numeric)
    if stump and line.cells[0][:1].isalnum():
        return ended and not line.numbers
    return line.numbers < 2


def _is_total(line: Line, lines: list[Line]) -> bool:
    """A word such as 'mean' that other rows have too is a category."""
    labels = set(filter(_TOTAL.fullmatch, line.cells))
    return bool(labels) and not any(
        labels & set(other.cells) for other in lines if other is not line
    )


def _cut_number(lines: list[Line]) -> list[str]:
    """Text has no end mark, so this is the only sign of a cut within the last number."""
    lengths = [len(line.cells[-1].lstrip("-")) for line in lines[1:]]
    if len(lengths) < 10 or lengths[-1] >= min(lengths[:-1]):
        return []
    return [
        f"The last line has no line end, and its last cell, {shown(lines[-1].cells[-1])}, is "
        "shorter than those above: the file may be cut short."
    ]


def drop_sums(table: Table) -> None:
    """Leaves out a last row that has no label, but is the sum of all above it."""
    numeric = [c for c in table.columns.values() if not is_text(c) and len(c) >= 8]
    filled = [column for column in numeric if np.isfinite(column[-1])]
    far = [c for c in filled if abs(c[-1]) / 2 > np.fmax.reduce(np.abs(c[-1000:-1]))]
    if len(far) >= 2 and all(np.isclose(np.nansum(c[:-1]), c[-1], 1e-5, 0) for c in far):
        table.columns = {name: column[:-1] for name, column in table.columns.items()}
        table.notes.append("The last row holds the sums of the columns, and is left out.")
