"""The data that `peers` gives to every tool, and how a grid of it is scored."""

import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.spatial import ConvexHull, Delaunay, KDTree

import amls_viz as av
from amls_viz.core.study.functions import franke
from benchmarks import cases
from benchmarks.data import GROUND, Folder, from_corner
from benchmarks.splits import Split, drawn
from benchmarks.timing import rms


class Contest(NamedTuple):
    title: str
    points: np.ndarray
    values: np.ndarray
    grid: av.Grid
    targets: np.ndarray
    truth: np.ndarray
    smooth: bool = False

    @property
    def size(self) -> str:
        return f"{len(self.points):,} samples to {' × '.join(map(str, self.grid.shape))}"

    def error(self, nodes: np.ndarray) -> float:
        """Of the grid, read bilinearly. Where it has no answer, the nearest sample stands in."""
        nodes = np.reshape(nodes, self.grid.shape).astype(float)
        found = RegularGridInterpolator(self.grid.axes(), nodes, bounds_error=False)(self.targets)
        if (empty := ~np.isfinite(found)).any():
            found[empty] = self.values[KDTree(self.points).query(self.targets[empty])[1]]
        return rms(found - self.truth)


def _fifth_held(points: np.ndarray, values: np.ndarray, lines: np.ndarray | None = None) -> Split:
    """Of the samples or, if there are any, of the lines."""
    # Several peers cannot take a position twice.
    points, first = np.unique(from_corner(points), axis=0, return_index=True)
    groups = np.unique(first if lines is None else lines[first], return_inverse=True)[1]
    values, held = values[first], drawn(groups.max() + 1, 0.2)[groups]
    return Split(points[~held], values[~held], points[held], values[held])


def _layout(name: str, data: Folder) -> Split:
    return next(cases.GROUPS["layouts"][name](data))


def _ocean_section(data: Folder) -> Split:
    """In kilometres against decibars: in metres, one row of square cells would hold it all."""
    split, scales = _layout("ocean-section", data), (1e-3, 1)
    return replace(split, points=split.points * scales, targets=split.targets * scales)


REAL_DATA: dict[str, Callable[[Folder], Split]] = {
    "LiDAR ground, m": lambda data: _fifth_held(*data.returns("Topography.laz", GROUND)),
    "Air pressure, hPa": lambda data: _fifth_held(*data.air_pressure()),
    "Flight lines, nT": lambda data: _fifth_held(
        *data.geographic("rio-magnetic.csv", "total_field_anomaly_nt", "line_number")
    ),
    "Under clouds, °C": partial(_layout, "modis"),
    "Lakes, m": partial(_layout, "lakes"),
    "Contour lines, m": partial(_layout, "contours"),
    "Corridor, m": partial(_layout, "corridor"),
    "Ocean section, °C": _ocean_section,
}


def grid_over(points: np.ndarray, nodes: int) -> av.Grid:
    """Square cells, a multiple of 16 along each axis, which GMT's multigrid needs."""
    size = np.ptp(points, axis=0)
    cell = size.max() / (16 * math.ceil(math.sqrt(nodes * size.max() / size.min()) / 16))
    return av.Grid(points.min(axis=0), cell, 16 * np.ceil(size / cell / 16 - 1e-9) + 1)


def _contest(title: str, split: Split, grid: av.Grid) -> Contest:
    """Only the targets within the samples' hull count, since several peers end there."""
    corners = split.points[ConvexHull(split.points).vertices]
    inside = Delaunay(corners).find_simplex(split.targets) >= 0
    # Compadre misreads a strided array.
    points, values = np.ascontiguousarray(split.points), np.ascontiguousarray(split.values)
    return Contest(title, points, values, grid, split.targets[inside], split.truth[inside])


def franke_contest(count: int) -> Contest:
    points = np.random.default_rng(0).random((count, 2))
    grid = grid_over(np.array([[0.0, 0], [1, 1]]), count)
    split = Split(points, franke(points), grid.points(), franke(grid.points()))
    return _contest("Franke's function", split, grid)._replace(smooth=True)


def real_contests(folder: Path, nodes: int) -> Iterator[Contest]:
    for title, read in REAL_DATA.items():
        try:
            split = read(Folder(folder))
        except FileNotFoundError as error:
            print(f"Passed over {title}: {error}.", file=sys.stderr)
            continue
        yield _contest(title, split, grid_over(split.points, nodes))
