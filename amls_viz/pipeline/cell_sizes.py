"""The cell size, which may be a length such as 10m, in the unit of the coordinates."""

import math

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.notes import Note, Use
from amls_viz.core.options import METRES, size_and_unit
from amls_viz.core.spatial.crs import WGS84, angle_unit, horizontal_unit, is_geographic, system_of
from amls_viz.pipeline.geography import in_degrees
from amls_viz.pipeline.settings import Settings

_MOST_LATITUDE = 89.0  # At the pole a cell would span every longitude.


def cell_sides(
    settings: Settings, crs: str | None, points: Floats, notes: list[str], square: bool = False
) -> tuple[float, ...] | None:
    """A side for each axis of `points`, (N, s). A cell wider than all it covers is refused.

    `square` is for a format with one cell size: then cells are square in degrees, not in metres.
    """
    if settings.cell is None:
        return None
    covered = np.reshape(settings.extent, (2, -1)) if settings.extent else points
    low, high = np.fmin.reduce(covered), np.fmax.reduce(covered)
    angles = is_geographic(crs) or (not crs and in_degrees(settings.domain, crs))
    size, unit = size_and_unit(settings.cell)
    if unit is None:
        sides = (size,) * points.shape[1]
    elif angles:
        sides = _in_angles(size * METRES[unit], crs or WGS84, (low[1] + high[1]) / 2)
        sides = (sides[1],) * 2 if square else sides
        text = "Cells of {cell} are {sides[0]:.4g}° by {sides[1]:.4g}°."
        notes.append(Note("cell-in-degrees", text, cell=settings.cell, sides=sides))
    else:
        sides = (in_own_unit(size, unit, crs, notes),) * points.shape[1]
    spans = (high - low)[: len(sides)]
    if spans.any() and (spans < sides[: len(spans)]).all():
        raise _too_wide(settings, spans, angles, crs)
    return sides


def in_own_unit(size: float, unit: str, crs: str | None, notes: list[str]) -> float:
    """A length in the unit of plane coordinates."""
    if (metres := horizontal_unit(crs)) is None:
        metres, name = (METRES[unit], "feet") if unit == "ft" else (1.0, "metres")
        text = "With no CRS, the coordinates are taken as {unit}; {cure} says otherwise."
        notes.append(Note("unit-assumed", text, unit=name, cure=Use("crs")))
    ratio = METRES[unit] / metres
    # In a CRS of survey feet, a foot is that CRS's own, so that rasters line up.
    return size * (1 if abs(ratio - 1) < 1e-5 else ratio)


def _in_angles(metres: float, crs: str, latitude: float) -> tuple[float, ...]:
    """Longitude and latitude across a cell that is square on the ground at `latitude`."""
    unit, body = angle_unit(crs), system_of(crs).get_geod()
    # Rounded, so that the rasters of one area line up.
    angle = math.radians(min(abs(round(float(latitude) * unit, 1)), _MOST_LATITUDE))
    squeeze = 1 - body.es * math.sin(angle) ** 2
    radii = body.a * math.cos(angle) / squeeze**0.5, body.a * (1 - body.es) / squeeze**1.5
    return tuple(math.degrees(metres / radius) / unit for radius in radii)


def _too_wide(settings: Settings, spans: Floats, angles: bool, crs: str | None) -> InputError:
    size, unit = size_and_unit(settings.cell or 0)
    advice = "Give a smaller size, or leave it out."
    if unit is None and angles:
        advice = "A bare number is in degrees here; for metres, write {cure}."
    elif unit is None and not crs:
        advice += " For metres on longitude and latitude, write {crs} {metres}."
    elif unit is None:
        advice += " A bare number is in the CRS's unit; for metres, write {metres}."
    metres = Use("cell", f"{size:g}m")
    return InputError(
        Note(
            "cell-too-wide",
            "A cell of {cell} is wider than the whole {what}, which spans {spans}. " + advice,
            cell=f"{size:g}{unit or ''}",
            what="extent" if settings.extent else "survey",
            spans=" by ".join(f"{span:.4g}" + "°" * angles for span in spans),
            crs=Use("crs", WGS84),
            metres=metres,
            cure=metres if unit is None and angles else Use("cell"),
        )
    )
