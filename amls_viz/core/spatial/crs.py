"""Coordinate reference systems. They travel as WKT, and x is always east or longitude."""

import contextlib
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.names import shown
from amls_viz.core.notes import Note, Use
from amls_viz.core.spatial.lonlat import centre_of

WGS84 = "EPSG:4326"
EARTH_RADIUS = 6_371_008.8
"""The mean radius of WGS 84, in metres."""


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

    if first == second or horizontal(first).equals(horizontal(second), ignore_axis_order=True):
        return True
    # TOWGS84 is a hint about a datum, and no part of it unless the datum has no name.
    one, other = (unbound(horizontal(crs)) for crs in (first, second))
    if not all(
        crs.geodetic_crs and "unknown" not in crs.datum.name.lower() for crs in (one, other)
    ):
        return False
    if not one.geodetic_crs.equals(other.geodetic_crs, ignore_axis_order=True):
        return False
    try:
        with offline():
            return "proj=noop" in Transformer.from_crs(one, other, always_xy=True).definition
    except ProjError:
        return False


def unbound(system: Any) -> Any:
    """A pyproj.CRS without the way to WGS 84, or the geoid, that its WKT may carry."""
    return system.source_crs if system.is_bound else system


def horizontal(crs: str) -> Any:
    return system_of(crs).to_2d()


@contextlib.contextmanager
def offline() -> Iterator[None]:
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

    systems = [horizontal(crs).to_3d() if solid else horizontal(crs) for crs in (from_crs, to_crs)]
    try:
        return Transformer.from_crs(systems[0], systems[1], always_xy=True)
    except ProjError:
        text = (
            "No transformation leads from {one} to {other}. "
            "Say with {cure} what the input is really in."
        )
        names = {"one": crs_name(from_crs), "other": crs_name(to_crs)}
        raise InputError(Note("no-transformation", text, **names, cure=Use("crs"))) from None


def reproject(points: Floats, from_crs: str, to_crs: str) -> Floats:
    """A copy with x and y in `to_crs`, and NaN where it has no place for them.

    z is kept, unless one CRS is geocentric: then the other's z is metres above the ellipsoid.
    """
    moved = np.array(points, dtype=np.float64)
    if same_crs(from_crs, to_crs):
        return moved
    geocentric = [crs for crs in (from_crs, to_crs) if system_of(crs).is_geocentric]
    if geocentric and moved.shape[1] < 3:
        text = (
            "{name} is geocentric, so x and y alone are no position. Name the third coordinate "
            "with {cure}, or say with {crs} what the input is really in."
        )
        name = crs_name(geocentric[0])
        raise InputError(Note("geocentric-crs", text, name=name, cure=Use("z"), crs=Use("crs")))
    axes = np.ascontiguousarray(moved[:, : 3 if geocentric else 2].T)
    with offline():
        _transformer(from_crs, to_crs, bool(geocentric)).transform(*axes, inplace=True)
    axes[:, ~np.isfinite(axes).all(axis=0)] = np.nan
    moved[:, : len(axes)] = axes.T
    return moved


def local_projection(lonlat: Floats, crs: str | None = None) -> str:
    """An azimuthal equidistant projection in metres, centred on longitudes and latitudes."""
    from pyproj.crs import ProjectedCRS
    from pyproj.crs.coordinate_operation import AzimuthalEquidistantConversion

    base = unbound(horizontal(crs := crs or WGS84)).geodetic_crs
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
