"""Where the nodes of a NetCDF variable are.

GDAL takes the last dimension for x whatever it is called, and gives up on uneven axes.
"""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rasterio import Affine

from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.io.formats.gis import pixels
from amls_viz.io.formats.gis.raster_source import opened

AS_STORED = {"GDAL_NETCDF_BOTTOMUP": "NO"}
X_AXIS = re.compile(r"x[ct]?|r?lon(gitude)?|east(ing)?|degrees?_?e(ast)?|projection_x_.*", re.I)
Y_AXIS = re.compile(r"y[ct]?|r?lat(itude)?|north(ing)?|degrees?_?n(orth)?|projection_y_.*", re.I)
_EAST = re.compile(r"degrees?_?e(ast)?", re.I)


class Axis(NamedTuple):
    name: str
    values: Floats
    """Shaped to broadcast against the variable's rows and columns."""
    tags: dict[str, str]

    def is_called(self, pattern: re.Pattern[str]) -> bool:
        marks = (self.tags.get(key, "") for key in ("axis", "units", "standard_name"))
        return any(map(pattern.fullmatch, (self.name, *marks)))

    @property
    def is_longitude(self) -> bool:
        units = self.tags.get("units", "degrees")
        by_name = self.name.lower() in ("lon", "longitude") and units.lower().startswith("deg")
        return bool(_EAST.fullmatch(units) or (by_name and (abs(self.values) <= 360).all()))


def is_horizontal(dimension: str) -> bool:
    return bool(X_AXIS.fullmatch(dimension) or Y_AXIS.fullmatch(dimension))


def dimensions(path: Path) -> dict[str, list[str]]:
    """The names of each variable's dimensions, which GDAL does not tell."""
    from vtkmodules.vtkIONetCDF import vtkNetCDFReader

    reader = vtkNetCDFReader()
    for event in ("ErrorEvent", "WarningEvent"):
        reader.AddObserver(event, lambda *_: None)
    reader.SetFileName(str(path))
    reader.UpdateMetaData()
    listed = reader.GetVariableDimensions()
    return {
        reader.GetVariableArrayName(k): listed.GetValue(k).strip("()").split(", ")
        for k in range(listed.GetNumberOfValues())
    }


def axes(path: Path, names: tuple[str, ...], shape: tuple[int, int]) -> list[Axis] | None:
    """x and y, from the variables that number the columns and the rows, if there are such."""
    found = []
    for name, line in zip(names, ((1, shape[1]), (shape[0], 1)), strict=False):
        try:
            with opened(path, "netCDF", name, **AS_STORED) as image:
                (values,), tags = pixels.values(image, [1]), image.tags(1)
        except InputError:  # A dimension needs no variable.
            return None
        if values.shape != shape and values.size != max(line):
            return None
        found.append(Axis(name, values if values.shape == shape else values.reshape(line), tags))
    if len(found) != 2:
        return None
    return found[::-1] if found[0].is_called(Y_AXIS) or found[1].is_called(X_AXIS) else found


def transform(x: Axis, y: Axis) -> Any:
    """None unless both are evenly spaced, as far as their precision tells."""
    steps = []
    for values in (x.values, y.values):
        if 1 not in values.shape:
            return None
        line = values.ravel()
        with np.errstate(all="ignore"):
            even, step = np.linspace(line[0], line[-1], len(line), retstep=True)
            single = (line == line.astype(np.float32)).all()
        rounding = min(single * 2.0**-22 * abs(line).max(), abs(step) / 10)
        if not abs(line - even).max() <= max(abs(step) / 1000, rounding):
            return None
        steps.append(step)
    dx, dy = steps
    return Affine(dx, 0, x.values.flat[0] - dx / 2, 0, dy, y.values.flat[0] - dy / 2)
