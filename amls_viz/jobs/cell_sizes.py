"""A recipe's cell size, which may be a length such as 10m, in the unit of the coordinates."""

import math

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.io.crs import WGS84, angle_unit, horizontal_unit, is_geographic, system_of
from amls_viz.jobs import checks, geography
from amls_viz.jobs.recipe import Recipe

_MOST_LATITUDE = 89.0


def cell_sides(
    recipe: Recipe, crs: str | None, points: Floats, notes: list[str]
) -> tuple[float, ...] | None:
    """A side for each axis of `points`, (N, s). A cell wider than all it covers is refused."""
    if recipe.cell is None:
        return None
    covered = np.reshape(recipe.extent, (2, -1)) if recipe.extent else points
    low, high = np.fmin.reduce(covered), np.fmax.reduce(covered)
    angles = is_geographic(crs) or (not crs and geography.in_degrees(recipe.domain, crs))
    size, unit = checks.size_and_unit(recipe.cell)
    if unit is None:
        sides = (size,) * points.shape[1]
    elif angles:
        sides = _in_angles(size * checks.METRES[unit], crs or WGS84, (low[1] + high[1]) / 2)
        if recipe.outputs.data and recipe.outputs.data.suffix.lower() == ".asc":
            sides = (sides[1],) * 2  # The format has one cell size.
        notes.append(f"Cells of {recipe.cell} are {sides[0]:.4g}° by {sides[1]:.4g}°.")
    else:
        if (metres := horizontal_unit(crs)) is None:
            metres, name = (checks.METRES[unit], "feet") if unit == "ft" else (1.0, "metres")
            notes.append(f"With no CRS, the coordinates are taken as {name}; --crs says otherwise.")
        ratio = checks.METRES[unit] / metres
        # In a CRS of survey feet, a foot is that CRS's own, so that rasters line up.
        sides = (size * (1 if abs(ratio - 1) < 1e-5 else ratio),) * points.shape[1]
    spans = (high - low)[: len(sides)]
    if spans.any() and (spans < sides[: len(spans)]).all():
        raise _too_wide(recipe, spans, angles, crs)
    return sides


def _in_angles(metres: float, crs: str, latitude: float) -> tuple[float, ...]:
    """Longitude and latitude across a cell that is square on the ground at `latitude`."""
    unit, body = angle_unit(crs), system_of(crs).get_geod()
    # Rounded, so that the rasters of one area line up.
    angle = math.radians(min(abs(round(float(latitude) * unit, 1)), _MOST_LATITUDE))
    squeeze = 1 - body.es * math.sin(angle) ** 2
    radii = body.a * math.cos(angle) / squeeze**0.5, body.a * (1 - body.es) / squeeze**1.5
    return tuple(math.degrees(metres / radius) / unit for radius in radii)


def _too_wide(recipe: Recipe, spans: Floats, angles: bool, crs: str | None) -> InputError:
    size, unit = checks.size_and_unit(recipe.cell or 0)
    cure = "Give a smaller size, or leave it out."
    if unit is None and angles:
        cure = f"A bare number is in degrees here; for metres, write --cell {size:g}m."
    elif unit is None and not crs:
        cure += f" For metres on longitude and latitude, write --crs EPSG:4326 --cell {size:g}m."
    elif unit is None:
        cure += f" A bare number is in the CRS's unit; for metres, write --cell {size:g}m."
    return InputError(
        f"A cell of {size:g}{unit or ''} is wider than the whole "
        f"{'extent' if recipe.extent else 'survey'}, which spans "
        f"{' by '.join(f'{span:.4g}' + '°' * angles for span in spans)}. {cure}"
    )
