"""Numbers, names and messages as the window words them."""

import re
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from amls_viz import io
from amls_viz.app.state.recipes import is_meshed
from amls_viz.core.errors import InputError
from amls_viz.core.figures import Drawn
from amls_viz.core.methods.base import Method
from amls_viz.core.methods.blend import Blend
from amls_viz.core.methods.catalog import describe_method
from amls_viz.core.notes import Use, worded
from amls_viz.core.options import METRES, Column, Length, Option, options_of
from amls_viz.pipeline.settings import Settings

METHOD_TITLES = {
    "auto": "Auto",
    "multilevel": "Multilevel",
    "amls": "Approximate MLS",
    "mls": "Classical MLS",
    "shepard": "Shepard",
    "kriging": "Kriging",
    "linear": "Linear",
    "blend": "Blend",
}
GRID_TITLES = {2: "Raster", 3: "Volume"}
_SETTINGS = {setting.name: setting for setting in options_of(Settings)}
_IMPORT_OPTIONS = {option.name for option in fields(io.ReadOptions)}


def in_window(message: str) -> str:
    """A note or an error, with the settings that it names called as their controls are."""
    return worded(message, _as_control)


def _as_control(use: Use) -> str:
    name, value = use.setting, use.value
    if name == "dims" and value in GRID_TITLES:
        return f"the target “{GRID_TITLES[value]}”"
    setting = _SETTINGS.get(name)
    control = f"“{setting.label if setting else name.replace('_', ' ')}”"
    if name in _IMPORT_OPTIONS:
        control = ("the target's" if use.of_target else "the") + f" import option {control}"
    if value is None or isinstance(value, bool):
        return control + " switched off" * (value is False)
    return f"{control} set to “{value_title(setting, value) if setting else value_text(value)}”"


def value_title(option: Option, value: Any) -> str:
    """As a list shows it."""
    if value is None or value == ():
        return option.empty.capitalize()
    if option.titles and value in option.choices:
        return option.titles[option.choices.index(value)]
    if option.name == "method":
        return METHOD_TITLES.get(method_name(value), str(value))
    return ("Yes" if value else "No") if isinstance(value, bool) else value_text(value)[:60]


def value_text(value: Any) -> str:
    """As an entry shows it, for `parse_value` to read back exactly; a file by its name."""
    if isinstance(value, Drawn):
        return "Drawn"
    if isinstance(value, tuple | list):
        names = any(isinstance(item, str | Path) for item in value)
        return ("; " if names else " ").join(map(value_text, value))
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return "" if value is None else value.name if isinstance(value, Path) else str(value)


def parse_value(option: Option, text: str) -> Any:
    """What is typed for an option, still to be checked. No text gives the default."""
    if not (text := text.strip()) or text in option.choices:
        return text or option.default
    if option.kind in (str, Column) and not option.many:
        return [name.strip() for name in text.split(";")] if option.repeated else text
    if option.kind is Length and text.lower().endswith(tuple(METRES)):
        return text.replace(",", ".")
    numbers = parse_numbers(text) or ()
    return numbers if option.repeated or len(numbers) != 1 else numbers[0]


def method_name(method: Method | str) -> str:
    return method if isinstance(method, str) else type(method).__name__.lower()


def method_title(method: Method | str) -> str:
    return METHOD_TITLES[method_name(method)]


def method_family(method: Method | str) -> str:
    """Its title, or those of what it blends."""
    leaves = method._leaves() if isinstance(method, Blend) else [method]
    *first, last = dict.fromkeys(map(method_title, leaves))
    return f"{', '.join(first)} and {last}" if first else last


def method_brief(method: Method | str) -> str:
    """Its title, and its first two options."""
    if isinstance(method, Blend):
        if len(leaves := method._leaves()) == 1:
            return method_brief(leaves[0])
        return f"{len(leaves)} blended fits of {method_family(method)}"
    options = describe_method(method).partition("(")[2].removesuffix(")").split(", ")
    brief = [option.replace("=", "\N{NO-BREAK SPACE}") for option in options[:2] if option]
    return ", ".join([method_title(method), *brief])


def parse_numbers(text: str) -> tuple[float, ...] | None:
    """Numbers between spaces or semicolons, with either decimal mark; None for no text."""
    words = re.split(r"[\s;]+", re.sub(r",(?=\s)", "", text.replace("−", "-")).strip())
    try:
        return tuple(float(word.replace(",", ".")) for word in words) if words != [""] else None
    except ValueError:
        raise InputError(f"{text!r} is no number. Write 0.5, or 1 2 3 for several.") from None


def parse_number(text: str) -> float | None:
    numbers = parse_numbers(text)
    if numbers is not None and (len(numbers) > 1 or not np.isfinite(numbers[0])):
        raise InputError(f"{text!r} is not one finite number. Write one, such as 0.5.")
    return None if numbers is None else numbers[0]


def dataset_summary(data: io.Dataset) -> str:
    shape = "raster" if data.raster else "nodes" if is_meshed(data) else "points"
    count = " × ".join(map(str, data.raster.shape)) if data.raster else f"{len(data.points):,}"
    return f"{count} {shape.rstrip('s') if count == '1' else shape}" + (
        f" · {io.crs_name(data.crs).partition(' (')[0]}" if data.crs else ""
    )
