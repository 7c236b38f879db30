"""Teaches `pyvista.read` the point formats that it lacks, through entry points."""

import logging
from typing import Any

import numpy as np
import pyvista as pv

from amls_viz import io
from amls_viz.vtk_common.convert import to_array


def read(path: str, /, **options: Any) -> Any:
    """The file's points with its columns, and its CRS as the field data "crs".

    `options` are the command line's flags for reading, such as `classes=2` or `x="East"`.
    """
    data = io.read(path, io.ReadOptions(**options))
    for note in data.notes:
        logging.getLogger("amls_viz").info(note)
    made = data.to_vtk()
    # PyVista would refuse text that is not ASCII, though VTK holds it well.
    for name, column in data.text.items():
        made.GetPointData().AddArray(to_array(name, column))
    if data.crs:
        made.GetFieldData().AddArray(to_array("crs", np.array([data.crs], object)))
    dataset = pv.wrap(made).copy(deep=True)  # Some readers' arrays are read-only.
    dataset.set_active_scalars(data.default_field)
    return dataset
