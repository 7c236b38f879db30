"""A region made ready for one set of samples."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.domains.projected import Projected
from amls_viz.core.domains.region import walls
from amls_viz.core.domains.region.creases import Clash, find_creases
from amls_viz.core.domains.region.locating import Locator
from amls_viz.core.domains.region.meshing import cut_mesh
from amls_viz.core.domains.surface.chart import cell_areas
from amls_viz.core.domains.surface.graph import Graph, link
from amls_viz.core.domains.surface.nearest import MeshIndex
from amls_viz.core.domains.surface.places import FACE, NORMAL, OFF
from amls_viz.core.errors import InputError
from amls_viz.core.notes import Caution, Note
from amls_viz.core.samples import Chart, Index, Samples
from amls_viz.core.spatial.hull import Hull
from amls_viz.core.spatial.morton import Cube, bounding_box, gathered, morton_order

# A place is one on the mesh. The plane needs no normal, so that column marks the fixed samples.
_FIXED = NORMAL
# All set by hand. The frame's margin and the rounding of lines are shares of the survey's size.
_MARGIN, _PIXEL = 0.3, 2.0**-30
_SLACK = 0.01  # Of the samples' spacing: a smaller gap between lines is a slip of the pen.
# Where an edge has its fixed samples. The other side runs the other way, so the two interleave.
_ALONG, _TRUST = (0.1273, 0.6273), 10.0
_MOST_NAMED = 5


class Lines(NamedTuple):
    """What a region is made of, in the plane."""

    area: Any
    """Shapely's polygons, or None for no boundary."""
    barriers: list[Floats]
    breaklines: list[Floats]


