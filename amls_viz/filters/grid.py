"""Samples to a raster or a volume."""

from dataclasses import replace
from typing import Any

from vtkmodules.vtkCommonCore import VTK_DOUBLE
from vtkmodules.vtkCommonDataModel import vtkDataObject
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from amls_viz import pipeline
from amls_viz.core.errors import InputError
from amls_viz.core.grid import Grid
from amls_viz.filters.evaluating import EvaluatingFilter
from amls_viz.filters.settings import setting, with_settings
from amls_viz.vtk_common.selection import Array


@with_settings("Grid")
class GridFilter(EvaluatingFilter):
    """The fields of the input's samples as vtkImageData, with a point at each cell's centre.

    A flat or terrain-like cloud gives a raster and anything else a volume, unless
    `SetDimensions` says otherwise.

    Examples:
        >>> from amls_viz.filters import GridFilter
        >>> cloud = pv.Plane(i_size=2, j_size=2).cast_to_poly_points()
        >>> cloud["T"] = 20 + 10 * cloud.points[:, 0]
        >>> grid = GridFilter()
        >>> grid.SetInputData(cloud)
        >>> grid.SetCellSize(0.5)
        >>> grid.SetExtent(-1, -1, 1, 1)
        >>> grid.Run().GetDimensions()
        (4, 4, 1)
    """

    SetGrid, GetGrid = setting(None, "A Grid of nodes, in place of a cell size and an extent.")

    def __init__(self) -> None:
        super().__init__("vtkImageData")

    def RequestInformation(self, request: Any, inInfo: Any, outInfo: Any) -> int:
        """The layout follows from the samples, so they are needed this early."""
        info = outInfo.GetInformationObject(0)
        info.Set(Pipeline.WHOLE_EXTENT(), (0, -1) * 3, 6)
        info.Remove(vtkDataObject.DIRECTION())
        vtkDataObject.SetPointDataActiveScalarInfo(info, VTK_DOUBLE, 1)
        with self._looking_ahead():
            _announce(info, self._plan(*self._announce_scalars(info)))
        return super().RequestInformation(request, inInfo, outInfo)

    def _execute(self, inputs: list[Any], output: Any) -> None:
        arrays = self._arrays(samples := self._blocks(inputs[0]))
        plan, info = self._plan(samples, arrays), self.GetOutputInformation(0)
        if _announce(info, plan):  # Another time step has other bounds.
            info.Set(Pipeline.UPDATE_EXTENT(), info.Get(Pipeline.WHOLE_EXTENT()), 6)
        output.SetExtent(info.Get(Pipeline.WHOLE_EXTENT()))
        output.SetOrigin(info.Get(vtkDataObject.ORIGIN()))
        output.SetSpacing(info.Get(vtkDataObject.SPACING()))
        output.GetFieldData().ShallowCopy(inputs[0].GetFieldData())
        self._evaluate(plan, samples, arrays, [output])

    def _plan(self, blocks: list[Any], arrays: list[Array]) -> pipeline.Plan:
        grid = self.GetGrid()
        samples, settings = self._samples(blocks, arrays), self._settings(arrays)
        if grid is not None and (not isinstance(grid, Grid) or len(grid.shape) == 1):
            raise InputError(
                f"The grid is {grid!r}, but must be a Grid with two or three axes. "
                "Make one with Grid(origin, spacing, shape)."
            )
        if self._facts is None and grid is None and len(settings.axis_scales or ()) == 3:
            # VTK's setters take x, y and z as a matter of course, so these ask for no volume.
            unscaled = pipeline.settled(
                samples, replace(settings, axis_scales=None), None, self.notes
            )
            settings = replace(settings, dims=unscaled.dims)
        return pipeline.plan(samples, settings, grid, **self._plan_options)


def _announce(info: Any, plan: pipeline.Plan) -> bool:
    """Tell VTK of the layout, and return whether its extent is new."""
    grid = plan.layout
    assert grid is not None
    extent = tuple(end for count in grid.shape for end in (0, count - 1))
    changed = extent != info.Get(Pipeline.WHOLE_EXTENT())
    info.Set(Pipeline.WHOLE_EXTENT(), extent, 6)
    info.Set(vtkDataObject.ORIGIN(), grid.origin, 3)
    info.Set(vtkDataObject.SPACING(), grid.spacing, 3)
    return bool(changed)
