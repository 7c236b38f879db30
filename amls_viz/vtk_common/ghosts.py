"""Ghost, blanked, refined and masked points and cells: they are no samples, and have no measure."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkAMRUtilities
from vtkmodules.vtkCommonDataModel import vtkDataSetAttributes as Flags

from amls_viz.core.arrays import Bools
from amls_viz.vtk_common.blocks import copy_into, walk
from amls_viz.vtk_common.cells import corners, only
from amls_viz.vtk_common.convert import CELLS, POINTS, shallow_copy, to_array

VALID_MASK = "vtkValidPointMask"
_GHOSTS = "vtkGhostType"


class Voids:
    """The points, or the cells, of one dataset whose values do not count."""

    def __init__(self, data: Any, on: int) -> None:
        self._absent = absent_points(data) if on == POINTS else absent_cells(data)
        mask = _marks(data, on, VALID_MASK)
        self._missed = np.zeros_like(self._absent) if mask is None else mask == 0

    def count(self) -> int:
        return int(np.sum(self._absent | self._missed))

    def blanked(self, name: str, values: NDArray[Any]) -> NDArray[Any]:
        """`values`, (N,) or (N, k), with NaN for those that do not count."""
        if name.startswith("vtk") or not self.count():
            return values
        # A probe fills in 0, or its null value, where it found nothing. Arrays that it merely
        # passed on are sound there.
        there = values[self._missed]
        uniform = len(there) > 1 and bool((there == there.flat[0]).all())
        filled = self._missed & (uniform | (values.T == 0))
        return np.where(self._absent | filled, np.nan, values.T).T


def absent_cells(data: Any) -> Bools:
    """Those that are blanked, or that another piece or a finer level holds."""
    return blanked_cells(data) | _flagged(data, CELLS, Flags.DUPLICATECELL | Flags.REFINEDCELL)


def blanked_cells(data: Any) -> Bools:
    """Those that are hidden, or have a hidden corner. They leave a hole in the mesh."""
    blanked = _flagged(data, CELLS, Flags.HIDDENCELL)
    if (hidden := _flagged(data, POINTS, Flags.HIDDENPOINT)).any():
        cells, points = corners(data)
        blanked[cells[hidden[points]]] = True
    return blanked


def absent_points(data: Any) -> Bools:
    """Those that another piece holds, are hidden, or belong only to hidden or refined cells."""
    absent = _flagged(data, POINTS, Flags.DUPLICATEPOINT | Flags.HIDDENPOINT)
    if (gone := _flagged(data, CELLS, Flags.REFINEDCELL | Flags.HIDDENCELL)).any():
        cells, points = corners(data)
        orphaned = np.zeros_like(absent)
        orphaned[points] = True
        orphaned[points[~gone[cells]]] = False
        absent |= orphaned
    return absent


def skin(block: Any) -> Any:
    """The cells that count, as vtkPolyData with no arrays; of a solid, its outer faces."""
    from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter

    outer = vtkDataSetSurfaceFilter()
    outer.SetInputData(only(block, ~absent_cells(block)))
    outer.Update()
    return outer.GetOutput()


def with_masked_hidden(data: Any, valued: Bools) -> Any:
    """A copy that hides the points which a probe missed, unless they are `valued` all the same."""
    mask = _marks(data, POINTS, VALID_MASK)
    if mask is None or not (missed := (mask == 0) & ~valued).any():
        return data
    before = _marks(data, POINTS, _GHOSTS)
    marks = missed * Flags.HIDDENPOINT | (0 if before is None else before.astype(np.uint8))
    copy = shallow_copy(data)
    copy.GetPointData().AddArray(to_array(_GHOSTS, marks.astype(np.uint8)))
    return copy


def with_refinement_marked(data: Any) -> Any:
    """For overlapping AMR, a copy that flags the cells under a finer level; else `data`."""
    if not data.IsA("vtkOverlappingAMR") or data.GetNumberOfLevels() < 2:
        return data
    if any(_flagged(block, CELLS, Flags.REFINEDCELL).any() for _, block in walk(data)):
        return data
    copy_into(copy := data.NewInstance(), data)
    vtkAMRUtilities.BlankCells(copy)
    return copy


def _flagged(data: Any, on: int, flags: int) -> Bools:
    if (marks := _marks(data, on, _GHOSTS)) is None:
        return np.zeros(data.GetNumberOfElements(on), bool)
    return np.asarray(marks.astype(np.uint8) & flags != 0)


def _marks(data: Any, on: int, name: str) -> NDArray[Any] | None:
    array, count = data.GetAttributes(on).GetArray(name), data.GetNumberOfElements(on)
    if array is None or array.IsA("vtkBitArray") or array.GetNumberOfValues() != count:
        return None
    return np.asarray(vtk_to_numpy(array)).ravel()
