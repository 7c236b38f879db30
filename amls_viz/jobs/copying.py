"""A recipe as a shell command or a Python program that gives the same numbers."""

import json
import pprint
import re
import shlex
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from amls_viz.core.methods.blend import Blend
from amls_viz.core.methods.catalog import method_to_data
from amls_viz.core.options import changed, options_of
from amls_viz.jobs.job_files import SettingsWithFiles, Source
from amls_viz.jobs.storage import to_dict
from amls_viz.jobs.wording import flag_words
from amls_viz.pipeline.settings import settings_for


def command(recipe: SettingsWithFiles) -> str:
    if recipe.base is not None:
        out = flag_words("out", _absolute(recipe.outputs.data)) if recipe.outputs.data else []
        return shell_line(["volume", location(recipe.source), *out, *flags(recipe)])
    recipe = replace(recipe, over=None)  # Outlines kept for measuring do not bear on a field.
    sources = [recipe.source] if recipe.target is None else [recipe.source, recipe.target]
    verb = "grid" if recipe.target is None else "map"
    return shell_line([verb, *map(location, sources), str(output_of(recipe)), *flags(recipe)])


def python(recipe: SettingsWithFiles) -> str:
    data = to_dict(recipe, None)
    if recipe.base is None:
        data["outputs"] = {**data.get("outputs", {}), "data": str(output_of(recipe))}
    data.get("outputs", {}).pop("png", None)
    literal = pprint.pformat(data, width=84, sort_dicts=False).replace("\n", "\n    ")
    imports = "from amls_viz import jobs\n"
    imports += "from amls_viz.jobs.volumes import measure_volumes\n" * (recipe.base is not None)
    work = (
        "result = jobs.run(recipe)  # .output is a VTK dataset, and .fields has each Field\n"
        "jobs.write_outputs(result)\n"
        if recipe.base is None
        else "print(measure_volumes(recipe).total)\n"
    )
    if recipe.outputs.map and recipe.base is None:
        imports, work = "from amls_viz import jobs, scene\n", work + "scene.save_map(result)\n"
    return f"{imports}\nrecipe = jobs.Recipe.from_dict(\n    {literal}\n)\n{work}"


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


def flags(recipe: SettingsWithFiles, command: str = "command") -> list[str]:
    """Everything but the positional arguments, for `grid` and `map`, or for "mosaic"."""
    offered = {setting.name for setting in settings_for(command)} - {"method"}
    options = {name: value for name, value in changed(recipe).items() if name in offered}
    options |= changed(recipe.source.options) | changed(replace(recipe.outputs, data=None))
    if recipe.target and recipe.target != recipe.source.unfiltered:
        options |= {f"target_{key}": own for key, own in changed(recipe.target.options).items()}
    options |= _method_options(recipe.method)
    return [word for name, value in options.items() for word in flag_words(name, _absolute(value))]


def _absolute(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_absolute, value))
    return value.absolute() if isinstance(value, Path) else value


def output_of(recipe: SettingsWithFiles) -> Path:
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
