"""One kind of VTK dataset as another, with every point kept in its place and precision."""

from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import (
    VTK_BEZIER_CURVE,
    VTK_BEZIER_PYRAMID,
    vtkPolyData,
    vtkStructuredGrid,
)

from amls_viz.core.names import unused
from amls_viz.vtk_common import convert
from amls_viz.vtk_common.cells import bare

_BEZIER_CELLS = range(VTK_BEZIER_CURVE, VTK_BEZIER_PYRAMID + 1)


def as_structured(data: Any) -> Any:
    """Explicit points for an image or a rectilinear grid; anything else as it is."""
    if data.IsA("vtkPointSet"):
        return data
    grid = vtkStructuredGrid()
    grid.SetExtent(data.GetExtent())
    grid.SetPoints(convert.to_points(convert.points_of(data)))
    return _with_arrays_of(data, grid, cells=True)


def as_unstructured(data: Any) -> Any:
    return data if data.IsA("vtkUnstructuredGrid") else _append([as_structured(data)])


def as_polygons(data: Any, notes: list[str]) -> Any:
    """All the points, with the faces that bound the cells."""
    if data.IsA("vtkPolyData"):
        return data
    from vtkmodules.vtkFiltersGeometry import vtkGeometryFilter

    source = as_unstructured(convert.shallow_copy(data))
    number = unused("number", convert.arrays_of(data.GetPointData()))
    source.GetPointData().AddArray(convert.to_array(number, np.arange(data.GetNumberOfPoints())))
    outline = vtkGeometryFilter()
    outline.SetInputData(source)
    outline.MergingOff()
    if np.isin(vtk_to_numpy(source.GetDistinctCellTypesArray()), _BEZIER_CELLS).any():
        outline.SetNonlinearSubdivisionLevel(0)  # Only their corners lie on their faces.
    outline.Update()
    skin = vtkPolyData()
    skin.DeepCopy(outline.GetOutput())
    if skin.GetNumberOfPoints():
        original = vtk_to_numpy(skin.GetPointData().GetArray(number))
        for cells in (skin.GetVerts(), skin.GetLines(), skin.GetPolys(), skin.GetStrips()):
            corners = vtk_to_numpy(cells.GetConnectivityArray())
            corners[:] = original[corners]
    skin.SetPoints(convert.to_points(convert.points_of(data)))
    if data.GetNumberOfCells() and data.GetCell(0).GetCellDimension() == 3:
        notes.append("This format holds every point but only the outer faces; .vtu holds all.")
    return _with_arrays_of(data, skin, cells=False)


def merged(blocks: list[Any]) -> Any:
    """One dataset of all blocks. An array that a block lacks is NaN there."""
    if len(blocks) == 1:
        return blocks[0]
    blocks = [as_structured(block) for block in blocks]
    _fill_out([(block.GetPointData(), block.GetNumberOfPoints()) for block in blocks])
    _fill_out([(block.GetCellData(), block.GetNumberOfCells()) for block in blocks])
    if all(block.IsA("vtkPolyData") for block in blocks):
        return _append(blocks, polygons=True)
    return _append([_with_blanked_cells(block) for block in blocks])


def _with_blanked_cells(block: Any) -> Any:
    """VTK would append a lattice's blanked cells as empty ones, and so forget their corners."""
    if block.IsA("vtkStructuredGrid") and (block.HasAnyBlankCells() or block.HasAnyGhostCells()):
        return _with_arrays_of(block, _append([bare(block)]), cells=True)
    return block


def _fill_out(parts: list[tuple[Any, int]]) -> None:
    """VTK drops an array unless every block has it, in the same type and the same role."""
    arrays = [convert.arrays_of(attributes) for attributes, _ in parts]
    models = {name: values for found in arrays for name, values in found.items()}
    types = {
        name: {found[name].dtype if name in found else None for found in arrays} for name in models
    }
    for (attributes, count), found in zip(parts, arrays, strict=True):
        made = []
        for name, model in models.items():
            shape, values = (count, *model.shape[1:]), found.get(name)
            text = model.dtype == object
            if values is None or values.shape != shape or (values.dtype == object) != text:
                values = np.full(shape, "", object) if text else np.full(shape, np.nan)
            if name == "vtkGhostType":
                values = np.nan_to_num(values).astype(np.uint8)
            elif len(types[name]) > 1 and not text:
                values = values.astype(np.float64)
            made.append(convert.to_array(name, values.copy()))
        attributes.Initialize()
        for array in made:
            attributes.AddArray(array)


def _append(blocks: list[Any], polygons: bool = False) -> Any:
    from vtkmodules.vtkFiltersCore import vtkAppendFilter, vtkAppendPolyData

    append = vtkAppendPolyData() if polygons else vtkAppendFilter()
    append.SetOutputPointsPrecision(append.DOUBLE_PRECISION)
    for block in blocks:
        append.AddInputData(block)
    append.Update()
    whole = append.GetOutput()
    whole.GetFieldData().ShallowCopy(blocks[0].GetFieldData())
    return whole


def _with_arrays_of(source: Any, data: Any, cells: bool) -> Any:
    data.GetPointData().ShallowCopy(source.GetPointData())
    data.GetFieldData().ShallowCopy(source.GetFieldData())
    if cells:
        data.GetCellData().ShallowCopy(source.GetCellData())
    return data
