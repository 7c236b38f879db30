"""Rasters in, through GDAL; GeoTIFF out."""

import contextlib
import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import RasterioError
from rasterio.windows import Window

from amls_viz.core.arrays import Floats
from amls_viz.core.grid import Grid
from amls_viz.core.runtime.parallel import Progress, tell, thread_count
from amls_viz.io.advice import refusal
from amls_viz.io.content import Classes
from amls_viz.io.crs import stored_crs
from amls_viz.io.formats.geokeys import fit_for_keys
from amls_viz.io.formats.gis import class_raster, pixels
from amls_viz.io.formats.gis.raster_source import identify, opened, require_readable
from amls_viz.io.names import distinct
from amls_viz.io.options import ReadOptions
from amls_viz.io.output import RECIPE_KEY, Output
from amls_viz.io.table import Table
from amls_viz.io.timing.times import Times

_BLOCK = 256
_MOST_BANDS = 2**16 - 1
_CACHE_BYTES = 2**24
_SURFACES = ("ZMap", "GXF", "USGSDEM")


def _netcdf() -> Any:
    """Imported late, as it brings much of SciPy."""
    from amls_viz.io.formats.gis import netcdf

    return netcdf


def read(path: Path, options: ReadOptions, progress: Progress) -> Table:
    path, driver = identify(path)
    if driver == "netCDF":
        return _netcdf().read(path, options, progress)
    notes: list[str] = []
    with opened(path, driver) as image:
        require_readable(path, image, image.count)
        bands = pixels.values(image, image.indexes, progress)
        names = distinct(text or f"band{i}" for i, text in enumerate(image.descriptions, 1))
        names = ["z"] if driver in _SURFACES else names
        crs = stored_crs(image.crs.to_wkt() if image.crs else None, notes)
        table = pixels.placed(dict(zip(names, bands, strict=True)), image.transform, crs, notes)
        units = ("m" if unit in ("metre", "meter") else unit for unit in image.units)
        table.units = {name: unit for name, unit in zip(names, units, strict=True) if unit}
        return table


def read_times(path: Path, options: ReadOptions) -> Times | None:
    path, driver = identify(path)
    return _netcdf().read_times(path, options) if driver == "netCDF" else None


def read_steps(path: Path, options: ReadOptions, steps: Sequence[int]) -> Iterator[Table]:
    return _netcdf().read_steps(identify(path)[0], options, steps)


def write_steps(path: Path, times: Times, outputs: Iterable[Output]) -> list[str]:
    """Each step's bands in turn, named as in "rain 2020-01-31" and "rain_error 2020-01-31"."""
    first = next(outputs := iter(outputs))
    grid, bands = first.bands()
    names = [f"{name} {label}" for label in times.labels for name in bands]
    if len(names) > _MOST_BANDS:
        template = "A GeoTIFF holds {:,} bands, not {:,}. End the name with .nc, or give {when}."
        raise refusal("too-many-bands", template, _MOST_BANDS, len(names))
    units = [*map(first.unit, bands)] * len(times)
    # GDAL would keep the written steps in its cache.
    with (
        rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES),
        tiles(path, grid, names, first.crs, first.recipe, units=units) as put,
    ):
        for step, output in enumerate(itertools.chain([first], outputs)):
            put(0, 0, np.dstack(list(output.bands()[1].values())), step * len(bands))
    return []


def write(path: Path, output: Output) -> list[str]:
    grid, bands = output.bands()
    if not bands:
        raise refusal("no-bands", "The raster has no values to write. Name a field with {fields}.")
    classes = output.content.classes
    whole = None
    if integers := class_raster.as_integers(bands, classes):
        bands, whole = integers[0], (classes, *integers[1:])
    names, units = list(bands), [*map(output.unit, bands)]
    with tiles(path, grid, names, output.crs, output.recipe, whole=whole, units=units) as put:
        for stop in range(grid.shape[1], 0, -_BLOCK):
            rows = slice(max(stop - _BLOCK, 0), stop)
            put(0, rows.start, np.stack([band[:, rows].T for band in bands.values()]).T)
            tell(output.progress, 1 - stop / grid.shape[1])
    class_raster.write_names(path, list(bands), classes)
    return []


@contextlib.contextmanager
def tiles(
    path: Path,
    grid: Grid,
    names: Sequence[str],
    crs: str | None,
    recipe: str | None,
    packed: bool = True,
    whole: tuple[dict[str, Classes], str, float] | None = None,
    units: Sequence[str | None] = (),
) -> Iterator[Callable[..., None]]:
    # `whole` is for labels: their classes, the type of integer, and the number for nodata.
    classes, dtype, nodata = whole or ({}, "float64", np.nan)
    (width, height), (dx, dy) = grid.shape, grid.spacing
    west, north = grid.origin[0] - dx / 2, grid.origin[1] + (height - 0.5) * dy
    profile = {
        "driver": "GTiff",
        "width": width,
        "height": height,
        "count": len(names),
        "dtype": dtype,
        "nodata": nodata,
        "crs": fit_for_keys(crs),
        "transform": rasterio.Affine(dx, 0, west, 0, -dy, north),
        "tiled": True,
        "blockxsize": _BLOCK,
        "blockysize": _BLOCK,
        "interleave": "band",
        "bigtiff": "if_safer",
    }
    packing = {"compress": "deflate", "zlevel": 1, "predictor": 3, "num_threads": thread_count()}
    packing |= {"predictor": 1} if whole else {}
    profile |= packing if packed else {"sparse_ok": True}

    def put(ix: int, iy: int, values: Floats, first_band: int = 0) -> None:
        across, up, count = values.shape
        bands = list(range(first_band + 1, first_band + count + 1))
        window = Window(ix, height - iy - up, across, up)
        image.write(np.asarray(values, dtype).T[:, ::-1], bands, window=window)

    try:
        with warnings.catch_warnings(action="ignore"):  # About a transform that is the identity.
            image = rasterio.open(path, "w", **profile)
        with image:
            image.descriptions = tuple(names)
            if any(units):
                image.units = tuple(unit or "" for unit in units)
            image.update_tags(**({RECIPE_KEY: recipe} if recipe else {}))
            if whole:
                class_raster.describe(image, classes)
            yield put
        if packed:
            _verify_written(path)
    except RasterioError as error:
        raise OSError(f"GDAL could not finish the file ({error.__cause__ or error})") from error


def _verify_written(path: Path) -> None:
    """GDAL only logs a disk that fills while it flushes, and leaves the tiles out."""
    size = path.stat().st_size
    with warnings.catch_warnings(action="ignore"), rasterio.open(path) as image:
        for band in image.indexes:
            for (row, column), _ in image.block_windows(band):
                offset, length = (
                    int(image.get_tag_item(f"BLOCK_{what}_{column}_{row}", "TIFF", band) or 0)
                    for what in ("OFFSET", "SIZE")
                )
                if not (offset and length and offset + length <= size):
                    raise OSError("the disk is full")
