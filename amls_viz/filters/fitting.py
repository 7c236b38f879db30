"""The settings of a fit, and the way from a dataset to fitted fields."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import amls_viz as av
from amls_viz.core.arrays import Floats, finite_rows
from amls_viz.core.errors import InputError
from amls_viz.core.methods.catalog import as_method
from amls_viz.core.runtime.parallel import Progress, portion
from amls_viz.filters import selection, shapes
from amls_viz.filters.datasets import positions
from amls_viz.filters.samples import SamplesFilter
from amls_viz.filters.selection import Column
from amls_viz.filters.settings import numbers, optional, setting, switch


class Fitted(NamedTuple):
    column: Column
    points: Floats
    """With the coordinates that the field takes: (N, 2) or (N, 3)."""
    values: Floats
    field: Any


class FittingFilter(SamplesFilter):
    SetMethod, GetMethod = setting("auto", '"auto", a method, or its name.', as_method)
    SetWeightsArrayName, GetWeightsArrayName = setting(
        None, "An array of relative trust in each sample, such as 1/σ²."
    )
    SetAxisScales, GetAxisScales = setting(
        None, "A factor per axis, applied before distances are measured.", numbers("AxisScales")
    )
    SetValueBounds, GetValueBounds = setting(
        None,
        "(low, high), either of which may be None; results stay within them.",
        lambda bounds: tuple(bounds) if np.iterable(bounds) else bounds,
    )
    SetDomain, GetDomain = setting(None, "A domain such as Globe(); None chooses from the data.")
    SetAlongSurface, GetAlongSurface, AlongSurfaceOn, AlongSurfaceOff = switch(
        None,
        "Whether distance runs along the surface; None if it is curved and the samples are on it.",
        optional(bool),
    )

    def __init__(self, output_type: str = "vtkDataObject") -> None:
        super().__init__(output_type)
        self._fields: dict[str, Any] = {}

    def GetFields(self) -> dict[str, Any]:
        """The `Field` of each array, from the latest execution."""
        return dict(self._fields)

    def RequestData(self, request: Any, inInfo: Any, outInfo: Any) -> int:
        self._fields = {}
        return super().RequestData(request, inInfo, outInfo)

    def _columns(self, blocks: list[Any], excluded: tuple[str, ...] = ()) -> list[Column]:
        return self._chosen(blocks, excluded) or selection.measured(
            blocks, {*excluded, self.GetWeightsArrayName()}, self._notes
        )

    def _width(self, default: int = 3) -> int:
        """The number of coordinates that count."""
        if isinstance(self.GetDomain(), av.Globe):
            return 2
        return self.GetDimensions() or default

    def _fit_each(
        self, blocks: list[Any], columns: list[Column], width: int, target: list[Any]
    ) -> Iterator[tuple[Fitted, Progress]]:
        """Each column's fit, with the progress of what the caller does with it."""
        places = {on: positions(blocks, on)[:, :width] for on in {c.on for c in columns}}
        values = {column: selection.values_of(blocks, column) for column in columns}
        domains = {}
        for on, points in places.items():
            known = np.zeros(len(points), bool)
            for column in (column for column in columns if column.on == on):
                known |= np.isfinite(np.atleast_2d(values[column].T)).any(axis=0)
            domains[on] = self._domain(blocks, on, points, known, target)
        for i, column in enumerate(columns):
            share = portion(self._progress, i / len(columns), (i + 1) / len(columns))
            points, domain = places[column.on], domains[column.on]
            weights = self._weights(blocks, column.on)
            field = self._fit(points, values[column], weights, domain, portion(share, 0, 0.6))
            self._fields[column.name] = field
            label = f"{column.name}: " * (len(columns) > 1)
            self._notes += [label + note for note in field.report.notes]
            self._notes += [f"Warning: {label}{warning}" for warning in field.report.warnings]
            yield Fitted(column, points, values[column], field), portion(share, 0.6, 1)

    def _weights(self, blocks: list[Any], on: int) -> Floats | None:
        name = self.GetWeightsArrayName()
        return selection.values_of(blocks, selection.named(blocks, name, (on,))) if name else None

    def _fit(
        self,
        points: Floats,
        values: Floats,
        weights: Floats | None,
        domain: Any,
        progress: Progress,
        method: Any = None,
    ) -> Any:
        method, scales = method or self.GetMethod(), self.GetAxisScales()
        scales = scales[: points.shape[1]] if scales and len(scales) == 3 else scales
        options = {"domain": domain, "axis_scales": scales, "bounds": self.GetValueBounds()}
        return self._cache.cached(
            (points, values, weights, method, *options.values()),
            lambda: av.fit(points, values, method, weights=weights, progress=progress, **options),
        )

    def _domain(
        self, blocks: list[Any], on: int, points: Floats, known: Any, target: list[Any]
    ) -> Any:
        if self.GetDomain() is not None:
            return self.GetDomain()
        shape, along = shapes.lattice_shape(blocks, on), self.GetAlongSurface()
        if along and points.shape[1] == 2:
            raise InputError(
                "Distance is to run along a surface and also in x and y alone, but can do only "
                "one. Use three dimensions, or turn the surface off."
            )
        # A lattice says more than a mesh of its own cells can.
        lattices = shape and shapes.lattice_shape(target, on)
        if along or (along is None and points.shape[1] == 3 and not lattices):
            samples = points[known & finite_rows(points)]
            if (surface := self._surface(blocks, samples, target)) is not None:
                self._notes.append("Distances run along the surface.")
                return surface
        if 0 < len(shape) <= points.shape[1] and finite_rows(points).all():
            self._notes.append(f"The samples are a {' × '.join(map(str, shape[::-1]))} lattice.")
            return self._cache.cached(("patch", shape), lambda: av.Patch(shape))
        return None

    def _surface(self, blocks: list[Any], samples: Floats, target: list[Any]) -> Any:
        if self.GetAlongSurface():
            meshes = [some for some in (target, blocks) if shapes.cell_dimension(some) >= 2]
            return self._surface_of([*meshes, target or blocks][0])
        if shapes.cell_dimension(target) != 2 or not np.ptp(positions(target), axis=0).all():
            return None
        from amls_viz.core.domains.surface.placement import is_curved, lies_on

        try:
            surface = self._surface_of(target)
        except InputError:  # No face has an area, yet the points are good targets.
            return None
        if not is_curved(surface):
            return None
        if not lies_on(surface, samples):
            self._notes.append("The samples are not on the surface, so distances are straight.")
            return None
        return surface
