"""Which line above a table's rows names its columns, and how."""

import re
from dataclasses import dataclass

from amls_viz.core.errors import InputError
from amls_viz.io.advice import refusal
from amls_viz.io.names import names_label
from amls_viz.io.tables.axes import named_pairs
from amls_viz.io.tables.text.cells import split
from amls_viz.io.tables.text.dialect import Line

UNIT = re.compile(
    r"[(\[].*[)\]]|[-%°‰]|°?[CFK]|[kcmµn]?[mgsTV]|ft|feet|met(er|re)s?|deg\w*|pp[mbt]|[hkM]?Pa"
    r"|units?|\w+/\w+"
)
ROW_NAME = "row_name"
_COMMENT_START = re.compile(r"^\s*(?:#+|/+|%|!|;(?= ))\s*(?i:(?:columns?|fields?)\s*[:=]\s*)?")
_NAME_AND_UNIT = re.compile(r"[^\s(\[]+(?: ?[(\[][^()\[\]]*[)\]])?")
_LONGEST_HEADER = 2**16


@dataclass(frozen=True)
class Sample:
    """The first rows of a table that have its usual width."""

    delimiter: str
    rows: list[Line]
    numeric: list[bool]
    """Whether each column holds numbers, for the most part."""
    widest: int
    """The most cells in any row."""


def gslib_names(raw: list[str]) -> list[str]:
    """GSLIB has a title, the number of columns, and then a line for each column's name."""
    count = len(raw) > 4 and re.fullmatch(r"\s*(\d{1,3})(?:[\s,;][-+\d.eE\s,;]*)?", raw[1][:200])
    names = [line.strip(" \t,;") for line in raw[2 : 2 + int(count[1])]] if count else []
    for name in names:
        if not re.match(r"\W?[^\W\d]", name) or len(re.findall(r"[\s,;]-?[\d.]+\b", name)) > 1:
            return []
    row = next((line.strip() for line in raw[2 + len(names) :] if line.strip()), "")
    if len(names) < 2 or len(names) not in (len(row.split(mark)) for mark in (None, ",", ";")):
        return []
    return [re.split(r"\t|\s\s", name)[0] for name in names]


def find_header(above: list[Line], sample: Sample) -> tuple[Line | None, list[str]]:
    """The line, and a name for each column. The nearest line that names coordinates wins."""
    for line in reversed(above[-200:]):
        readings = [titles for titles in _readings(line, sample) if any(named_pairs(titles))]
        if names := _best_fit(readings, sample):
            return line, names
        commented = _COMMENT_START.match(line.text)
        prose = sample.delimiter == " " and len(line.cells) > len(sample.numeric) + 3
        if line.cells in readings and line in above[-2:] and not (commented or prose):
            raise _misfit(line, sample)
    found = [
        (line, titles)
        for line in above[-3:]
        for titles in _readings(line, sample)[:2]
        if len(titles) == len(sample.numeric) and _could_name(line, titles)
    ]
    worded = [
        (line, titles)
        for line, titles in found
        if not all(map(UNIT.fullmatch, filter(None, titles)))
    ]
    return (worded or found)[-1] if found else (None, [])


def names_on(line: Line, sample: Sample) -> list[str]:
    """For a line that the user has said is the header."""
    if names := _best_fit(_readings(line, sample), sample):
        return names
    raise _misfit(line, sample)


def _readings(line: Line, sample: Sample) -> list[list[str]]:
    """The ways to cut a line into names. A header often has a delimiter of its own."""
    bare = _COMMENT_START.sub("", line.text[:_LONGEST_HEADER], 1)
    own = line.cells if bare == line.text else split(bare, sample.delimiter).row(0)
    with_units = _NAME_AND_UNIT.findall(bare)
    if sample.delimiter == " " and re.search(r"\s[(\[]", bare) and '"' not in bare:
        own = with_units
    if sample.delimiter != " " and len(own) > 1:
        return [own, line.cells]
    others = (re.split(pattern, bare.strip()) for pattern in (r"\s\s+|\t", r"[,;]"))
    return [own, line.cells, *others, with_units]


def _could_name(line: Line, titles: list[str]) -> bool:
    """False for a row with a mistake in it, and for most titles."""
    filled = [title for title in titles if title]
    worded = "w" in line.kinds and line.numbers < 2 and 2 * len(filled) > len(titles)
    return worded and not any(title.endswith(":") for title in titles)


def _best_fit(readings: list[list[str]], sample: Sample) -> list[str]:
    exact = (titles for titles in readings if len(titles) == len(sample.numeric))
    near = (names for titles in readings[:1] if (names := _stretched(titles, sample)))
    return next(exact, None) or next(near, [])


def _stretched(titles: list[str], sample: Sample) -> list[str]:
    """Names for a table whose rows have more or fewer cells than its header; none if unsafe."""
    width, spaced = len(sample.numeric), sample.delimiter == " "
    if len(titles) > width:
        if not any(titles[width:]):
            return titles[:width]
        if sample.widest >= len(titles):  # Most rows leave out a remark.
            return titles
        if spaced and any(named_pairs(titles[:2])) and width == 3:  # As in: x y water level
            return [*titles[:2], " ".join(titles[2:])]
        return []
    if not any(any(row.cells[len(titles) :]) for row in sample.rows):
        return titles  # The rows end in a spare delimiter.
    if spaced and not any(sample.numeric[len(titles) - 1 :]):
        return titles  # The last column is a remark of several words.
    return (
        [ROW_NAME, *titles] if len(titles) == width - 1 and _has_row_names(titles, sample) else []
    )


def _has_row_names(titles: list[str], sample: Sample) -> bool:
    """R and pandas may write a first column that the header does not name."""
    firsts = [row.cells[0] for row in sample.rows]
    if len(set(firsts)) < len(firsts) or names_label(titles[0]):
        return False
    counted = firsts in ([str(start + i) for i in range(len(firsts))] for start in (0, 1))
    quoted = sample.rows[0].text.startswith('"')
    return quoted or (sample.delimiter != "," and (counted or not sample.numeric[0]))


def _misfit(line: Line, sample: Sample) -> InputError:
    cure = {
        ",": "If the numbers have decimal commas, export the table with semicolons",
        " ": "Put names that hold spaces in quotes",
    }.get(sample.delimiter, "Name every column")
    return refusal(
        "header-width",
        "The header on line {} has {} names, but line {} has {} cells. {}; to ignore the names, "
        "give {header}.",
        line.number,
        len(line.cells),
        sample.rows[0].number,
        len(sample.numeric),
        cure,
        header=0,
    )
