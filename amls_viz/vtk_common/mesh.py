"""The pipeline's `Mesh`, for any VTK dataset."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersCore import vtkTriangleFilter

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.vtk_common import cells, ghosts, regions, support
from amls_viz.vtk_common.blocks import positions
from amls_viz.vtk_common.convert import CELLS, points_of

_LATTICES = ("vtkStructuredGrid", "vtkRectilinearGrid", "vtkImageData")


@dataclass(frozen=True, eq=False)
class Blocks:
    """Datasets as one mesh, whose points and cells are those of each in turn.

    The pipeline, which knows no VTK, asks this about cells. `pipeline.Mesh` and
    `pipeline.integration.Cells` say what each answer means.
    """

    blocks: list[Any]

    @property
    def dimension(self) -> int:
        return cells.cell_dimension(self.blocks)

    def centres(self) -> Floats:
        return positions(self.blocks, CELLS)

    def lattice_shape(self, on: int) -> tuple[int, ...]:
        if len(self.blocks) != 1 or not any(map(self.blocks[0].IsA, _LATTICES)):
            return ()
        counts = np.diff(self.blocks[0].GetExtent())[::2] + (on != CELLS)
        return tuple(int(count) for count in counts[::-1] if count > 1)

    def triangles(self) -> tuple[Floats, Ints]:
        vertices, faces, count = [np.empty((0, 3))], [np.empty((0, 3), np.int64)], 0
        for block in self.blocks:
            splitter = vtkTriangleFilter()
            splitter.SetInputData(ghosts.skin(block))
            splitter.PassVertsOff()
            splitter.PassLinesOff()
            splitter.Update()
            if (mesh := splitter.GetOutput()).GetNumberOfPolys():
                corners = np.asarray(vtk_to_numpy(mesh.GetPolys().GetConnectivityArray()), np.int64)
                faces.append(corners.reshape(-1, 3) + count)
                vertices.append(points_of(mesh))
                count += len(vertices[-1])
        return np.concatenate(vertices), np.concatenate(faces)

    def within_cells(self, known: Bools, targets: Floats, unanswered: Bools) -> tuple[Ints, Floats]:
        return support.within_cells(self.blocks, known, targets, unanswered)

    def has_holes(self) -> bool:
        return any(ghosts.blanked_cells(block).any() for block in self.blocks)

    def absent_points(self) -> Bools:
        return np.concatenate([*map(ghosts.absent_points, self.blocks)])

    def cell_volumes(self) -> Floats:
        return np.concatenate([*map(_volumes, self.blocks)])

    def point_volumes(self) -> Floats:
        shares = []
        for block in self.blocks:
            owners, points = cells.corners(block)
            each = _volumes(block)[owners] / np.bincount(owners)[owners]
            shares.append(np.bincount(points, each, block.GetNumberOfPoints()))
        return np.concatenate(shares)

    def enclosed(self) -> Any:
        if self.dimension == 3:
            return regions.box(self.blocks)
        return regions.polygons(
            regions.outlines(self.blocks) if self.dimension == 2 else self.blocks
        )


def _volumes(block: Any) -> Floats:
    from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter

    sizer = vtkCellSizeFilter()
    sizer.SetInputData(cells.bare(block))
    sizer.Update()
    found = sizer.GetOutput().GetCellData().GetArray("Volume")
    sizes = np.abs(vtk_to_numpy(found)) if block.GetNumberOfCells() else np.empty(0)
    return np.where(ghosts.absent_cells(block), 0.0, sizes)
