"""The lines that a dataset draws."""

from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy

from amls_viz.core.arrays import Floats
from amls_viz.vtk_common.convert import points_of


def lines_of(data: Any) -> list[Floats]:
    """Of a vtkPolyData, (n, 3) each: its lines, and the closed outline of each polygon."""
    points, found = points_of(data), []
    for cells, closed in ((data.GetLines(), 0), (data.GetPolys(), 1)):
        offsets, members = map(
            vtk_to_numpy, (cells.GetOffsetsArray(), cells.GetConnectivityArray())
        )
        rows = np.split(members, offsets[1:-1])
        found += [points[np.append(own, own[:closed])] for own in rows if len(own) > 1]
    return found
