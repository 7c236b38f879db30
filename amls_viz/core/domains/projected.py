"""Longitude and latitude, measured on a map that is true near the samples."""

from dataclasses import dataclass

import numpy as np

from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.domains.base import Chart, Domain
from amls_viz.core.domains.space import SpaceChart
from amls_viz.core.spatial.crs import EARTH_RADIUS, reproject

_STEP_DEGREES = 1e-5  # About a metre: the step of the central differences of the map.


@dataclass(frozen=True)
class Projected(Domain):
    """Points are longitude, latitude and perhaps z, and are measured in the metres of `plane`."""

    crs: str
    plane: str

    def _chart(self, points: Floats, used: Bools, axis_scales: Floats | None) -> Chart:
        return _ProjectedChart(self, points[used], axis_scales)

    def metres(self, points: Floats) -> Floats:
        # What is off the globe, such as latitude 91, is put far away.
        moved = reproject(points, self.crs, self.plane)
        return np.nan_to_num(moved, copy=False, nan=10 * EARTH_RADIUS)

    def degrees(self, metres: Floats) -> Floats:
        return reproject(metres, self.plane, self.crs)

    def metres_per_degree(self, lonlat: Floats) -> Floats:
        """(M, 2, 2): how the map's x and y, by row, change with longitude and latitude."""
        steps = _STEP_DEGREES * np.eye(2)
        moves = [self.metres(lonlat + step) - self.metres(lonlat - step) for step in steps]
        return np.stack(moves, axis=-1) / (2 * _STEP_DEGREES)


class _ProjectedChart(SpaceChart):
    def __init__(self, domain: Projected, points: Floats, axis_scales: Floats | None) -> None:
        self._domain = domain
        super().__init__(domain.metres(points), axis_scales)

    def locate(self, points: Floats) -> Floats:
        return super().locate(self._domain.metres(points))

    def locate_axes(self, axes: list[Floats]) -> None:
        return None

    def user_gradients(self, places: Floats, gradients: Floats) -> Floats:
        slopes = super().user_gradients(places, gradients)
        scaled = places if self._axes is None else places @ self._axes + self._origin
        lonlat = self._domain.degrees((scaled / self._scales)[:, :2])
        slopes[..., :2] = slopes[..., :2] @ self._domain.metres_per_degree(lonlat)
        return slopes
