"""What a dataset's geometry is: a lattice, a curved surface, a terrain."""

from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersCore import vtkTriangleFilter

from amls_viz.core.arrays import Floats, Ints, finite_rows
from amls_viz.vtk_common import cells, ghosts
from amls_viz.vtk_common.blocks import positions
from amls_viz.vtk_common.convert import CELLS, POINTS

_PROBES = 1000
_TERRAIN_WINDOW = 50_000


def lattice_shape(blocks: list[Any], on: int) -> tuple[int, ...]:
    """In C order, without axes of one; empty unless there is just one structured block."""
    if len(blocks) != 1 or not any(
        blocks[0].IsA(kind) for kind in ("vtkStructuredGrid", "vtkRectilinearGrid", "vtkImageData")
    ):
        return ()
    counts = np.diff(blocks[0].GetExtent())[::2] + (on != CELLS)
    return tuple(int(count) for count in counts[::-1] if count > 1)


def cell_volumes(blocks: list[Any]) -> Floats:
    """Of every cell; 0 for those that are not solid, or do not count."""
    from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter

    volumes = []
    for block in blocks:
        sizer = vtkCellSizeFilter()
        sizer.SetInputData(cells.bare(block))
        sizer.Update()
        found = sizer.GetOutput().GetCellData().GetArray("Volume")
        sizes = np.abs(vtk_to_numpy(found)) if block.GetNumberOfCells() else np.empty(0)
        volumes.append(np.where(ghosts.absent_cells(block), 0.0, sizes))
    return np.concatenate(volumes)


def point_volumes(blocks: list[Any]) -> Floats:
    """Each cell's volume, shared equally among its corners."""
    shares = []
    for block in blocks:
        owners, points = cells.corners(block)
        each = cell_volumes([block])[owners] / np.bincount(owners)[owners]
        shares.append(np.bincount(points, each, block.GetNumberOfPoints()))
    return np.concatenate(shares)


def skin(block: Any) -> Any:
    """The cells that count, as vtkPolyData with no arrays; of a solid, its outer faces."""
    from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter

    outer = vtkDataSetSurfaceFilter()
    outer.SetInputData(cells.only(block, ~ghosts.absent_cells(block)))
    outer.Update()
    return outer.GetOutput()


def triangles(blocks: list[Any]) -> tuple[Floats, Ints]:
    """Vertices and faces of all polygons and strips, and of the skin of solids."""
    vertices, faces, count = [np.empty((0, 3))], [np.empty((0, 3), np.int64)], 0
    for block in blocks:
        splitter = vtkTriangleFilter()
        splitter.SetInputData(skin(block))
        splitter.PassVertsOff()
        splitter.PassLinesOff()
        splitter.Update()
        if (mesh := splitter.GetOutput()).GetNumberOfPolys():
            corners = np.asarray(vtk_to_numpy(mesh.GetPolys().GetConnectivityArray()), np.int64)
            faces.append(corners.reshape(-1, 3) + count)
            vertices.append(positions([mesh], POINTS))
            count += len(vertices[-1])
    return np.concatenate(vertices), np.concatenate(faces)


def is_terrain(points: Floats) -> bool:
    """Whether the cloud is one layer as seen from above, however rough, and not a body."""
    from scipy.spatial import KDTree

    points = points[finite_rows(points)]
    if len(points) < 2 or not np.ptp(points[:, 2]):
        return True
    points = _some(points, _TERRAIN_WINDOW)
    probes, neighbors = _some(points), min(5, len(points))
    across, nearest = KDTree(points[:, :2]).query(probes[:, :2], [*range(2, neighbors + 1)])
    rise = np.abs(points[nearest, 2] - probes[:, 2:])
    if np.mean(rise <= across) >= 0.75:
        return True
    # Heights in another unit are steep, yet they change little between neighbours. So do those
    # down a borehole, but there the neighbours crowd together.
    spacing = np.sqrt(np.ptp(points[:, :2], axis=0).prod() / len(points))
    smooth = np.quantile(rise, 0.75) <= 0.5 * points[:, 2].std()
    return bool(smooth and np.median(across) > 0.3 * spacing)


def _some(points: Floats, count: int = _PROBES) -> Floats:
    if len(points) <= count:
        return points
    return points[np.random.default_rng(0).choice(len(points), count, replace=False)]
