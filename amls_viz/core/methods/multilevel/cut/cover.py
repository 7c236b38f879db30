"""The cover of a region: lattices whose nodes have a polynomial for each side of a wall."""

from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.domains.region.chart import RegionChart
from amls_viz.core.domains.surface.places import FACE
from amls_viz.core.domains.surface.refinement import Rooms
from amls_viz.core.methods.multilevel.cover import Incidence
from amls_viz.core.methods.multilevel.cut.copies import Copies, find_copies
from amls_viz.core.methods.multilevel.cut.sums import (
    copy_blender,
    copy_fitter,
    new_memory,
)
from amls_viz.core.methods.multilevel.lattice_cover import LatticeCover
from amls_viz.core.methods.multilevel.levels import BATCH, Fitted
from amls_viz.core.methods.multilevel.solve import solve_all, work_size
from amls_viz.core.methods.multilevel.splines import lane_count, spline_table
from amls_viz.core.methods.multilevel.surface.cover import MeshCover
from amls_viz.core.methods.multilevel.surface.trends import fit_trends
from amls_viz.core.methods.multilevel.trend import Plane
from amls_viz.core.polynomials import product_terms
from amls_viz.core.runtime.parallel import Progress, portion, run_tiles
from amls_viz.core.samples import Samples
from amls_viz.core.spatial.morton import morton_order

_TILE = 1 << 15
_SORTING_LEVELS = 12


def path_cover(samples: Samples, progress: Progress) -> MeshCover:
    """The region's mesh, covered as a surface is."""
    chart = samples.chart
    assert isinstance(chart, RegionChart)
    mesh, parts = chart.mesh, chart.mesh.parts()
    rooms = Rooms(np.ascontiguousarray(samples.places[:, :3]), mesh).at(mesh.vertices)
    rooms = np.minimum(rooms, chart.part_sizes[parts])
    return MeshCover(mesh, rooms, chart.graph, samples.places, progress)


