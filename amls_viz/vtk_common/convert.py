"""Between NumPy's arrays and VTK's datasets."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray, vtk_to_numpy
from vtkmodules.vtkCommonCore import VTK_CHAR, vtkDoubleArray, vtkPoints, vtkStringArray
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkDataObject, vtkImageData, vtkPolyData

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.errors import InputError
from amls_viz.core.grid import Grid
from amls_viz.core.names import unused

POINTS, CELLS = vtkDataObject.POINT, vtkDataObject.CELL


def to_array(name: str, values: NDArray[Any], deep: bool = False) -> Any:
    """Numbers share their memory unless `deep`. Flags become chars, as in VTK's own masks."""
    if values.dtype == object:
        array = vtkStringArray()
        array.SetNumberOfValues(len(values))
        for index, text in enumerate(values):  # VTK takes no text in bulk.
            array.SetValue(index, text)
    elif values.dtype == bool:
        array = numpy_to_vtk(values.view(np.int8), deep=True, array_type=VTK_CHAR)
    else:
        array = numpy_to_vtk(np.ascontiguousarray(values), deep)
    array.SetName(name)
    return array


def arrays_of(attributes: Any) -> dict[str, NDArray[Any]]:
    """The arrays of a vtkFieldData by name. Numbers share their memory."""
    found: dict[str, NDArray[Any]] = {}
    for index in range(attributes.GetNumberOfArrays()):
        array = attributes.GetAbstractArray(index)
        name = unused(as_text(array.GetName() or f"array{index + 1}"), found)
        if array.IsNumeric():
            found[name] = numbers_of(array)
        elif array.IsA("vtkStringArray") and array.GetNumberOfComponents() == 1:
            texts = map(array.GetValue, range(array.GetNumberOfTuples()))
            found[name] = np.array(list(map(as_text, texts)), object)
    return found


def numbers_of(array: Any) -> NDArray[Any]:
    """(N,) or (N, k)."""
    if not array.IsA("vtkBitArray"):
        return np.asarray(vtk_to_numpy(array))
    unpacked = vtkDoubleArray()
    unpacked.DeepCopy(array)
    return np.asarray(vtk_to_numpy(unpacked)).astype(np.uint8)


def as_text(text: str | bytes) -> str:
    """VTK gives bytes for what is not UTF-8."""
    return text if isinstance(text, str) else text.decode("cp1252", "replace")


def shallow_copy(data: Any) -> Any:
    """A dataset that shares the points and arrays of `data`, but can take others."""
    copy = data.NewInstance()
    copy.ShallowCopy(data)
    return copy


def cloud(points: Floats) -> Any:
    data = vtkPolyData()
    data.SetPoints(to_points(points))
    data.SetVerts(_cells(np.arange(len(points) + 1), np.arange(len(points))))
    return data


def polygons(points: Floats, sizes: Ints, corners: Ints) -> Any:
    """`corners` holds each face's point numbers in turn, and `sizes` how many each face has."""
    if corners.size and not (corners.min() >= 0 and corners.max() < len(points)):
        raise InputError(
            f"The mesh is damaged: a face names a vertex that is not among its {len(points):,}. "
            "Copy or export it again."
        )
    data = vtkPolyData()
    data.SetPoints(to_points(points))
    data.SetPolys(_cells(np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)]), corners))
    return data


def image(grid: Grid) -> Any:
    data, absent = vtkImageData(), 3 - len(grid.shape)
    data.SetDimensions(*grid.shape, *[1] * absent)
    data.SetOrigin(*grid.origin, *[0.0] * absent)
    data.SetSpacing(*grid.spacing, *[1.0] * absent)
    return data


def grid_of(data: Any) -> Grid:
    """The nodes of a flat vtkImageData."""
    if not data.GetDirectionMatrix().IsIdentity():
        raise InputError("The image is rotated, but a raster lies north up. Write it as .vti")
    return Grid(data.GetPoint(0)[:2], data.GetSpacing()[:2], data.GetDimensions()[:2])


def points_of(data: Any) -> Floats:
    """(N, 3), in VTK's order."""
    if data.GetNumberOfPoints() == 0:
        return np.empty((0, 3))
    if data.IsA("vtkPointSet"):
        return np.asarray(vtk_to_numpy(data.GetPoints().GetData()), dtype=np.float64)
    if data.IsA("vtkImageData"):
        extent = data.GetExtent()
        axes = [np.arange(extent[2 * i], extent[2 * i + 1] + 1.0) for i in range(3)]
    else:
        stored = data.GetXCoordinates(), data.GetYCoordinates(), data.GetZCoordinates()
        axes = [vtk_to_numpy(axis).astype(np.float64) for axis in stored]
    nodes = np.stack(np.meshgrid(*axes[::-1], indexing="ij", copy=False)[::-1], -1).reshape(-1, 3)
    if not data.IsA("vtkImageData"):
        return nodes
    matrix = np.reshape(data.GetIndexToPhysicalMatrix().GetData(), (4, 4))
    return nodes @ matrix[:3, :3].T + matrix[:3, 3]


def to_points(points: Floats) -> Any:
    made = vtkPoints()
    spatial = points if points.shape[1] == 3 else np.pad(points, ((0, 0), (0, 1)))
    made.SetData(to_array("Points", spatial))
    return made


def _cells(offsets: Ints, corners: Ints) -> Any:
    cells = vtkCellArray()
    # Copied, because the cell array keeps the memory but not the Python object that owns it.
    cells.SetData(
        *(numpy_to_vtkIdTypeArray(np.array(a, np.int64), deep=True) for a in (offsets, corners))
    )
    return cells
