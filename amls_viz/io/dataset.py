"""What reading any file gives."""

import math
from collections import UserDict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from amls_viz.core.arrays import Floats
from amls_viz.core.grid import Grid
from amls_viz.core.names import listed, shown
from amls_viz.core.spatial.crs import crs_name
from amls_viz.io.advice import refusal
from amls_viz.io.content import Content
from amls_viz.io.names import matching
from amls_viz.io.table import Columns


class TextColumns(UserDict[str, NDArray[Any]]):
    """Arrays of str by name. A large table's are made on first use."""

    def __getitem__(self, name: str) -> NDArray[Any]:
        self.data[name] = np.asarray(self.data[name])
        return self.data[name]


@dataclass(frozen=True)
class Header:
    """What a file says of itself before it is read."""

    count: int
    bounds: Floats
    """(s, 2): the least and the greatest of each coordinate."""
    crs: str | None


class _Mesh:
    """A raster's cells are made on first use, since that loads VTK."""

    def __set__(self, data: Any, mesh: Any) -> None:
        data._mesh = mesh

    def __get__(self, data: Any, owner: type) -> Any:
        if data and data._mesh is None and data.raster:
            data._mesh = Content(data.raster, {}).to_vtk()
        return data and data._mesh


@dataclass(eq=False, repr=False)
class Dataset:
    """A file's rows, in its order, as `read` gives them: samples or targets for the pipeline.

    A row with no position is kept, as NaN.
    """

    points: Floats
    """(N, 2) or (N, 3)."""
    axis_names: tuple[str, ...]
    fields: Columns = field(default_factory=dict)
    """(N,) or (N, k) numbers; NaN is missing."""
    labels: tuple[str, ...] = ()
    """The fields that are ids, class codes or bookkeeping: not interpolated unless named."""
    text: TextColumns = field(default_factory=TextColumns)
    label_names: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """For text that a job has put among the fields too, what its numbers from 1 stand for."""
    spoiled: dict[str, str] = field(default_factory=dict)
    """Why each text column that holds numbers too is text."""
    cell_fields: Columns = field(default_factory=dict)
    mesh: Any = _Mesh()
    """A vtkDataSet with the file's own arrays; None for a bare cloud."""
    crs: str | None = None
    geographic: bool = False
    raster: Grid | None = None
    classes: dict[int, int] = field(default_factory=dict)
    """Points in each class, before any filter."""
    default_field: str | None = None
    height_name: str | None = None
    """The name under which z is in `fields`."""
    notes: list[str] = field(default_factory=list)
    """Warnings too, as `Caution`s."""
    lines: list[Floats] = field(default_factory=list)
    """The 3-D lines that the file holds among its points."""
    units: dict[str, str] = field(default_factory=dict)
    """By field, where the file states them."""

    @property
    def has_cells(self) -> bool:
        return self.raster is not None or self.mesh is not None

    @property
    def measured(self) -> list[str]:
        """The point and cell fields that are neither labels nor the height."""
        names = {**self.fields, **self.cell_fields}
        return [name for name in names if name not in (*self.labels, self.height_name)]

    def field_name(self, given: str) -> str:
        """The file's spelling of a point or cell field, or an error that says why it has none."""
        names = list({**self.fields, **self.cell_fields})
        name = matching(given, [*names, *self.text])
        if name in names:
            return name
        if name is None:
            reason = f"There is no field {shown(given)}."
        else:
            reason = self.spoiled.get(name, f"Column {shown(name)} holds text, not numbers.")
        template = "{} The fields are {}; name one with {fields}."
        raise refusal("no-such-field", template, reason, listed(names))

    def field(self, given: str) -> NDArray[Any]:
        return {**self.cell_fields, **self.fields}[self.field_name(given)]

    def summary(self) -> dict[str, Any]:
        """How the file was read, in JSON's types."""
        fields = {name: _range(values) for name, values in self.fields.items()}
        for name, values in self.cell_fields.items():
            fields.setdefault(name, {**_range(values), "on": "cells"})
        if self.raster:
            cells = math.prod(max(nodes - 1, 1) for nodes in self.raster.shape)
        else:
            cells = 0 if self.mesh is None else self.mesh.GetNumberOfCells()
        return {
            "points": len(self.points),
            "bounds": [[span["min"], span["max"]] for span in map(_range, self.points.T)],
            "fields": fields,
            "crs": self.crs,
            "notes": list(self.notes),
            "crs_name": self.crs and crs_name(self.crs),
            "geographic": self.geographic,
            "axes": list(self.axis_names),
            "default_field": self.default_field,
            "labels": list(self.labels),
            "text": list(self.text),
            "classes": {str(code): count for code, count in self.classes.items()},
            "cells": cells,
        }

    def to_vtk(self, target: bool = False) -> Any:
        """A vtkDataSet that shares the arrays. A `target` has its text, but no added height."""
        from amls_viz.vtk_common.convert import arrays_of, to_array

        arrays = self.fields
        if target:
            own = () if self.mesh is None else arrays_of(self.mesh.GetPointData())
            left_out = (self.height_name, *own)
            arrays = {k: v for k, v in {**arrays, **self.text}.items() if k not in left_out}
        data = Content(self.points, arrays, self.mesh).to_vtk()
        for name, values in () if target else self.cell_fields.items():
            data.GetCellData().AddArray(to_array(name, values))
        return data


def _range(values: NDArray[Any]) -> dict[str, Any]:
    absent = np.isnan(values)
    known = not absent.all()
    found = {
        "min": np.nanmin(values).item() if known else None,
        "max": np.nanmax(values).item() if known else None,
        "missing": int((absent if values.ndim == 1 else absent.any(axis=1)).sum()),
    }
    return found if values.ndim == 1 else {**found, "components": values.shape[1]}