class CutCover(LatticeCover):
    """A `LatticeCover` with a trend for each part of the region, and copies of the cut nodes.

    A cut node has the polynomial of its largest piece, and the others hold what they differ by.
    A support that holds a wall's tip is in one piece, so the field is smooth round the tip.
    """

    def __init__(self, samples: Samples, stretch: Floats | None, box: Floats | None) -> None:
        chart, places = samples.chart, samples.places
        assert isinstance(chart, RegionChart)
        super().__init__(samples, stretch, box)
        order = slice(None) if self.order is None else self.order
        self._chart, self._vertices = chart, self._to_unit(chart.mesh.vertices)
        self._points = np.ascontiguousarray(places[order, :3])
        self._faces = places[order, FACE].astype(np.int32)
        self._copies: dict[int, Copies | None] = {}

    def _copies_at(self, level: int) -> Copies | None:
        if level not in self._copies:
            chart, nodes = self._chart, self._levels[level].nodes
            mesh = (self._vertices, chart.mesh.faces, chart.opposites, chart.walls)
            self._copies[level] = find_copies(nodes, *mesh)
        return self._copies[level]

    def narrowed(self, level: int, rows: Ints) -> None:
        return None

    def detrend(self, residuals: Floats, weights: Floats, degree: int) -> Any:
        parts, sizes = self._chart.part_of[self._faces], self._chart.part_sizes
        trends = fit_trends(parts, sizes, self._points, residuals, weights, degree > 0)
        residuals -= trends.at(parts, self._points)
        return trends

    def correct(
        self,
        level: int,
        residuals: Floats,
        weights: Floats,
        degree: int,
        damping: float,
        next_damping: float,
        progress: Progress,
    ) -> Any:
        given = (level, residuals, weights, degree, damping, next_damping)
        if (copies := self._copies_at(level)) is None:
            return super().correct(*given, progress), None
        whole = self._fit_nodes(*given, portion(progress, 0, 0.5))
        own, largest = self._fit_copies(copies, *given), slice(copies.cut.size)
        whole[copies.originals[largest]] = own[largest]
        own[: len(copies.originals)] -= whole[copies.originals]
        fitted = Fitted(self._levels[level].nodes, degree, whole)
        self._subtract(fitted, residuals, portion(progress, 0.7, 1))
        add, table = copy_blender(degree), spline_table(2, degree)
        unit, faces = self._unit, self._faces

        def subtract(a: int, b: int) -> None:
            add(copies, unit[a:b], faces[a:b], table, own, -1.0, new_memory(), residuals[a:b])

        run_tiles(subtract, len(unit), _TILE)
        return fitted, own

    def _fit_copies(
        self,
        copies: Copies,
        level: int,
        residuals: Floats,
        weights: Floats,
        degree: int,
        damping: float,
        next_damping: float,
    ) -> Floats:
        lanes, products = (
            (lane_count(2, 2 * degree), lane_count(2, degree)),
            product_terms(2, degree),
        )
        count, components = (len(copies.originals) // BATCH + 2) * BATCH, residuals.shape[1]
        moments = np.zeros((count, lanes[0] + components * lanes[1]))
        samples = (self._unit, self._faces, residuals, weights, self._levels[level].runs)
        quota, table = self._quota_before(next_damping), spline_table(2, 2 * degree)
        copy_fitter(degree)(copies, *samples, quota, table, new_memory(), moments)
        coefficients = np.empty((count, components, len(products)))

        def solve(a: int, b: int) -> None:
            work = np.empty(work_size(moments.shape[1], len(products)))
            solve_all(moments[a:b], products, lanes, float(damping), work, coefficients[a:b])

        run_tiles(solve, count, _TILE)
        return coefficients

    def incidence(self, level: int, places: Floats) -> Incidence:
        """The copies follow the whole nodes, and take the place of those that are cut."""
        from scipy.sparse import csr_array

        whole = super().incidence(level, places)
        if (copies := self._copies_at(level)) is None:
            return whole
        weights, count, cut = whole.weights, len(whole.centres), copies.cut.size
        first_copy = np.full(count, -1)
        first_copy[copies.originals[:cut]] = np.arange(cut)
        if len(entries := np.flatnonzero(first_copy[weights.indices] >= 0)):
            nodes = first_copy[weights.indices[entries]]
            faces = places[np.searchsorted(weights.indptr, entries, "right") - 1, FACE]
            shape = len(copies.starts) - 1, cut
            listed = csr_array((copies.listed[:, 1], copies.listed[:, 0], copies.starts), shape)
            weights.indices[entries] = count + np.maximum(nodes, listed[faces.astype(int), nodes])
        weights.resize(len(places), count + len(copies.originals))
        return whole._replace(centres=np.vstack([whole.centres, whole.centres[copies.originals]]))

    def trend_frame(self, places: Floats) -> tuple[Floats, Ints]:
        return places[:, :2], self._chart.parts(places)

    def on_lattice(self, corrections: list[Any], axes: list[Floats], progress: Progress) -> None:
        return None

    def gradients(self, corrections: list[Any], places: Floats, progress: Progress) -> Floats:
        trends, parts = corrections[0], self._chart.parts(places)
        return super().gradients(corrections, places, progress) + trends.slopes[parts, :, :2]

    def values(self, corrections: list[Any], places: Floats, progress: Progress) -> Floats:
        trends, parts = corrections[0], self._chart.parts(places)
        return super().values(corrections, places, progress) + trends.at(parts, places)

    def _evaluate(
        self, corrections: list[Any], places: Floats, along: int, progress: Progress
    ) -> Floats:
        """Without the trends, but NaN in a part that has none."""
        trends, *levels = corrections
        count = trends.slopes.shape[1]
        wholes = [
            Plane(np.zeros(2), np.zeros(count), np.zeros((count, 2))),
            *(pair and pair[0] for pair in levels),
        ]
        result = super()._evaluate(wholes, places, along, portion(progress, 0, 0.5))

        def work(start: int, stop: int) -> None:
            unit = self._to_unit(places[start:stop])
            order: Ints = morton_order(unit, self._unit_cube(), _SORTING_LEVELS)[0]
            unit, faces = unit.take(order, axis=0), places[start:stop, FACE].astype(np.int32)[order]
            sums = 0 * trends.middles[self._chart.part_of[faces], 3:]
            for level, pair in enumerate(levels):
                if pair and (copies := self._copies[level]) is not None:
                    (_, degree, _), own = pair
                    table, factor = (
                        spline_table(2, degree, along),
                        1.0 if along < 0 else copies.cut.scale,
                    )
                    copy_blender(degree)(
                        copies, unit, faces, table, own, factor, new_memory(), sums
                    )
            result[start:stop][order] += sums

        run_tiles(work, len(places), _TILE, portion(progress, 0.5, 1))
        return result