class RegionChart(Chart):
    """The chart of a `Region`: a `mesh` about the survey's middle, cut open along the lines.

    Distances run along the mesh. Both sides of a breakline get *fixed* samples of its heights.
    """

    ambient, dimension, straight = 2, 2, False

    def __init__(
        self, lines: Lines, points: Floats, scales: Floats, projected: Projected | None
    ) -> None:
        """The `lines` are `projected` already, and the `points` are not."""
        self._scales, self._projected, self._origin = scales, projected, np.zeros(2)
        points = self._in_plane(points)
        self._origin = np.mean(bounding_box(points), axis=0)
        points -= self._origin

        def moved(line: Floats) -> Floats:
            return np.column_stack([line[:, :2] * scales - self._origin, line[:, 2:]])

        area = lines.area and shapely.transform(lines.area, moved)
        lines = Lines(area, [*map(moved, lines.barriers)], [*map(moved, lines.breaklines)])
        self._bounded = area is not None
        segments, self._pixel, survey = _network(lines, points)
        self.mesh = mesh = cut_mesh(segments, points, area)
        self._locator, self.opposites = Locator(mesh), mesh.opposites()
        self.walls: Ints = np.flatnonzero(self.opposites < 0)
        """The corners that face an open edge."""
        vertex_parts = mesh.parts()
        self.part_of, self.part_sizes = vertex_parts[mesh.faces[:, 0]], mesh.sizes(vertex_parts)
        self.creases, clashes = find_creases(mesh, self.walls, lines.breaklines, self._pixel)
        self.notes = [self._clash_warning(clashes)] if clashes else []
        self._survey = survey

    def _in_plane(self, points: Floats) -> Floats:
        flat = self._projected.metres(points) if self._projected else points
        return flat * self._scales - self._origin

    def _as_given(self, places: Floats) -> Floats:
        flat = (places[:, :2] + self._origin) / self._scales
        return self._projected.degrees(flat) if self._projected else flat

    def locate(self, points: Floats) -> Floats:
        return self._locator.places(self._in_plane(points))

    def user_gradients(self, places: Floats, gradients: Floats) -> Floats:
        gradients = gradients * self._scales
        if self._projected:
            return gradients @ self._projected.metres_per_degree(self._as_given(places))
        return gradients

    @cached_property
    def graph(self) -> Graph:
        return link(self.mesh)

    def index(self, places: Floats) -> Index:
        return MeshIndex(self.mesh, self.graph, places)

    def parts(self, places: Floats) -> Ints:
        """The connected part of each place."""
        return self.part_of[places[:, FACE].astype(np.intp)]

    def fixed(self, places: Floats) -> Bools:
        return places[:, _FIXED] > 0

    def completed(self, samples: Samples) -> Samples:
        if len(self.creases.corners):
            samples = self._with_breaklines(samples)
        self.notes = [*self.notes, *self._pocket_warnings(samples)]
        return samples

    def _with_breaklines(self, samples: Samples) -> Samples:
        if (count := samples.values.shape[1]) > 1:
            raise InputError(
                f"Breaklines give one value, but the field has {count} components. "
                "Fit the height alone, or give the lines as barriers."
            )
        creases = self.creases
        edges = np.tile(np.arange(len(creases.corners)), len(_ALONG))
        along = np.repeat(_ALONG, len(creases.corners))
        added = creases.places(self.mesh, edges, along)
        added[:, _FIXED] = 1
        places = np.vstack([samples.places, added])
        values = np.vstack([samples.values, creases.blend(creases.heights, edges, along)[:, None]])
        weights = np.append(samples.weights, np.full(len(added), _TRUST))
        order = morton_order(places[:, :2], Cube.around(*bounding_box(places[:, :2])))[0]
        moved = np.full(len(order) + 1, -1)
        moved[order] = np.arange(len(order))
        places, values, weights = (gathered(column, order) for column in (places, values, weights))
        return Samples(self, places, values, weights, moved[samples.rows])

    def _sampled(self, samples: Samples) -> Bools:
        def find() -> Bools:
            return np.bincount(self.parts(samples.places), minlength=len(self.part_sizes)) > 0

        return samples.cached("parts", find)

    def supported(self, samples: Samples, places: Floats) -> Bools:
        """All of a part that holds a sample, if there is a boundary; else as far as in space."""
        held = self._sampled(samples)[self.parts(places)] & (places[:, OFF] <= 2 * self._pixel)
        if not self._bounded:
            hull = samples.cached("hull", lambda: Hull(samples.coordinates))
            if len(rest := np.flatnonzero(held & ~hull.contains(places))):
                held[rest] = samples.near(places[rest])
        return held

    @cached_property
    def _wanted_areas(self) -> Floats:
        """Of the faces, but 0 beyond the boundary or else the samples' hull."""
        centres = self.mesh.vertices[self.mesh.faces, :2].mean(axis=1)
        areas = self.mesh.areas()
        wanted = areas * (self._bounded or shapely.intersects_xy(self._survey, centres))
        return wanted if wanted.any() else areas

    def probes(self, samples: Samples, count: int) -> Floats | None:
        if not (areas := self._wanted_areas * self._sampled(samples)[self.part_of]).any():
            return None
        rng = np.random.default_rng(0)
        faces = self.mesh.faces[rng.choice(len(areas), count, p=areas / areas.sum())]
        shares = rng.dirichlet(np.ones(3), count)
        return self._locator.places(np.einsum("ij,ijk->ik", shares, self.mesh.vertices[faces, :2]))

    def measures(self, samples: Samples) -> Floats:
        return samples.cached(
            "measures", lambda: cell_areas(self.mesh, self._wanted_areas, samples)
        )

    def _pocket_warnings(self, samples: Samples) -> list[Note]:
        bare = np.bincount(self.part_of, self._wanted_areas) * ~self._sampled(samples)
        if not bare.any():
            return []
        text = (
            "The lines close off pockets with no sample, which are NaN: {count:,}, "
            "with {percent:.3g} % of the area."
        )
        percent = float(100 * bare.sum() / self._wanted_areas.sum())
        return [Caution("pockets", text, count=int(np.count_nonzero(bare)), percent=percent)]

    def _clash_warning(self, clashes: list[Clash]) -> Note:
        worst = clashes[:_MOST_NAMED]
        spots = self._as_given(self.mesh.vertices[[clash.vertex for clash in worst]])
        named = "; ".join(
            f"{a} and {b} at ({x:.8g}, {y:.8g}), with {low:.6g} and {high:.6g}"
            for ((a, b), (low, high), _), (x, y) in zip(worst, spots.round(6) + 0.0, strict=True)
        )
        text = (
            "Breaklines cross at different heights, where their mean is used. Counted from 0, "
            "they are {named}{more}. Mend the heights, or end one line before the other."
        )
        more = f"; and {len(clashes) - len(worst):,} more pairs" * (len(clashes) > len(worst))
        return Caution("breaklines-cross", text, named=named, more=more)


def _network(lines: Lines, points: Floats) -> tuple[Floats, float, Any]:
    """The walls' segments within a frame; what they are rounded to; and the hull of all data."""
    known = np.vstack([points, *(line[:, :2] for line in lines.breaklines)])
    survey = shapely.convex_hull(shapely.linestrings(np.vstack([known, known[:1]])))
    shapely.prepare(survey)
    drawn = walls.as_shapes([*lines.barriers, *lines.breaklines])
    corners = np.reshape((survey if lines.area is None else lines.area).bounds, (2, 2))
    size = float(np.ptp(corners, axis=0).max() or shapely.length(drawn).sum() or 1.0)
    pixel = 2.0 ** math.ceil(math.log2(_PIXEL * size))
    spacing = math.sqrt(survey.area / len(known))
    slack = max(min(_SLACK * spacing, 1e-4 * size), 16 * pixel)
    if lines.area is not None:
        drawn = np.append(drawn, shapely.get_parts(lines.area.boundary))
    elif len(drawn):
        drawn = np.append(drawn, walls.continuations(drawn, survey, slack, 3 * size))
    frame = shapely.box(*corners[0] - _MARGIN * size, *corners[1] + _MARGIN * size)
    return walls.network(drawn, frame, pixel, slack), pixel, survey
