"""What counts as a gap is decided once for a survey, so that a lake's shore crosses the tiles."""

import math

import numpy as np

from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.grid import lattice_points
from amls_viz.core.spatial.crs import EARTH_RADIUS
from amls_viz.core.spatial.voids import Voids
from amls_viz.jobs.mosaic.layout import Layout, Tile
from amls_viz.jobs.mosaic.parts import samples_in
from amls_viz.jobs.mosaic.survey import Survey
from amls_viz.jobs.mosaic.tuning import dense_boxes
from amls_viz.jobs.recipe import Recipe
from amls_viz.pipeline import Plan, reach
from amls_viz.pipeline.geography import degrees_per_unit
from amls_viz.pipeline.settings import Settings

_WINDOW_SAMPLES = 200_000


def measure(survey: Survey, recipe: Recipe) -> dict[str, Voids]:
    """For each field, those of the window where a gap must be widest."""
    found: dict[str, list[Voids]] = {name: [] for name in recipe.fields}
    for box in dense_boxes(survey, _WINDOW_SAMPLES):
        rows = samples_in(survey.parts_in(box), box, 8 * _WINDOW_SAMPLES)[0]
        for each, values in zip(found.values(), rows.T[2:], strict=False):
            voids = reach.voids_of(rows[np.isfinite(values), :2], recipe, survey.crs)
            each += [voids] * math.isfinite(voids.gap)
    none = Voids(math.inf, math.inf)
    return {name: max(found[name], key=lambda voids: voids.gap, default=none) for name in found}


def gap_radius(voids: Voids, recipe: Settings, crs: str | None) -> float:
    """In the coordinates' unit, along the axis where that is most; 0 if nothing is a gap."""
    radius = voids.gap / min(recipe.axis_scales or (1,)) if math.isfinite(voids.gap) else 0.0
    degrees = degrees_per_unit(recipe.domain, crs)
    return math.degrees(radius / EARTH_RADIUS) / degrees if degrees else radius


def outside_gaps(plan: Plan, voids: Voids, layout: Layout, tile: Tile) -> Bools:
    """For a tile's cells. A gap may reach in from the next tile, so its cells are asked too."""
    recipe, crs, grid = plan.settings, plan.samples.facts.crs, layout.grid
    radius = gap_radius(voids, recipe, crs)
    margin = min(radius, max(layout.halo - radius, 0))
    axes: list[Floats] = []
    own = []
    for cells, axis, step in zip(layout.cells(tile), grid.axes(), grid.spacing, strict=True):
        more = min(math.ceil(margin / step), layout.tile)
        first = max(cells.start - more, 0)
        axes.append(axis[first : cells.stop + more])
        own.append(slice(cells.start - first, cells.stop - first))
    keep = reach.outside_gaps(plan.samples.points, lattice_points(axes), voids, recipe, crs)
    return keep.reshape([len(axis) for axis in axes])[tuple(own)].ravel("F")
