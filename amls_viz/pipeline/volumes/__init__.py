"""Cut and fill between a survey and a base: a level, each outline's rim, or another surface."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.grid import Grid
from amls_viz.core.notes import Caution, Note, Use
from amls_viz.core.runtime.parallel import Progress, portion, tell
from amls_viz.pipeline.cache import FitCache
from amls_viz.pipeline.geography import in_degrees
from amls_viz.pipeline.settings import RIM
from amls_viz.pipeline.volumes.cells import Cells, cells_within, metres_per_angle
from amls_viz.pipeline.volumes.layout import Outline, laid_out, nothing_measured
from amls_viz.pipeline.volumes.rims import Rims
from amls_viz.pipeline.volumes.surfaces import Heights, Survey, base_heights, fitted_heights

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
    mean: float
    """Of the survey's heights, over the measured area."""


@dataclass(frozen=True, eq=False)
class Volumes:
    total: Volume
    polygons: list[Volume]
    grid: Grid
    arrays: dict[str, Floats]
    """On the grid, x fastest: the difference, its error, and 1 where it is beyond that."""


class _Part(NamedTuple):
    """One polygon of an outline, and its rows among all cells."""

    owner: int
    shape: Any
    cells: Ints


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
    parts, (nodes, places, plain_areas) = _cut_up(outlines, grid)
    stretch, areas = np.ones(2), plain_areas
    if in_degrees(survey.settings.domain, crs):
        scales = metres_per_angle(places[:, 1], crs)
        stretch, areas = scales.mean(axis=0), areas * scales.prod(axis=1)
    share = 0.5 if isinstance(base, Survey) else 0.8
    top = fitted_heights(survey, places, stretch, notes, portion(progress, 0, share), cache)
    rest, rims = portion(progress, share, 0.95), None
    if isinstance(base, Survey):
        bottom = base_heights(base, places, crs, stretch, notes, rest, cache)
    elif isinstance(base, str):
        rims = Rims(survey, [part.shape for part in parts], min(grid.spacing), stretch, rest, cache)
        bottom = Heights.exact(np.full(len(places), np.nan))
        for number, (owner, _, cells) in enumerate(parts):
            cells = cells[np.isfinite(top.values[cells])]
            bottom.values[cells] = rims.span(number, places[cells], areas[cells])
            notes += rims.warnings(number, outlines[owner].name)
    else:
        bottom = Heights.exact(np.full(len(places), base))
    difference = (top.values - bottom.values) * math.copysign(1, rise)
    if np.isnan(difference).all():
        raise nothing_measured(survey.samples.points, base == RIM)

    def volume(name: str, numbers: Sequence[int]) -> Volume:
        cells = np.concatenate([nodes[:0], *(parts[number].cells for number in numbers)])
        cells = cells[np.isfinite(difference[cells])]
        whole = sum(parts[number].shape.area for number in numbers)
        lacking = whole - plain_areas[cells].sum()
        uncovered = float(lacking * stretch.prod()) if lacking > _ROUNDING * whole else 0.0
        if not len(cells):
            return Volume(name, math.nan, math.nan, math.nan, math.nan, 0.0, uncovered, math.nan)
        prisms = areas[cells] * difference[cells] * abs(rise)
        cut, fill = abs(float(prisms[prisms < 0].sum())), float(prisms[prisms > 0].sum())
        doubts = [side.doubt for side in (top, bottom) if side.doubt]
        errors = [part for doubt in doubts for part in doubt.of(cells, areas[cells])]
        error = math.hypot(*errors, rims.error(numbers) if rims else 0) * abs(rise)
        area, mean = float(areas[cells].sum()), np.average(top.values[cells], weights=areas[cells])
        return Volume(name, cut, fill, fill - cut, error, area, uncovered, float(mean))

    owners = np.array([part.owner for part in parts])
    each = [volume(o.name, np.flatnonzero(owners == i).tolist()) for i, o in enumerate(outlines)]
    total = volume("total", range(len(parts))) if len(each) > 1 else each[0]._replace(name="total")
    notes += _uncovered_notes(total)
    arrays = _rasters(grid, nodes, difference, np.hypot(top.bands, bottom.bands))
    tell(progress, 1.0)
    return Volumes(total, each, grid, arrays)


def _cut_up(outlines: list[Outline], grid: Grid) -> tuple[list[_Part], Cells]:
    parts, found, count = [], [], 0
    for owner, outline in enumerate(outlines):
        for shape in outline.parts:
            found.append(cells := cells_within(shape, grid))
            parts.append(_Part(owner, shape, count + np.arange(len(cells.nodes))))
            count += len(cells.nodes)
    return parts, Cells(*map(np.concatenate, zip(*found, strict=True)))


def _uncovered_notes(total: Volume) -> Iterator[Note]:
    if total.uncovered:
        text = (
            "{share:.3g} % of the area has no height or no base, and is left out of the volumes. "
            "{cure} extends a survey over it."
        )
        share = 100 * total.uncovered / (total.area + total.uncovered)
        yield Caution("uncovered", text, share=share, cure=Use("outside", "extrapolate"))


def _rasters(grid: Grid, nodes: Ints, difference: Floats, bands: Floats) -> dict[str, Floats]:
    rows = np.flatnonzero(np.isfinite(difference))
    difference, bands = difference[rows], bands[rows]
    significant = np.where(np.isnan(bands), np.nan, np.abs(difference) > bands)
    arrays = np.full((3, grid.size), np.nan)
    arrays[:, nodes[rows]] = difference, bands, significant
    return dict(zip(("difference", "difference_error", "significant"), arrays, strict=True))
