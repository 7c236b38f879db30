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


class _ProjectedChart(SpaceChart):
    def __init__(self, domain: Projected, points: Floats, axis_scales: Floats | None) -> None:
        self._domain = domain
        super().__init__(self._metres(points), axis_scales)

    def _metres(self, points: Floats) -> Floats:
        # What is off the globe, such as latitude 91, is put far away.
        moved = reproject(points, self._domain.crs, self._domain.plane)
        return np.nan_to_num(moved, copy=False, nan=10 * EARTH_RADIUS)

    def locate(self, points: Floats) -> Floats:
        return super().locate(self._metres(points))

    def locate_axes(self, axes: list[Floats]) -> None:
        return None

    def user_gradients(self, places: Floats, gradients: Floats) -> Floats:
        slopes = super().user_gradients(places, gradients)
        scaled = places if self._axes is None else places @ self._axes + self._origin
        lonlat = reproject((scaled / self._scales)[:, :2], self._domain.plane, self._domain.crs)
        steps = _STEP_DEGREES * np.eye(2)
        moves = [self._metres(lonlat + step) - self._metres(lonlat - step) for step in steps]
        slopes[..., :2] = slopes[..., :2] @ np.stack(moves, axis=-1) / (2 * _STEP_DEGREES)
        return slopes
