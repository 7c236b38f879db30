"""Any dataset, composite or not, as one list of points or cells."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import VTK_CHAR, vtkDoubleArray
from vtkmodules.vtkCommonDataModel import vtkDataObject
from vtkmodules.vtkFiltersCore import vtkCellCenters

from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.vtk_common.cells import bare

POINTS, CELLS = vtkDataObject.POINT, vtkDataObject.CELL


def blocks_of(data: Any) -> list[Any]:
    """The datasets in `data` that have points."""
    found = [block for _, block in _walk(data)] if data.IsA("vtkCompositeDataSet") else [data]
    for block in found:
        if not block.IsA("vtkDataSet"):
            raise InputError(
                f"The input holds a {block.GetClassName()}, but must hold datasets with points. "
                "Convert it first, as vtkTableToPolyData does for a table."
            )
    return [block for block in found if block.GetNumberOfPoints()]


def copy_into(output: Any, data: Any) -> list[Any]:
    """Make `output` a copy that can take new arrays, and return its `blocks_of`."""
    if not data.IsA("vtkCompositeDataSet"):
        output.ShallowCopy(data)
        return blocks_of(output)
    output.CopyStructure(data)
    output.GetFieldData().ShallowCopy(data.GetFieldData())
    for place, block in _walk(data):
        copy = block.NewInstance()
        copy.ShallowCopy(block)
        output.SetDataSet(place, copy)
    return blocks_of(output)


def _walk(composite: Any) -> Any:
    place = composite.NewIterator()
    place.InitTraversal()
    while not place.IsDoneWithTraversal():
        yield place, place.GetCurrentDataObject()
        place.GoToNextItem()


def positions(blocks: list[Any], on: int = POINTS) -> Floats:
    """The points or the cell centres of all blocks, (N, 3)."""
    return joined([_points(block) if on == POINTS else _centres(block) for block in blocks], 3)


def joined(tables: list[Floats], width: int) -> Floats:
    return tables[0] if len(tables) == 1 else np.concatenate([np.empty((0, width)), *tables])


def _points(block: Any) -> Floats:
    return np.asarray(vtk_to_numpy(block.GetPoints().GetData()), dtype=np.float64)


def _centres(block: Any) -> Floats:
    centres = vtkDoubleArray()
    centres.SetNumberOfComponents(3)
    centres.SetNumberOfTuples(block.GetNumberOfCells())
    vtkCellCenters.ComputeCellCenters(bare(block), centres)
    return vtk_to_numpy(centres).astype(np.float64)


def attach(blocks: list[Any], name: str, values: NDArray[Any], on: int = POINTS) -> None:
    """Share out the rows of `values` among the blocks, as an array called `name`."""
    start = 0
    for block in blocks:
        stop = start + block.GetNumberOfElements(on)
        block.GetAttributes(on).AddArray(vtk_array(name, values[start:stop]))
        start = stop


def vtk_array(name: str, values: NDArray[Any]) -> Any:
    """Flags become a vtkCharArray, as in VTK's own masks."""
    if values.dtype == bool:
        array = numpy_to_vtk(values.view(np.int8), deep=True, array_type=VTK_CHAR)
    else:
        array = numpy_to_vtk(values, deep=True)
    array.SetName(name)
    return array


def activate(blocks: list[Any], name: str, on: int = POINTS) -> None:
    """Make an array the one that mappers and contour filters take."""
    for attributes in (block.GetAttributes(on) for block in blocks):
        if attributes.GetArray(name).GetNumberOfComponents() == 3:
            attributes.SetActiveVectors(name)
        else:
            attributes.SetActiveScalars(name)
