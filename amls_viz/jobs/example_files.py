"""The examples that are made as files, since classes, dates and outlines come from a reader."""

from pathlib import Path

import numpy as np

from amls_viz import io
from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.grid import Grid, lattice_points
from amls_viz.jobs import terrain

# The yard, in metres from its south-west corner.
_CORNER, _SIZE = np.array([745_000.0, 4_050_000.0]), (160, 120)
_PILE, _PILE_RADIUS, _PILE_HEIGHT = np.array([105.0, 70.0]), 20, 7
_POND, _POND_RADII = np.array([40.0, 32.0]), (20, 13)
_SHED, _SHED_HALVES = np.array([125.0, 22.0]), (14, 7)
_RETURNS, _NOISE, _TREES, _CHECKPOINTS = 20_000, 0.03, 30, 200

_STATIONS, _DEM_CELL = 80, 200
_LAPSE_RATE = -0.0065  # °C a metre, as in the standard atmosphere.


def bare_earth(points: Floats) -> Floats:
    """A gentle slope with a swell in the west, the pond's hollow, and a conical stockpile."""
    local = points[:, :2] - _CORNER
    x, y = local.T
    swell = 2.5 * np.exp(-((x - 25) ** 2 + (y - 95) ** 2) / 22**2)
    hollow = 1.5 * np.exp(-(_from_pond(local) ** 2) / 1.2)
    cone = np.maximum(1 - np.hypot(*(local - _PILE).T) / _PILE_RADIUS, 0)
    return 310 + 0.02 * x + 0.03 * y + swell - hollow + _PILE_HEIGHT * cone


def _from_pond(local: Floats) -> Floats:
    """1 on the shore."""
    return np.asarray(np.hypot(*((local - _POND) / _POND_RADII).T))


def _on_shed(local: Floats) -> Bools:
    return np.asarray((np.abs(local - _SHED) < _SHED_HALVES).all(axis=1))


def _dry_places(rng: np.random.Generator, count: int) -> Floats:
    local = rng.uniform(0, _SIZE, (count, 2))
    return local[_from_pond(local) > 1]


def write_cloud(path: Path) -> None:
    """Unclassified. Water returns nothing, and four pulses in ten pass through a crown."""
    import laspy
    import pyproj

    rng = np.random.default_rng(0)
    local = _dry_places(rng, _RETURNS)
    heights = bare_earth(local + _CORNER) + rng.normal(0, _NOISE, len(local))
    trunks = rng.uniform((5, 58), (70, 115), (_TREES, 2))
    reach = np.linalg.norm(local[:, None] - trunks, axis=2).min(axis=1) / 4.5
    in_crown = (reach < 1) & (rng.random(len(local)) < 0.6)
    heights += in_crown * (12 - 7 * reach**2) * rng.uniform(0.75, 1, len(local))
    roof = 319 - 0.25 * np.abs(local[:, 1] - _SHED[1])
    header = laspy.LasHeader(point_format=6)
    header.offsets, header.scales = [*_CORNER, 0], [0.001] * 3
    header.add_crs(pyproj.CRS(terrain.CRS))
    cloud = laspy.LasData(header)
    cloud.x, cloud.y = (local + _CORNER).T
    cloud.z = np.where(_on_shed(local), roof, heights)
    cloud.write(path)


def write_checkpoints(path: Path) -> None:
    """As a receiver on a pole gives them, good to 3 cm."""
    rng = np.random.default_rng(1)
    local = _dry_places(rng, _CHECKPOINTS)
    places = local[~_on_shed(local)] + _CORNER
    heights = bare_earth(places) + rng.normal(0, _NOISE, len(places))
    np.savetxt(path, np.column_stack([places, heights]), "%.3f", ",", header="x,y,z", comments="")


def write_pile_outline(path: Path) -> None:
    """3 m beyond the toe."""
    import shapely
    from pyogrio.raw import write

    outline = shapely.Point(_CORNER + _PILE).buffer(_PILE_RADIUS + 3, quad_segs=6)
    shapes, names = np.array([outline.wkb], object), np.array(["gravel"], object)
    write(str(path), shapes, [names], ["name"], geometry_type="Polygon", crs=terrain.CRS)


def air_temperature(points: Floats, month: Ints) -> Floats:
    """The mean of a month from 1 to 12, at the points' z: colder uphill, and milder to one side."""
    east, north = ((points[:, :2] - terrain.WINDOW[0]) / 28_000).T
    season = -np.cos(2 * np.pi * (month - 1) / 12)
    weather = np.sin(3 * east + month) * np.cos(2 * north - month / 2)
    return np.asarray(17 + 11 * season + _LAPSE_RATE * points[:, 2] + weather - north)


def write_stations(path: Path) -> None:
    """A row a reading, good to 0.2 °C. One in twenty is missing."""
    rng = np.random.default_rng(0)
    flat = rng.uniform(*terrain.WINDOW, (_STATIONS, 2)).round()
    places = np.column_stack([flat, terrain.elevation(flat).round()])
    degrees = io.reproject(flat, terrain.CRS, "EPSG:4326")
    month, station = np.nonzero(rng.random((12, _STATIONS)) > 0.05)
    readings = air_temperature(places[station], month + 1) + rng.normal(0, 0.2, len(month))
    np.savetxt(
        path,
        np.column_stack([station, degrees[station], places[station, 2], month + 1, readings]),
        "S%02d,%.5f,%.5f,%d,2024-%02d-15,%.1f",
        header="station,lon,lat,elevation,date,temperature",
        comments="",
    )


def write_dem(path: Path) -> None:
    low, high = np.array(terrain.WINDOW)
    shape = tuple((high - low) // _DEM_CELL)
    grid = Grid(tuple(low + _DEM_CELL / 2), _DEM_CELL, shape)
    heights = terrain.elevation(lattice_points(grid.axes()[::-1])[:, ::-1])
    io.write(path, io.Content(grid, {"elevation": heights}), crs=terrain.CRS)
