"""NetCDF and GMT grids, in: every variable on one grid, one time step at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from rasterio import Affine
from scipy.io import netcdf_file

from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.names import listed, shown
from amls_viz.core.runtime.parallel import Progress, tell
from amls_viz.core.spatial.crs import WGS84
from amls_viz.io.advice import advice, refusal
from amls_viz.io.crs import stored_crs
from amls_viz.io.formats.gis import netcdf_axes, pixels
from amls_viz.io.formats.gis.raster_source import opened, require_readable
from amls_viz.io.formats.records import classic_netcdf_names
from amls_viz.io.limits import as_damage
from amls_viz.io.names import matching
from amls_viz.io.options import ReadOptions
from amls_viz.io.table import Table
from amls_viz.io.timing.times import Times

_DIMENSION = "NETCDF_DIM_"
_FIRST_GMT = {"x_range", "y_range", "spacing", "dimension", "z"}


@dataclass(frozen=True)
class _Variable:
    name: str
    shape: tuple[int, int]
    axes: tuple[str, ...]
    """The variables that place its columns and its rows."""


def read(path: Path, options: ReadOptions, progress: Progress) -> Table:
    if classic_netcdf_names(path) >= _FIRST_GMT:
        return _first_gmt(path)
    if table := _cf().stations(path):
        table.units = _cf().units(path)
        return table
    variables = _variables(path)
    return _grid(path, variables, *_choice(variables, options.layer), progress)


def read_times(path: Path, options: ReadOptions) -> Times | None:
    """Of a grid, unless `layer` has chosen a step."""
    if classic_netcdf_names(path) >= _FIRST_GMT or _cf().stations(path):
        return None
    main, step = _choice(_variables(path), options.layer)
    with opened(path, "netCDF", main.name) as image:
        places, time = _places(image)
    if step or not time:
        return None
    times = _cf().times(path, time, list(dict.fromkeys(float(at[time]) for at in places.values())))
    return times  # type: ignore[no-any-return]


def read_steps(path: Path, options: ReadOptions, steps: Sequence[int]) -> Iterator[Table]:
    variables = _variables(path)
    main, _ = _choice(variables, options.layer)
    for step in steps:
        table = _grid(path, variables, main, step + 1, None)
        table.notes = [note for note in table.notes if getattr(note, "code", "") != "one-layer"]
        yield table


def _cf() -> Any:
    """Loads the NetCDF library, which other rasters do not need."""
    from amls_viz.io.formats.gis import cf

    return cf


def _grid(
    path: Path, variables: list[_Variable], main: _Variable, step: int | None, progress: Progress
) -> Table:
    notes: list[str] = []
    alike = [v for v in variables if (v.shape, v.axes) == (main.shape, main.axes)]
    if others := [variable.name for variable in variables if variable not in alike]:
        template = "{} on other grids are left out; {layer} chooses by name."
        notes.append(advice("other-grids", template, listed(others)))
    axes = netcdf_axes.axes(path, main.axes, main.shape)
    bands: dict[str, Floats] = {}
    steps = 1
    for done, variable in enumerate(sorted(alike, key=lambda other: other is not main)):
        with opened(
            path, "netCDF", variable.name, **(netcdf_axes.AS_STORED if axes else {})
        ) as image:
            indexes, count = _bands(image, variable.name, step, notes)
            steps = max(steps, count)
            require_readable(path, image, len(bands) + len(indexes))
            bands |= zip(indexes, pixels.values(image, list(indexes.values())), strict=True)
            if variable is main:
                crs, transform = image.crs, image.transform
        tell(progress, done / len(alike))
    if step is not None and step > steps:
        raise _no_such_layer(str(step), variables, steps)
    if axes:
        table = _on_axes(bands, axes, crs, notes)
    else:
        table = pixels.placed(
            bands, transform, stored_crs(crs.to_wkt() if crs else None, notes), notes
        )
    table.units = _cf().units(path)
    return table


def _on_axes(
    bands: dict[str, Floats], axes: list[netcdf_axes.Axis], stored: Any, notes: list[str]
) -> Table:
    x, y = axes
    text = stored.to_wkt() if stored else None
    if x.is_longitude and not (stored and stored.is_geographic and 1 in x.values.shape):
        notes.append("The file names no datum for its longitudes and latitudes; WGS 84 is assumed.")
        text = WGS84
    elif stored and stored.is_projected and x.tags.get("units", "").startswith(("km", "kilomet")):
        factor = 1000 / stored.linear_units_factor[1]
        x, y = (axis._replace(values=axis.values * factor) for axis in axes)
    crs = stored_crs(text, notes)
    if transform := netcdf_axes.transform(x, y):
        turned = {name: band if len(x.values) == 1 else band.T for name, band in bands.items()}
        return pixels.placed(turned, transform, crs, notes)
    notes.append("The grid is curved or unevenly spaced, so its nodes are read as points.")
    points = np.stack(np.broadcast_arrays(x.values, y.values), axis=-1).reshape(-1, 2)
    columns = {name: band.ravel() for name, band in bands.items()}
    return Table(columns, points, crs=crs, notes=notes, preferred=next(iter(bands)))


def _first_gmt(path: Path) -> Table:
    """GMT's first layout, one long row from the north-west, which GDAL reads no longer."""
    with as_damage(), netcdf_file(path, mmap=False, maskandscale=True) as file:
        west, north = file.variables["x_range"][0], file.variables["y_range"][1]
        (dx, dy), z = file.variables["spacing"][:], file.variables["z"]
        band = np.ma.filled(z[:].astype(np.float64), np.nan)
        band = band.reshape(tuple(file.variables["dimension"][::-1]))
        out = 0 if getattr(z, "node_offset", 0) else 0.5
    transform = Affine(dx, 0, west - out * dx, 0, -dy, north + out * dy)
    return pixels.placed({"z": band}, transform, None, [])


