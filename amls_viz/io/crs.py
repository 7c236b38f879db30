"""Coordinate reference systems. They travel as WKT, and x is always east or longitude."""

import contextlib
import math
import warnings
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats, finite_rows
from amls_viz.core.errors import InputError
from amls_viz.core.notes import Caution
from amls_viz.core.spatial.lonlat import centre_of
from amls_viz.io.advice import advice, refusal
from amls_viz.io.names import shown
from amls_viz.io.sidecars import owns_prj

WGS84 = "EPSG:4326"
_METRES_PER_DEGREE = 111_195
_OUTLINE_METRES = 0.01
_MOST_STEPS = 1024


@lru_cache(maxsize=32)
def system_of(text: str) -> Any:
    """As a pyproj.CRS."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        return CRS.from_user_input(text.strip())
    except (CRSError, ValueError):
        raise InputError(
            f"The CRS {shown(text)} is not known. "
            "Give an EPSG code such as EPSG:32632, WKT or a PROJ string."
        ) from None


def parse_crs(text: str) -> str:
    """The WKT of an EPSG code, a PROJ string or WKT."""
    return str(system_of(text).to_wkt())


def stored_crs(text: str | None, notes: list[str]) -> str | None:
    """The WKT of what a file holds as its CRS; a note if that cannot be read."""
    if text is None:
        return None
    try:
        return parse_crs(text.strip("\0"))
    except InputError:
        notes.append(
            advice(
                "unreadable-crs",
                "The file's CRS record is empty or unreadable; give the CRS with {crs}.",
            )
        )
        return None


def sidecar_crs(path: Path, notes: list[str]) -> str | None:
    """The CRS in a .prj file beside `path`, unless that belongs to a namesake."""
    sidecar = path.with_suffix(".prj")
    owners = {path.with_suffix(suffix) for suffix in (".shp", ".asc")} - {path}
    if not sidecar.is_file() or any(map(owns_prj, owners)):
        return None
    notes.append(f"The CRS comes from {sidecar.name}.")
    return stored_crs(sidecar.read_text("utf-8-sig", "replace"), notes)


def esri_wkt(crs: str) -> str | None:
    """The dialect of .prj files, if it can express `crs`."""
    from pyproj.exceptions import CRSError

    try:
        return str(system_of(crs).to_wkt("WKT1_ESRI"))
    except CRSError:
        return None


def crs_name(crs: str) -> str:
    """For people: 'EPSG:2949 (NAD83(CSRS) / MTM zone 7)', or the name and unit."""
    system = system_of(crs)
    if code := system.to_json_dict().get("id"):
        return f"{code['authority']}:{code['code']} ({system.name})"
    if system.is_compound:
        return " + ".join(crs_name(part.to_wkt()) for part in system.sub_crs_list)
    return f"{system.name} ({system.axis_info[0].unit_name})" if system.axis_info else system.name


def is_geographic(crs: str | None) -> bool:
    return crs is not None and bool(system_of(crs).is_geographic)


def horizontal_unit(crs: str | None) -> float | None:
    """The unit of x and y in metres; None if they are angles, or there is no CRS."""
    if not crs or is_geographic(crs) or not (axes := system_of(crs).axis_info):
        return None
    return float(axes[0].unit_conversion_factor)


def height_unit(crs: str | None) -> float | None:
    """The unit of heights or depths in metres; None if the CRS does not state one."""
    axes = system_of(crs).axis_info if crs else []
    units = (axis.unit_conversion_factor for axis in axes if axis.direction in ("up", "down"))
    return next(units, None)


def angle_unit(crs: str | None) -> float:
    """The unit of longitude and latitude in degrees: 0.9 for grads, and 1 if none is stated."""
    if not crs or not is_geographic(crs):
        return 1.0
    return round(math.degrees(system_of(crs).axis_info[0].unit_conversion_factor), 12)


@lru_cache(maxsize=64)
def same_crs(first: str, second: str) -> bool:
    """Whether x and y mean the same in both, however they are spelt."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    if first == second or _flat(first).equals(_flat(second), ignore_axis_order=True):
        return True
    # TOWGS84 is a hint about a datum, and no part of it unless the datum has no name.
    one, other = (unbound(_flat(crs)) for crs in (first, second))
    if not all(
        crs.geodetic_crs and "unknown" not in crs.datum.name.lower() for crs in (one, other)
    ):
        return False
    if not one.geodetic_crs.equals(other.geodetic_crs, ignore_axis_order=True):
        return False
    try:
        with _offline():
            return "proj=noop" in Transformer.from_crs(one, other, always_xy=True).definition
    except ProjError:
        return False


def unbound(system: Any) -> Any:
    """A pyproj.CRS without the way to WGS 84, or the geoid, that its WKT may carry."""
    return system.source_crs if system.is_bound else system


def _flat(crs: str) -> Any:
    return system_of(crs).to_2d()


@contextlib.contextmanager
def _offline() -> Iterator[None]:
    """With PROJ_NETWORK=ON, as conda sets it, PROJ would fetch any grid that a CRS names."""
    from pyproj import network

    with contextlib.ExitStack() as undo:
        if network.is_network_enabled():  # type: ignore[attr-defined]
            network.set_network_enabled(False)  # type: ignore[attr-defined]
            undo.callback(network.set_network_enabled, True)  # type: ignore[attr-defined]
        yield


