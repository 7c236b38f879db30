"""Recipes as JSON. Options at their defaults are left out, so defaults never change."""

import json
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from amls_viz import io
from amls_viz.core.errors import InputError
from amls_viz.core.methods.catalog import method_from_data, method_to_data
from amls_viz.jobs import checks
from amls_viz.jobs.recipe import EXAMPLE_PREFIX, MovedInput, Outputs, Recipe, Source

FORMAT = 2

_Locate = Callable[[Path], Path]


def changed(options: Any) -> dict[str, Any]:
    """The fields of a dataclass that are not at their defaults."""
    return {
        option.name: getattr(options, option.name)
        for option in fields(options)
        if option.default is MISSING or getattr(options, option.name) != option.default
    }


def to_dict(recipe: Recipe, folder: Path | None) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, Source):
            where = str(value.path) if value.example else value.path
            return plain({"path": where, **changed(value.options)})
        if isinstance(value, Outputs):
            return plain(changed(value))
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, tuple | list):
            return [plain(item) for item in value]
        return _relative(value, folder) if isinstance(value, Path) else value

    data = {"format": FORMAT, **changed(recipe), "method": method_to_data(recipe.method)}
    return dict(plain(data))


def _relative(path: Path, folder: Path | None) -> str:
    # Folders are resolved, because ".." from a linked folder leads to the real one's parent.
    real = path.parent.resolve() / path.name
    try:
        text = Path(os.path.relpath(real, folder.resolve()) if folder else real).as_posix()
    except ValueError:  # On another drive.
        text = real.as_posix()
    return f"./{text}" if text.startswith(EXAMPLE_PREFIX) else text


def stamp(recipe: Recipe, path: Path) -> str:
    """The JSON to store in the file at `path`."""
    return json.dumps(to_dict(recipe, path.parent))


def from_dict(data: Any, locate: _Locate) -> Recipe:
    version = data.get("format") if isinstance(data, dict) else None
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"The recipe has format {version}, but this amls-viz reads up to {FORMAT}. "
            "Update it with: pip install --upgrade amls-viz"
        )
    if version not in range(1, FORMAT + 1) or "source" not in data:
        raise InputError(
            f'This is no recipe: one is a JSON object with "format": {FORMAT} and a "source". '
            "Save one from the window, or with --save-recipe."
        )
    given = _section("The recipe", data, ["format", *_names(Recipe)])
    del given["format"]
    try:
        given["source"] = _source("source", given.get("source"), locate)
        if "target" in given:
            given["target"] = _source("target", given["target"], locate)
        if not isinstance(given.get("method", "auto"), str):
            given["method"] = method_from_data(given["method"])
    except TypeError as error:
        raise InputError(
            f"An option of the recipe's source, target or method has the wrong type: {error}."
        ) from None
    if "mask" in given:
        given["mask"] = locate(checks.path("mask", given["mask"]))
    outputs = _section('"outputs"', given.get("outputs", {}), _names(Outputs))
    paths = {
        name: locate(checks.path(name, outputs[name])) for name in outputs.keys() - {"interval"}
    }
    given["outputs"] = Outputs(**{**outputs, **paths})
    return Recipe(**(_from_format_1(given) if version == 1 else given))


def _from_format_1(given: dict[str, Any]) -> dict[str, Any]:
    """Spells out what format 1 did unasked, so that its numbers stay."""
    if given.get("target") == given["source"] and given.get("method", "auto") != "auto":
        return {"smooth": True, **given}
    return given


def _names(kind: Any) -> list[str]:
    return [option.name for option in fields(kind)]


def _section(title: str, data: Any, known: Iterable[str]) -> dict[str, Any]:
    if not isinstance(data, dict):
        raise InputError(f"{title} is {data!r}, but must be a JSON object, in braces.")
    if unknown := [key for key in data if key not in known]:
        raise InputError(
            f"{title} has the key {unknown[0]!r}, but knows only {', '.join(known)}. "
            "Correct it, or update amls-viz if a newer one wrote it."
        )
    return {key: value for key, value in data.items() if value is not None}


def _source(name: str, data: Any, locate: _Locate) -> Source:
    options = _section(f'"{name}"', data, ["path", *_names(io.ReadOptions)])
    path = options.pop("path", None)
    if not isinstance(path, str):
        raise InputError(f'"{name}" has the path {path!r}, but needs one such as "points.csv".')
    located = checks.path(name, path)
    located = located if path.startswith(EXAMPLE_PREFIX) else locate(located)
    return Source(located, io.ReadOptions(**options))


def save(recipe: Recipe, path: Path) -> None:
    io.check_output(path, "file", recipe.inputs)
    text = json.dumps(to_dict(recipe, path.parent), indent=2, ensure_ascii=False)
    with io.atomic(path) as draft:
        # A file name that is no Unicode turns into JSON's own escape for it.
        draft.write_text(text + "\n", "utf-8", "backslashreplace")


def load(path: Path, moved: Mapping[Path, Path]) -> Recipe:
    def locate(relative: Path) -> Path:
        found = Path(os.path.normpath(path.parent.resolve() / relative))
        return moved.get(found, found)

    try:
        recipe = from_dict(json.loads(path.read_bytes()), locate)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: A recipe is JSON, and this is not: {error}.") from None
    for file in recipe.inputs:
        if not file.exists():
            raise MovedInput(file)
    return recipe
