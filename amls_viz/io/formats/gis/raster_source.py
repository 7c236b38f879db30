"""Opening a raster: with a named driver, and with nothing beside it that leads elsewhere."""

import contextlib
import itertools
import re
import shutil
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import RasterioError

from amls_viz.core.errors import InputError
from amls_viz.core.names import shown
from amls_viz.io.formats.gis.offline import offline_rasterio
from amls_viz.io.formats.records import content_of, scratch_copy, start_of
from amls_viz.io.limits import as_damage, damaged, require_held, require_memory

_TIFF, _ERDAS = rb"II[*+]\0|MM\0[*+]", rb"EHFA_HEADER_TAG\0"
# Named, so that a file cannot pass for a format that leads to other files or hosts.
_DRIVERS = {
    _TIFF: "GTiff",
    _ERDAS: "HFA",
    rb"DSAA": "GSAG",
    rb"DSBB": "GSBG",
    rb"DSRB": "GS7BG",
    rb"CDF[\1\2\5]|\x89HDF": "netCDF",
    rb"(?i)\s*n(cols|rows)\s": "AAIGrid",
    rb"(?i)(\s*!.*\n)*\s*@.*,\s*GRID\s*,": "ZMap",
    rb"(?is)([^\0]*[\r\n])?#(POINTS|ROWS|GRID)\s": "GXF",
    rb"(?s).{150} {5}[14] {2}( {3}[0-3]|-9999)": "USGSDEM",
}
_SETTINGS = {
    "AAIGRID_DATATYPE": "Float64",
    "GXF_DATATYPE": "Float64",
    "ZMAP_PIXEL_IS_POINT": "TRUE",  # The header gives the outer nodes, not the cells' edges.
    "GDAL_NETCDF_CENTERLONG_180": "NO",  # Longitudes stay as the file has them.
    "GDAL_NETCDF_IGNORE_XY_AXIS_NAME_CHECKS": "YES",  # Axes count without CF's attributes too.
}
_ASCII_HEADER = re.compile(rb"(?i)\s*($|(?!nan|null|inf)[a-z])")
_GXF_HEADER = re.compile(rb"(?i)(?!#GRID)")
_ZMAP_COMMENT = re.compile(rb"\s*(!|$)|\+(?![\d.])")
_ENVI_DATA = ("", ".img", ".dat", ".bsq", ".bil", ".bip", ".raw", ".bin", ".envi")


def identify(path: Path) -> tuple[Path, str]:
    """The file that holds the pixels, and its driver."""
    start = start_of(path)
    if start.startswith(b"ENVI"):
        for suffix in (*_ENVI_DATA, *map(str.upper, _ENVI_DATA)):
            if (data := path.with_suffix(suffix)).is_file():
                return data, "ENVI"
        raise InputError(
            f"This ENVI header has no data file beside it, such as {path.stem}.img. Copy both."
        )
    for signature, driver in _DRIVERS.items():
        if re.match(signature, start):
            return path, driver
    headers = (Path(f"{base}.{h}") for base in (path, path.with_suffix("")) for h in ("hdr", "HDR"))
    if any(file.is_file() and start_of(file).startswith(b"ENVI") for file in headers):
        return path, "ENVI"
    raise InputError(
        "It is none of the rasters that are read: GeoTIFF, NetCDF, Erdas, ENVI (with its .hdr), "
        "USGS DEM, or an ESRI ASCII, Surfer, ZMap or GXF grid. Export it as GeoTIFF."
    )


@contextlib.contextmanager
def opened(path: Path, driver: str, variable: str | None = None, **settings: str) -> Iterator[Any]:
    try:
        with offline_rasterio(**_SETTINGS, **settings), _as_gdal_takes_it(path, driver) as plain:
            name = plain if variable is None else f'NETCDF:"{plain}":{variable}'
            _require_plain_sidecars(path, {path})
            with _image(name, driver) as image:
                _require_own_overviews(image, path, {path})
                yield image
    except (RasterioError, UnicodeError) as error:
        raise damaged(error.__cause__ or error) from error


