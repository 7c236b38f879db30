"""A table's first lines as cells of known kind, and the delimiter that makes most sense of them."""

import re
from collections import Counter
from dataclasses import dataclass

from amls_viz.io.options import DELIMITERS
from amls_viz.io.tables.text.cells import split
from amls_viz.io.tables.text.numbers import NO_VALUE, looks_like_number
from amls_viz.io.timing.dates import readings

WKT_POINT = (
    r"^(?i:(?:SRID=(?P<srid>\d+);)?POINT ?(?P<tag>Z?M?) ?(?:\((?P<numbers>[^()]*)\)|EMPTY))$"
)
_WKT_POINT = re.compile(WKT_POINT)
COMMENTS = {
    "#": r"#(?:$|[^A-Z]|[A-Z]+(?:$|[^A-Z/!?])|[A-Z]+/[^A0])",  # But not #N/A, #DIV/0! or #REF!.
    "/": "/",
    "%": "%",
    "!": "!",
    ">": r">(?:$|[^\d.])",  # GMT's segments.
    "`": "```",
}
_SPACED_DECIMAL_COMMAS = re.compile(r"[-+]?\d+(,\d+)?( +[-+]?\d+(,\d+)?)+")


@dataclass(frozen=True, eq=False)
class Line:
    number: int
    text: str
    cells: list[str]
    kinds: str
    """A letter a cell: n for a number, w for words, _ for no value, p for a WKT point."""

    @property
    def numbers(self) -> int:
        return self.kinds.count("n") + 2 * self.kinds.count("p")

    def has_words_in(self, numeric: list[bool]) -> bool:
        return any(
            kind == "w" and is_number for kind, is_number in zip(self.kinds, numeric, strict=False)
        )

    def row_count(self, width: int) -> int | None:
        """The number of rows that the line announces, alone or with the number of columns."""
        count, *rest = filter(None, self.cells)
        is_count = len(self.cells) < width and rest in ([], [str(width)])
        return int(count) if is_count and re.fullmatch("[0-9]{1,18}", count) else None


def parse_lines(
    raw: list[str], delimiter: str, first: int = 1, missing: tuple[str, ...] = ()
) -> list[Line]:
    """Those that are not blank. `first` is the number of the first."""
    rows = split("\n".join(raw), delimiter, first)
    cells, absent = rows.cells.to_pylist(), NO_VALUE.union(missing)
    kinds = "".join(
        "n" if looks_like_number(c) else "_" if c in absent else "p" if _WKT_POINT.match(c) else "w"
        for c in cells
    )
    spans = map(slice, rows.starts.tolist(), (rows.starts + rows.widths).tolist())
    return [
        Line(number, raw[number - first], cells[span], kinds[span])
        for number, span in zip(rows.lines.tolist(), spans, strict=True)
        if any(cells[span])
    ]


def data_lines(lines: list[Line]) -> list[Line]:
    """The lines with numbers that have the commonest width."""
    numbered = [line for line in lines if line.numbers >= 2]
    # A station's reading may be only its name, a date and one number.
    numbered = numbered or [one for one in lines if one.numbers and _is_dated(one)]
    votes: Counter[int] = Counter()
    for line in numbered:  # A title or a count line has fewer numbers than a row.
        votes[len(line.cells)] += line.numbers
    width = max(votes, key=lambda width: (votes[width], width), default=0)
    return [line for line in numbered if len(line.cells) == width]


def _is_dated(line: Line) -> bool:
    cells = zip(line.cells, line.kinds, strict=True)
    return any(kind != "n" and readings(cell) for cell, kind in cells)


def comment_pattern(lines: list[Line]) -> re.Pattern[str]:
    """Matches a comment's first cell. Among names #12 is a name, as is any usual start of a row."""
    firsts = [line.cells[0] for line in lines if line.numbers >= 2] or [""]
    patterns = [
        pattern
        for mark, pattern in COMMENTS.items()
        if not re.match(rf"{mark}\w", firsts[-1])
        or sum(cell.startswith(mark) for cell in firsts) <= 0.9 * len(firsts)
    ]
    if sum(line.kinds[0] == "w" for line in lines if line.numbers >= 2) > len(firsts) / 2:
        patterns = [pattern.replace("[^A-Z]", r"[^A-Z\d]") for pattern in patterns]
    return re.compile(f"^(?:{'|'.join(patterns)})")


def find_delimiter(raw: list[str]) -> str:
    raw = [line for line in raw if not line.lstrip().startswith(("# ", "//"))] or raw
    text = "\n".join(raw).replace("\t", "\t ")
    marks = [mark for mark in DELIMITERS.values() if mark in text]
    if len(marks) < 2:
        return marks[0] if marks else ","
    found = {
        mark: [line for line in data_lines(parse_lines(raw, mark)) if not _is_miscut(line, mark)]
        for mark in marks
    }
    most = max(map(len, found.values()))
    # Tabs and semicolons are rare by chance, whereas commas and spaces occur in numbers and names.
    for mark in marks:
        if mark not in ", " and len(found[mark]) > 0.8 * most:
            return mark
    return max(marks, key=lambda mark: sum(line.numbers for line in found[mark]))


def _is_miscut(line: Line, mark: str) -> bool:
    """Whether the cells show that another mark separates them."""
    if mark == ",":  # As in 100,500 200,500.
        return bool(_SPACED_DECIMAL_COMMAS.fullmatch(line.text.strip()))
    if mark == " ":  # As in 1, 2, 3.
        return any(cell.endswith((",", ";")) and cell[-2:-1].isdigit() for cell in line.cells)
    return mark == "\t" and any(
        kind == "w" and all(map(looks_like_number, cell.split()))
        for cell, kind in zip(line.cells, line.kinds, strict=True)
    )
