"""Completes public docstrings from declarations, so that nothing is described twice."""

import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from amls_viz.core.options import Option, options_of

_Class = TypeVar("_Class", bound=type)
_ENTRY = r"(\n    (\w+):.*(?:\n     .*)*)"
_LATER_SECTION = re.compile(r"\n\n(?=(Other Parameters|Attributes|Returns|Raises|Examples):\n)|\Z")


def add_section(thing: Any, title: str, entries: Mapping[str, str]) -> None:
    """Lists `entries` in the docstring of `thing`, after any that it has under that `title`."""
    if not entries or thing.__doc__ is None:  # There is none under `python -OO`.
        return
    text = inspect.cleandoc(thing.__doc__)
    lines = "".join(f"\n{_wrapped(f'{name}: {about}')}" for name, about in entries.items())
    if f"\n{title}:\n" not in text:
        lines = f"\n\n{title}:{lines}"
    thing.__doc__ = _LATER_SECTION.sub(lambda found: lines + found[0], text, count=1)


def _wrapped(entry: str) -> str:
    first, *rest = re.findall(r"\S.{0,83}(?=\s|$)|\S+", entry)
    return "\n        ".join([f"    {first}", *rest])


def described(option: Option) -> str:
    """Its help, and what it may hold where the help cannot say so."""
    limited = option.choices or option.positive or option.low is not None
    if not limited or option.check or option.repeated or option.kind not in (int, float, str):
        return option.help
    return f"{option.help} Takes {option.rule()}."


def with_options(method: _Class) -> _Class:
    """Lists a method's declared options in its docstring."""
    options = options_of(method)
    add_section(method, "Args", {each.name: described(each) for each in options if not each.hidden})
    found = {each.name: f"{each.help} Set for you." for each in options if each.hidden}
    add_section(method, "Other Parameters", found)
    return method


def sharing_arguments(**about: str) -> Callable[[_Class], _Class]:
    """Describes these arguments in each public method of a class that takes them."""

    def decorate(owner: _Class) -> _Class:
        for name, member in vars(owner).items():
            if inspect.isfunction(member) and (name == "__call__" or not name.startswith("_")):
                code = member.__code__
                taken = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
                add_section(member, "Args", {each: about[each] for each in taken if each in about})
                _sort_arguments(member, taken)
        return owner

    return decorate


def _sort_arguments(function: Any, order: tuple[str, ...]) -> None:
    if found := re.search(r"\nArgs:((\n    .+)+)", function.__doc__ or ""):
        entries = {name: entry for entry, name in re.findall(_ENTRY, found[1])}
        listed = "".join(entries[name] for name in order if name in entries)
        function.__doc__ = function.__doc__.replace(found[1], listed)