def require_readable(path: Path, image: Any, bands: int) -> None:
    count = image.width * image.height
    require_memory(count, 56 + 16 * bands, "pixels")
    if any("complex" in kind for kind in image.dtypes):
        raise InputError("Its pixels are complex numbers. Export their real part or modulus.")
    if image.driver in ("AAIGrid", "GXF"):
        _verify_text(path, count, image.driver)
    if image.driver == "ENVI":  # GDAL fills a file that is cut short with zeros.
        header = image.tags(ns="ENVI")
        if header.get("file_compression", "0") == "0":
            with as_damage():
                held = path.stat().st_size - int(header.get("header_offset", 0))
            require_held(count * image.count * np.dtype(image.dtypes[0]).itemsize, held, "bytes")


@contextlib.contextmanager
def _as_gdal_takes_it(path: Path, driver: str) -> Iterator[Path]:
    """GDAL takes a comment or a blank among a ZMap's values for damage; RMS writes one."""
    if driver != "ZMap":
        yield path
        return
    lines = (
        line.rstrip() for line in content_of(path, 4).split(b"\n") if not _ZMAP_COMMENT.match(line)
    )
    with scratch_copy(b"\n".join([*lines, b""]), path.name) as copy:
        if (described := Path(f"{path}.aux.xml")).is_file():
            shutil.copyfile(described, f"{copy}.aux.xml")
        yield copy


def _image(name: Path | str, driver: str) -> Any:
    with warnings.catch_warnings(action="ignore"):  # About having no georeference.
        return rasterio.open(name, driver=driver)


def _require_plain_sidecars(path: Path, seen: set[Path]) -> None:
    """GDAL opens masks and overviews with any driver, and some drivers have their own network."""
    names = {f"{path.name}{end}".lower() for end in (".msk", ".ovr", ".aux")}
    names.add(f"{path.stem}.aux".lower())
    try:
        beside = [file for file in path.parent.iterdir() if file.name.lower() in names]
    except OSError:  # A folder may be entered but not listed.
        ends = (".msk", ".ovr", ".aux", ".MSK", ".OVR", ".AUX")
        beside = [Path(f"{base}{end}") for base in (path, path.with_suffix("")) for end in ends]
    for file in filter(Path.is_file, beside):
        if file.suffix.lower() != ".aux" or start_of(file)[:15].upper() == b"EHFA_HEADER_TAG":
            _require_plain(file, seen)


def _require_plain(file: Path, seen: set[Path]) -> None:
    if file in seen or not (start := start_of(file)):
        return
    seen.add(file)
    driver = next((_DRIVERS[mark] for mark in (_TIFF, _ERDAS) if re.match(mark, start)), None)
    if driver is None:
        raise InputError(
            f"{shown(file.name)} beside it is neither a TIFF nor an Erdas file, and could lead to "
            "other files or hosts. Move it away."
        )
    _require_plain_sidecars(file, seen)
    # GDAL passes over a sidecar that it cannot open.
    with contextlib.suppress(RasterioError), _image(file, driver) as image:
        _require_own_overviews(image, file, seen)


def _require_own_overviews(image: Any, path: Path, seen: set[Path]) -> None:
    if not (link := image.get_tag_item("OVERVIEW_FILE", "OVERVIEWS")):
        return
    if not (local := re.fullmatch(r":::BASE:::([^/\\:<]+)", link)):
        raise InputError(
            f"Its overviews are a link, {shown(link)}, which is not followed. Remove "
            f"{path.name}.aux.xml, or export it again without overviews."
        )
    if (file := path.parent / local[1]).is_file():
        _require_plain(file, seen)


def _verify_text(path: Path, count: int, driver: str) -> None:
    """GDAL takes a word for 0, and a cell too many shifts every row after it."""
    held = 0
    with path.open("rb") as file, as_damage():
        if driver == "GXF":
            header = b"".join(itertools.takewhile(_GXF_HEADER.match, file))
            if re.search(rb"(?i)#GTYPE\s+[1-9]", header):  # Packed, in base 90.
                return
        for line in itertools.dropwhile(_ASCII_HEADER.match, file):
            cells = line.replace(b",", b".").replace(b"null", b"nan").rstrip(b"\x1a").split()
            held += np.array(cells, np.float64).size
    require_held(count, held, "cells")
    if held > count:
        raise damaged(f"its header claims {count:,} cells, but it holds {held:,}")
