"""Options of methods and settings of jobs, each declared once as a field of a dataclass.

Checks, flags, recipe keys, setters, forms and plugin parameters derive from the declaration.
"""

import dataclasses
import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from amls_viz.core.errors import InputError
from amls_viz.core.notes import Note, Use

METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048}
RASTERS = ".tif .tiff .asc .grd .nc .nc4 .zmap .gxf .dem .img .bil .bsq .bip"
FRONT_ENDS = ("command", "mosaic", "window", "filters", "paraview", "qgis")
""""command" stands for recipes too, and "filters" for the PyVista accessor."""


class Length:
    """The kind of a size above 0: a number in the coordinates' unit, or text such as "10m"."""


class Column:
    """The kind of a name of one of the samples' columns or arrays."""


class ColumnOrRaster:
    """The kind of a column's name or, where it ends as a raster's does, the `Path` of a file."""


class Unfit(ValueError):
    """Raised by a check with the rule that a value breaks, worded to follow "must be"."""


@dataclass(frozen=True)
class Option:
    """What one option may hold, and how front ends show it. None means "found from the data"."""

    name: str
    default: Any
    help: str
    kind: type
    """bool, int, float, str, Length, Column, ColumnOrRaster or Path; else only `check` knows."""
    low: float | None = None
    high: float | None = None
    positive: bool = False
    choices: tuple[Any, ...] = ()
    """The values allowed or, for a number or a length, words that may stand in its place."""
    many: bool = False
    """Also takes a sequence of numbers, kept as a tuple; a str option then takes a number too."""
    repeated: bool = False
    """Always a tuple of its kind."""
    counts: tuple[int, ...] = ()
    """The lengths that such a tuple may have."""
    check: Callable[[Any], Any] | None = None
    """In place of the kind's own check: returns the value to keep, or raises `Unfit`."""
    hidden: bool = False
    """Set by "auto" or by a job, and left out of flags and forms."""
    group: str = ""
    offered: tuple[str, ...] = FRONT_ENDS
    metavar: str | None = None
    """What stands for the value in the command line's help."""
    titles: tuple[str, ...] = ()
    """What forms call the choices."""
    empty: str = "automatic"
    """What forms call None."""
    common: bool = False
    """Shown without unfolding a form."""
    relevant: Callable[[Any], bool] = lambda recipe: True
    """Whether the window shows it for a recipe."""
    label: str = ""
    """In forms. This and the next two follow from the name, unless they are given."""
    flag: str = ""
    vtk: str = ""
    """What follows Set and Get."""

    def __post_init__(self) -> None:
        words = self.name.split("_")
        usual = {"label": " ".join(words).capitalize(), "flag": "-".join(words)}
        for key, text in {**usual, "vtk": "".join(map(str.title, words))}.items():
            object.__setattr__(self, key, getattr(self, key) or text)

    def checked(self, given: Any, method: str | None = None) -> Any:
        """`given` as plain, hashable Python, or an `InputError`. For a setting, None resets it."""
        value = given.tolist() if hasattr(given, "tolist") else given
        if value is None and (self.default is None or method is None):
            return self.default
        try:
            return (self.check or self._plain)(value)
        except Unfit as rule:
            if method is None:
                raise refusal(self.name, value, str(rule)) from None
            raise InputError(
                f"{method}'s {self.name} is {_shown(value)}, but must be {rule}. "
                "Change it, or leave it out for the default."
            ) from None

    def _plain(self, value: Any) -> Any:
        if self.repeated:
            return tuple(map(self._one, items(value, self.counts)))
        listed = self.many and isinstance(value, list | tuple) and len(value) > 0
        if listed and all(map(self._in_range, value)):
            return tuple(map(float, value))
        return self._one(value)

    def _one(self, value: Any) -> Any:
        choices = (True, False) if self.kind is bool else self.choices
        if value in choices:
            return choices[choices.index(value)]
        if self.kind is Length:
            return _length(value, self.choices)
        if self.kind is Path or (self.kind is ColumnOrRaster and _names_raster(value)):
            if not isinstance(value, str | os.PathLike) or not str(value) or "\0" in str(value):
                raise Unfit("the path of a file")
            return Path(value)
        if self.kind is float or self.many or (self.kind is int and not choices):
            if self._in_range(value) and (self.kind is not int or value == int(value)):
                return int(value) if self.kind is int else float(value)
        elif isinstance(value, str) and not choices:
            return value
        raise Unfit(self.rule())

    def _in_range(self, number: Any) -> bool:
        if not is_finite(number) or (self.positive and number <= 0):
            return False
        return (self.low is None or number >= self.low) and (
            self.high is None or number <= self.high
        )

    def rule(self) -> str:
        """What it may hold, worded to follow "must be"."""
        if self.kind is bool:
            return "True or False"
        number = "a whole number" if self.kind is int else "a number"
        number += " above 0" * self.positive + ("" if self.low is None else f" from {self.low:g}")
        number += " up" * (self.low is not None) if self.high is None else f" to {self.high:g}"
        number += ", or a list of such" * self.many
        if not self.choices:
            return {str: "text", Column: "a name", ColumnOrRaster: "a name or a file"}.get(
                self.kind, number
            )
        listed = "one of " + ", ".join(map(repr, self.choices))
        return listed + f", or {number}" * (self.many or self.kind is float)


