"""NetCDF by the CF conventions, out: a raster, a volume or points, with or without steps."""

import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pyproj

from amls_viz.core.grid import Grid
from amls_viz.core.names import unused
from amls_viz.io.output import RECIPE_KEY, Output
from amls_viz.io.table import Columns, is_text
from amls_viz.io.timing.times import Times

_CHUNK_BYTES = 2**20


def write(path: Path, output: Output) -> list[str]:
    return write_steps(path, None, [output])


def write_steps(path: Path, times: Times | None, outputs: Iterable[Output]) -> list[str]:
    """As NAME(time, y, x), NAME(time, z, y, x) or NAME(time, station)."""
    try:
        with netCDF4.Dataset(path.absolute(), "w") as file:
            variables: dict[str, Any] = {}
            for step, output in enumerate(outputs):
                columns = output.columns()
                variables = variables or _declare(file, times, output, columns)
                for name, variable in variables.items():
                    if name in columns and "time" in variable.dimensions:
                        variable[step] = columns[name].reshape(variable.shape[1:])
                    elif step == 0:
                        variable[:] = columns[name].reshape(variable.shape)
    except RuntimeError as error:  # The library's word for a full disk.
        raise OSError(str(error)) from error
    return []


def _declare(file: Any, times: Times | None, output: Output, columns: Columns) -> dict[str, Any]:
    file.setncatts({"Conventions": "CF-1.8", "source": "amls-viz"})
    if output.recipe:
        file.setncattr(RECIPE_KEY, output.recipe)
    if times:
        file.createDimension("time", len(times))
        dated = {"units": times.units, "calendar": times.calendar} if times.units else {}
        _add(file, "time", ("time",), times.numbers, standard_name="time", axis="T", **dated)
    crs = pyproj.CRS(output.crs) if output.crs else None
    space, shared = _space(file, output, crs, bool(times))
    if crs:
        with warnings.catch_warnings(action="ignore"):  # Of parameters that only the WKT holds.
            _add(file, "crs", (), 0, **crs.to_cf(), spatial_ref=crs.to_wkt())
        shared["grid_mapping"] = "crs"
    variables = {}
    for name, column in columns.items():
        title = unused(_allowed(name), [*file.variables, *file.dimensions])
        if is_text(column):
            if space == ("station",):
                variables[name] = file.createVariable(title, str, space)
            continue
        lasting = not times or name in output.lasting
        dimensions = space if lasting else ("time", *space)
        chunks = [len(file.dimensions[d]) if d in space[-2:] else 1 for d in dimensions]
        variable = variables[name] = file.createVariable(
            title, "f8", dimensions, "zlib", complevel=1, chunksizes=chunks, fill_value=np.nan
        )
        variable.set_var_chunk_cache(_CHUNK_BYTES)  # Written steps would fill a larger one.
        unit = output.unit(name)
        variable.setncatts({"long_name": name, **shared, **({"units": unit} if unit else {})})
    for name, variable in variables.items():
        if f"{name}_error" in variables:
            variable.ancillary_variables = variables[f"{name}_error"].name
    return variables


def _space(file: Any, output: Output, crs: Any, timed: bool) -> tuple[tuple[str, ...], Any]:
    """Adds the coordinates. Gives their dimensions, and what each variable must say of them."""
    tags = [{"standard_name": f"projection_{a}_coordinate", "axis": a.upper()} for a in "xy"]
    tags.append({"axis": "Z", "long_name": (*(output.axis_names or "xy"), "z")[2]})
    for own in crs.cs_to_cf() if crs else ():
        if own.get("axis") in ("X", "Y"):
            tags["XY".index(own["axis"])] = own | {"units": own["units"].replace("metre", "m")}
    if output.content.kind == "points":
        points = output.points()
        file.featureType = "timeSeries" if timed else "point"
        file.createDimension("station", len(points))
        for name, values, own in zip("xyz", points.T, tags, strict=False):
            _add(file, name, ("station",), values, **own)
        return ("station",), {"coordinates": " ".join("xyz"[: points.shape[1]])}
    grid: Grid = output.content.lattice()
    for name, values, own in zip("xyz", grid.axes(), tags, strict=False):
        file.createDimension(name, len(values))
        _add(file, name, (name,), values, **own)
    return tuple("xyz"[: len(grid.shape)][::-1]), {}


def _add(file: Any, name: str, dimensions: tuple[str, ...], values: Any, /, **tags: Any) -> None:
    variable = file.createVariable(name, "f8" if dimensions else "i4", dimensions)
    variable.setncatts(tags)
    variable[...] = np.asarray(values)


def _allowed(name: str) -> str:
    """A slash would make a group, and GDAL cannot address a name with a colon or a quote."""
    return re.sub(r'^\W|[/:"\x00-\x1f\x7f]', "_", name.strip()[:60]).strip() or "value"
