"""What a user may say about a file, where the file does not say it itself."""

# ruff: noqa: RUF009 (`_option` makes a dataclass field)

import codecs
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from amls_viz.core.errors import InputError
from amls_viz.core.notes import Use
from amls_viz.io.advice import refusal
from amls_viz.io.timing.dates import ORDERS

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
DECIMALS = {"point": ".", "comma": ","}


def _option(text: str) -> Any:
    return field(default=None, metadata={"help": text})


@dataclass(frozen=True)
class ReadOptions:
    """None leaves the choice to the reader. Each field is the option of the same name."""

    x: str | None = _option("Column of x, easting or longitude: its name, or its number from 1.")
    y: str | None = _option("Column of y, northing or latitude: its name, or its number from 1.")
    z: str | None = _option("Column of z: its name, its number from 1, or 'none'.")
    classes: tuple[int, ...] | None = _option("LiDAR classes to keep; 2 is the ground.")
    crs: str | None = _option("The CRS that the input is in: an EPSG code, WKT or a PROJ string.")
    delimiter: str | None = _option("Between cells: comma, semicolon, tab, space or a character.")
    decimal: str | None = _option("The decimal mark: point or comma.")
    encoding: str | None = _option("The text's encoding, such as utf-8 or cp1252.")
    header: int | None = _option("The line that names the columns, from 1; 0 if there is none.")
    skip: int | None = _option("Lines to ignore at the top of a table.")
    missing: tuple[str, ...] | None = _option(
        "Numbers or words that mean 'no value'; 'none' takes every number as it stands."
    )
    sheet: str | None = _option("Sheet of a workbook: its name, or its number from 1.")
    layer: str | None = _option("Layer, block, scan or time step: its name, or its number from 1.")
    time: str | None = _option(
        "Column of dates or times, for one step each; 'none' averages them, and 'all' takes every "
        "step of a run. Add :dmy or :mdy if the order of day and month is in doubt."
    )
    when: tuple[str, ...] | None = _option("One date or time, or the first and the last to take.")
    positions: Path | None = _option("A table of stations, joined to the readings by their id.")
    where: tuple[str, ...] | None = _option("Keep the rows that pass, such as 'depth>=5'.")

    def __post_init__(self) -> None:
        # JSON gives lists and numbers where the fields hold tuples and text.
        texts = ("x", "y", "z", "crs", "delimiter", "decimal", "encoding", "sheet", "layer", "time")
        for name in texts:
            if getattr(self, name) is not None:
                object.__setattr__(self, name, str(getattr(self, name)))
        object.__setattr__(self, "positions", Path(self.positions) if self.positions else None)
        lists: dict[str, Any] = {"classes": _class_code, "missing": str, "when": str, "where": str}
        for name, convert in lists.items():
            given = getattr(self, name)
            if given is not None:
                items = given if isinstance(given, list | tuple | set) else [given]
                object.__setattr__(self, name, tuple(map(convert, items)) or None)
        for name in ("header", "skip"):
            lines = getattr(self, name)
            if lines is not None and (not isinstance(lines, int) or lines < 0):
                raise _invalid(name, lines, "but must be a whole number from 0 up.")
        if len(self.when or ()) > 2:
            raise _invalid("when", self.when, "but must be one time, or the first and the last.")
        self._check_dialect()

    def _check_dialect(self) -> None:
        if self.decimal_mark not in (None, *DECIMALS.values()):
            raise _invalid("decimal", self.decimal, "but must be point or comma.")
        mark = self.delimiter_mark
        if mark is not None and not (
            len(mark) == 1 and mark.isascii() and not mark.isalnum() and mark not in '"\r\n\0'
        ):
            rule = f"but must be one punctuation mark or one of {', '.join(DELIMITERS)}."
            raise _invalid("delimiter", self.delimiter, rule)
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                rule = "which names no text encoding. Try utf-8, utf-16, cp1252 or cp1251."
                raise _invalid("encoding", self.encoding, rule) from None

    @property
    def delimiter_mark(self) -> str | None:
        return {**DELIMITERS, "\\t": "\t"}.get(str(self.delimiter).lower(), self.delimiter)

    @property
    def date_order(self) -> str | None:
        order = (self.time or "").rpartition(":")[2].lower()
        return order if order in ORDERS else None

    @property
    def time_column(self) -> str | None:
        """Or "none" or "all"."""
        column = (self.time or "").rpartition(":")[0] if self.date_order else self.time or ""
        return column.lower() if column.lower() in ("none", "all") else column or None

    @property
    def decimal_mark(self) -> str | None:
        return DECIMALS.get(str(self.decimal).lower(), self.decimal)


def _invalid(option: str, given: object, rule: str) -> InputError:
    return refusal("invalid-option", "{} is {!r}, {}", Use(option), given, rule)


def _class_code(given: object) -> int:
    if not str(given).isdecimal() or int(str(given)) > 255:
        template = "{classes} has {!r}, but a class is a whole number from 0 to 255."
        raise refusal("invalid-option", template, given)
    return int(str(given))
