"""Declared options as the plugins' controls, and what is entered there as values again."""

from pathlib import Path
from typing import Any

from amls_viz.cli.numbers import one_or_list, typed
from amls_viz.core.figures import file_or_drawn
from amls_viz.core.methods.catalog import METHOD_NAMES, method_class, method_from_data
from amls_viz.core.options import Column, ColumnOrRaster, Option, options_of
from amls_viz.pipeline.settings import settings_for

_WORDS = {"": None, "automatic": None, "on": True, "off": False}


def method_controls() -> dict[str, Any]:
    found: dict[str, Any] = {"auto": {"help": "Chooses by hold-out validation.", "options": []}}
    for name in METHOD_NAMES:
        method = method_class(name)
        options = [_control(option) for option in options_of(method) if not option.hidden]
        found[name] = {"help": (method.__doc__ or "").splitlines()[0], "options": options}
    return found


def setting_controls(host: str) -> list[dict[str, Any]]:
    keys = ("label", "vtk", "group", "common", "repeated")
    return [
        _control(setting) | {key: getattr(setting, key) for key in keys}
        for setting in settings_for(host)
    ]


def _control(option: Option) -> dict[str, Any]:
    """Text covers lists, and numbers that may be left empty."""
    unset = option.default in (None, ())
    facts = {"name": option.name, "help": option.help, "control": "text"}
    facts["default"] = "" if unset else str(option.default)
    choices = ("on", "off") if option.kind is bool else option.choices
    if option.kind is bool and not unset:
        return {**facts, "control": "switch", "default": option.default}
    if choices and option.kind in (bool, int, str) and not (option.many or option.repeated):
        words = ["automatic"] * unset + [str(choice) for choice in choices]
        default = facts["default"] or "automatic"
        return {**facts, "control": "choice", "default": default, "choices": words}
    if option.kind is int and not unset and option.low is not None and option.high is not None:
        limits = {"default": option.default, "low": int(option.low), "high": int(option.high)}
        return {**facts, "control": "range", **limits}
    if option.check is file_or_drawn:
        return {**facts, "control": "layer"}
    if option.repeated and option.kind not in (int, float):
        facts["help"] += " A semicolon parts several."
    elif unset and option.kind is not Column:
        facts["help"] += f" Empty is {option.empty}."
    controls = {Column: "column", Path: "file", ColumnOrRaster: "covariates"}
    return {**facts, "control": controls.get(option.kind, "text")}


def entered_method(form: dict[str, Any]) -> Any:
    options = {key: one_or_list(_WORDS.get(given, given)) for key, given in form.items()}
    return method_from_data({key: value for key, value in options.items() if value is not None})


def entered_settings(host: str, form: dict[str, Any]) -> list[tuple[Option, Any]]:
    def value(setting: Option, given: Any) -> Any:
        if given == "" or _control(setting)["control"] == "choice":
            given = given if given in setting.choices else _WORDS.get(given, given)
        return typed(setting, given)

    known = [setting for setting in settings_for(host) if setting.name in form]
    return [(setting, value(setting, form[setting.name])) for setting in known]
