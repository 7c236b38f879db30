"""The groups of flags that commands share, and the recipe that they add up to.

Those for reading and for methods derive from the options' own declarations.
"""

import dataclasses
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Group, Parameter

from amls_viz import io
from amls_viz.cli.numbers import split
from amls_viz.core.errors import InputError
from amls_viz.core.methods.base import Method
from amls_viz.core.methods.catalog import METHOD_NAMES, make_method, method_class, method_from_data
from amls_viz.core.options import Option, options_of
from amls_viz.jobs import Outputs, Recipe, Source
from amls_viz.jobs.checks import flag_of

_TITLES = ("Samples", "Grid", "Output", "Fit", "Method", "Reading", "Reading the target")
GROUPS = {title: Group(title, sort_key=rank) for rank, title in enumerate(_TITLES)}
_NUMBER_LISTS = ("extent", "axis_scales", "bounds", "exclude")
_TARGET_FLAGS_SHOWN = ("x", "y", "z", "crs")

Switch = Annotated[bool, Parameter(negative=(), show_default=False)]


def _group(title: str) -> Any:
    return Parameter(name="*", group=GROUPS[title])


@_group("Samples")
@dataclass(frozen=True)
class Samples:
    field: list[str] | None = None
    """The column or array to use; repeat the flag for several."""
    dims: Literal[2, 3] | None = None
    """Whether distances are measured in x and y alone, or in z too."""
    exclude: Annotated[str | None, Parameter(metavar="ROW ...")] = None
    """Rows to leave out, counted from 0."""
    domain: Literal["auto", "space", "surface", "globe", "projected"] = "auto"
    """Distance is straight (space), along the mesh (surface) or, for longitude and latitude, on the globe or in a local projection."""  # noqa: E501


@_group("Fit")
@dataclass(frozen=True)
class Fit:
    weights: str | None = None
    """The column that holds the trust in each sample, such as 1/variance."""
    axis_scales: Annotated[str | None, Parameter(metavar="X Y [Z]")] = None
    """A factor for each axis, applied before distances are measured."""
    bounds: Annotated[str | None, Parameter(metavar="LOW HIGH")] = None
    """Keep the results within these; 'none' leaves an end open."""


@_group("Grid")
@dataclass(frozen=True)
class Layout:
    cell: Annotated[str | None, Parameter(metavar="SIZE")] = None
    """The size of a cell, in the coordinates' unit or as 10m, 2km or 30ft. By default a round number near the samples' spacing."""  # noqa: E501
    extent: Annotated[str | None, Parameter(metavar="XMIN YMIN XMAX YMAX")] = None
    """The outer edges; for a volume, perhaps XMIN YMIN ZMIN XMAX YMAX ZMAX."""


@_group("Output")
@dataclass(frozen=True)
class Answers:
    outside: Literal["nan", "extrapolate"] = "nan"
    """What to give away from the samples."""
    max_distance: float | None = None
    """Give no value farther than this from a sample; in metres for longitude and latitude."""
    mask: Path | None = None
    """Give values only inside the polygons in this file."""
    error: bool = True
    """Write the 90 % error band beside the value."""
    gradient: Switch = False
    """Write the gradient too."""


@_group("Output")
@dataclass(frozen=True)
class Extras:
    png: Path | None = None
    """Also save a picture."""
    contours: Path | None = None
    """Also save contour lines of a raster: .gpkg, .geojson or .shp."""
    interval: float | None = None
    """Between contour lines. By default a round number."""
    residuals: Path | None = None
    """Also save the samples with their hold-out residuals: .gpkg, .csv, .vtp and others."""
    save_recipe: Path | None = None
    """Also save the job, for `amls-viz run` or the window."""
    smooth: Switch = False
    """Where the targets are the samples themselves, replace the known values by the fit too."""
    json: Switch = False
    """Print the report as JSON."""


def _derived(title: str, flags: list[tuple[str, Any, Parameter]]) -> Any:
    members = [(name, Annotated[kind | None, about], None) for name, kind, about in flags]
    made = dataclasses.make_dataclass("Flags", members, frozen=True)
    made.__module__ = __name__  # Cyclopts does not look into what seems to be Python's own.
    return _group(title)(made)


def _reading_flags(title: str, prefix: str) -> Any:
    kinds = {"header": int, "skip": int, "missing": list[str]}
    flags = []
    for option in dataclasses.fields(io.ReadOptions):
        about = Parameter(
            name=flag_of(prefix + option.name),
            help=f"As {flag_of(option.name)}." if prefix else option.metadata["help"],
            show=not prefix or option.name in _TARGET_FLAGS_SHOWN,
            allow_leading_hyphen=option.name == "missing",
        )
        flags.append((option.name, kinds.get(option.name, str), about))
    return _derived(title, flags)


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
    flags: list[tuple[str, Any, Parameter]] = [("method", str, Parameter(help=choices))]
    for name, owners in _method_options().items():
        texts: dict[str, list[str]] = {}
        for method, option in owners.items():
            texts.setdefault(_described(option), []).append(method)
        about = " ".join(f"For {' and '.join(methods)}: {text}" for text, methods in texts.items())
        switch = all(option.kind is bool for option in owners.values())
        flags.append((name, bool if switch else str, Parameter(name=flag_of(name), help=about)))
    return _derived("Method", flags)


def _described(option: Option) -> str:
    facts = [", ".join(map(str, option.choices))] if option.choices else []
    facts += [f"{option.low:g} to {option.high:g}"] if None not in (option.low, option.high) else []
    facts += [f"default {option.default}"] if option.default is not None else []
    return option.help + (f" ({'; '.join(facts)})" if facts else "")


Reading: Any = _reading_flags("Reading", "")
TargetReading: Any = _reading_flags("Reading the target", "target_")
Methods: Any = _method_flags()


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
    for key, value in options.items():
        if isinstance(value, str):
            items = split(value)
            options[key] = items[0] if len(items) == 1 else items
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


def recipe_of(source: Source, *groups: Any, out: Path | None = None, **more: Any) -> Recipe:
    """Cyclopts gives None for a group of which no flag was used."""
    options = dict(more)
    for group in filter(None, groups):
        options |= {"method": method_of(group)} if isinstance(group, Methods) else _given(group)
    options |= {name: split(options[name]) for name in _NUMBER_LISTS if name in options}
    options["fields"] = options.pop("field", ())

    def those_of(kind: Any) -> dict[str, Any]:
        return {f.name: options[f.name] for f in dataclasses.fields(kind) if f.name in options}

    return Recipe(source, outputs=Outputs(out, **those_of(Outputs)), **those_of(Recipe))
