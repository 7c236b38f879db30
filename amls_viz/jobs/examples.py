"""The built-in examples. Each is sampled from a known function, so its true error can be shown."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from amls_viz import io
from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.methods.catalog import make_method
from amls_viz.core.study import functions, points
from amls_viz.jobs import example_data as shapes
from amls_viz.jobs import terrain
from amls_viz.jobs.recipe import EXAMPLE_PREFIX, Recipe, Source


@dataclass(frozen=True)
class Example:
    title: str
    description: str
    recipe: Recipe
    truth: Callable[[Floats], Floats]
    """The function behind the samples, at (M, 3) points."""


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
    "volume": shapes.plume_probes,
}

EXAMPLES = {
    "terrain": Example(
        "Terrain",
        "Spot heights from a real elevation model of the Jacksboro fault, Tennessee.",
        Recipe(_source("terrain"), ("elevation",), cell=50, dims=2),
        terrain.elevation,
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


def example_dataset(name: str) -> io.Dataset:
    if name not in _DATASETS:
        raise InputError(f"There is no example {name!r}. Choose one of {', '.join(_DATASETS)}.")
    return _DATASETS[name]()
