"""The built-in examples. Each is sampled from a known function, so its true error can be shown."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from amls_viz import io
from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.methods.catalog import make_method
from amls_viz.core.study import functions, points
from amls_viz.jobs import example_data as shapes
from amls_viz.jobs import example_files as files
from amls_viz.jobs import terrain
from amls_viz.jobs.recipe import EXAMPLE_PREFIX, Recipe, Source


@dataclass(frozen=True)
class Example:
    title: str
    description: str
    recipe: Recipe
    truth: Callable[[Floats], Floats] | None
    """The function behind the samples, at (M, 3) points; None if it changes in time."""


def _source(name: str) -> Source:
    return Source(Path(EXAMPLE_PREFIX + name))


def _paper(name: str, title: str, description: str) -> Example:
    options: dict[str, Any] = {"cell": 1 / 256, "extent": (0, 0, 1, 1)}
    recipe = Recipe(_source(name), ("franke",), method=make_method("amls"), dims=2, **options)
    return Example(title, description, recipe, functions.mollified_franke)


_DATASETS: dict[str, Callable[[], io.Dataset]] = {
    "terrain": terrain.survey,
    "regular": lambda: shapes.franke_samples(points.regular(33), 33),
    "halton": lambda: shapes.franke_samples(points.halton(33**2)),
    "smooth": lambda: shapes.franke_samples(points.smooth(33), 33),
    "torus": lambda: shapes.torus(32, sampled=True),
    "torus-mesh": lambda: shapes.torus(96, sampled=False),
    "thin-wall": shapes.wall_sensors,
    "thin-wall-mesh": shapes.wall_mesh,
    "thin-wall-solver": shapes.wall_solution,
    "volume": shapes.plume_probes,
}
_FILES: dict[str, tuple[str, Callable[[Path], None]]] = {
    "lidar": (".laz", files.write_cloud),
    "lidar-checkpoints": (".csv", files.write_checkpoints),
    "lidar-pile": (".gpkg", files.write_pile_outline),
    "stations": (".csv", files.write_stations),
    "stations-dem": (".tif", files.write_dem),
}

EXAMPLES = {
    "terrain": Example(
        "Terrain",
        "Spot heights from a real elevation model of the Jacksboro fault, Tennessee.",
        Recipe(_source("terrain"), ("elevation",), cell=50, dims=2),
        terrain.elevation,
    ),
    "lidar": Example(
        "LiDAR cloud",
        "A made-up, unclassified survey of a yard with trees, a shed, a pond and a stockpile.",
        Recipe(_source("lidar"), ("z",), cell=0.5, dims=2, ground=True),
        files.bare_earth,
    ),
    "stations": Example(
        "Weather stations",
        "A made-up year of monthly temperatures, mapped on a real elevation model.",
        Recipe(
            _source("stations"),
            ("temperature",),
            _source("stations-dem"),
            dims=2,
            covariates=("elevation",),
        ),
        None,
    ),
    "regular": _paper("regular", "Regular centres", "Franke's function on a square lattice."),
    "halton": _paper("halton", "Halton points", "Franke's function on scatter with no lattice."),
    "smooth": _paper("smooth", "Smoothly bent lattice", "Franke's function on a mapped lattice."),
    "torus": Example(
        "Torus patch",
        "Waves on a coarse periodic patch, carried to a fine mesh at fourth order.",
        Recipe(
            _source("torus"),
            ("wave",),
            _source("torus-mesh"),
            dims=3,
            method=make_method("amls", order=4),
            domain="space",
        ),
        functions.wave,
    ),
    "thin-wall": Example(
        "Thin-walled part",
        "Sensors on a nozzle that is hot inside and cool outside; nothing leaks through the wall.",
        Recipe(_source("thin-wall"), ("temperature",), _source("thin-wall-mesh"), dims=3),
        shapes.temperature,
    ),
    "volume": Example(
        "Volume",
        "Probes scattered through a winding plume.",
        Recipe(_source("volume"), ("concentration",), cell=0.02, dims=3),
        shapes.concentration,
    ),
}


def example_file(name: str) -> Path | None:
    """Where an example that is made as a file lies, until the program ends."""
    if name not in _FILES:
        return None
    suffix, write = _FILES[name]
    if not (path := Path(_scratch().name, name + suffix)).exists():
        with io.atomic(path) as draft:
            write(draft)
    return path


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="amls-viz-")


def example_dataset(name: str) -> io.Dataset:
    """One of those that have no `example_file`."""
    if name not in _DATASETS:
        names = ", ".join(sorted([*_DATASETS, *_FILES]))
        raise InputError(f"There is no example {name!r}. Choose one of {names}.")
    return _DATASETS[name]()


def save_example(name: str, folder: Path) -> list[Path]:
    """Writes it and those that go with it, such as NAME-mesh. It replaces no file."""
    if name not in EXAMPLES:
        raise InputError(f"There is no example {name!r}. Choose one of {', '.join(EXAMPLES)}.")
    own = [each for each in (*_DATASETS, *_FILES) if f"{each}-".startswith(f"{name}-")]
    data = {each: _DATASETS[each]() for each in own if each in _DATASETS}
    paths = [
        folder / (each + (_suffix(data[each]) if each in data else _FILES[each][0])) for each in own
    ]
    if taken := [path for path in paths if path.exists()]:
        raise InputError(f"{taken[0]} exists, and would be lost. Move it, or name another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make {folder}: {error.strerror}. Name another folder.") from None
    for each, path in zip(own, paths, strict=True):
        if each in data:
            _write(data[each], path)
        else:
            with io.atomic(path) as draft:
                _FILES[each][1](draft)
    return paths


def _suffix(data: io.Dataset) -> str:
    kind = io.kind_of(io.Content(data.points, {}, data.mesh))
    if kind == "points":
        return ".gpkg" if data.crs else ".csv"
    return ".vts" if kind == "patch" else ".vtp"


def _write(data: io.Dataset, path: Path) -> None:
    axes = [name for name in data.axis_names if name not in data.fields]
    content = io.Content(data.points[:, : len(axes)], data.fields, data.mesh)
    io.write(path, content, crs=data.crs, axis_names=axes)
