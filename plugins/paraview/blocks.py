"""Datasets to the child, and its arrays back. No geometry returns, so any VTK can read it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import VTK_CHAR, vtkPoints
from vtkmodules.vtkFiltersCore import vtkAppendFilter
from vtkmodules.vtkIOXML import vtkXMLDataObjectWriter

from ..launcher import Failure

XML_TYPES = (
    "vtkPolyData",
    "vtkUnstructuredGrid",
    "vtkStructuredGrid",
    "vtkRectilinearGrid",
    "vtkImageData",
)


def leaves(data: Any) -> list[Any]:
    """The datasets in `data` that have points."""
    composite = data.IsA("vtkCompositeDataSet")
    found = [place.GetCurrentDataObject() for place in _places(data)] if composite else [data]
    return [block for block in found if block.IsA("vtkDataSet") and block.GetNumberOfPoints()]


def _places(composite: Any) -> Iterator[Any]:
    place = composite.NewIterator()
    place.InitTraversal()
    while not place.IsDoneWithTraversal():
        yield place
        place.GoToNextItem()


def pass_through(data: Any, output: Any) -> None:
    """Each block is a copy, so that new arrays do not reach the input."""
    if not data.IsA("vtkCompositeDataSet"):
        output.ShallowCopy(data)
        return
    output.CopyStructure(data)
    output.GetFieldData().ShallowCopy(data.GetFieldData())
    for place in _places(data):
        copy = place.GetCurrentDataObject().NewInstance()
        copy.ShallowCopy(place.GetCurrentDataObject())
        output.SetDataSet(place, copy)


def send(data: Any, folder: Path, role: str, with_arrays: bool = False) -> list[str]:
    """Write each block to a file, and return their names. Samples always keep their arrays."""
    files = []
    for block in leaves(data):
        copy = block.NewInstance()
        copy.CopyStructure(block)
        for on in (block.POINT, block.CELL):
            if with_arrays or role == "samples":
                _copy_arrays(block.GetAttributes(on), copy.GetAttributes(on))
            elif (ghosts := block.GetGhostArray(on)) is not None:
                copy.GetAttributes(on).AddArray(ghosts)
        if not any(map(copy.IsA, XML_TYPES)):
            converter = vtkAppendFilter()
            converter.AddInputData(copy)
            converter.Update()
            copy = converter.GetOutput()
        _unname_coordinates(copy)
        files.append(f"{role}{len(files)}.xml")
        writer = vtkXMLDataObjectWriter()
        writer.SetInputData(copy)
        writer.SetFileName(str(folder / files[-1]))
        writer.SetCompressorTypeToNone()
        writer.SetHeaderTypeToUInt64()
        writer.EncodeAppendedDataOff()
        if not writer.Write() or writer.GetErrorCode():
            raise Failure(f"The {role} could not be written to {folder}. Free some space there.")
    return files


def _renamed(array: Any, name: str) -> Any:
    """A copy with only plain names, because older writers put them into the XML as they are."""
    copy = array.NewInstance()
    (copy.ShallowCopy if array.IsNumeric() else copy.DeepCopy)(array)
    copy.SetName(name)
    for component in range(copy.GetNumberOfComponents()):
        if title := copy.GetComponentName(component):
            copy.SetComponentName(component, quote(title))
    return copy


def _unname_coordinates(block: Any) -> None:
    """They may bear a name from the user's file too."""
    if block.IsA("vtkPointSet"):
        points = vtkPoints()
        points.SetData(_renamed(block.GetPoints().GetData(), "Points"))
        block.SetPoints(points)
    for axis in "XYZ" if block.IsA("vtkRectilinearGrid") else ():
        along = getattr(block, f"Get{axis}Coordinates")()
        getattr(block, f"Set{axis}Coordinates")(_renamed(along, axis))


def _copy_arrays(given: Any, copy: Any) -> None:
    for index in range(given.GetNumberOfArrays()):
        array = given.GetAbstractArray(index)
        position = copy.AddArray(_renamed(array, quote(array.GetName() or "Scalars")))
        if (role := given.IsArrayAnAttribute(index)) >= 0:
            copy.SetActiveAttribute(position, role)


def receive(output: Any, folder: Path, arrays: list[dict[str, Any]]) -> None:
    blocks = leaves(output)
    for about in arrays:
        values = np.load(folder / about["file"])
        kind = VTK_CHAR if values.dtype == np.int8 else None
        array = numpy_to_vtk(values, deep=True, array_type=kind)
        array.SetName(about["name"])
        attributes = blocks[about["block"]].GetAttributes(about["on"])
        position = attributes.AddArray(array)
        if about["role"] >= 0:
            attributes.SetActiveAttribute(position, about["role"])
