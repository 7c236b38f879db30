"""A method's options, declared once; flags, forms and plugin parameters derive from them."""

import dataclasses
import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

from amls_viz.core.errors import InputError


@dataclass(frozen=True)
class Option:
    """What one option may hold. A default of None means "found from the samples"."""

    name: str
    default: Any
    help: str
    kind: type
    """bool, int, float or str: the type of the control that edits it."""
    low: float | None = None
    high: float | None = None
    choices: tuple[Any, ...] = ()
    many: bool = False
    """Also takes a sequence of numbers, kept as a tuple; a str option then takes a number too."""
    hidden: bool = False
    """Set by "auto" or by a job, and left out of flags and forms."""

    def checked(self, value: Any, method: str) -> Any:
        """`value` as plain, hashable Python, or an `InputError`."""
        value = value.tolist() if hasattr(value, "tolist") else value
        if value is None and self.default is None:
            return None
        if self.many and isinstance(value, list | tuple) and value:
            if all(self._in_range(number) for number in value):
                return tuple(float(number) for number in value)
        elif self.kind is bool:
            if value in (True, False):
                return bool(value)
        elif self.choices and value in self.choices:
            return self.kind(value)
        elif (self.many or not self.choices) and self._in_range(value):
            if self.kind is not int:
                return float(value)
            if value == int(value):
                return int(value)
        shown = repr(value) if len(repr(value)) < 60 else f"{repr(value)[:55]} ..."
        raise InputError(
            f"{method}'s {self.name} is {shown}, but must be {self._rule()}. "
            "Change it, or leave it out for the default."
        )

    def _in_range(self, number: Any) -> bool:
        if not isinstance(number, Real) or isinstance(number, bool) or not math.isfinite(number):
            return False
        size = float(number)
        return (self.low is None or size >= self.low) and (self.high is None or size <= self.high)

    def _rule(self) -> str:
        if self.kind is bool:
            return "True or False"
        number = "a whole number" if self.kind is int else "a number"
        number += "" if self.low is None else f" from {self.low:g}"
        number += " up" * (self.low is not None) if self.high is None else f" to {self.high:g}"
        number += ", or a list of such" * self.many
        if not self.choices:
            return number
        return "one of " + ", ".join(map(repr, self.choices)) + f", or {number}" * self.many


def option(default: Any, help: str, kind: type | None = None, **rules: Any) -> Any:
    """A dataclass field that is an `Option`; `kind` defaults to the type of `default`."""
    facts = {"help": help, "kind": kind or type(default), **rules}
    return dataclasses.field(default=default, metadata={"option": facts})


def options_of(method: Any) -> list[Option]:
    """The options of a method or its class, in the order of declaration."""
    return [
        Option(field.name, field.default, **field.metadata["option"])
        for field in dataclasses.fields(method)
        if "option" in field.metadata
    ]
