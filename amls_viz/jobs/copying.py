"""A recipe as a shell command or a Python program that gives the same numbers."""

import json
import pprint
import re
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from amls_viz.core.methods.blend import Blend
from amls_viz.core.methods.catalog import method_to_data
from amls_viz.core.options import options_of
from amls_viz.jobs.checks import flag_of
from amls_viz.jobs.recipe import Recipe, Source
from amls_viz.jobs.storage import changed

_NOT_FLAGS = ("source", "target", "fields", "method", "outputs", "data")


def command(recipe: Recipe) -> str:
    sources = [recipe.source] if recipe.target is None else [recipe.source, recipe.target]
    verb = "grid" if recipe.target is None else "map"
    return shell_line([verb, *map(location, sources), str(output_of(recipe)), *flags(recipe)])


def python(recipe: Recipe) -> str:
    data = recipe.to_dict()
    data["outputs"] = {**data.get("outputs", {}), "data": str(output_of(recipe))}
    data["outputs"].pop("png", None)
    literal = pprint.pformat(data, width=84, sort_dicts=False).replace("\n", "\n    ")
    return (
        "from amls_viz import jobs\n\n"
        f"recipe = jobs.Recipe.from_dict(\n    {literal}\n)\n"
        "result = jobs.run(recipe)  # .output is a VTK dataset, and .fields has each Field\n"
        "jobs.write_outputs(result)\n"
    )


def shell_line(arguments: Sequence[str]) -> str:
    quote = _quote_for_windows if sys.platform == "win32" else shlex.quote
    return " ".join(map(quote, ["amls-viz", *arguments]))


def _quote_for_windows(word: str) -> str:
    """For the Command Prompt. PowerShell agrees, unless the word holds one of $ ` % "."""
    if re.fullmatch(r"[\w.:/\\+=-]+", word):
        return word
    # Quotes do not stop %NAME% from being expanded, so each % stands outside them.
    pieces = [re.sub(r'(\\+)(?="|\Z)', r"\1\1", piece) for piece in word.split("%")]
    return "^%".join(piece and '"' + piece.replace('"', '""') + '"' for piece in pieces) or '""'


def location(source: Source) -> str:
    return str(source.path if source.example else source.path.absolute())


def flags(recipe: Recipe) -> list[str]:
    """Everything but the command and its positional arguments."""
    options = {**changed(recipe.source.options), **changed(recipe), **changed(recipe.outputs)}
    if recipe.target not in (None, recipe.source.unfiltered):
        own = changed(recipe.target.options) if recipe.target else {}
        options |= {f"target_{name}": value for name, value in own.items()}
    options = {name: value for name, value in options.items() if name not in _NOT_FLAGS}
    options = {"field": recipe.fields, **options, **_method_options(recipe.method)}
    return [word for name, value in options.items() if value != () for word in _flag(name, value)]


def output_of(recipe: Recipe) -> Path:
    if recipe.outputs.data:
        return recipe.outputs.data.absolute()
    grid = ".vti" if recipe.dims == 3 else ".tif"
    return Path(f"{Path(recipe.source.name).stem}-field{'.vtu' if recipe.target else grid}")


def _method_options(method: Any) -> dict[str, Any]:
    if isinstance(method, str):
        return {}
    options, data = changed(method), method_to_data(method)
    flagged = {option.name for option in options_of(method) if not option.hidden}
    lone = any(isinstance(value, tuple) and len(value) == 1 for value in options.values())
    if isinstance(method, Blend) or lone or not flagged.issuperset(options):
        return {"method": json.dumps(data, separators=(",", ":"))}
    return {"method": data["name"], **options}


def _flag(name: str, value: Any) -> list[str]:
    if isinstance(value, bool):
        return [flag_of(name if value else f"no_{name}")]
    if isinstance(value, tuple) and isinstance(value[0], str):
        return [word for item in value for word in _flag(name, item)]
    if isinstance(value, tuple):
        return [flag_of(name), *("none" if item is None else _number(item) for item in value)]
    if isinstance(value, float):
        return [flag_of(name), _number(value)]
    text = str(value.absolute() if isinstance(value, Path) else value)
    return [f"{flag_of(name)}={text}"] if text.startswith("-") else [flag_of(name), text]


def _number(value: float) -> str:
    return repr(value).removesuffix(".0")
