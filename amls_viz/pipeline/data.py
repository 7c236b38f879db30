"""What the pipeline is given: samples or targets, as arrays."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Protocol

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.figures import Figures
from amls_viz.core.grid import Grid
from amls_viz.pipeline.layers import Layer

POINTS, CELLS = 0, 1
"""Where a column's rows are. The numbers are VTK's."""


class Mesh(Protocol):
    """What the pipeline asks about cells. `vtk_common` answers for any VTK dataset."""

    @property
    def dimension(self) -> int:
        """0 for a cloud, 1 for lines, 2 for faces and 3 for solids."""

    def centres(self) -> Floats:
        """Of the cells, (C, 3)."""

    def lattice_shape(self, on: int) -> tuple[int, ...]:
        """Of the points or the cells, in C order, without axes of one; empty if unstructured."""

    def triangles(self) -> tuple[Floats, Ints]:
        """The vertices and faces of its surface."""

    def within_cells(self, known: Bools, targets: Floats, unanswered: Bools) -> tuple[Ints, Floats]:
        """The targets that the `known` cells answer for, and where to ask the field for each."""


@dataclass(frozen=True, eq=False)
class Facts:
    """What a file says beyond its arrays. Samples and targets from one file share one `Facts`."""

    name: str = "The input"
    axis_names: tuple[str, ...] = ("x", "y", "z")
    crs: str | None = None
    raster: Grid | None = None
    """The grid whose nodes are the rows, with x fastest."""
    measured: Sequence[str] = ()
    """The columns that may be fields unasked: neither labels nor the height."""
    default_field: str | None = None
    height_name: str | None = None
    """The column that is z."""
    label_names: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For each column that was text, what its numbers from 1 stand for."""
    is_ground: bool = False
    """z is known to be a landscape's height, as in classified LiDAR."""
    off_ground: int | None = None
    """Once the bare earth is found: how many rows lost their values for being none."""
    unmeasured: str = ""
    """What to tell a user who names no field, if nothing is measured."""
    walls: Mapping[str, Figures] = field(default_factory=dict)
    """What the files of the boundary, barriers and breaklines hold, by setting, in `crs`."""
    layers: Mapping[Path, Layer] = field(default_factory=dict)
    """What the files among the covariates hold."""


@dataclass(frozen=True, eq=False)
class Data:
    """Samples or targets. `jobs` makes one from a file, and `filters` from a VTK dataset."""

    points: Floats
    """(N, 2) or (N, 3)."""
    columns: Mapping[str, Floats] = field(default_factory=dict)
    """(N,) or (N, k); NaN is missing."""
    cell_columns: Mapping[str, Floats] = field(default_factory=dict)
    mesh: Mesh | None = None
    """None for a cloud; a raster needs none."""
    facts: Facts = field(default_factory=Facts)

    @property
    def dimension(self) -> int:
        """As `Mesh.dimension`."""
        return self.mesh.dimension if self.mesh else len(self.lattice_shape(POINTS))

    def lattice_shape(self, on: int) -> tuple[int, ...]:
        if self.mesh:
            return self.mesh.lattice_shape(on)
        counts = self.facts.raster.shape if self.facts.raster else ()
        return tuple(count for count in counts[::-1] if count > 1)

    def on(self, name: str) -> int:
        """POINTS or CELLS."""
        return POINTS if name in self.columns else CELLS

    def values(self, name: str) -> Floats:
        columns = self.columns if name in self.columns else self.cell_columns
        values = np.asarray(columns[name], np.float64)
        return values[:, 0] if values.shape[1:] == (1,) else values

    def without(self, names: Iterable[str], rows: Bools | list[int]) -> "Data":
        """With NaN in these rows of these columns."""
        columns = {POINTS: dict(self.columns), CELLS: dict(self.cell_columns)}
        for name in names:
            columns[self.on(name)][name] = values = self.values(name).copy()
            values[rows] = np.nan
        return replace(self, columns=columns[POINTS], cell_columns=columns[CELLS])

    def positions(self, on: int = POINTS, dims: int | None = 3) -> Floats:
        """The points or the cells' centres, with `dims` coordinates; a missing z is 0."""
        found = self.points if on == POINTS else self._centres
        return np.pad(found, ((0, 0), (0, 1))) if found.shape[1] < (dims or 3) else found[:, :dims]

    @cached_property
    def _centres(self) -> Floats:
        return self.mesh.centres() if self.mesh else np.empty((0, 3))


def valued(values: Floats) -> Bools:
    """The rows with a value for some component."""
    return np.asarray(np.isfinite(np.atleast_2d(values.T)).any(axis=0))
