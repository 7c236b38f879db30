"""Samples to a raster or a volume."""

import contextlib
from typing import Any

import numpy as np
from vtkmodules.vtkCommonCore import VTK_DOUBLE
from vtkmodules.vtkCommonDataModel import vtkDataObject
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

import amls_viz as av
from amls_viz.core.arrays import Floats, finite_rows
from amls_viz.core.errors import InputError
from amls_viz.core.grid import Grid, lattice_points
from amls_viz.core.runtime.parallel import Progress
from amls_viz.filters.datasets import positions
from amls_viz.filters.evaluating import EvaluatingFilter
from amls_viz.filters.selection import Column, columns_of
from amls_viz.filters.settings import number, numbers, optional, setting
from amls_viz.pipeline.gridding import plan_grid


class GridFilter(EvaluatingFilter):
    """The fields of the input's samples as vtkImageData, with a point at each cell's centre.

    A flat or terrain-like cloud gives a raster and any other a volume, unless `SetDimensions`
    says otherwise.
    """

    SetCellSize, GetCellSize = setting(
        None, "None is a round number near the sample spacing.", optional(number("The cell size"))
    )
    SetExtent, GetExtent = setting(
        None,
        "The outer edges: xmin, ymin, xmax, ymax, or xmin, ymin, zmin, xmax, ymax, zmax.",
        numbers("The extent"),
    )
    SetGrid, GetGrid = setting(None, "A Grid of nodes, in place of a cell size and an extent.")

    def __init__(self) -> None:
        super().__init__("vtkImageData")

    def RequestInformation(self, request: Any, inInfo: Any, outInfo: Any) -> int:
        """The layout follows from the samples, so they are needed this early."""
        info = outInfo.GetInformationObject(0)
        info.Set(Pipeline.WHOLE_EXTENT(), (0, -1) * 3, 6)
        info.Remove(vtkDataObject.DIRECTION())
        vtkDataObject.SetPointDataActiveScalarInfo(info, VTK_DOUBLE, 1)
        notes, self._notes = self._notes, []
        with contextlib.suppress(Exception):  # RequestData meets it again, and reports it.
            samples = self._early_samples()
            columns = self._columns(samples)
            self._announce_scalars(info, samples, columns)
            _announce(info, *self._plan(samples, columns))
        self._notes = notes
        return super().RequestInformation(request, inInfo, outInfo)

    def _execute(self, inputs: list[Any], output: Any) -> None:
        samples = self._sample_blocks(inputs[0])
        columns = self._columns(samples)
        grid, height = self._plan(samples, columns)
        info = self.GetOutputInformation(0)
        if _announce(info, grid, height):  # Another time step has other bounds.
            info.Set(Pipeline.UPDATE_EXTENT(), info.Get(Pipeline.WHOLE_EXTENT()), 6)
        output.SetExtent(info.Get(Pipeline.WHOLE_EXTENT()))
        output.SetOrigin(info.Get(vtkDataObject.ORIGIN()))
        output.SetSpacing(info.Get(vtkDataObject.SPACING()))
        output.GetFieldData().ShallowCopy(inputs[0].GetFieldData())
        axes, targets = range(len(grid.shape)), lattice_points(grid.axes()[::-1])[:, ::-1]
        past_poles = isinstance(self.GetDomain(), av.Globe) and np.abs(targets[:, 1]) > 90
        if partial := np.any(past_poles):
            targets[past_poles] = np.nan

        def values_at(field: Any, progress: Progress) -> Floats:
            if partial:
                return np.asarray(field(targets, self.GetOutside(), progress=progress))
            values = field.on_grid(grid, self.GetOutside(), progress=progress)
            x_fastest = values.transpose(*axes[::-1], *range(len(axes), values.ndim))
            return x_fastest.reshape(-1, *values.shape[len(axes) :])

        self._evaluate(samples, columns, [output], targets, values_at)

    def _plan(self, samples: list[Any], columns: list[Column]) -> tuple[Grid, float]:
        """The grid, and the height at which a raster lies."""
        points = positions(samples)
        heights = points[finite_rows(points), 2]
        height = float(heights[0]) if len(heights) and not np.ptp(heights) else 0.0
        if (grid := self.GetGrid()) is not None:
            if not isinstance(grid, Grid) or len(grid.shape) == 1:
                raise InputError(
                    f"The grid is {grid!r}, but must be a Grid with two or three axes. "
                    "Make one with Grid(origin, spacing, shape)."
                )
            return grid, height
        width = self._width(3 * (len(self.GetExtent() or ()) == 6))
        width = width or self._spanned_width(samples, columns)
        arrays = columns_of(samples)
        count = sum(arrays[column].GetNumberOfComponents() for column in columns)
        count *= 1 + self.GetComputeGradient()
        return plan_grid(points[:, :width], self.GetCellSize(), self.GetExtent(), count), height


def _announce(info: Any, grid: Grid, height: float) -> bool:
    """Tell the pipeline of the layout, and return whether its extent is new."""
    extent = tuple(end for count in (*grid.shape, 1)[:3] for end in (0, count - 1))
    changed = extent != info.Get(Pipeline.WHOLE_EXTENT())
    info.Set(Pipeline.WHOLE_EXTENT(), extent, 6)
    info.Set(vtkDataObject.ORIGIN(), (*grid.origin, height)[:3], 3)
    info.Set(vtkDataObject.SPACING(), (*grid.spacing, grid.spacing[0])[:3], 3)
    return bool(changed)
