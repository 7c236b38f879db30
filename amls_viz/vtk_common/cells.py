"""The cells of any VTK dataset, as plain arrays."""

from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy

from amls_viz.core.arrays import Bools, Floats, Ints


def cell_dimension(blocks: list[Any]) -> int:
    """0 for clouds, 1 for lines, 2 for surfaces and 3 for solids: the most of any block."""
    return max((b.GetMaxSpatialDimension() for b in blocks if b.GetNumberOfCells()), default=0)


def bare(data: Any) -> Any:
    """The points and cells alone, with none of them blanked."""
    copy = data.NewInstance()
    copy.CopyStructure(data)
    copy.GetPointData().Initialize()
    copy.GetCellData().Initialize()
    return copy


def only(data: Any, kept: Bools, vectors: Floats | None = None) -> Any:
    """The `kept` cells, with no arrays but any `vectors` that are given for the points."""
    mesh = bare(data)
    if vectors is not None:
        mesh.GetPointData().SetVectors(array := numpy_to_vtk(vectors, deep=True))
        array.SetName("vectors")
    if kept.all():
        return mesh
    from vtkmodules.vtkFiltersCore import vtkThreshold

    mesh.GetCellData().SetScalars(numpy_to_vtk(kept.astype(np.uint8), deep=True))
    chooser = vtkThreshold()
    chooser.SetInputData(mesh)
    chooser.SetInputArrayToProcess(0, 0, 0, mesh.CELL, mesh.GetCellData().SCALARS)
    chooser.SetLowerThreshold(1)
    chooser.SetOutputPointsPrecision(chooser.DOUBLE_PRECISION)
    chooser.Update()
    chooser.GetOutput().GetCellData().Initialize()
    return chooser.GetOutput()


def corners(data: Any) -> tuple[Ints, Ints]:
    """For each corner of each cell in turn, the cell's number and the point's."""
    if not data.GetNumberOfCells():
        return np.empty(0, np.int64), np.empty(0, np.int64)
    if data.IsA("vtkPolyData"):
        groups = [data.GetVerts(), data.GetLines(), data.GetPolys(), data.GetStrips()]
    elif data.IsA("vtkUnstructuredGrid") or data.IsA("vtkExplicitStructuredGrid"):
        groups = [data.GetCells()]
    elif hasattr(data, "GetExtent"):
        return _lattice_corners(np.diff(data.GetExtent())[::2][::-1] + 1)
    else:
        from vtkmodules.vtkFiltersCore import vtkAppendFilter

        explicit = vtkAppendFilter()
        explicit.AddInputData(bare(data))
        explicit.Update()
        groups = [explicit.GetOutput().GetCells()]
    sizes = np.concatenate([np.diff(vtk_to_numpy(cells.GetOffsetsArray())) for cells in groups])
    points = np.concatenate([vtk_to_numpy(cells.GetConnectivityArray()) for cells in groups])
    return np.repeat(np.arange(len(sizes)), sizes), points.astype(np.int64)


def _lattice_corners(shape: Ints) -> tuple[Ints, Ints]:
    numbers = np.arange(shape.prod()).reshape(shape)
    windows = np.lib.stride_tricks.sliding_window_view(numbers, tuple(np.minimum(shape, 2)))
    points = windows.reshape(-1, np.minimum(shape, 2).prod())
    return np.repeat(np.arange(len(points)), points.shape[1]), points.ravel()