def option(default: Any, help: str, kind: type | None = None, **rules: Any) -> Any:
    """A dataclass field that is an `Option`; `kind` defaults to the type of `default`."""
    facts = {"help": help, "kind": kind or type(default), **rules}
    return dataclasses.field(default=default, metadata={"option": facts})


def options_of(owner: Any) -> list[Option]:
    """The options of a dataclass or its instance, in the order of declaration."""
    return [
        Option(field.name, field.default, **field.metadata["option"])
        for field in dataclasses.fields(owner)
        if "option" in field.metadata
    ]


def changed(owner: Any) -> dict[str, Any]:
    """The fields of a dataclass that are not at their defaults."""
    values = ((field, getattr(owner, field.name)) for field in dataclasses.fields(owner))
    return {field.name: value for field, value in values if value != field.default}


class Checked:
    """The base of a frozen dataclass whose options are checked as it is made."""

    def __post_init__(self) -> None:
        for each in options_of(self):
            object.__setattr__(self, each.name, each.checked(getattr(self, each.name)))


def refusal(setting: str, given: Any, rule: str) -> InputError:
    template = "{setting} is {given}, but must be {rule}. Change it, or leave it out."
    return InputError(Note("unfit", template, setting=Use(setting), given=_shown(given), rule=rule))


def _shown(value: Any) -> str:
    return repr(value) if len(repr(value)) < 80 else f"{repr(value)[:75]} ..."


def is_finite(value: Any) -> bool:
    # Compared, since math.isfinite overflows on a huge integer.
    real = isinstance(value, Real) and not isinstance(value, bool)
    return real and bool(abs(value) < 1e308)


def items(value: Any, counts: tuple[int, ...] = ()) -> tuple[Any, ...]:
    found = tuple(value) if isinstance(value, list | tuple | set | frozenset) else (value,)
    if counts and len(found) not in counts:
        raise Unfit(f"{' or '.join(map(str, counts))} numbers")
    return found


def size_and_unit(length: float | str) -> tuple[float, str | None]:
    """Raises ValueError for text that is no number, bare or with a unit of `METRES`."""
    if found := re.fullmatch(rf"(.+?)({'|'.join(METRES)})", str(length).strip().lower()):
        return float(found[1]), found[2]
    return float(length), None


def _names_raster(value: Any) -> bool:
    endings = "|".join(map(re.escape, RASTERS.split()))
    return isinstance(value, os.PathLike) or bool(re.search(rf"(?i)({endings})(:.+)?$", str(value)))


def _length(value: Any, words: tuple[str, ...]) -> float | str:
    try:
        size, unit = size_and_unit(value if is_finite(value) else str(value))
    except ValueError:
        size = math.nan
    if not 0 < size < 1e300:
        units = ", ".join(METRES)
        rule = f"a finite number above 0, bare or with one of the units {units}, as in 10m"
        raise Unfit(", or ".join([rule, *map(repr, words)]))
    return repr(size).removesuffix(".0") + unit if unit else size
