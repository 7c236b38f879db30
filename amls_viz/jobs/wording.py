"""Settings in the command line's words, for its notes and for a copied command."""

import shlex
from pathlib import Path
from typing import Any

from amls_viz.core.notes import Use
from amls_viz.core.options import options_of
from amls_viz.pipeline.settings import Settings

_FLAGS = {setting.name: setting.flag for setting in options_of(Settings)}


def as_flag(use: Use) -> str:
    """Such as "--max-distance 50", "--no-error" or "--target-crs"."""
    name = "target_" * use.of_target + use.setting
    return flag_of(name) if use.value is None else shlex.join(flag_words(name, use.value))


def flag_of(name: str) -> str:
    return "--" + _FLAGS.get(name, name.replace("_", "-"))


def flag_words(name: str, value: Any) -> list[str]:
    """The arguments that give a setting this value."""
    flag = flag_of(name)
    if isinstance(value, bool):
        return [flag if value else f"--no-{flag[2:]}"]
    if not isinstance(value, tuple | list):
        return [f"{flag}={_text(value)}"] if _text(value).startswith("-") else [flag, _text(value)]
    if all(isinstance(item, str | Path) for item in value):
        return [word for item in value for word in flag_words(name, item)]
    return [flag, *map(_text, value)]


def _text(value: Any) -> str:
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return "none" if value is None else str(value)
