"""Any dataset, composite or not, as one list of points or cells."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkDoubleArray
from vtkmodules.vtkFiltersCore import vtkCellCenters

from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.vtk_common.cells import bare
from amls_viz.vtk_common.convert import POINTS, points_of, shallow_copy, to_array


def blocks_of(data: Any) -> list[Any]:
    """The datasets in `data` that have points."""
    found = [block for _, block in walk(data)] if data.IsA("vtkCompositeDataSet") else [data]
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
    for place, block in walk(data):
        output.SetDataSet(place, shallow_copy(block))
    return blocks_of(output)


def walk(composite: Any) -> Any:
    place = composite.NewIterator()
    place.InitTraversal()
    while not place.IsDoneWithTraversal():
        yield place, place.GetCurrentDataObject()
        place.GoToNextItem()


def positions(blocks: list[Any], on: int = POINTS) -> Floats:
    """The points or the cell centres of all blocks, (N, 3)."""
    tables = list(map(points_of if on == POINTS else _centres, blocks))
    return tables[0] if len(tables) == 1 else np.concatenate([np.empty((0, 3)), *tables])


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
        block.GetAttributes(on).AddArray(to_array(name, values[start:stop], deep=True))
        start = stop


def activate(blocks: list[Any], name: str, on: int = POINTS) -> None:
    """Make an array the one that mappers and contour filters take."""
    for attributes in (block.GetAttributes(on) for block in blocks):
        if attributes.GetArray(name).GetNumberOfComponents() == 3:
            attributes.SetActiveVectors(name)
        else:
            attributes.SetActiveScalars(name)
