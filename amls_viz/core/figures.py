"""Lines and polygons that a setting holds: as a file's name, or drawn in the setting itself."""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.options import Unfit

_WKT = re.compile(r"(?i)\s*((multi)?(linestring|polygon)|geometrycollection)\s*z?m?\s*\(")
_WITH_LAYER = re.compile(r"(?s)(.*?\.\w+):([^/\\].*)")
_PIECES = 200  # Across a figure, so that its edges can bend in another CRS.


class Figures(NamedTuple):
    """Vertices are (n, 3), with NaN where they have no height."""

    lines: list[Floats]
    polygons: list[list[Floats]]
    """Each one's rings, the outer one first."""

    @classmethod
    def of(cls, shapes: Any) -> Self:
        """From Shapely's geometries, less any points."""
        import shapely

        def vertices(shape: Any) -> Floats:
            found = shapely.get_coordinates(shape, include_z=True)
            return found[np.isfinite(found[:, :2]).all(axis=1)]

        parts = np.atleast_1d(np.asarray(shapes, object))
        while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
            parts = shapely.get_parts(parts)
        parts = parts[~shapely.is_empty(parts)]
        kinds = shapely.get_dimensions(parts)
        lines = [line for line in map(vertices, parts[kinds == 1]) if len(line) > 1]
        return cls(lines, [[*map(vertices, shapely.get_rings(p))] for p in parts[kinds == 2]])

    @property
    def outlines(self) -> list[Floats]:
        """The lines, and then every ring."""
        return [*self.lines, *(ring for rings in self.polygons for ring in rings)]

    def areas(self) -> list[tuple[Floats, list[Floats]]]:
        """Rings and holes, (n, 2): the polygons, or with none, what the lines enclose."""
        import shapely

        polygons = self.polygons
        if not polygons:
            joined = shapely.union_all([shapely.LineString(line[:, :2]) for line in self.lines])
            polygons = Figures.of(shapely.build_area(joined)).polygons
        return [(ring[:, :2], [hole[:, :2] for hole in holes]) for ring, *holes in polygons]

    def moved(self, move: Any) -> "Figures":
        """With `move` applied to all vertices at once, after long edges have gained some."""
        if not (outlines := self.outlines):
            return self
        longest = np.ptp(np.vstack(outlines)[:, :2], axis=0).max() / _PIECES or np.inf
        outlines = [_divided(line, longest) for line in outlines]
        new = iter(np.split(move(np.vstack(outlines)), np.cumsum([*map(len, outlines)])))
        lines = [next(new) for _ in self.lines]
        return Figures(lines, [[next(new) for _ in rings] for rings in self.polygons])


def _divided(line: Floats, longest: float) -> Floats:
    steps = np.diff(line, axis=0)
    counts = np.ceil(np.hypot(*steps[:, :2].T) / longest).clip(1).astype(int)
    edges = np.repeat(np.arange(len(steps)), counts)
    shares = (np.arange(len(edges)) - (np.cumsum(counts) - counts)[edges]) / counts[edges]
    return np.vstack([line[edges] + shares[:, None] * steps[edges], line[-1:]])


class Drawn(str):
    """Figures as well-known text, in the result's coordinates. Recipes and flags hold it so."""

    __slots__ = ()

    @property
    def figures(self) -> Figures:
        import shapely

        return Figures.of(shapely.from_wkt(str(self)))


def file_or_drawn(given: Any) -> Path | Drawn:
    """A setting's check. It also takes GeoJSON, Shapely's shapes, polygons, and lines as arrays."""
    named = isinstance(given, str | os.PathLike)
    if named and str(given) and "\0" not in str(given) and not _WKT.match(str(given)):
        return Path(given)
    import shapely

    try:
        text = str(given) if named else shapely.to_wkt(_shape(given), rounding_precision=-1)
        with np.errstate(invalid="ignore"):
            if (drawn := Drawn(text)).figures.outlines:
                return drawn
    except (shapely.errors.ShapelyError, ValueError, TypeError, LookupError, AttributeError):
        pass
    raise Unfit("the path of a file, or lines or polygons such as 'LINESTRING (0 0, 5 2)'")


def _shape(given: Any) -> Any:
    import shapely
    from shapely.geometry import shape

    if hasattr(given, "ring"):
        return shapely.Polygon(given.ring, given.holes)
    if isinstance(given, dict) or hasattr(given, "__geo_interface__"):
        data = getattr(given, "__geo_interface__", given)
        return _shape(data["features"]) if "features" in data else shape(data)
    if isinstance(given, str):
        raise TypeError(given)
    if isinstance(given[0], list | tuple | np.ndarray) and np.isscalar(given[0][0]):
        return shapely.LineString(given)
    return shapely.GeometryCollection([*map(_shape, given)])


def file_and_layer(path: Path) -> tuple[Path, str | None]:
    """FILE:LAYER apart, unless a file has that whole name."""
    found = _WITH_LAYER.fullmatch(str(path))
    whole = os.path.exists(path)  # noqa: PTH110  Which never raises.
    return (Path(found[1]), found[2]) if found and not whole else (path, None)
