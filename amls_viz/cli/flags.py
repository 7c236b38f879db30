"""The groups of flags that commands share, and the recipe that they add up to.

All derive from declarations: of the settings, the outputs, the methods and the reading options.
"""

import dataclasses
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Group, Parameter

from amls_viz import io
from amls_viz.cli.numbers import one_or_list, split, typed
from amls_viz.core.errors import InputError
from amls_viz.core.methods.base import Method
from amls_viz.core.methods.catalog import METHOD_NAMES, make_method, method_class, method_from_data
from amls_viz.core.options import ColumnOrRaster, Option, options_of
from amls_viz.jobs import Outputs, Recipe, Source
from amls_viz.jobs.job_files import MAP_OPTIONS
from amls_viz.jobs.wording import flag_of
from amls_viz.pipeline.settings import ALSO_FOR_VOLUMES, settings_for

_TITLES = ("Volume", "Samples", "Grid", "Output", "Fit", "Method", "Reading", "Reading the target")
_GROUPS = {title: Group(title, sort_key=rank) for rank, title in enumerate(_TITLES)}
_TARGET_FLAGS_SHOWN = ("x", "y", "z", "crs")
_METAVARS = {ColumnOrRaster: "NAME|FILE", Path: "PATH", float: "FLOAT", int: "INT"}
_EXTRAS = [
    *(output for output in options_of(Outputs) if not output.hidden),
    Option("save_recipe", None, "Also save the job, for `amls-viz run` or the window.", Path),
    Option("json", False, "Print the report as JSON.", bool),
]

Switch = Annotated[bool, Parameter(negative=(), show_default=False)]
_Flag = tuple[str, Any, Parameter, Any]
"""Name, type, description and default."""


def _group(title: str | None, flags: Iterable[_Flag]) -> Any:
    members = [(name, Annotated[kind | None, about], usual) for name, kind, about, usual in flags]
    # Every start pays for each method, and for the docstring that would be made in place of this.
    made = dataclasses.make_dataclass(
        "Flags", members, namespace={"__doc__": " "}, eq=False, repr=False
    )
    made.__module__ = __name__  # Cyclopts does not look into what seems to be Python's own.
    return Parameter(name="*", group=_GROUPS[title] if title else None)(made)


def _flag(option: Option) -> _Flag:
    """Numbers arrive as text, so that the declaration alone decides what they may be."""
    about: dict[str, Any] = {"name": flag_of(option.name), "help": option.help}
    about["group"] = _GROUPS.get(option.group, _GROUPS["Output"])
    if option.kind is bool:
        about |= {"negative": (), "show_default": False} if option.default is False else {}
        return option.name, bool, Parameter(**about), option.default
    if option.choices and option.kind in (str, int) and not option.repeated:
        return option.name, Literal[option.choices], Parameter(**about), option.default
    about["metavar"] = option.metavar or _METAVARS.get(option.kind)
    about["help"] += " Repeat the flag for several." * (option.repeated and not option.metavar)
    about["help"] += f" [default: {option.default}]" * (option.default not in (None, ()))
    single = Path if option.kind is Path and option.group != "Volume" else str
    return option.name, list[str] if option.repeated else single, Parameter(**about), None


def _setting_flags(command: str, *groups: str, also: tuple[str, ...] = ()) -> Any:
    settings = settings_for(command, *groups) + [s for s in settings_for(command) if s.name in also]
    return _group(None, (_flag(s) for s in settings if s.name != "method"))


def _reading_flags(title: str, prefix: str) -> Any:
    kinds: dict[str, Any] = {"header": int, "skip": int, "positions": Path}
    kinds |= dict.fromkeys(("missing", "when", "where"), list[str])
    flags = []
    for option in dataclasses.fields(io.ReadOptions):
        about = Parameter(
            name=flag_of(prefix + option.name),
            help=f"As {flag_of(option.name)}." if prefix else option.metadata["help"],
            show=not prefix or option.name in _TARGET_FLAGS_SHOWN,
            allow_leading_hyphen=option.name in ("missing", "when"),
            negative=(),
        )
        flags.append((option.name, kinds.get(option.name, str), about, None))
    return _group(title, flags)


def _method_options() -> dict[str, dict[str, Option]]:
    """For each option's name, the methods that have it."""
    found: dict[str, dict[str, Option]] = {}
    for method in METHOD_NAMES:
        for option in options_of(method_class(method)):
            if not option.hidden:
                found.setdefault(option.name, {})[method] = option
    return found