@lru_cache(maxsize=16)
def _transformer(from_crs: str, to_crs: str, solid: bool) -> Any:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    systems = [_flat(crs).to_3d() if solid else _flat(crs) for crs in (from_crs, to_crs)]
    try:
        return Transformer.from_crs(systems[0], systems[1], always_xy=True)
    except ProjError:
        raise refusal(
            "no-transformation",
            "No transformation leads from {} to {}. Say with {crs} what the input is really in.",
            crs_name(from_crs),
            crs_name(to_crs),
        ) from None


def reproject(points: Floats, from_crs: str, to_crs: str) -> Floats:
    """A copy with x and y in `to_crs`, and NaN where it has no place for them.

    z is kept, unless one CRS is geocentric: then the other's z is metres above the ellipsoid.
    """
    moved = np.array(points, dtype=np.float64)
    if same_crs(from_crs, to_crs):
        return moved
    geocentric = [crs for crs in (from_crs, to_crs) if system_of(crs).is_geocentric]
    if geocentric and moved.shape[1] < 3:
        raise refusal(
            "geocentric-crs",
            "{} is geocentric, so x and y alone are no position. Name the third coordinate with "
            "{z}, or say with {crs} what the input is really in.",
            crs_name(geocentric[0]),
        )
    axes = np.ascontiguousarray(moved[:, : 3 if geocentric else 2].T)
    with _offline():
        _transformer(from_crs, to_crs, bool(geocentric)).transform(*axes, inplace=True)
    axes[:, ~np.isfinite(axes).all(axis=0)] = np.nan
    moved[:, : len(axes)] = axes.T
    return moved


def reproject_ring(ring: Floats, from_crs: str, to_crs: str) -> Floats:
    """An edge that is straight in one CRS curves in another, so it gets corners on its way."""
    corners = reproject(ring, from_crs, to_crs)
    if same_crs(from_crs, to_crs):
        return corners
    edges, chords = (np.roll(ends, -1, axis=0) - ends for ends in (ring, corners))
    # Two probes, since an edge across the equator bends both ways.
    misses = [
        reproject(ring + share * edges, from_crs, to_crs) - (corners + share * chords)
        for share in (1 / 3, 2 / 3)
    ]
    metres = horizontal_unit(to_crs) or angle_unit(to_crs) * _METRES_PER_DEGREE
    bends = np.nan_to_num(np.linalg.norm(misses, axis=2).max(axis=0)) * metres
    steps = np.ceil(np.sqrt(bends / _OUTLINE_METRES)).clip(1, _MOST_STEPS).astype(int)
    edge = np.repeat(np.arange(len(ring)), steps)
    shares = (np.arange(len(edge)) - (np.cumsum(steps) - steps)[edge]) / steps[edge]
    return reproject(ring[edge] + shares[:, None] * edges[edge], from_crs, to_crs)


def datum_warning(points: Floats, from_crs: str, to_crs: str) -> Caution | None:
    """Why `reproject` can place these points only roughly, if that is so."""
    from pyproj.transformer import AreaOfInterest, TransformerGroup  # type: ignore[attr-defined]

    if same_crs(from_crs, to_crs):
        return None
    lonlat = np.empty((0, 2))
    with contextlib.suppress(InputError):  # Not on the Earth.
        lonlat = reproject(points[:: len(points) // 1000 + 1], from_crs, WGS84)[:, :2]
    if not len(lonlat := lonlat[finite_rows(lonlat)]):
        return None
    area = AreaOfInterest(*centre_of(lonlat), *centre_of(lonlat))
    with _offline(), warnings.catch_warnings(action="ignore"):
        ways = TransformerGroup(_flat(from_crs), _flat(to_crs), area_of_interest=area)
    best = ways.transformers[0] if ways.transformers else None
    rough = best is None or "ballpark" in best.description.lower()
    between = f"from {crs_name(from_crs)} to {crs_name(to_crs)}"
    if not ways.best_available:
        grids = [g.short_name for g in ways.unavailable_operations[0].grids if not g.available]
        error = f"about {best.accuracy:g} m" if best and best.accuracy > 0 else "100 m or more"
        return Caution(
            "rough-datum-shift",
            "The datum shift {between} is approximate, and may be off by {error}. For a better "
            "one, install PROJ's grid {grids}, as with `pyproj sync --file NAME`.",
            between=between,
            error=error,
            grids=" and ".join(grids),
        )
    if rough:
        return Caution(
            "no-datum-shift",
            "No datum shift is known {between}, so none was made, and positions may be off by "
            "100 m or more. Give each CRS by its EPSG code, which names its datum.",
            between=between,
        )
    return None


def local_projection(lonlat: Floats, crs: str | None = None) -> str:
    """An azimuthal equidistant projection in metres, centred on longitudes and latitudes."""
    from pyproj.crs import ProjectedCRS
    from pyproj.crs.coordinate_operation import AzimuthalEquidistantConversion

    base = unbound(_flat(crs := crs or WGS84)).geodetic_crs
    if base.is_derived:  # A rotated pole.
        base = base.source_crs
        lonlat = reproject(lonlat[:, :2], crs, base.to_wkt())
    centre = np.round(centre_of(lonlat[:, :2] * angle_unit(base.to_wkt()))[::-1], 2).tolist()
    projected = ProjectedCRS(
        AzimuthalEquidistantConversion(*centre),
        name=f"Azimuthal equidistant at latitude {centre[0]}, longitude {centre[1]}",
        geodetic_crs=base,
    )
    return str(projected.to_wkt())
