"""Longitude and latitude: true distances for the fit, while results stay in degrees."""

from typing import Any

import numpy as np

import amls_viz as av
from amls_viz.core.arrays import Floats
from amls_viz.core.domains.base import Domain
from amls_viz.core.errors import InputError
from amls_viz.core.notes import Note, Use
from amls_viz.core.spatial.crs import WGS84, angle_unit, crs_name, is_geographic, local_projection
from amls_viz.core.spatial.lonlat import centre_of, on_sphere

# At an angle a from its centre, an azimuthal equidistant map stretches by a / sin a: 1 % here.
_REGIONAL_DEGREES = 15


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


def in_degrees(choice: Any, crs: str | None) -> bool:
    """Whether x and y are measured as longitude and latitude, under this choice of domain."""
    if not isinstance(choice, str):
        return isinstance(choice, av.Globe)
    return choice in ("globe", "projected") or (choice == "auto" and is_geographic(crs))


def degrees_per_unit(choice: Any, crs: str | None) -> float | None:
    """None where x and y are measured as lengths."""
    return angle_unit(crs) if in_degrees(choice, crs) else None


def stated_domain(choice: Any, points: Floats, crs: str | None, notes: list[str]) -> Domain | None:
    """The domain that the setting or the CRS calls for; None leaves it to the samples' shape."""
    if not isinstance(choice, str):
        return choice  # type: ignore[no-any-return]
    if not in_degrees(choice, crs):
        if is_geographic(crs):
            text = "Degrees of longitude and latitude are taken as plane coordinates."
            notes.append(Note("plane-degrees", text))
        return None
    some, unit = points[:: len(points) // 100_000 + 1], angle_unit(crs)
    _require_angles(choice, some, crs)
    wide = choice == "auto" and points.shape[1] == 2 and unit == 1 and not is_regional(some)
    if choice == "globe" or wide:
        notes.append(Note("globe", "Longitude and latitude: distances are measured on the globe."))
        return av.Globe()
    from amls_viz.core.domains.projected import Projected

    text = (
        "Longitude and latitude: distances are measured in a local projection "
        "(azimuthal equidistant), and results stay in degrees."
    )
    notes.append(Note("projected", text))
    return Projected(crs or WGS84, local_projection(some, crs))


def _require_angles(choice: str, points: Floats, crs: str | None) -> None:
    def refusal(text: str, **values: Any) -> InputError:
        return InputError(Note("not-degrees", text, domain=Use("domain", choice), **values))

    unit, projected = angle_unit(crs), Use("domain", "projected")
    if crs and not is_geographic(crs):
        raise refusal(
            "{domain} is for longitude and latitude, but the coordinates are in {crs}. "
            "Leave it out.",
            crs=crs_name(crs),
        )
    if np.fmax.reduce(np.abs(points[:, 1]), initial=0) * unit > 91:
        raise refusal(
            "{domain} takes y as latitude, but it passes 90. Leave it out, or "
            "name the columns of longitude and latitude with {x} and {y}.",
            x=Use("x"),
            y=Use("y"),
        )
    if choice == "globe" and points.shape[1] == 3:
        text = "The globe has no depth, but {dims} is 3. Give {cure}."
        raise refusal(text, dims=Use("dims"), cure=projected)
    if choice == "globe" and unit != 1:
        raise refusal("The globe takes degrees, but the CRS does not. Give {cure}.", cure=projected)
