"""What a format is asked to write."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.grid import Grid
from amls_viz.core.runtime.parallel import Progress
from amls_viz.io.content import Content
from amls_viz.io.names import distinct
from amls_viz.io.table import Columns, is_text
from amls_viz.io.units import unit_in_name

RECIPE_KEY = "amls_viz_recipe"
"""Under this name a file's metadata hold the recipe that made it."""


@dataclass(frozen=True)
class Output:
    """Content, with what the file is to say of it, in the shapes that formats need."""

    content: Content
    crs: str | None
    recipe: str | None
    destination: Path
    """Where the draft is to go, and an older file may be."""
    axis_names: Sequence[str] | None = None
    progress: Progress = None
    units: Mapping[str, str] = field(default_factory=dict)
    """By array."""
    lasting: Sequence[str] = ()
    """The arrays that are the same in every step of a series."""

    def unit(self, column: str) -> str | None:
        """A component has its array's."""
        array, _, component = column.rpartition("_")
        whole = self.content.point_arrays().get(array) if component.isdecimal() else None
        name = array if whole is not None and whole.ndim > 1 else column
        return self.units.get(name) or unit_in_name(name)

    def points(self) -> Floats:
        """Without z, if the target had none and has not been given one."""
        points = self.content.points()
        flat = len(self.axis_names) == 2 if self.axis_names else self.content.kind == "grid"
        return points[:, :2] if flat and not points[:, 2].any() else points

    def columns(self, joint: str = "_") -> Columns:
        """The point arrays, one column a component. NaN makes VTK's own masks needless."""
        titles, columns = [], []
        for name, values in self.content.point_arrays().items():
            if name not in ("vtkValidPointMask", "vtkGhostType"):
                parts = [values] if values.ndim == 1 else list(values.T)
                titles += [
                    f"{name}{joint}{i}" if len(parts) > 1 else name for i in range(len(parts))
                ]
                columns += parts
        return dict(zip(distinct(titles), columns, strict=True))

    def with_coordinates(self, axes: tuple[str, ...], points: Floats, joint: str = "_") -> Columns:
        """The coordinates and then the columns, but for one that repeats its coordinate."""
        found: Columns = dict(zip(axes, points.T, strict=False))
        for name, column in self.columns(joint).items():
            if name not in found:
                found[name] = column
            elif is_text(column) or not np.array_equal(column, found[name], equal_nan=True):
                found[distinct([*found, f"{name}_value"])[-1]] = column
        return found

    def bands(self) -> tuple[Grid, Columns]:
        """A raster's grid, and its numbers indexed [ix, iy]."""
        grid = self.content.raster()
        return grid, {
            name: column.reshape(grid.shape, order="F")
            for name, column in self.columns().items()
            if not is_text(column)
        }
