"""Longitude and latitude: true distances for the fit, while results stay in degrees."""

from dataclasses import dataclass

import numpy as np

import amls_viz as av
from amls_viz import io
from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.domains.base import Chart, Domain
from amls_viz.core.domains.space import SpaceChart
from amls_viz.core.errors import InputError
from amls_viz.core.spatial.lonlat import centre_of, on_sphere
from amls_viz.io.crs import WGS84, angle_unit

EARTH_RADIUS = 6_371_008.8
_REGIONAL_DEGREES = 15
_STEP_DEGREES = 1e-5


def is_regional(lonlat: Floats) -> bool:
    """Whether a projection about the points' centre is true to about one per cent."""
    cosines = on_sphere(lonlat) @ on_sphere(np.array([centre_of(lonlat)]))[0]
    return bool(np.fmin.reduce(cosines) > np.cos(np.radians(_REGIONAL_DEGREES)))


def turned(lonlat: Floats, middle: float) -> Floats:
    """A copy whose longitudes are within half a turn of `middle`."""
    moved = lonlat.copy()
    moved[:, 0] -= 360 * np.round((moved[:, 0] - middle) / 360)
    return moved


def middle_across_seam(lonlat: Floats) -> float | None:
    """For points on both sides of the seam in their longitudes, a middle that joins them."""
    longitudes = lonlat[np.isfinite(lonlat[:, 0]), 0]
    if not len(longitudes) or np.ptp(longitudes) <= 180:
        return None
    middle = 180.0 if longitudes.min() < 0 else 0.0
    return middle if np.ptp(turned(longitudes[:, None], middle)) < 180 else None


@dataclass(frozen=True)
class Projected(Domain):
    """Points are longitude, latitude and perhaps z, and are measured in the metres of `plane`."""

    crs: str
    plane: str

    def _chart(self, points: Floats, used: Bools, axis_scales: Floats | None) -> Chart:
        return _ProjectedChart(self, points[used], axis_scales)


class _ProjectedChart(SpaceChart):
    def __init__(self, domain: Projected, points: Floats, axis_scales: Floats | None) -> None:
        self._domain = domain
        super().__init__(self._metres(points), axis_scales)

    def _metres(self, points: Floats) -> Floats:
        # What is off the globe, such as latitude 91, is put far away.
        moved = io.reproject(points, self._domain.crs, self._domain.plane)
        return np.nan_to_num(moved, copy=False, nan=10 * EARTH_RADIUS)

    def locate(self, points: Floats) -> Floats:
        return super().locate(self._metres(points))

    def locate_axes(self, axes: list[Floats]) -> None:
        return None

    def user_gradients(self, places: Floats, gradients: Floats) -> Floats:
        slopes = super().user_gradients(places, gradients)
        scaled = places if self._axes is None else places @ self._axes + self._origin
        lonlat = io.reproject((scaled / self._scales)[:, :2], self._domain.plane, self._domain.crs)
        steps = _STEP_DEGREES * np.eye(2)
        moves = [self._metres(lonlat + step) - self._metres(lonlat - step) for step in steps]
        slopes[..., :2] = slopes[..., :2] @ np.stack(moves, axis=-1) / (2 * _STEP_DEGREES)
        return slopes


def in_degrees(choice: str, crs: str | None) -> bool:
    """Whether x and y are measured as longitude and latitude, under this choice of domain."""
    return choice in ("globe", "projected") or (choice == "auto" and io.is_geographic(crs))


def degrees_per_unit(choice: str, crs: str | None) -> float | None:
    """None where x and y are measured as lengths."""
    return angle_unit(crs) if in_degrees(choice, crs) else None


def choose_domain(choice: str, points: Floats, crs: str | None, notes: list[str]) -> Domain | None:
    """How to measure distance between `points`, (N, s); None leaves it to the filters."""
    geographic = io.is_geographic(crs)
    if not in_degrees(choice, crs):
        if geographic:
            notes.append("Degrees of longitude and latitude are taken as plane coordinates.")
        return None
    if crs and not geographic:
        raise InputError(
            f"--domain {choice} is for longitude and latitude, but the coordinates are in "
            f"{io.crs_name(crs)}. Leave the flag out."
        )
    some, unit = points[:: len(points) // 100_000 + 1], angle_unit(crs)
    if np.fmax.reduce(np.abs(some[:, 1]), initial=0) * unit > 91:
        raise InputError(
            f"--domain {choice} takes y as latitude, but it passes 90. Leave the flag out, or "
            "name the columns of longitude and latitude with --x and --y."
        )
    if choice == "globe" and points.shape[1] == 3:
        raise InputError("The globe has no depth, but --dims is 3. Give --domain projected.")
    if choice == "globe" and unit != 1:
        raise InputError("The globe takes degrees, but the CRS does not. Give --domain projected.")
    wide = choice == "auto" and points.shape[1] == 2 and unit == 1 and not is_regional(some)
    if choice == "globe" or wide:
        notes.append("Longitude and latitude: distances are measured on the globe.")
        return av.Globe()
    plane = io.local_projection(some, crs)
    notes.append(
        "Longitude and latitude: distances are measured in a local projection "
        "(azimuthal equidistant), and results stay in degrees."
    )
    return Projected(crs or WGS84, plane)
