"""Excel and OpenDocument sheets. People lay them out as they do text, so they are read as text."""

import contextlib
import re
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from amls_viz.core.errors import InputError
from amls_viz.core.names import listed, shown
from amls_viz.core.notes import Note, about
from amls_viz.core.runtime.parallel import Progress, portion, tell
from amls_viz.io.advice import advice
from amls_viz.io.formats.tabular import text
from amls_viz.io.limits import as_damage, require_memory
from amls_viz.io.names import choose
from amls_viz.io.options import ReadOptions
from amls_viz.io.table import Table
from amls_viz.io.tables.axes import named_pairs
from amls_viz.io.tables.text.source import Source

_EXTENT = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]{1,3})(\d{1,9})"')
_CELL_BYTES = 32
"""What calamine holds for each cell of a sheet's rectangle, empty or not."""


def read(path: Path, options: ReadOptions, progress: Progress) -> Table:
    with path.open("rb") as file:
        if not file.read(4).startswith((b"PK", b"\xd0\xcf")):  # Many programs call text .xls.
            return text.read(path, options, progress)
        file.seek(0)
        with as_damage():
            _check_size(path)
            book = CalamineWorkbook.from_filelike(file)
    names = list(book.sheet_names)
    if options.sheet is not None:
        candidates = [names[choose(options.sheet, names, "sheet", "sheets")]]
    else:
        sheets = sorted(book.sheets_metadata, key=lambda s: s.visible != SheetVisibleEnum.Visible)
        candidates = [sheet.name for sheet in sheets]
    as_text = replace(options, delimiter="tab", encoding=None)
    refusals: list[Note] = []
    tables = []
    for name in candidates:
        content = _as_text(book, name, options.decimal_mark or ".", portion(progress, 0, 0.5))
        try:
            table = text.parse(Source(content), as_text, portion(progress, 0.5, 1))
        except InputError as error:
            refusals.append(about(f"Sheet {shown(name)}", error.message))
            continue
        table.notes = [note for note in table.notes if getattr(note, "code", "") != "delimiter"]
        if len(names) > 1:
            template = "Sheet {} is read, of {}; {sheet} chooses."
            table.notes.insert(0, advice("one-sheet", template, shown(name), listed(names)))
        # A cover sheet may hold numbers too, and a sheet that was refused may be the one meant.
        table.notes += [reason for reason in refusals if reason.code != "no-rows"]
        tables.append(table)
        if table.points is not None or any(named_pairs(list(table.columns))):
            return table
    if tables:
        return tables[0]
    raise InputError(min(refusals, key=lambda r: r.code == "no-rows", default="It has no sheets."))


def read_start(path: Path, options: ReadOptions) -> Table:
    return read(path, options, None)


def _check_size(path: Path) -> None:
    """calamine aborts the process if it cannot allocate a sheet."""
    with contextlib.suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        for part in archive.infolist():
            require_memory(part.file_size / 30, 200, "cells")
            with archive.open(part) as content:
                if extent := _EXTENT.search(content.read(2048)):
                    letters = enumerate(reversed(extent[1]))
                    width = sum((letter - ord("@")) * 26**place for place, letter in letters)
                    require_memory(width * int(extent[2]), _CELL_BYTES, "cells")


def _as_text(book: Any, name: str, mark: str, progress: Progress) -> bytes:
    """One line a row, so that messages give the sheet's own row numbers."""
    with as_damage():
        sheet = book.get_sheet_by_name(name)
        rows = sheet.to_python(skip_empty_area=True)
    lines = [""] * (sheet.start[0] if rows else 0)
    for index, row in enumerate(rows):
        lines.append("\t".join([_cell(value, mark) for value in row]))
        if index % 10_000 == 0:
            tell(progress, index / len(rows))
    return "\n".join([*lines, ""]).encode()


def _cell(value: object, mark: str) -> str:
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, float):
        digits = repr(value).removesuffix(".0")
        # As 1.2340 it cannot be taken for thousands, whatever the cells of text hold.
        return (digits + "0" if digits[-4:-3] == "." else digits).replace(".", mark)
    words = " ".join(str(value).split())
    return '"' + words.replace('"', '""') + '"' if '"' in words else words
