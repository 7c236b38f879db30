"""Columns of cells to a table: which are numbers, with which decimal mark, and which are text."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.names import listed, shown
from amls_viz.core.notes import Use
from amls_viz.core.runtime.parallel import Progress, tell
from amls_viz.io.advice import advice, refusal
from amls_viz.io.crs import stored_crs
from amls_viz.io.limits import damaged
from amls_viz.io.names import names_label
from amls_viz.io.options import ReadOptions
from amls_viz.io.table import Table, is_text, tidy
from amls_viz.io.tables.axes import named_pairs
from amls_viz.io.tables.text import numbers
from amls_viz.io.tables.text.cells import as_mask
from amls_viz.io.tables.text.dialect import WKT_POINT

_WORDS = {".": "point", ",": "comma"}


@dataclass(eq=False)
class Converted(Table):
    decimal: str = "."
    """The comma if any column has it for its decimal mark."""


def no_value_words(options: ReadOptions) -> frozenset[str]:
    return numbers.NO_VALUE.union(
        w for w in options.missing or () if not numbers.looks_like_number(w)
    )


def is_code(name: str, cells: Any) -> bool:
    """Whether these are ids such as 007, which a float would not give back."""
    pattern = r"^(?:0\d+|\d{16,})$"
    return names_label(name) and bool(pc.any(pc.match_substring_regex(cells, pattern)).as_py())


def convert(
    cells: dict[str, Any],
    options: ReadOptions,
    place: Callable[[int], str],
    delimiter: str | None = None,
    progress: Progress = None,
) -> Converted:
    """`cells` are trimmed Arrow strings, and `place` says where a row is in the file."""
    table, words = Converted({}), no_value_words(options)
    given = {
        name: numbers.without_blanks(c, words) for name, c in cells.items() if not is_code(name, c)
    }
    values = {name: numbers.plain_numbers(column) for name, column in given.items()}
    others = [column for name, column in given.items() if values[name] is None]
    # Where commas may mark decimals, even a plain 1.234 is in doubt.
    doubtful = options.decimal_mark == "," or delimiter == ";" or any(map(_has_comma, others))
    spellings = {}
    for done, (name, column) in enumerate(given.items()):
        if values[name] is None or doubtful:
            values[name], spellings[name] = None, numbers.spelling(column)
        tell(progress, done / len(given))
    marks = _decimal_marks(spellings, options, delimiter, table.notes)
    table.decimal = options.decimal_mark or ("," if "," in marks.values() else ".")
    values |= {name: spellings[name].values(mark) for name, mark in marks.items()}
    degrees = {
        name for kind, *pair in named_pairs(list(cells)) if kind == "degrees" for name in pair
    }
    for name in [name for name in spellings if name not in marks]:
        if name in degrees and (angles := numbers.angles(given[name])) is not None:
            values[name] = angles
        elif not names_label(name) and (
            reason := _why_text(name, cells[name], spellings[name], options, place)
        ):
            table.spoiled[name] = reason
    for name, column in cells.items():
        found = values.get(name)
        table.columns[name] = as_text(column) if found is None else found
    return table


def as_text(cells: Any) -> NDArray[Any]:
    """Equal cells share one Python string."""
    parts = [np.empty(0, object)]
    for chunk in cells.chunks if isinstance(cells, pa.ChunkedArray) else [cells]:
        coded = chunk.fill_null("").dictionary_encode()
        words = pc.replace_substring_regex(coded.dictionary, f"^'({numbers.FORMULA_START})", r"\1")
        parts.append(words.to_numpy(zero_copy_only=False)[np.asarray(coded.indices)])
    return np.concatenate(parts)


def parse_text_columns(table: Table, options: ReadOptions) -> None:
    """For typed formats, in which numbers are often stored as text all the same."""
    cells = {
        name: pc.utf8_trim_whitespace(pa.array(tidy(column), pa.large_string()))
        for name, column in table.columns.items()
        if is_text(column)
    }
    parsed = convert(cells, options, lambda row: f"row {row + 1}")
    table.columns.update(parsed.columns)
    table.spoiled.update(parsed.spoiled)
    table.notes += parsed.notes


def take_wkt_points(table: Table) -> None:
    """Makes a column of WKT points the table's positions."""
    for name, column in table.columns.items():
        first = next(filter(None, column[:100]), "") if is_text(column) else ""
        if as_mask(pc.match_substring_regex(pa.array([first]), WKT_POINT))[0]:
            table.points = _wkt_points(
                name, pa.array(table.columns.pop(name)[:], pa.string()), table
            )
            table.notes.append(f"The coordinates are the WKT points in {shown(name)}.")
            return