def _method_flags() -> Any:
    choices = f"One of auto (the default), {', '.join(METHOD_NAMES)}; or a method as JSON."
    flags: list[_Flag] = [("method", str, Parameter(help=choices), None)]
    for name, owners in _method_options().items():
        texts: dict[str, list[str]] = {}
        for method, option in owners.items():
            texts.setdefault(_described(option), []).append(method)
        about = " ".join(f"For {' and '.join(methods)}: {text}" for text, methods in texts.items())
        kind = bool if all(option.kind is bool for option in owners.values()) else str
        flags.append((name, kind, Parameter(name=flag_of(name), help=about), None))
    return _group("Method", flags)


def _described(option: Option) -> str:
    facts = [", ".join(map(str, option.choices))] if option.choices else []
    facts += [f"{option.low:g} to {option.high:g}"] if None not in (option.low, option.high) else []
    facts += [f"default {option.default}"] if option.default is not None else []
    return option.help + (f" ({'; '.join(facts)})" if facts else "")


ForGrid: Any = _setting_flags("command", "Samples", "Fit", "Output", "Grid")
ForMap: Any = _setting_flags("command", "Samples", "Fit", "Output", "Map")
ForCheck: Any = _setting_flags("command", "Samples", "Fit")
ForIntegrate: Any = _setting_flags("command", "Samples")
ForVolume: Any = _setting_flags(
    "command", "Volume", "Samples", "Fit", "Grid", also=ALSO_FOR_VOLUMES
)
ForMosaic: Any = _setting_flags("mosaic")
MapFlags: Any = _group("Output", (_flag(each) for each in _EXTRAS if each.name in MAP_OPTIONS))
Extras: Any = _group("Output", map(_flag, _EXTRAS))
Reading: Any = _reading_flags("Reading", "")
TargetReading: Any = _reading_flags("Reading the target", "target_")
Methods: Any = _method_flags()


def number_lists() -> set[str]:
    """The flags that take several numbers."""
    declared = [*settings_for("command"), *_EXTRAS]
    names = [s.name for s in declared if s.repeated and s.kind in (int, float)]
    names += [name for name, by in _method_options().items() if any(o.many for o in by.values())]
    return set(map(flag_of, [*names, "classes", "missing", "target_classes", "target_missing"]))


def _given(flags: Any) -> dict[str, Any]:
    return {name: value for name, value in vars(flags).items() if value is not None}


def source_of(path: Path, flags: Any) -> Source:
    options = _given(flags) if flags else {}
    if "classes" in options:
        options["classes"] = split(options["classes"])
    return Source(path, io.ReadOptions(**options))


def method_of(flags: Any) -> Method | str:
    options = _given(flags)
    name = options.pop("method", "auto")
    options = {key: one_or_list(value) for key, value in options.items()}
    if name.lstrip().startswith("{"):
        try:
            return method_from_data({**json.loads(name), **options})
        except (json.JSONDecodeError, TypeError) as error:
            raise InputError(f"--method starts as JSON, but is no method: {error}.") from None
    if name.lower() == "auto" and options:
        first = next(iter(options))
        raise InputError(
            f"{flag_of(first)} is an option of a method, but auto chooses its own. "
            f"Add --method {' or --method '.join(_method_options()[first])}."
        )
    return make_method(name.lower(), **options)


def _typed(declared: list[Option], given: dict[str, Any]) -> dict[str, Any]:
    return {each.name: typed(each, given[each.name]) for each in declared if each.name in given}


def with_outputs(outputs: Outputs, flags: Any) -> Outputs:
    """With what a group of flags gives in place of their own."""
    given = _typed(options_of(Outputs), _given(flags) if flags else {})
    return dataclasses.replace(outputs, **given)


def recipe_of(source: Source, *groups: Any, out: Path | None = None, **more: Any) -> Recipe:
    """Cyclopts gives None for a group of which no flag was used."""
    options = dict(more)
    for group in filter(None, groups):
        options |= {"method": method_of(group)} if isinstance(group, Methods) else _given(group)

    outputs = Outputs(out, **_typed(options_of(Outputs), options))
    settings = _typed(settings_for("command"), options)
    return Recipe(source, target=options.get("target"), outputs=outputs, **settings)
