"""A CRS as files store it, and what moving an outline or a result into another one costs."""

import contextlib
import warnings
from pathlib import Path

import numpy as np

from amls_viz.core.arrays import Floats, finite_rows
from amls_viz.core.errors import InputError
from amls_viz.core.notes import Caution
from amls_viz.core.spatial.crs import (
    WGS84,
    angle_unit,
    crs_name,
    horizontal,
    horizontal_unit,
    offline,
    reproject,
    same_crs,
    system_of,
)
from amls_viz.core.spatial.lonlat import centre_of
from amls_viz.io.advice import advice
from amls_viz.io.sidecars import owns_prj

_METRES_PER_DEGREE = 111_195
_OUTLINE_METRES = 0.01  # How far a moved edge may stray; chosen to be below a survey's accuracy.
_MOST_STEPS = 1024  # For one edge; a chosen bound on the work.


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
        template = "The file's CRS record is empty or unreadable; give the CRS with {crs}."
        notes.append(advice("unreadable-crs", template))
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
    # Older versions of PROJ find no shift for an area that is one point.
    corners = np.add(centre_of(lonlat), [[-1e-6], [1e-6]]).clip([-180, -90], [180, 90])
    area = AreaOfInterest(*corners.ravel().tolist())
    with offline(), warnings.catch_warnings(action="ignore"):
        ways = TransformerGroup(horizontal(from_crs), horizontal(to_crs), area_of_interest=area)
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
