"""The base of a pile or a pit: a sheet through the survey's heights on a polygon's edge."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

import amls_viz as av
from amls_viz.core.arrays import Floats
from amls_viz.core.notes import Caution, Note
from amls_viz.core.runtime.parallel import Progress
from amls_viz.core.spatial.neighbors import Tree
from amls_viz.pipeline.cache import FitCache
from amls_viz.pipeline.regions import has_walls
from amls_viz.pipeline.volumes.doubt import Error
from amls_viz.pipeline.volumes.surfaces import Survey, fitted_heights

_CHUNK = 1 << 14
_FEWEST_ON_RIM, _MOST_ON_RIM = 32, 512
_NEAR_RIM = 64  # Samples around each place on a rim, which are all that its fit needs.
_LEAST_OF_RIM = 0.75  # A sheet through less of its rim would be a guess.
_OF_HELD_OUT = 0.25  # Triangles keep about this much of the bias that held-out samples show.
_TOUCHING = 1e-9


class Rims:
    """Of some polygons, which are asked for by their numbers. `step` is the spacing along each."""

    def __init__(
        self,
        survey: Survey,
        shapes: list[Any],
        step: float,
        stretch: Floats,
        progress: Progress,
        cache: FitCache | None,
    ) -> None:
        rims = [_rim_of(shape, step) for shape in shapes]
        places, self._stretch = np.vstack(rims), stretch
        around = _around(survey, places, stretch)
        self._heights, _, self._doubt = fitted_heights(around, places, stretch, [], progress, cache)
        self._places, self._carried = places * stretch, np.zeros(len(places))
        every = np.split(np.arange(len(places)), np.cumsum([*map(len, rims)])[:-1])
        self._rows = [rows[np.isfinite(self._heights[rows])] for rows in every]
        self._shares = np.divide([*map(len, self._rows)], [*map(len, rims)])

    def span(self, number: int, places: Floats, areas: Floats) -> Floats:
        """The sheet's heights at these places, which stand for these areas."""
        if self._shares[number] < _LEAST_OF_RIM:
            return np.full(len(places), np.nan)
        rows = self._rows[number]
        rim = self._places[rows], self._heights[rows]
        sheet, self._carried[rows] = _spanned(*rim, places * self._stretch, areas)
        return sheet

    def error(self, numbers: Sequence[int]) -> float:
        """That of the volume under these sheets, as they were spanned."""
        scatter, bias = self._error(numbers)
        return math.hypot(scatter, _OF_HELD_OUT * bias)

    def _error(self, numbers: Sequence[int]) -> Error:
        assert self._doubt is not None
        rows = np.concatenate([self._rows[number] for number in numbers])
        return self._doubt.of(rows, self._carried[rows])

    def warnings(self, number: int, name: str) -> Iterator[Note]:
        if (error := self._error([number])).bias > error.scatter > 0:
            text = (
                "Polygon {name}: the ground bends near its rim, so the base may be off by more "
                "than the error says. Draw the rim a few samples beyond the toe."
            )
            yield Caution("bent-rim", text, name=name)
        if (share := self._shares[number]) < 1:
            text = "Polygon {name}: {share:.0%} of its rim has a height, "
            text += (
                "too little for a base." if share < _LEAST_OF_RIM else "and the base spans that."
            )
            yield Caution("open-rim", text, name=name, share=math.floor(100 * share) / 100)


def _around(survey: Survey, places: Floats, stretch: Floats) -> Survey:
    """The samples near the rims, as triangles.

    A smooth fit rounds a pile's toe and dips beside it, which would move the whole base.
    """
    samples, settings = survey
    if has_walls(settings) or survey.keeps_own_heights:
        return survey
    points, known = survey.placed()
    rows, far = np.flatnonzero(known), np.ones(len(known), bool)
    near = Tree(points[rows] * stretch).query(places * stretch, min(_NEAR_RIM, len(rows)))[1]
    far[rows[near]] = False
    return Survey(samples.without(settings.fields, far), replace(settings, method=av.Linear()))


def _rim_of(shape: Any, step: float) -> Floats:
    """Evenly spaced places on the outer edge of one polygon."""
    count = int(np.clip(shape.exterior.length / step, _FEWEST_ON_RIM, _MOST_ON_RIM))
    along = shapely.line_interpolate_point(
        shape.exterior, np.arange(count) / count, normalized=True
    )
    return np.asarray(shapely.get_coordinates(along))


def _spanned(rim: Floats, heights: Floats, places: Floats, areas: Floats) -> tuple[Floats, Floats]:
    """A sheet through the rim: its heights at `places`, and the area that each rim height carries.

    It is the rim's plane, plus what that leaves, weighted by the inverse cube of the distance.
    So a plane is met exactly, and the middle rests on the whole rim, not on three points of it.
    """
    from scipy.spatial.distance import cdist

    centre, size = rim.mean(axis=0), np.ptp(rim, axis=0).max()
    rim, places = (rim - centre) / size, (places - centre) / size
    on_rim, within = (np.column_stack([np.ones(len(each)), each]) for each in (rim, places))
    plane = np.linalg.pinv(on_rim)
    rest = np.eye(len(rim)) - on_rim @ plane
    sheet, carried = within @ (plane @ heights), np.zeros(len(rim))
    for start in range(0, len(places), _CHUNK):
        rows = slice(start, start + _CHUNK)
        distances = cdist(places[rows], rim) + _TOUCHING
        shares = 1 / (distances * distances * distances)
        shares /= shares.sum(axis=1, keepdims=True)
        sheet[rows] += shares @ (rest @ heights)
        carried += areas[rows] @ shares
    return sheet, areas @ within @ plane + carried @ rest
