"""Longitude and latitude on a sphere."""

from dataclasses import dataclass

import numpy as np

from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.domains.base import Domain
from amls_viz.core.errors import InputError
from amls_viz.core.notes import Note, Use
from amls_viz.core.samples import Chart, Samples
from amls_viz.core.spatial.morton import bounding_box
from amls_viz.core.spatial.spherical import Cap, spherical_cells

# With this radius, distances and scales are in degrees of arc.
_RADIUS = 180 / np.pi


@dataclass(frozen=True)
class Globe(Domain):
    """Points are (longitude, latitude) in degrees, and distances are those on a sphere.

    Longitudes may run from -180 to 180 or from 0 to 360. Gradients are per degree of
    longitude and of latitude, and scales are in degrees of arc.

    Examples:
        Stations on both sides of the date line are neighbours.

        >>> stations = [[179, -1], [179, 1], [-179, -1], [-179, 1]]
        >>> field = av.fit(stations, [10, 10, 20, 20], "shepard", domain=av.Globe())
        >>> field([[180, 0]]).round(3)
        array([15.])
    """

    __module__ = "amls_viz"  # The name that pickles store.

    def _chart(self, points: Floats, used: Bools, axis_scales: Floats | None) -> Chart:
        if points.shape[1] != 2:
            raise InputError(
                f"The points have {points.shape[1]} coordinates, but on a Globe they must have "
                "two: longitude and latitude, in degrees. Give those two columns alone."
            )
        if axis_scales is not None and axis_scales[0] != axis_scales[1]:
            text = (
                "{setting} is {given}, but a Globe has its own distances. "
                "Leave {setting} out, or project the points and leave the domain out."
            )
            given = axis_scales.tolist()
            raise InputError(Note("globe-scaled", text, setting=Use("axis_scales"), given=given))
        return GlobeChart(points[used])


class GlobeChart(Chart):
    """Places are (x, y, z, longitude), with z through the middle of the samples.

    A region then lies flat along the lattice's axes, with x east and y north. The longitude
    is kept because at a pole it says which way is north.
    """

    ambient, dimension = 3, 2
    merges_twins = True

    def __init__(self, points: Floats) -> None:
        x, y, z = np.mean(bounding_box(_directions(points)), axis=0)
        longitude, latitude = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
        up = _directions(np.degrees([[longitude, latitude]]))[0]
        east = np.array([-np.sin(longitude), np.cos(longitude), 0.0])
        self._axes = np.array([east, np.cross(up, east), up])

    def locate(self, points: Floats) -> Floats:
        places = np.empty((len(points), 4))
        places[:, :3] = np.einsum("ij,kj->ik", _directions(points), _RADIUS * self._axes)
        places[:, 3] = np.radians(points[:, 0] % 360)
        return places

    def tangents(self, places: Floats) -> Floats:
        """East and north."""
        east = np.cos(places[:, 3:]) * self._axes[:, 1] - np.sin(places[:, 3:]) * self._axes[:, 0]
        return np.stack([east, np.cross(places[:, :3] / _RADIUS, east)], axis=1)

    def user_gradients(self, places: Floats, gradients: Floats) -> Floats:
        steps = self.tangents(places)
        # North rises along the globe's axis by the cosine of the latitude.
        steps[:, 0] *= steps[:, 1] @ self._axes[:, 2:]
        return gradients @ steps.swapaxes(1, 2)

    def _cap(self, samples: Samples) -> Cap:
        return samples.cached("cap", lambda: Cap(samples.coordinates / _RADIUS))

    def measures(self, samples: Samples) -> Floats:
        def areas() -> Floats:
            directions = samples.coordinates / _RADIUS
            return spherical_cells(directions, self._cap(samples).is_whole) * _RADIUS**2

        return samples.cached("measures", areas)

    def supported(self, samples: Samples, places: Floats) -> Bools:
        supported = self._cap(samples).contains(places)
        if len(rest := np.flatnonzero(~supported)):
            supported[rest] = samples.near(places[rest])
        return supported

    def probes(self, samples: Samples, count: int) -> Floats:
        # Draw uniformly from the spherical cap about the z axis that holds all samples.
        farthest = np.linalg.norm(samples.coordinates / _RADIUS - [0, 0, 1], axis=1).max()
        area, turn = np.random.default_rng(0).random((2, 8 * count))
        chords = np.sqrt(area) * (farthest if farthest < np.sqrt(2) else 2)
        across = chords * np.sqrt(1 - chords**2 / 4) * np.exp(2j * np.pi * turn)
        directions = np.column_stack([across.real, across.imag, 1 - chords**2 / 2])
        directions = directions[self._cap(samples).contains(directions)][:count]
        x, y, _ = (directions @ self._axes).T
        return np.column_stack([_RADIUS * directions, np.arctan2(y, x)])


def _directions(points: Floats) -> Floats:
    """Unit vectors, which are the same for all names of one place, the poles among them."""
    if len(wrong := np.flatnonzero(np.abs(points[:, 1]) > 90 + 1e-9)):
        longitude, latitude = points[wrong[0]]
        raise InputError(
            f"The latitude is beyond a pole in {len(wrong):,} of the points, such as "
            f"({longitude:.10g}, {latitude:.10g}), but on a Globe it must be from -90 to 90. "
            "Give longitude first and latitude second, in degrees; for projected coordinates, "
            "leave the domain out."
        )
    longitudes = np.radians(points[:, 0] % 360)
    across = np.sin(np.radians(90 - np.abs(points[:, 1])))
    up = np.sin(np.radians(points[:, 1]))
    return np.column_stack([across * np.cos(longitudes), across * np.sin(longitudes), up])
