"""The CRS in GeoTIFF keys, as GeoTIFF and LAS files before version 1.4 store it."""

import struct
import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from amls_viz.core.errors import InputError
from amls_viz.core.spatial.crs import horizontal_unit, system_of, unbound
from amls_viz.io.heights import ELLIPSOID, UNKNOWN, likely_heights, with_heights

_MODEL, _GEOGRAPHIC, _PROJECTED, _UNIT = 1024, 2048, 3072, 3076
_VERTICAL, _VERTICAL_DATUM, _VERTICAL_UNIT = 4096, 4098, 4099
_ELLIPSOIDS = range(5001, 5034)
"""GeoTIFF 1.0 gives these, or a datum's code, in place of a vertical CRS."""
_USER_DEFINED = 32767
_METRES = {9001: 1.0, 9002: 0.3048, 9003: 1200 / 3937}
_UNIT_NAMES = {9001: "metre", 9002: "foot", 9003: "US survey foot"}
_ASCII, _SHORT, _LONG, _DOUBLE = 2, 3, 4, 12
_SIZES = {_ASCII: 1, _SHORT: 2, _LONG: 4, _DOUBLE: 8}


def crs_of_keys(directory: bytes, doubles: bytes, text: bytes) -> str:
    """An EPSG code or WKT; empty if the keys describe no CRS."""
    entries = np.frombuffer(directory, "<u2", len(directory) // 8 * 4).reshape(-1, 4)[1:]
    entries = entries[entries[:, 0] > 0]  # Some writers pad with zeros, which GDAL refuses.
    keys = {int(key): int(value) for key, place, _, value in entries if place == 0}
    flat = _horizontal(entries[entries[:, 0] < _VERTICAL], keys, doubles, text)
    try:
        vertical = flat and _vertical(keys, horizontal_unit(flat))
        return with_heights(flat, vertical) if vertical else flat
    except InputError:
        return flat


def fit_for_keys(crs: str | None) -> str | None:
    """Of a vertical CRS with no code, GDAL guesses the datum and assumes metres, unless told."""
    if not crs or not (system := system_of(crs)).is_compound:
        return crs
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    flat, vertical = system.to_2d(), unbound(system.sub_crs_list[-1])
    if "id" in vertical.to_json_dict() or "id" in system.to_json_dict():
        return crs
    metres = likely_heights(crs).metres
    unit = next((key for key, size in _METRES.items() if _is(size, metres)), None)
    if unit is None:
        return str(flat.to_wkt())
    coded = vertical.datum and "id" in vertical.datum.to_json_dict()
    datum = vertical.datum.to_wkt() if coded else f'VDATUM["{UNKNOWN}"]'
    told = CRS(_vertical_wkt(vertical.name.replace('"', ""), datum, "up", unit))
    name = system.name.replace('"', "")
    try:  # Only the old WKT keeps the unit's code.
        return f'COMPD_CS["{name}",{flat.to_wkt("WKT1_GDAL")},{told.to_wkt("WKT1_GDAL")}]'
    except CRSError:
        return str(flat.to_wkt())


def _horizontal(entries: Any, keys: dict[int, int], doubles: bytes, text: bytes) -> str:
    projected = _PROJECTED in keys or keys.get(_MODEL) == 1
    code = keys.get(_PROJECTED if projected else _GEOGRAPHIC, 0)
    if 0 < code < _USER_DEFINED and (not projected or _has_unit(code, keys.get(_UNIT))):
        return f"EPSG:{code}"
    if projected and _MODEL not in keys:
        entries = np.vstack([[_MODEL, 0, 1, 1], entries])
    shorts = np.vstack([[1, 1, 0, len(entries)], entries]).astype("<u2")
    return _ask_gdal(shorts.tobytes(), doubles, text)


def _vertical(keys: dict[int, int], across: float | None) -> str | None:
    """None if the keys say no more than that z is in the unit of x and y, `across` metres."""
    from pyproj import CRS
    from pyproj.crs import Datum

    code, unit = keys.get(_VERTICAL, 0), keys.get(_VERTICAL_UNIT, 0)
    if system := _coded(CRS, code, "Vertical CRS"):
        if _has_unit(code, unit):
            return f"EPSG:{code}"
        # An ensemble of datums has only its name here.
        datum = system.datum.to_wkt() if system.datum else f'VDATUM["{system.name}"]'
        name = (system.datum or system).name
        return _vertical_on(name, datum, system.axis_info[0].direction, unit)
    if unit not in _METRES:
        unit = next((key for key, size in _METRES.items() if _is(size, across or 1)), 9001)
    code = keys.get(_VERTICAL_DATUM, 0) if code in (0, _USER_DEFINED) else code
    if datum := _coded(Datum, code, "Vertical Reference Frame"):
        return _vertical_on(datum.name, datum.to_wkt(), "up", unit)
    if code in _ELLIPSOIDS or not _is(_METRES[unit], across or 1):
        name = ELLIPSOID if code in _ELLIPSOIDS else UNKNOWN
        return _vertical_wkt(name, f'VDATUM["{name}"]', "up", unit)
    return None


@lru_cache(maxsize=8)
def _vertical_on(name: str, datum: str, direction: str, unit: int) -> str:
    """By its EPSG code if it has one, since GeoTIFF keeps little else."""
    from pyproj import CRS
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType

    wkt = _vertical_wkt(name, datum, direction, unit)
    system, listed = CRS(wkt), query_crs_info("EPSG", PJType.VERTICAL_CRS)
    return next((f"EPSG:{crs.code}" for crs in listed if system.equals(int(crs.code))), wkt)


def _vertical_wkt(name: str, datum: str, direction: str, unit: int) -> str:
    axis = "gravity-related height (H)" if direction == "up" else "depth (D)"
    length = f'LENGTHUNIT["{_UNIT_NAMES[unit]}",{_METRES[unit]!r},ID["EPSG",{unit}]]'
    return f'VERTCRS["{name}",{datum},CS[vertical,1],AXIS["{axis}",{direction},{length}]]'


def _coded(kind: Any, code: int, wanted: str) -> Any:
    """The CRS or datum with this EPSG code; None unless it is of the `wanted` type."""
    from pyproj.exceptions import CRSError

    try:
        found = kind.from_epsg(code)
    except CRSError:
        return None
    return found if found.type_name.endswith(wanted) else None


def _is(metres: float, other: float) -> bool:
    return bool(np.isclose(metres, other, 1e-9, 0))


def _has_unit(code: int, unit: int | None) -> bool:
    """Surveys in feet often give the code of the metric CRS, and the foot beside it."""
    if unit not in _METRES:
        return True
    try:
        return _is(system_of(f"EPSG:{code}").axis_info[0].unit_conversion_factor, _METRES[unit])
    except InputError:
        return True


def _ask_gdal(directory: bytes, doubles: bytes, text: bytes) -> str:
    """GDAL knows every key, but reads them only from a TIFF: so this makes one of one pixel."""
    from rasterio.errors import RasterioError
    from rasterio.io import MemoryFile

    one, byte = struct.pack("<H", 1), struct.pack("<H", 8)
    tags = [
        *((256, _SHORT, one), (257, _SHORT, one), (258, _SHORT, byte), (262, _SHORT, one)),
        *((273, _LONG, struct.pack("<I", 8)), (279, _LONG, struct.pack("<I", 1))),
        (34735, _SHORT, directory),
        (34736, _DOUBLE, doubles or bytes(8)),
        (34737, _ASCII, text.rstrip(b"\0").replace(b"\0", b"|") + b"\0"),
    ]
    start = 8 + 2 + 12 * len(tags) + 4
    head, tail = struct.pack("<2sHIH", b"II", 42, 8, len(tags)), b""
    for tag, kind, content in tags:
        place = content if len(content) <= 4 else struct.pack("<I", start + len(tail))
        head += struct.pack("<HHI4s", tag, kind, len(content) // _SIZES[kind], place)
        tail += content
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            MemoryFile(head + bytes(4) + tail) as file,
            file.open() as image,
        ):
            known = image.crs and (image.crs.is_projected or image.crs.is_geographic)
            return str(image.crs.to_wkt()) if known else ""
    except (RasterioError, ValueError):
        return ""
