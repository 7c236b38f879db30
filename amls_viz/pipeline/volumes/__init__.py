"""Cut and fill between a survey and a base: a level, each outline's rim, or another surface."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.grid import Grid
from amls_viz.core.notes import Caution, Note, Use, about
from amls_viz.core.runtime.parallel import Progress, portion, tell
from amls_viz.pipeline.cache import FitCache
from amls_viz.pipeline.geography import in_degrees
from amls_viz.pipeline.settings import RIM
from amls_viz.pipeline.volumes.bases import rim_of, spanned
from amls_viz.pipeline.volumes.cells import cells_within, metres_per_angle
from amls_viz.pipeline.volumes.layout import Outline, laid_out, nothing_measured
from amls_viz.pipeline.volumes.surfaces import Heights, Survey, fitted_heights

_LEAST_OF_RIM = 0.75  # A sheet through less of its rim would be a guess.
_ROUNDING = 1e-6


class Volume(NamedTuple):
    """Over one outline, or all. The volumes are NaN if none of it is covered."""

    name: str
    cut: float
    fill: float
    """What lies above the base."""
    net: float
    net_error: float
    """Half of its 90 % interval."""
    area: float
    """That which is measured."""
    uncovered: float
    """The area that has no height or no base, and is left out."""


@dataclass(frozen=True, eq=False)
class Volumes:
    total: Volume
    polygons: list[Volume]
    grid: Grid
    arrays: dict[str, Floats]
    """On the grid, x fastest: the difference, its error, and 1 where it is beyond that."""


class _Part(NamedTuple):
    """One polygon's rows among the places that are asked."""

    owner: int
    area: float
    cells: Ints
    rim: Ints


def measure(
    survey: Survey,
    base: float | str | Survey,
    outlines: list[Outline],
    rise: float,
    notes: list[str],
    progress: Progress = None,
    cache: FitCache | None = None,
) -> Volumes:
    """In the unit of x and y, or in metres if those are angles. `rise` is a height of 1 in that."""
    crs = survey.samples.facts.crs
    outlines, grid = laid_out(survey, outlines, notes)
    parts, nodes, places, areas = _cut_up(outlines, grid, base == RIM)
    stretch, plain_areas = np.ones(2), areas
    if in_degrees(survey.settings.domain, crs):
        scales = metres_per_angle(places[:, 1], crs)
        stretch, areas = scales.mean(axis=0), areas * scales.prod(axis=1)
    share = 0.5 if isinstance(base, Survey) else 0.95
    top = fitted_heights(survey, places, stretch, notes, portion(progress, 0, share), cache)
    bottom = _base_at(base, places, crs, stretch, notes, portion(progress, share, 0.95), cache)
    areas = areas.copy()
    for part in parts if base == RIM else ():
        notes += _span_rim(part, outlines[part.owner].name, places * stretch, areas, top, bottom)
    difference = (top.values - bottom.values) * math.copysign(1, rise)
    if np.isnan(difference[nodes >= 0]).all():
        raise nothing_measured(survey.samples.points)

    def volume(name: str, own: list[_Part]) -> Volume:
        cells = np.concatenate([nodes[:0], *(part.cells for part in own)])
        cells = cells[np.isfinite(difference[cells])]
        whole = sum(part.area for part in own)
        lacking = whole - plain_areas[cells].sum()
        uncovered = float(lacking * stretch.prod()) if lacking > _ROUNDING * whole else 0.0
        if not len(cells):
            return Volume(name, math.nan, math.nan, math.nan, math.nan, 0.0, uncovered)
        prisms = areas[cells] * difference[cells] * abs(rise)
        cut, fill = abs(float(prisms[prisms < 0].sum())), float(prisms[prisms > 0].sum())
        rows = np.concatenate([cells, *(part.rim[areas[part.rim] != 0] for part in own)])
        errors = (side.doubt.of(rows, areas[rows]) for side in (top, bottom) if side.doubt)
        error, area = math.hypot(*errors) * abs(rise), float(areas[cells].sum())
        return Volume(name, cut, fill, fill - cut, error, area, uncovered)

    each = [
        volume(outline.name, [part for part in parts if part.owner == owner])
        for owner, outline in enumerate(outlines)
    ]
    total = volume("total", parts) if len(each) > 1 else each[0]._replace(name="total")
    notes += _uncovered_notes(total)
    arrays = _rasters(grid, nodes, difference, np.hypot(top.bands, bottom.bands))
    tell(progress, 1.0)
    return Volumes(total, each, grid, arrays)


