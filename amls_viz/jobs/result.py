"""What running a recipe gives."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from amls_viz import io, pipeline
from amls_viz.core.arrays import Floats
from amls_viz.core.grid import Grid
from amls_viz.core.notes import Caution
from amls_viz.core.runtime.parallel import Progress
from amls_viz.jobs.datasets import data_of, vtk_of
from amls_viz.jobs.recipe import Recipe
from amls_viz.pipeline.covariates import Covariates
from amls_viz.pipeline.data import valued


@dataclass(frozen=True, eq=False)
class Result:
    """The pipeline's outcome with the files that it came from, for `write` and for a scene.

    It holds arrays. `output` and `samples` are VTK datasets, which are made on first use.

    Attributes:
        output: A VTK dataset with NAME and NAME_error, which `pyvista.wrap` takes.
        fields: Each name's `Field`.
        series: The steps of a series, or None.

    Examples:
        >>> from amls_viz import jobs
        >>> job = {"format": 2, "source": {"path": "example:halton"}, "method": {"name": "mls"}}
        >>> result = jobs.run(jobs.Recipe.from_dict(job))
        >>> list(result.fields), result.output.GetClassName()
        (['franke'], 'vtkImageData')
    """

    recipe: Recipe
    """With its fields and dims settled."""
    source: io.Dataset
    target: io.Dataset | None
    data: pipeline.Data
    """The samples in the output's coordinates, with NaN for the values of excluded rows."""
    content: io.Content
    """The targets, with NAME, NAME_error and perhaps NAME_gradient for each field."""
    fields: dict[str, Any]
    """Each name's `Field`."""
    crs: str | None
    messages: list[str]
    """Notes and warnings."""
    drawn: Any = None
    """A filter's output, if one made the result."""
    series: Any = None
    """The `Steps`, if the source has many. This result is then that of `step`."""
    step: int = 0
    stated_kinds: dict[str, str | None] | None = None
    """Of a mosaic, which has no fields to tell them."""

    @property
    def kinds(self) -> dict[str, str | None]:
        """For each of the recipe's fields."""
        fitted = {name: field._kind.name for name, field in self.fields.items()}
        return dict.fromkeys(self.recipe.fields) | fitted | (self.stated_kinds or {})

    @cached_property
    def output(self) -> Any:
        return self.content.to_vtk() if self.drawn is None else self.drawn

    @cached_property
    def samples(self) -> Any:
        return vtk_of(self.source, self.data)

    @cached_property
    def covariates(self) -> Covariates:
        """Gives what a field needs, to be asked at other places than the targets."""
        own = self.data if self.data.facts.raster else None
        return Covariates(self.recipe, self.data, data_of(self.target) if self.target else own)

    @property
    def notes(self) -> list[str]:
        return [message for message in self.messages if not isinstance(message, Caution)]

    @property
    def warnings(self) -> list[str]:
        return [message for message in self.messages if isinstance(message, Caution)]

    @property
    def kind(self) -> str:
        """Of the output: grid, volume, patch, mesh or points."""
        return self.content.kind

    @property
    def grid(self) -> Grid | None:
        """Of a raster, with two axes, or of a volume."""
        if self.kind not in ("grid", "volume"):
            return None
        axes, at, image = 2 + (self.kind == "volume"), self.content.positions, self.content.mesh
        if isinstance(at, Grid):
            return Grid(at.origin[:axes], at.spacing[:axes], at.shape[:axes])
        spacing = np.abs(image.GetSpacing()[:axes])
        return Grid(image.GetPoint(0)[:axes], spacing, image.GetDimensions()[:axes])

    @property
    def size(self) -> int:
        """The number of targets."""
        at = self.content.positions
        return at.size if isinstance(at, Grid) else len(self.content.points())

    def points(self, name: str) -> Floats:
        """(N, 3): where the rows of `fields[name].residuals` are; cell centres for cell data."""
        return self.data.positions(self.data.on(name))

    def values(self, name: str) -> Floats:
        """The measurements at `points(name)`."""
        return self.data.values(name)

    def empty(self, name: str) -> int:
        """The number of targets that have no value."""
        return int((~valued(self.content.point_arrays()[name])).sum())

    def probe(
        self, name: str, points: Floats, progress: Progress = None
    ) -> tuple[Floats, Floats, Floats]:
        """Value, error and gradient at (M, 2 or 3) points in the output's coordinates."""
        field, outside = self.fields[name], self.recipe.outside
        targets = np.pad(np.atleast_2d(points), ((0, 0), (0, 1)))[:, : self.recipe.dims]
        asked = {"outside": outside, "covariates": self.covariates.at(targets)}
        error = field.error(targets, **asked, progress=progress)
        values = field(targets, **asked)
        if name in self.content.classes:
            return values, error, np.full(targets.shape, np.nan)
        return values, error, field.gradient(targets, **asked)