def _wkt_points(name: str, cells: Any, table: Table) -> Floats:
    parts = pc.extract_regex(cells, WKT_POINT)
    others = cells.filter(pc.and_(parts.is_null(), pc.not_equal(cells, "")))
    if len(others):
        raise InputError(
            f"Column {shown(name)} holds {shown(str(others[0]))} among its points. "
            "Export points only."
        )
    text = pc.utf8_trim_whitespace(pc.struct_field(parts, "numbers").fill_null(""))
    lists = pc.utf8_split_whitespace(pc.if_else(pc.equal(text, ""), "nan nan", text))
    values, offsets = numbers.plain_numbers(lists.flatten()), np.asarray(lists.offsets)
    sizes = np.diff(offsets) - as_mask(pc.equal(pc.utf8_upper(pc.struct_field(parts, "tag")), "M"))
    if values is None or sizes.min() < 2:
        raise damaged(f"a point in column {shown(name)} does not hold two or three numbers")
    axes = np.arange(min(sizes.max(), 3))
    if len(codes := set(pc.struct_field(parts, "srid").unique().to_pylist()) - {None, ""}) > 1:
        raise InputError(f"Its points are in the CRSs {listed(codes)}. Export them in one.")
    table.crs = stored_crs(f"EPSG:{codes.pop()}", table.notes) if codes else table.crs
    return np.where(
        axes < sizes[:, None], values.take(offsets[:-1, None] + axes, mode="clip"), np.nan
    )


def _has_comma(cells: Any) -> bool:
    return bool(pc.any(pc.match_substring_regex(cells, r"^[^\pL]*,\d")).as_py())


def _decimal_marks(
    spellings: dict[str, numbers.Spelling],
    options: ReadOptions,
    delimiter: str | None,
    notes: list[str],
) -> dict[str, str]:
    """For each column of numbers. One that reads either way follows those that do not."""
    if mark := options.decimal_mark:
        return {name: mark for name, column in spellings.items() if mark in column.marks}
    marks = {name: column.marks[0] for name, column in spellings.items() if len(column.marks) == 1}
    proven = set(marks.values())
    for name, column in spellings.items():
        if len(column.marks) < 2:
            continue
        comma, point = column.ambiguous(","), column.ambiguous(".")
        if len(proven) == 1:
            (marks[name],) = proven
        elif comma is None and not (point and (proven or delimiter == ";")):
            marks[name] = "."
        elif delimiter == ";" and not proven and point is None:
            marks[name] = ","
        else:
            raise refusal(
                "doubtful-decimal",
                "Column {} holds {}, in which the mark may set off decimals or thousands, and the "
                "other numbers do not settle it. Give {decimal} or {}.",
                *(shown(name), comma or point, Use("decimal", "point")),
                decimal="comma",
            )
        if example := (point if marks[name] == "," else comma):
            template = (
                "{} in {} is read as thousands, since other columns have a decimal {}; {decimal} "
                "says otherwise."
            )
            notes.append(advice("thousands", template, example, shown(name), _WORDS[marks[name]]))
    if "," in marks.values():
        notes.append(
            advice("decimal-comma", "The decimal mark is a comma; {decimal} says otherwise.")
        )
    return marks


def _why_text(
    name: str,
    cells: Any,
    spelling: numbers.Spelling,
    options: ReadOptions,
    place: Callable[[int], str],
) -> str | None:
    """None for a column that was never meant as numbers."""
    fit = spelling.fits[
        options.decimal_mark or max(spelling.fits, key=lambda m: spelling.fits[m].sum())
    ]
    filled = as_mask(spelling.cells.is_valid())
    either = (spelling.fits["."] | spelling.fits[","])[filled]
    if not (either.mean() >= 0.5 or either[:20].all()):
        return None
    row, count = int(np.argmin(fit)), int((~fit).sum())
    word = str(cells[row])
    cure = advice("text", "if it means 'no value', give {missing}", missing=word)
    if spelling.fits["."][row] or spelling.fits[","][row]:
        cure = advice("text", "use one decimal mark throughout, and name it with {decimal}")
    more = f" (and {count - 1:,} more)" if count > 1 else ""
    why = f"Column {shown(name)} is text, because {shown(word)} on {place(row)}{more}"
    return advice("text-column", "{} is not a number like the others. Mend it or, {}.", why, cure)
