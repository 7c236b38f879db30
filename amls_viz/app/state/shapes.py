"""Drawn outlines and lines. A recipe holds them as well-known text, in their role's setting."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.figures import Drawn
from amls_viz.io.figures import named_areas
from amls_viz.jobs import Recipe

ROLES = {"over": "Area to measure", "mask": "Mask", "boundary": "Boundary", "barriers": "Barrier"}
"""Titles, by the name of the setting."""
_THINNEST = 1e-4  # Area over the squared perimeter; below it, an outline is narrower than a pixel.

Corner = tuple[float, float]


@dataclass(frozen=True)
class Shape:
    role: str
    closed: bool
    rings: tuple[tuple[Corner, ...], ...] = ((),)
    """The corners of a line, or of an outline and then of each hole. The first is not repeated."""

    @property
    def noun(self) -> str:
        return "outline" if self.closed else "line"

    @property
    def lines(self) -> list[Floats]:
        """Each ring as it is drawn, back to its start if it is closed."""
        return [np.reshape(ring + ring[: self.closed], (-1, 2)) for ring in self.rings]

    @property
    def geometry(self) -> Any:
        import shapely

        outer, *holes = self.rings
        return shapely.Polygon(outer, holes) if self.closed else shapely.LineString(outer)

    def spliced(self, ring: int, start: int, count: int, *corners: Corner) -> "Shape":
        """With `corners` in place of `count` old ones."""
        rings = list(self.rings)
        rings[ring] = (*rings[ring][:start], *corners, *rings[ring][start + count :])
        return replace(self, rings=tuple(rings))

    def used_as(self, role: str) -> "Shape":
        """Only a barrier can be open."""
        return replace(self, role=role, closed=self.closed or role != "barriers")

    def fault(self) -> str | None:
        """Why it cannot be used."""
        import shapely

        if min(len(set(ring)) for ring in self.rings) < 2 + self.closed:
            return "An outline needs three corners" if self.closed else "A line needs two ends"
        if not self.closed:
            return None
        hull = shapely.MultiPoint(self.rings[0]).convex_hull
        if hull.area < _THINNEST * hull.length**2:
            return "The corners lie in a row, and enclose no area"
        return None if self.geometry.is_valid else "The outline crosses itself"


def shapes_of(recipe: Recipe) -> list[Shape]:
    drawn = {role: text for role in ROLES if isinstance(text := getattr(recipe, role), Drawn)}
    return [shape for role, text in drawn.items() for shape in _parsed(role, text)]


@lru_cache(16)
def _parsed(role: str, text: Drawn) -> tuple[Shape, ...]:
    """As the job itself reads them."""

    def corners(line: Floats) -> tuple[Corner, ...]:
        return tuple((x, y) for x, y in line[:, :2].tolist())

    figures, lines = text.figures, []
    if role == "barriers":
        polygons, lines = figures.polygons, figures.lines
    else:
        areas = [parts[0] for _, parts in named_areas(figures)] if role == "over" else None
        polygons = [[ring, *holes] for ring, holes in areas or figures.areas()]
    outlines = [Shape(role, True, tuple(corners(r[:-1]) for r in rings)) for rings in polygons]
    return (*outlines, *(Shape(role, False, (corners(line),)) for line in lines))


def settings_of(shapes: Sequence[Shape], roles: Iterable[str]) -> dict[str, Any]:
    """The values of those settings, for a recipe to check."""
    import shapely

    def gathered(parts: list[Any]) -> Any:
        return shapely.GeometryCollection(parts) if parts[1:] else next(iter(parts), None)

    return {role: gathered([s.geometry for s in shapes if s.role == role]) for role in roles}