def _cut_up(
    outlines: list[Outline], grid: Grid, with_rims: bool
) -> tuple[list[_Part], Ints, Floats, Floats]:
    """The parts, and each place's node, position and area. On a rim, node is -1 and area 0."""
    parts, found, count = [], [], 0
    for owner, outline in enumerate(outlines):
        for shape in outline.parts:
            cells = cells_within(shape, grid)
            rim = rim_of(shape, min(grid.spacing)) if with_rims else np.empty((0, 2))
            found += [tuple(cells), (np.full(len(rim), -1), rim, np.zeros(len(rim)))]
            rows = count + np.arange(len(cells.nodes) + len(rim))
            parts.append(_Part(owner, shape.area, *np.split(rows, [len(cells.nodes)])))
            count += len(rows)
    nodes, places, areas = map(np.concatenate, zip(*found, strict=True))
    return parts, nodes, places, areas


def _base_at(
    base: float | str | Survey,
    places: Floats,
    crs: str | None,
    stretch: Floats,
    notes: list[str],
    progress: Progress,
    cache: FitCache | None,
) -> Heights:
    """A rim's sheet is left NaN, since it follows from the survey."""
    if not isinstance(base, Survey):
        return Heights.exact(np.full(len(places), np.nan if base == RIM else base))
    name, told = base.samples.facts.name, list[str]()
    if (own := base.own_heights(places, crs)) is not None:
        text = "{name} is taken as exact, so the error is that of the survey alone."
        notes.append(Note("exact-base", text, name=name))
        return Heights.exact(own)
    found = fitted_heights(base, places, stretch, told, progress, cache)
    notes += [about(name, note) for note in told]
    return found


def _span_rim(
    part: _Part, name: str, places: Floats, areas: Floats, top: Heights, bottom: Heights
) -> Iterator[Note]:
    """Fills in `bottom`, and in `areas` how much volume a rise of each rim place takes away."""
    rim, cells = (rows[np.isfinite(top.values[rows])] for rows in (part.rim, part.cells))
    if (share := len(rim) / len(part.rim)) >= _LEAST_OF_RIM:
        sheet, carried = spanned(places[rim], top.values[rim], places[cells], areas[cells])
        bottom.values[cells], areas[rim] = sheet, -carried
    if share < 1:
        text = "Polygon {name}: {share:.0%} of its rim has a height, "
        text += "and the base spans that." if share >= _LEAST_OF_RIM else "too little for a base."
        yield Caution("open-rim", text, name=name, share=math.floor(100 * share) / 100)


def _uncovered_notes(total: Volume) -> Iterator[Note]:
    if total.uncovered:
        text = (
            "{share:.3g} % of the area has no height or no base, and is left out of the volumes. "
            "{cure} extends a survey over it."
        )
        share = 100 * total.uncovered / (total.area + total.uncovered)
        yield Caution("uncovered", text, share=share, cure=Use("outside", "extrapolate"))


def _rasters(grid: Grid, nodes: Ints, difference: Floats, bands: Floats) -> dict[str, Floats]:
    rows = np.flatnonzero((nodes >= 0) & np.isfinite(difference))
    difference, bands = difference[rows], bands[rows]
    significant = np.where(np.isnan(bands), np.nan, np.abs(difference) > bands)
    arrays = np.full((3, grid.size), np.nan)
    arrays[:, nodes[rows]] = difference, bands, significant
    return dict(zip(("difference", "difference_error", "significant"), arrays, strict=True))
