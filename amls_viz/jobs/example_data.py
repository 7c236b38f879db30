"""The generated datasets behind the examples, and their functions."""

from typing import Any

import numpy as np

from amls_viz import io
from amls_viz.core.arrays import Floats
from amls_viz.core.grid import lattice_points
from amls_viz.core.study import functions, points

_HALF_WALL = 0.02
_SENSORS = 600
_PROBES = 6000


def _samples(places: Floats, name: str, values: Floats, mesh: Any = None) -> io.Dataset:
    axes = ("x", "y", "z")[: places.shape[1]]
    return io.Dataset(places, axes, {name: values}, mesh=mesh, default_field=name)


def _patch(places: Floats, rows: int) -> Any:
    from vtkmodules.vtkCommonDataModel import vtkStructuredGrid

    from amls_viz.vtk_common.convert import to_points

    patch = vtkStructuredGrid()
    patch.SetDimensions(len(places) // rows, rows, 1)
    patch.SetPoints(to_points(places))
    return patch


def franke_samples(places: Floats, rows: int | None = None) -> io.Dataset:
    """`rows` says that the places are a lattice."""
    mesh = _patch(places, rows) if rows else None
    return _samples(places, "franke", functions.mollified_franke(places), mesh)


def torus(side: int, sampled: bool) -> io.Dataset:
    """The seams are stored twice, as VTK needs them to close the surface."""
    places = points.on_torus(lattice_points([np.arange(n + 1) % n / n for n in (2 * side, side)]))
    mesh = _patch(places, 2 * side + 1)
    if sampled:
        return _samples(places, "wave", functions.wave(places), mesh)
    return io.Dataset(places, ("x", "y", "z"), mesh=mesh)


def _middle_radius(heights: Floats) -> Floats:
    return 0.45 + 0.3 * (heights - 0.25) ** 2


def _on_wall(unit: Floats) -> Floats:
    """The first coordinate goes around the nozzle; the second up its outside and down inside."""
    around, along = 2 * np.pi * unit.T
    heights = np.sin(along)
    radii = _middle_radius(heights) + _HALF_WALL * np.cos(along)
    return np.column_stack([radii * np.cos(around), radii * np.sin(around), heights])


def temperature(places: Floats) -> Floats:
    x, y, z = places.T
    outward = (np.hypot(x, y) - _middle_radius(z)) / _HALF_WALL
    return 320 - 140 * outward.clip(-1, 1) + 60 * z + 45 * np.sin(3 * np.arctan2(y, x) + 2 * z)


def wall_sensors() -> io.Dataset:
    vertices = wall_mesh().points
    places = vertices[np.random.default_rng(0).choice(len(vertices), _SENSORS, replace=False)]
    return _samples(places, "temperature", temperature(places))


def wall_solution() -> io.Dataset:
    """As a solver leaves it on a coarser mesh: a temperature, and nodal heat flows of 5 kW."""
    coarse = wall_mesh((40, 56))
    heat = temperature(coarse.points)
    fields = {"temperature": heat, "heat_flow": 5000 * heat / heat.sum()}
    return io.Dataset(coarse.points, coarse.axis_names, fields, mesh=coarse.mesh)


def wall_mesh(shape: tuple[int, int] = (96, 128)) -> io.Dataset:
    from amls_viz.vtk_common.convert import polygons

    places = _on_wall(lattice_points([np.arange(count) / count for count in shape]))
    here = np.arange(len(places)).reshape(shape)
    beside = np.roll(here, -1, axis=0)
    quads = np.stack([here, beside, np.roll(beside, -1, axis=1), np.roll(here, -1, axis=1)], -1)
    mesh = polygons(places, np.full(here.size, 4), quads.ravel())
    return io.Dataset(places, ("x", "y", "z"), mesh=mesh)


def concentration(places: Floats) -> Floats:
    x, y, z = places.T
    off = (x - 0.5 - 0.2 * np.cos(5 * z)) ** 2 + (y - 0.5 - 0.2 * np.sin(5 * z)) ** 2
    return (1 - 0.5 * z) * np.exp(-off / (0.13 + 0.12 * z) ** 2)


def plume_probes() -> io.Dataset:
    places = np.random.default_rng(0).random((_PROBES, 3))
    return _samples(places, "concentration", concentration(places))
