"""VTK's SetX and GetX pairs, which mark a filter as modified only on a real change."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from amls_viz.core.docstrings import described
from amls_viz.core.figures import file_or_drawn
from amls_viz.core.options import Option
from amls_viz.pipeline.settings import settings_for
from amls_viz.vtk_common.figures import lines_of

Accessor = Callable[..., Any]
_Class = TypeVar("_Class", bound=type)

OWN_DEFAULTS = {"domain": None, "smooth": None, "own_grid": False}
"""Where a filter's default is not that of `Settings`. None leaves it to `SamplesFilter`."""


def with_settings(*groups: str, without: str = "") -> Callable[[_Class], _Class]:
    """Gives a filter the setters, getters and switches of these groups of `Settings`."""

    def decorate(kind: Any) -> Any:
        own = [each for each in settings_for("filters", *groups) if each.name != without]
        kind._OPTIONS = {**kind._OPTIONS, **{each.name: each for each in own}}
        for each in own:
            default = OWN_DEFAULTS.get(each.name, each.default)
            pair = setting(default, described(each), _converter(each, default), each.name)
            setattr(kind, f"Set{each.vtk}", pair[0])
            setattr(kind, f"Get{each.vtk}", pair[1])
            for suffix, value in (("On", True), ("Off", False)) if each.kind is bool else ():
                setattr(kind, each.vtk + suffix, setting_to(pair[0], value))
        return kind

    return decorate


def _converter(option: Option, default: Any) -> Callable[[Any], Any]:
    def convert(value: Any) -> Any:
        if value is None:
            return default
        if option.check is file_or_drawn and hasattr(value, "GetLines"):
            value = lines_of(value)
        if option.repeated:
            value = np.asarray(value, object).ravel()
        return option.checked(bool(value) if option.kind is bool else value)

    return convert


def setting(
    default: Any, doc: str, convert: Callable[[Any], Any] = lambda value: value, name: str = ""
) -> tuple[Accessor, Accessor]:
    """A setter and a getter; with a `name`, for that one of `Settings`.

    As in VTK, several numbers may come one by one or as a sequence.
    """
    key = name or object()

    def setter(self: Any, value: Any, *more: Any) -> None:
        value = convert((value, *more) if more else value)
        old = getter(self)
        if value != old and not (value != value and old != old):  # NaN is no change from NaN.
            self._given[key] = value
            self.Modified()

    def getter(self: Any) -> Any:
        return self._given.get(key, default)

    setter.__doc__, getter.__doc__ = f"{doc} The default is {default!r}.", doc
    return setter, getter


def switch(default: bool, doc: str) -> tuple[Accessor, Accessor, Accessor, Accessor]:
    """SetX, GetX, XOn and XOff."""
    setter, getter = setting(default, doc, bool)
    return setter, getter, setting_to(setter, True), setting_to(setter, False)


def setting_to(setter: Accessor, value: Any) -> Accessor:
    def set_to(self: Any) -> None:
        setter(self, value)

    set_to.__doc__ = f"Sets it to {value!r}. {setter.__doc__}"
    return set_to
