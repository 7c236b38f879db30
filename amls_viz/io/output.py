"""What a format is asked to write."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.grid import Grid
from amls_viz.core.runtime.parallel import Progress
from amls_viz.io import vtk_data
from amls_viz.io.dataset import Columns
from amls_viz.io.names import distinct
from amls_viz.io.table import is_text

RECIPE_KEY = "amls_viz_recipe"
"""Under this name a file's metadata hold the recipe that made it."""


@dataclass(frozen=True)
class Output:
    data: Any
    """A vtkDataSet."""
    crs: str | None
    recipe: str | None
    axis_names: tuple[str, ...] | None
    progress: Progress
    destination: Path
    """Where the draft is to go, and an older file may be."""

    def points(self) -> Floats:
        """Without z, if the target had none and has not been given one."""
        points = vtk_data.points_of(self.data)
        flat = len(self.axis_names) == 2 if self.axis_names else self.data.IsA("vtkImageData")
        return points[:, :2] if flat and not points[:, 2].any() else points

    def columns(self, joint: str = "_") -> Columns:
        """The point arrays, one column a component. NaN makes VTK's own masks needless."""
        titles, columns = [], []
        for name, values in vtk_data.arrays_of(self.data.GetPointData()).items():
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
        """A flat image's grid, and its numbers indexed [ix, iy]."""
        grid = vtk_data.grid_of(self.data)
        return grid, {
            name: column.reshape(grid.shape, order="F")
            for name, column in self.columns().items()
            if not is_text(column)
        }
