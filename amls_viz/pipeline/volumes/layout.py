"""The outlines that volumes are measured over, and the raster that they are summed on."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.grid import Grid
from amls_viz.core.notes import Caution, Note, Use
from amls_viz.pipeline.cell_sizes import cell_sides
from amls_viz.pipeline.gridding import default_cell, plan_grid
from amls_viz.pipeline.masks import Polygons
from amls_viz.pipeline.volumes.surfaces import Survey

# By default cells are halved until the outlines hold this many, or the raster that many.
_ENOUGH_CELLS, _MOST_CELLS = 20_000, 1_000_000
_FRINGE = 0.1  # Of the survey's size: no support reaches farther.


class Outline(NamedTuple):
    name: str
    parts: list[Any]
    """Shapely's valid polygons."""

    @classmethod
    def of(cls, name: str, polygons: Polygons) -> "Outline":
        """A ring that crosses itself becomes the areas that it encloses."""
        shapes = [shapely.make_valid(shapely.Polygon(*each)) for each in polygons]
        parts = shapely.get_parts(shapely.get_parts(shapely.union_all(shapes)))
        return cls(name, [part for part in parts if part.area > 0])


def laid_out(
    survey: Survey, outlines: list[Outline], notes: list[str]
) -> tuple[list[Outline], Grid]:
    """With no `outlines`, there is one: the extent, a raster's edge, or the samples' hull."""
    samples, settings = survey
    raster, (points, known) = samples.facts.raster, survey.placed()
    points = points[known]
    if outlines and settings.extent:
        text = "{over} and {extent} each give the region. Leave one out."
        raise InputError(Note("two-regions", text, over=Use("over"), extent=Use("extent")))
    box = np.reshape(settings.extent, (2, -1))[:, :2] if settings.extent else None
    if raster and box is None:
        ends = np.array([(0, 0), raster.shape[:2]]) - 0.5
        box = raster.origin[:2] + ends * raster.spacing[:2]
    if len(points) < 3 or not (hull := shapely.linestrings(points).convex_hull).area:
        raise InputError("The samples with a height cover no area. Check the file's columns.")
    outlines = outlines or [Outline("all", [hull if box is None else shapely.box(*box.ravel())])]
    parts = [part for outline in outlines for part in outline.parts]
    whole = shapely.union_all(parts)
    if (twice := shapely.area(parts).sum() - whole.area) > 1e-4 * whole.area:
        text = "The polygons overlap, and the totals count {share:.1%} of their area again."
        notes.append(Caution("overlap", text, share=twice / whole.area))
    if settings.outside == "nan":
        whole = whole.intersection(hull.envelope.buffer(_FRINGE * hull.length / 4))
    if not whole.area:
        raise nothing_measured(points)
    corners = np.reshape(whole.bounds, (2, 2))
    sides: Any = cell_sides(settings, samples.facts.crs, points, notes)
    if sides is None and raster and box is not None:
        return outlines, plan_grid(corners, raster.spacing[:2], box)
    if sides is None:
        sides, size = default_cell(points), np.ptp(corners, axis=0).prod()
        while whole.area < _ENOUGH_CELLS * sides**2 and size < _MOST_CELLS * sides**2:
            sides /= 2
    return outlines, plan_grid(corners, sides, box if settings.extent else None)


def nothing_measured(points: Floats, by_rim: bool = False) -> InputError:
    what = "' rims" if by_rim else " and the base"
    low, high = np.fmin.reduce(points), np.fmax.reduce(points)
    return InputError(
        "No place has both a height and a base, so there is no volume. The survey spans "
        f"x {low[0]:.8g} to {high[0]:.8g} and y {low[1]:.8g} to {high[1]:.8g}. "
        f"Check that the polygons{what} lie on it, and each CRS."
    )
