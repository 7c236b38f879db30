"""Recipes as JSON. Options at their defaults are left out, so defaults never change."""

import json
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeVar

from amls_viz import io
from amls_viz.core.errors import InputError
from amls_viz.core.figures import Drawn, file_and_layer
from amls_viz.core.methods.catalog import method_from_data, method_to_data
from amls_viz.core.notes import Note, Use, about
from amls_viz.core.options import ColumnOrRaster, Option, changed, options_of
from amls_viz.jobs.job_files import EXAMPLE_PREFIX, PATH, Outputs, SettingsWithFiles, Source
from amls_viz.pipeline.settings import settings_for

FORMAT = 2
KEYS = ("source", "target", *(setting.name for setting in settings_for("command")), "outputs")

_Locate = Callable[[Path], Path]
_Recipe = TypeVar("_Recipe", bound=SettingsWithFiles)


def to_dict(recipe: SettingsWithFiles, folder: Path | None) -> dict[str, Any]:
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
        if isinstance(value, Drawn):
            return str(value)
        return _relative(value, folder) if isinstance(value, Path) else value

    data = {**changed(recipe), "method": method_to_data(recipe.method)}
    return {"format": FORMAT, **{key: plain(data[key]) for key in KEYS if key in data}}


def _relative(path: Path, folder: Path | None) -> str:
    # Folders are resolved, because ".." from a linked folder leads to the real one's parent.
    real = path.parent.resolve() / path.name
    try:
        text = Path(os.path.relpath(real, folder.resolve()) if folder else real).as_posix()
    except ValueError:  # On another drive.
        text = real.as_posix()
    return f"./{text}" if text.startswith(EXAMPLE_PREFIX) else text


def stamp(recipe: SettingsWithFiles, path: Path) -> str:
    """The JSON to store in the file at `path`."""
    return json.dumps(to_dict(recipe, path.parent))


def from_dict(kind: type[_Recipe], data: Any, locate: _Locate) -> _Recipe:
    version = data.get("format") if isinstance(data, dict) else None
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"The recipe has format {version}, but this amls-viz reads up to {FORMAT}. "
            "Update it with: pip install --upgrade amls-viz"
        )
    if version not in range(1, FORMAT + 1) or "source" not in data:
        template = (
            'This is no recipe: one is a JSON object with "format": {format} and a "source". '
            "Save one from the window, or with {save}."
        )
        raise InputError(Note("no_recipe", template, format=FORMAT, save=Use("save_recipe")))
    given = _section("The recipe", data, ["format", *KEYS])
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
    outputs = _section('"outputs"', given.get("outputs", {}), _names(Outputs))
    given["outputs"] = Outputs(**_located(outputs, options_of(Outputs), locate))
    given = _located(given, settings_for("command"), locate)
    return kind(**(_from_format_1(given) if version == 1 else given))


def _located(given: dict[str, Any], options: list[Option], locate: _Locate) -> dict[str, Any]:
    def found(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(found, value))
        return locate(value) if isinstance(value, Path) else value

    files = [each for each in options if each.kind in (Path, ColumnOrRaster) and each.name in given]
    return given | {each.name: found(each.checked(given[each.name])) for each in files}


def _from_format_1(given: dict[str, Any]) -> dict[str, Any]:
    """Spells out what format 1 did unasked, so that its numbers stay."""
    for side in ("source", "target"):
        source = given.get(side)
        if source and source.path == given["source"].path and not source.example:
            given[side] = replace(source, options=replace(source.options, time="none"))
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
    located = PATH.checked(path)
    located = located if path.startswith(EXAMPLE_PREFIX) else locate(located)
    if "positions" in options:
        options["positions"] = locate(PATH.checked(options["positions"]))
    return Source(located, io.ReadOptions(**options))


def save(recipe: SettingsWithFiles, path: Path) -> None:
    io.check_output(path, "file", recipe.inputs)
    text = json.dumps(to_dict(recipe, path.parent), indent=2, ensure_ascii=False)
    with io.atomic(path) as draft:
        # A file name that is no Unicode turns into JSON's own escape for it.
        draft.write_text(text + "\n", "utf-8", "backslashreplace")


def load(kind: type[_Recipe], path: Path, moved: Mapping[Path, Path]) -> _Recipe:
    def locate(relative: Path) -> Path:
        found = Path(os.path.normpath(path.parent.resolve() / relative))
        file, layer = file_and_layer(found)
        return (
            Path(f"{moved[file]}:{layer}") if layer and file in moved else moved.get(found, found)
        )

    try:
        return from_dict(kind, json.loads(path.read_bytes()), locate)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    except InputError as error:
        raise InputError(about(path, error.message)) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: A recipe is JSON, and this is not: {error}.") from None
