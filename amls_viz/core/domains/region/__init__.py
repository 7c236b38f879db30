"""A part of the plane with shores, faults and breaklines."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely
from numpy.typing import ArrayLike

from amls_viz.core.arrays import Bools, Floats, as_floats, finite_rows
from amls_viz.core.domains.base import Domain
from amls_viz.core.domains.projected import Projected
from amls_viz.core.domains.region.chart import Lines, RegionChart
from amls_viz.core.domains.region.walls import on_lines
from amls_viz.core.errors import InputError
from amls_viz.core.notes import Caution, Note

# A sample this share of a spacing beyond the boundary is taken to be on it. Set by hand.
_ON_THE_SHORE = 0.25


class Region(Domain):
    """The plane with walls: nothing passes through a barrier, or over what is outside.

    Lines may cross, touch, end inside the survey, overshoot it or be closed.

    Args:
        boundary: A `Polygon` or several, whose holes are islands. Samples outside are left out.
        barriers: (n, 2) lines that the field may jump across, such as faults.
        breaklines: (n, 3) lines whose third column is the value, where only its slope jumps.

    Examples:
        A fault at x = 0.5 keeps its step.

        >>> points = np.random.default_rng(0).random((400, 2))
        >>> fault = av.Region(barriers=[[(0.5, -1), (0.5, 2)]])
        >>> field = av.fit(points, 10 + 5 * (points[:, 0] > 0.5), "multilevel", domain=fault)
        >>> field([[0.49, 0.5], [0.51, 0.5]]).round(1)
        array([10., 15.])
    """

    __module__ = "amls_viz"  # The name that pickles store.
    _projected: Projected | None = None

    def __init__(
        self,
        boundary: Any = None,
        *,
        barriers: Iterable[ArrayLike] = (),
        breaklines: Iterable[ArrayLike] = (),
    ) -> None:
        self._polygons = _polygons(boundary)
        self._barriers = _lines(barriers, "barrier", 2)
        self._breaklines = _lines(breaklines, "breakline", 3)

    def _measured_in(self, projected: Projected | None) -> Self:
        """For lines and points that are longitude and latitude. Call it before any fit."""
        self._projected = projected
        return self

    def __getstate__(self) -> dict[str, Any]:
        lines = {"barriers": self._barriers, "breaklines": self._breaklines}
        projected = self._projected and (self._projected.crs, self._projected.plane)
        return {"polygons": self._polygons, **lines, "projected": projected}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._polygons, self._barriers = state["polygons"], state["barriers"]
        self._breaklines = state["breaklines"]
        self._projected = state["projected"] and Projected(*state["projected"])

    def __repr__(self) -> str:
        counts = len(self._polygons), len(self._barriers), len(self._breaklines)
        return "<Region of {:,} polygons, {:,} barriers and {:,} breaklines>".format(*counts)

    def _flat(self, points: Floats) -> Floats:
        return self._projected.metres(points) if self._projected else points

    @cached_property
    def _area(self) -> Any:
        if not self._polygons:
            return None
        drawn = [shapely.Polygon(ring, holes) for ring, *holes in self._polygons]
        flat = shapely.transform(drawn, self._flat)
        area = shapely.union_all(shapely.make_valid(flat, method="structure", keep_collapsed=False))
        if area.is_empty:
            raise InputError("The boundary encloses no area, but must. Check its rings and holes.")
        shapely.prepare(area)
        return area

    @property
    def _gives_values(self) -> bool:
        return bool(self._breaklines)

    def _admitted(self, points: Floats, usable: Bools) -> Bools:
        if points.shape[1] != 2:
            raise InputError(
                f"The points have shape {points.shape}, but a Region is in the plane and needs "
                "(N, 2). Give x and y as the points, and z as the values."
            )
        admitted = usable.copy()
        if self._area is not None and usable.any():
            admitted[usable] = self._inside(self._flat(points[usable]))
        if self._barriers and not (sideless := on_lines(self._barriers, points[admitted])).all():
            admitted[admitted] = ~sideless
        return admitted

    def _inside(self, flat: Floats) -> Bools:
        if not (found := shapely.intersects_xy(self._area, flat)).any():
            raise InputError(
                f"None of the {len(flat):,} samples is inside the boundary, but one must be. Check "
                "that both have the same units and CRS, and that the polygons are not the land."
            )
        spanned = min(self._area.area, np.prod(np.ptp(flat[found], axis=0)))
        reach = _ON_THE_SHORE * math.sqrt(spanned / found.sum())
        found[~found] = shapely.dwithin(self._area, shapely.points(flat[~found]), reach)
        return np.asarray(found)

    def _chart(self, points: Floats, used: Bools, axis_scales: Floats | None) -> RegionChart:
        drawn = ([*map(self._flat, own)] for own in (self._barriers, self._breaklines))
        scales = np.ones(2) if axis_scales is None else axis_scales
        chart = RegionChart(Lines(self._area, *drawn), points[used], scales, self._projected)
        others = points[~used & finite_rows(points)]
        chart.notes = [*chart.notes, *(self._left_out(others) if len(others) else ())]
        return chart

    def _left_out(self, points: Floats) -> Iterator[Note]:
        inside = self._area is None or shapely.intersects_xy(self._area, self._flat(points))
        if count := int(np.count_nonzero(np.logical_not(inside))):
            text = "Samples outside the boundary are left out: {count:,}."
            yield Caution("outside-boundary", text, count=count)
        if count := int(on_lines(self._barriers, points).sum()):
            text = "Samples right on a barrier have no side, and are left out: {count:,}."
            yield Note("on-barriers", text, count=count)


def _polygons(boundary: Any) -> list[list[Floats]]:
    """Each one's rings, the outer one first."""
    if boundary is None:
        return []
    given = list(boundary) if isinstance(boundary, Iterable) else [boundary]
    if not given or not all(hasattr(each, "ring") for each in given):
        raise InputError(
            "The boundary must be a Polygon, or a list of one or more. "
            "Write it like Polygon(ring, holes), or leave it out."
        )
    return [[each.ring, *each.holes] for each in given]


def _lines(given: Any, name: str, width: int) -> list[Floats]:
    """Copies. One line may stand for a list of them."""
    lines = list(given) if isinstance(given, Iterable) else [] if given is None else [given]
    if lines and np.ndim(as_floats(lines[0], f"The {name} 0")) == 1:
        lines = [lines]
    found = [as_floats(line, f"The {name} {number}") for number, line in enumerate(lines)]
    for number, line in enumerate(found):
        if line.ndim != 2 or line.shape[1] not in (width, 3) or len(line) < 2:
            columns = "x and y" if width == 2 else "x, y and the value"
            raise InputError(
                f"The {name} {number} has shape {line.shape}, but must be (n, {width}), with n at "
                f"least 2. Give a list of lines, each with a row of {columns} for each vertex."
            )
        if len(bad := np.flatnonzero(~np.isfinite(line[:, :width]).all(axis=1))):
            raise InputError(
                f"The {name} {number} holds {line[bad[0]].tolist()} in row {bad[0]}, but must be "
                "finite. Mend that vertex, or split the line there."
            )
    return [line[:, :width].copy() for line in found]