def _variables(path: Path) -> list[_Variable]:
    if '"' in str(path):  # GDAL quotes the path, and has no escape.
        raise InputError('A NetCDF file cannot be read with " in its path. Rename it.')
    try:
        with opened(path, "netCDF") as image:
            listing = image.tags(ns="SUBDATASETS").items()
            names = [_last_part(text) for key, text in listing if key.endswith("_NAME")]
            if image.count:
                names = [image.tags(1)["NETCDF_VARNAME"]]
    except InputError as error:
        # GDAL also fails on a sound file with no grid.
        if error.__cause__ is None or not netcdf_axes.dimensions(path):
            raise
        names = []
    dimensions = netcdf_axes.dimensions(path)
    found: list[_Variable] = []
    helpers: set[str] = set()
    for name in names:
        with opened(path, "netCDF", name) as image:
            links, tags = image.tags(ns="GEOLOCATION"), image.tags(1)
            linked = [_last_part(links[k]) for k in ("X_DATASET", "Y_DATASET") if k in links]
            own = [d for d in dimensions.get(name, []) if _DIMENSION + d not in tags][::-1]
            curved = any(len(dimensions.get(link, [])) > 1 for link in linked)
            projected = image.crs and image.crs.is_projected and not image.transform.is_identity
            axes = linked if (curved and not projected) or not own else own
            helpers.update(linked, tags.get("coordinates", "").split())
            helpers.update(text for key, text in image.tags().items() if key.endswith("#bounds"))
            if min(image.shape) > 1:
                found.append(_Variable(name, image.shape, tuple(axes)))
    found = [variable for variable in found if variable.name not in helpers]
    if not found:
        raise InputError(
            "This NetCDF or HDF5 file holds no grid that is read. Export its points as CSV, "
            "or its grid as GeoTIFF."
        )
    return found


def _last_part(subdataset: str) -> str:
    return subdataset.rpartition('":')[2]


def _choice(variables: list[_Variable], given: str | None) -> tuple[_Variable, int | None]:
    """The variable whose grid is read, and the step from 1, if one was asked for."""
    names = [variable.name for variable in variables]
    if given is not None and (name := matching(given, names)) is not None:
        return variables[names.index(name)], None
    if given is not None and not (given.isdecimal() and int(given)):
        raise _no_such_layer(given, variables, None)
    largest = max(variables, key=lambda variable: variable.shape[0] * variable.shape[1])
    return largest, None if given is None else int(given)


def _no_such_layer(given: str, variables: list[_Variable], steps: int | None) -> InputError:
    return refusal(
        "no-such-name",
        "{layer} is {}, but the variables are {}. Give one of these names, or a time step from "
        "1{}.",
        shown(given),
        listed(v.name for v in variables),
        f" to {steps}" if steps else "",
    )


def _bands(image: Any, name: str, step: int | None, notes: list[str]) -> tuple[dict[str, int], int]:
    """The bands of one time step, each level under a name of its own; and the count of steps."""
    places, time = _places(image)
    axes = list(places[1])
    times = list(dict.fromkeys(place.get(time) for place in places.values()))
    at = min(step or len(times), len(times))
    note = advice("one-layer", "Time step {} of {} is read; {layer} chooses.", at, len(times))
    if len(times) > 1 and note not in notes:
        notes.append(note)
    chosen = [band for band, place in places.items() if place.get(time) == times[at - 1]]
    levels = [axis for axis in axes if len({places[band][axis] for band in chosen}) > 1]
    labels = [" ".join([name, *(f"{a}={places[band][a]}" for a in levels)]) for band in chosen]
    if misplaced := list(filter(netcdf_axes.is_horizontal, levels)):
        raise InputError(
            f"{shown(name)} has {listed(misplaced)} before its time or level. Put x and y last, "
            "such as with NCO's `ncpdq -a time,lat,lon`."
        )
    if len(set(labels)) < len(labels):
        labels = [f"{name} {band}" for band in chosen]
    return dict(zip(labels, chosen, strict=True)), len(times)


def _places(image: Any) -> tuple[dict[int, dict[str, str]], str]:
    """Where each band is along the other dimensions, and which of those is the time."""
    tags = image.tags()
    places = {
        band: {
            key.removeprefix(_DIMENSION): text
            for key, text in image.tags(band).items()
            if key.startswith(_DIMENSION)
        }
        for band in image.indexes
    }
    for axis in places[1]:
        own = {key: tags.get(f"{axis}#{key}", "") for key in ("axis", "units")}
        if _cf().is_time(axis, own):
            return places, axis
    return places, ""
