"""Where a table starts, what separates its cells and what its columns are called."""

import re
from dataclasses import dataclass

from amls_viz.core.names import shown
from amls_viz.io.advice import advice, refusal
from amls_viz.io.names import distinct
from amls_viz.io.options import DELIMITERS, ReadOptions
from amls_viz.io.tables.text import dialect, header
from amls_viz.io.tables.text.dialect import Line
from amls_viz.io.tables.text.header import Sample
from amls_viz.io.tables.text.numbers import FORMULA_START

_SAMPLE_ROWS = 200
_TWO_NUMBERS = re.compile(r"\d[^\d.][^\d]*\d")


@dataclass(frozen=True)
class Layout:
    delimiter: str
    names: list[str]
    named: bool
    numeric: list[bool]
    """Whether each column holds numbers, in the first rows."""
    first_line: int
    """Of the data, from 1."""
    comment: re.Pattern[str]
    """Matches the first cell of a line that is no row."""
    header: list[str]
    """As written, to know it where it is repeated."""
    claimed: int | None
    """The number of rows that a count line announces."""
    notes: list[str]

    @property
    def width(self) -> int:
        return len(self.names)


def find_layout(text: str, options: ReadOptions) -> Layout:
    """From the first lines of a table."""
    raw, top, notes = text.split("\n"), options.skip or 0, []
    delimiter, titles = options.delimiter_mark, []
    if declared := re.fullmatch(r'"?sep=([\t!#-/:-@|])"?\W*', "".join(raw[top : top + 1])):
        delimiter, top = delimiter or declared[1], top + 1
    elif options.header is None and (titles := header.gslib_names(raw[top:])):
        notes.append("The file is in GSLIB's layout.")
        top += 2 + len(titles)
    top = max(top, (options.header or 0) - 1)
    raw = _enough(raw[top:])
    delimiter = delimiter or dialect.find_delimiter(raw[bool(options.header) :])
    lines = dialect.parse_lines(raw, delimiter, top + 1, options.missing or ())
    comment = dialect.comment_pattern(lines)
    rows = [
        line for line in lines if line.number != options.header and not comment.match(line.cells[0])
    ]
    sample = _sample(rows, delimiter, raw)
    sound = [row for row in sample.rows if not row.has_words_in(sample.numeric)] or sample.rows
    named_on = None
    if options.header:
        named_on, titles = lines[0], header.names_on(lines[0], sample)
    elif options.header is None and not titles:
        named_on, titles = header.find_header(_above_rows(lines, sound), sample)
    width = len(titles) or len(sample.numeric)
    if titles:
        below = [row for row in rows if named_on is None or row.number > named_on.number]
        start = next((row for row in below if _is_row(row, sample)), sound[-1]).number
    else:
        start = _unnamed_start(rows[: rows.index(sound[0]) + 1], sample.numeric)
    skipped = [line for line in lines if line.number < start and line is not named_on]
    word = {mark: word for word, mark in DELIMITERS.items()}.get(delimiter, repr(delimiter))
    notes.append(
        advice("delimiter", "The delimiter is {}, and the data start on line {}.", word, start)
    )
    claimed = _account_for(skipped, width, notes)
    names = _names(titles, sample) if titles else distinct([""] * width)
    numeric = (sample.numeric + [False] * width)[:width]
    repeated = named_on.cells if named_on else []
    return Layout(delimiter, names, bool(titles), numeric, start, comment, repeated, claimed, notes)


def _enough(raw: list[str]) -> list[str]:
    """Far enough to hold rows of numbers, however long the preamble."""
    seen = 0
    for index, line in enumerate(raw):
        seen += not line.startswith(("#", "/", "%")) and bool(_TWO_NUMBERS.search(line))
        if seen >= _SAMPLE_ROWS or index >= 50 * _SAMPLE_ROWS:
            return raw[: index + 1]
    return raw


def _sample(lines: list[Line], delimiter: str, raw: list[str]) -> Sample:
    rows = dialect.data_lines(lines)
    if not rows:
        first = next((line for line in raw if line.strip()), "")
        template = (
            "No line holds two or more numbers; the first is {}. A table needs rows of "
            "coordinates. If it has them, give {delimiter} or {encoding}."
        )
        raise refusal("no-rows", template, shown(first))
    by_column = zip(*(row.kinds for row in rows), strict=True)
    numeric = [kinds.count("n") >= kinds.count("w") + kinds.count("p") for kinds in by_column]
    widest = max(len(line.cells) for line in lines if line.number >= rows[0].number)
    return Sample(delimiter, rows, numeric, widest)


def _above_rows(lines: list[Line], sound: list[Line]) -> list[Line]:
    """Where a header may be. A few export details above it may look like rows with a name."""
    first = lines.index(sound[0])
    for index in range(first, min(first + 6, len(lines) - 1)):
        if "w" not in lines[index].kinds:
            break
        if set(lines[index].kinds) == {"w"} and len(lines[index].cells) == len(sound[0].cells):
            same = any(line.cells == lines[index].cells for line in lines[:first])
            return lines[: first if same else index + 1]
    return lines[:first]


def _is_row(line: Line, sample: Sample) -> bool:
    """False for the units, rules and counts between a header and the rows."""
    width = len(sample.numeric)
    if line.numbers == 0:
        return (
            len(line.cells) == width
            and line.kinds[0] == "w"
            and not line.has_words_in(sample.numeric)
        )
    numbers = {cell for cell, kind in zip(line.cells, line.kinds, strict=True) if kind == "n"}
    units = sum(bool(header.UNIT.fullmatch(cell)) for cell in line.cells)
    survey_line = sample.delimiter == " " and line.kinds == "wn" and width > 2
    return (
        not (numbers == {"1"} and units >= 2) and not survey_line and line.row_count(width) is None
    )


def _unnamed_start(rows: list[Line], numeric: list[bool]) -> int:
    """`rows` end in the first sound one. A row with a mistake must not pass for a title."""
    start, width = rows[-1].number, len(numeric)
    for line in reversed(rows[:-1]):
        mostly = len(line.cells) == width and line.numbers >= max(line.kinds.count("w"), 2)
        sound = line.numbers >= 1 + ("w" in line.kinds) and not line.has_words_in(numeric)
        if not (mostly or sound) or line.row_count(width) is not None or line.cells[0][-1:] == ":":
            break
        start = line.number
    return start


def _names(titles: list[str], sample: Sample) -> list[str]:
    if not titles[0] and all(row.cells[0].isdecimal() for row in sample.rows):
        titles = [header.ROW_NAME, *titles[1:]]  # As pandas and R write their index.
    return distinct(re.sub(f"^'(?={FORMULA_START})", "", title) for title in titles)


def _account_for(skipped: list[Line], width: int, notes: list[str]) -> int | None:
    """Notes what became of the lines above the data; gives the count that one announces."""
    counts = [line for line in skipped[-2:] if line.row_count(width) is not None][-1:]
    notes += [f"Line {line.number} counts the rows." for line in counts]
    if others := [line for line in skipped if line not in counts]:
        template = (
            "Lines above the data that are skipped: {}, from {}; {header} and {skip} say otherwise."
        )
        notes.append(advice("skipped-lines", template, len(others), shown(others[0].text.strip())))
    return counts[0].row_count(width) if counts else None
