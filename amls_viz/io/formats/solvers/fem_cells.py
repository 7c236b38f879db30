"""Finite elements, by meshio's names of their shapes, as a VTK mesh."""

from typing import Any

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkUnstructuredGrid, vtkWedge

from amls_viz.core.arrays import Floats, Ints
from amls_viz.vtk_common import convert

# VTK's cell types by the count of nodes. The first is the linear one, whose nodes come first.
_TYPES = {
    "vertex": {1: 1},
    "line": {2: 3, 3: 21},
    "triangle": {3: 5, 6: 22},
    "quad": {4: 9, 8: 23, 9: 28},
    "tetra": {4: 10, 10: 24},
    "hexahedron": {8: 12, 20: 25, 27: 29},
    "wedge": {6: 13},
    "pyramid": {5: 14},
}


def unstructured(points: Floats, blocks: list[tuple[str, Ints]]) -> Any:
    """An element of an order that is not listed is reduced to its corners."""
    kinds, corners = [], []
    for shape, nodes in blocks:
        types = _TYPES[shape.rstrip("0123456789")]
        count = nodes.shape[1] if nodes.shape[1] in types else next(iter(types))
        kinds.append(types[count])
        corners.append(nodes[:, _wedge_order() if shape.startswith("wedge") else slice(count)])
    counts = list(map(len, corners))
    sizes = np.repeat([nodes.shape[1] for nodes in corners], counts)
    checked = convert.polygons(points, sizes, np.concatenate([c.ravel() for c in corners]))
    data = vtkUnstructuredGrid()
    data.SetPoints(checked.GetPoints())
    cell_types = convert.to_array("types", np.repeat(kinds, counts).astype(np.uint8))
    data.SetCells(cell_types, checked.GetPolys())
    return data


def _wedge_order() -> list[int]:
    """Older VTKs wind a wedge's triangles the other way than the solvers do."""
    wedge = vtkWedge()
    for corner in range(6):
        wedge.GetPointIds().SetId(corner, corner)
    return [0, 2, 1, 3, 5, 4] if wedge.GetFace(0).GetPointId(1) == 1 else [0, 1, 2, 3, 4, 5]
