"""NetCDF by the CF conventions, in: the times of a grid, and stations with their readings."""

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cftime
import netCDF4
import numpy as np
from numpy.typing import NDArray

from amls_viz.core.spatial.crs import WGS84
from amls_viz.io.crs import stored_crs
from amls_viz.io.formats.gis.netcdf_axes import X_AXIS, Y_AXIS, Axis
from amls_viz.io.limits import damaged, require_memory
from amls_viz.io.table import Table, tidy
from amls_viz.io.timing.times import Times, labels_of


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """The path is absolute, so the library cannot take it for an address."""
    try:
        with warnings.catch_warnings(action="ignore"), netCDF4.Dataset(path.absolute()) as file:
            yield file
    except (OSError, RuntimeError, UnicodeError, IndexError) as error:
        raise damaged(error) from None


def _tags(variable: Any) -> dict[str, str]:
    return {key: str(variable.getncattr(key)) for key in variable.ncattrs()}


def units(path: Path) -> dict[str, str]:
    """Of the variables that state theirs."""
    with _opened(path) as file:
        return {name: str(v.units) for name, v in file.variables.items() if "units" in v.ncattrs()}


def times(path: Path, dimension: str, numbers: list[float]) -> Times:
    """Those `numbers` along a dimension, as dates if its variable says since when."""
    with _opened(path) as file:
        if dimension in file.variables and file[dimension].shape == (len(numbers),):
            variable = file[dimension]
            numbers = _values(variable).tolist()
            if labels := _labels(variable, numbers):
                calendar = _tags(variable).get("calendar", "standard")
                return Times(tuple(numbers), labels, variable.units, calendar)
    return Times.of_numbers(numbers)


def _labels(variable: Any, numbers: Any) -> tuple[str, ...]:
    tags = _tags(variable)
    try:
        found = cftime.num2date(numbers, tags.get("units", ""), tags.get("calendar", "standard"))
    except (ValueError, OverflowError):
        return ()
    return labels_of(found)


def stations(path: Path) -> Table | None:
    """One row a reading, from any of CF's layouts of points and time series; None for a grid."""
    with _opened(path) as file:
        variables = [v for v in file.variables.values() if _dimensions(v)]
        xs, ys = (
            [v for v in variables if _axis(v).is_called(pattern) and v.dtype is not str]
            for pattern in (X_AXIS, Y_AXIS)
        )
        if not (xs and ys) or len({v.dimensions for v in (*xs, *ys)}) > 1 or xs[0].ndim > 1:
            return None
        if not (places := _places(file, variables, xs[0].dimensions[0])):
            return None
        table = Table({}, np.column_stack([_column(v, places) for v in (xs[0], ys[0])]))
        for variable in variables:
            tags = _tags(variable)
            links = {"sample_dimension", "instance_dimension"} & set(tags)
            if (
                variable not in (*xs, *ys)
                and not links
                and set(_dimensions(variable)) <= set(places)
            ):
                table.columns[variable.name] = _column(variable, places)
                if " since " in tags.get("units", ""):
                    table.columns[variable.name] = _dated(variable, table.columns[variable.name])
                elif len(places) > 1 and _dimensions(variable) == xs[0].dimensions:
                    table.ids += (variable.name,)
        table.crs = stored_crs(_crs(file, _axis(xs[0])), table.notes)
        return table


def _axis(variable: Any) -> Axis:
    return Axis(variable.name, np.zeros(1), _tags(variable))


def _dimensions(variable: Any) -> tuple[str, ...]:
    """But for the one along which a text's letters lie."""
    return tuple(variable.dimensions[: -1 if variable.dtype == "S1" else None])


def _places(file: Any, variables: list[Any], station: str) -> dict[str, NDArray[Any]]:
    """For each dimension, every reading's index along it."""
    count = len(file.dimensions[station])
    for variable in variables:
        tags = _tags(variable)
        if (sample := tags.get("sample_dimension")) and variable.dimensions == (station,):
            lengths = np.ma.filled(variable[:], 0).clip(0)
            require_memory(int(lengths.sum()), 200, "readings")
            return {station: np.repeat(np.arange(count), lengths), sample: np.arange(lengths.sum())}
        if tags.get("instance_dimension") == station:
            owners = np.ma.filled(variable[:].astype(np.int64), -1)
            return {
                station: owners[owners >= 0],
                variable.dimensions[0]: np.flatnonzero(owners >= 0),
            }
    timed = {d for v in variables if is_time(v.name, _tags(v)) for d in _dimensions(v)} - {station}
    for variable in variables:
        if station in (own := set(_dimensions(variable))) and len(own) == 2 and own & timed:
            [time] = own - {station}
            require_memory(size := count * len(file.dimensions[time]), 200, "readings")
            return dict(zip((time, station), np.divmod(np.arange(size), count), strict=True))
    return {station: np.arange(count)} if count else {}


def is_time(name: str, tags: dict[str, str]) -> bool:
    marked = tags.get("axis") == "T" or " since " in tags.get("units", "")
    return marked or "time" in name.lower() or name.lower() == "t"


def _values(variable: Any) -> NDArray[Any]:
    found = variable[:]
    if found.dtype == "S1":
        found = netCDF4.chartostring(np.ma.filled(found, b""))
    if found.dtype.kind in "iuf":
        return np.asarray(np.ma.filled(found.astype(np.float64), np.nan))
    return tidy(np.asarray(found))


def _column(variable: Any, places: dict[str, NDArray[Any]]) -> NDArray[Any]:
    return np.asarray(_values(variable)[tuple(places[name] for name in _dimensions(variable))])


def _dated(variable: Any, numbers: NDArray[Any]) -> NDArray[Any]:
    distinct, codes = np.unique(numbers, return_inverse=True)
    labels = _labels(variable, distinct[np.isfinite(distinct)])
    return np.array([*labels, ""], object)[codes] if labels else numbers


def _crs(file: Any, x: Axis) -> str | None:
    import pyproj

    if x.is_longitude:
        return WGS84
    for variable in file.variables.values():
        if {"crs_wkt", "spatial_ref", "grid_mapping_name"} & set(variable.ncattrs()):
            with contextlib.suppress(pyproj.exceptions.CRSError, KeyError):
                return str(pyproj.CRS.from_cf(vars(variable)).to_wkt())
    return None
