"""What a step on the map is on the ground: for its shape, its scale bar and its north arrow."""

import math
from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.spatial import crs as systems

_AS_GRID = 0.002  # A scale factor this near to 1 cannot be seen on paper.
_EVEN, _UNEVEN = 0.02, 0.5  # How much the scale may vary over a map: unsaid, and at all.
_MOST_TURN = 20.0  # Degrees by which north may differ from the arrow within the map.


class Compass(NamedTuple):
    aspect: float = 1.0
    """How much longer a unit of y is drawn than one of x."""
    metres: float | None = None
    """On the ground, of a unit of x at the centre; None where no bar would be true."""
    holds: str = ""
    """Where that is so, if not everywhere."""
    north: float | None = None
    """True north at the centre, in degrees clockwise from up; None where no arrow would be true."""
    on_earth: bool = False


def compass_of(crs: str | None, in_degrees: bool, box: Floats) -> Compass:
    """`box` has the lower left corner, and the upper right."""
    crs = crs or (systems.WGS84 if in_degrees else None)
    if crs is None:
        return Compass()
    shares = np.array([[0.5, 0.5], [0.1, 0.1], [0.1, 0.9], [0.9, 0.1], [0.9, 0.9]])
    places, nominal = box[0] + shares * (box[1] - box[0]), systems.horizontal_unit(crs)
    steps = _steps(crs, places, 1e-4 * (box[1] - box[0]).min())
    if steps is None or not np.isfinite(steps[0]).all() or not np.linalg.det(steps[0]):
        return Compass(metres=nominal, on_earth=steps is not None)
    steps = steps[np.isfinite(steps).all(axis=(1, 2))]
    lengths = np.hypot(steps[:, 0], steps[:, 1])
    aspect = 1.0 if nominal else min(lengths[0, 1] / lengths[0, 0], 10.0)
    norths = np.linalg.pinv(steps)[:, :, 1] * (1, aspect)
    turns = np.degrees(np.arctan2(*norths.T))
    is_steady = np.abs((turns - turns[0] + 180) % 360 - 180).max() <= _MOST_TURN
    metres, north = float(lengths[0, 0]), float(turns[0]) if is_steady else None
    varies = np.abs(lengths / (1, aspect) / metres - 1).max()
    if not nominal and not systems.unbound(systems.horizontal(crs)).is_derived:
        latitude = places[0, 1] * systems.angle_unit(crs)
        along = f"along {abs(latitude):.1f}° {'NS'[int(latitude < 0)]}"
        return Compass(aspect, metres, along * bool(varies > _EVEN), north, True)
    if nominal and abs(metres / nominal - 1) < _AS_GRID:
        metres = nominal
    holds = "across the centre" * bool(varies > _EVEN)
    return Compass(aspect, metres if varies < _UNEVEN else None, holds, north, True)


def _steps(crs: str, places: Floats, step: float) -> Floats | None:
    """(n, 2, 2): metres east and north (rows) for a unit of x and of y (columns)."""
    base = systems.unbound(systems.horizontal(crs)).geodetic_crs
    if base is None:  # A site's own grid.
        return None
    base = base.source_crs if base.is_derived else base
    points = np.concatenate([places, *(places + each for each in step * np.eye(2))])
    try:
        angles = systems.reproject(points, crs, wkt := base.to_wkt()) * systems.angle_unit(wkt)
    except InputError:
        return None
    starts = np.tile(angles[: len(places)], (2, 1))
    azimuths, _, metres = base.get_geod().inv(*starts.T, *angles[len(places) :].T)
    moves = metres / step * np.array([np.sin(np.radians(azimuths)), np.cos(np.radians(azimuths))])
    return np.asarray(moves.reshape(2, 2, -1).transpose(2, 0, 1))


def round_up(number: float, factors: tuple[float, ...]) -> float:
    """The least of `factors` times a power of ten that is no smaller."""
    power = 10.0 ** math.floor(math.log10(number))
    return next(each * power for each in (*factors, 10) if each * power >= number * (1 - 1e-12))
