"""What running a recipe gives."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from amls_viz import io
from amls_viz.core.arrays import Floats
from amls_viz.core.runtime.parallel import Progress
from amls_viz.jobs.recipe import Recipe

if TYPE_CHECKING:
    from amls_viz.core.field import Field


@dataclass(frozen=True, eq=False)
class Result:
    recipe: Recipe
    """With its fields and dims settled."""
    source: io.Dataset
    target: io.Dataset | None
    samples: Any
    """A vtkDataSet in the output's coordinates, with NaN for the values of excluded rows."""
    output: Any
    """A vtkDataSet with NAME, NAME_error and perhaps NAME_gradient for each field."""
    fields: dict[str, "Field"]
    crs: str | None
    notes: list[str]
    warnings: list[str]

    @property
    def kind(self) -> str:
        """Of the output: grid, volume, patch, mesh or points."""
        return io.kind_of(self.output)

    def points(self, name: str) -> Floats:
        """(N, 3): where the rows of `fields[name].residuals` are; cell centres for cell data."""
        from amls_viz.jobs.preparing import sample_points

        return sample_points(self.samples, name)

    def values(self, name: str) -> Floats:
        """The measurements at `points(name)`."""
        from amls_viz.jobs.preparing import sample_values

        return sample_values(self.samples, name)

    def empty(self, name: str) -> int:
        """The number of targets that have no value."""
        from amls_viz.jobs.preparing import sample_values

        values = sample_values(self.output, name)
        return int(np.isnan(values.reshape(len(values), -1)).all(axis=1).sum())

    def probe(
        self, name: str, points: Floats, progress: Progress = None
    ) -> tuple[Floats, Floats, Floats]:
        """Value, error and gradient at (M, 2 or 3) points in the output's coordinates."""
        field, outside = self.fields[name], self.recipe.outside
        targets = np.pad(np.atleast_2d(points), ((0, 0), (0, 1)))[:, : self.recipe.dims]
        error = field.error(targets, outside, progress=progress)
        return field(targets, outside), error, field.gradient(targets, outside)
