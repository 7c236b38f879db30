"""The cover of a mesh: supports by distance along it, with polynomials in x, y and z."""

from itertools import pairwise
from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.domains.surface.cleaning import spatial_order
from amls_viz.core.domains.surface.graph import Graph
from amls_viz.core.domains.surface.places import anchors
from amls_viz.core.domains.surface.topology import Mesh
from amls_viz.core.methods.multilevel.cover import Cover, Incidence
from amls_viz.core.methods.multilevel.solve import BATCH, work_size
from amls_viz.core.methods.multilevel.surface.nodes import (
    Batches,
    add_polynomials,
    batch,
    fit_batches,
    monomials,
)
from amls_viz.core.methods.multilevel.surface.supports import Supports, lay_supports, weigh
from amls_viz.core.methods.multilevel.surface.trends import Trends, fit_trends
from amls_viz.core.polynomials import product_terms
from amls_viz.core.runtime.parallel import Progress, run_each, run_tiles

# All set by hand. A vertex takes no spacing below these shares of its room (see `Rooms`) and edges.
_OF_ROOM, _OF_EDGE = 0.19, 0.5
# Level 0 is at most this many of the largest room wide: coarser ones would add only cost.
_WIDEST = 6.0
# An odd size for level 0, so that rounding never decides which points of a grid are nodes.
_GROWTH = 1.00731596
_PIECE_ROWS, _MOST_PIECES = 1 << 15, 8  # How a level is shared among threads.


class MeshCover(Cover):
    """Over the samples at `places`. A level has nodes only where they are dense enough."""

    def __init__(
        self, mesh: Mesh, rooms: Floats, graph: Graph, places: Floats, progress: Progress
    ) -> None:
        """`rooms` are at the vertices."""
        self._mesh, parts = mesh, mesh.parts()
        self._points = np.ascontiguousarray(places[:, :3])
        sampled, self._own_parts = np.unique(parts[anchors(mesh, places)], return_inverse=True)
        renumbered = np.full(parts.max() + 1, -1, np.int32)
        renumbered[sampled] = np.arange(len(sampled))
        self._parts = renumbered[parts]
        self._sizes = mesh.sizes(parts)[sampled]
        self._top = _GROWTH * float(self._sizes.max())
        while self._top > _WIDEST * rooms[self._parts >= 0].max():
            self._top /= 2
        self._edges = _mean_lengths(graph)
        finest = np.maximum(_OF_ROOM * rooms, _OF_EDGE * self._edges)
        finest[self._parts < 0] = np.inf

        def lay(level: int) -> tuple[Supports, Batches]:
            spacing = self.spacing(level)
            supports = lay_supports(mesh, graph, finest <= spacing, rooms, spacing)
            return supports, batch(supports, weigh(mesh, self._edges, supports, places, False))

        depth = int(np.log2(self._top / finest.min()) + 1)
        self._levels = run_each(lay, range(depth), progress)

    def has_level(self, level: int) -> bool:
        return level < len(self._levels)

    def spacing(self, level: int) -> float:
        return self._top / 2**level

    def detrend(self, residuals: Floats, weights: Floats, degree: int) -> Trends:
        parts, points = self._own_parts, self._points
        trends = fit_trends(parts, self._sizes, points, residuals, weights, degree > 0)
        residuals -= trends.at(parts, points)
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
        batches, components = self._levels[level][1], residuals.shape[1]
        table, products = monomials(2 * degree), product_terms(3, degree)
        coefficients = np.empty((len(batches.centres), components, len(products)))
        given = (self._points, weights, residuals, 1 / self.spacing(level), table, products)

        def fit(span: tuple[int, int]) -> Floats:
            work = np.empty(work_size(len(table) + components * len(products), len(products)))
            blend = np.zeros_like(residuals)
            fit_batches(batches, span, *given, float(damping), work, coefficients, blend)
            return blend

        rows, cuts = int(batches.starts[-1]), [0, len(batches.centres) // BATCH]
        if (pieces := min(rows // _PIECE_ROWS, _MOST_PIECES)) > 1:
            cuts = np.searchsorted(batches.starts, np.linspace(0, rows, pieces + 1)).tolist()
        for blend in run_each(fit, [*pairwise(cuts)], progress):
            residuals -= blend
        return degree, coefficients

    def incidence(self, level: int, places: Floats) -> Incidence:
        from scipy.sparse import csr_array

        supports = self._levels[level][0]
        starts, nodes, shares, _ = weigh(self._mesh, self._edges, supports, places, False)
        shape = len(places), len(supports.centres)
        weights = csr_array((shares, nodes, starts.astype(np.int32)), shape)
        weights.sum_duplicates()  # The corners of a face share most of their nodes.
        points, centres = (np.ascontiguousarray(a[:, :3]) for a in (places, supports.centres))
        return Incidence(points, centres, 1 / supports.spacing, weights.copy())

    def trend_frame(self, places: Floats) -> tuple[Floats, Ints]:
        return places[:, :3], self._parts[anchors(self._mesh, places)]

    def values(self, corrections: list[Any], places: Floats, progress: Progress) -> Floats:
        return self._evaluate(corrections, places, False, progress)[:, :, 0]

    def gradients(self, corrections: list[Any], places: Floats, progress: Progress) -> Floats:
        return self._evaluate(corrections, places, True, progress)

    def _evaluate(
        self, corrections: list[Any], places: Floats, sloped: bool, progress: Progress
    ) -> Floats:
        trends, mesh = corrections[0], self._mesh
        result = np.empty((len(places), trends.slopes.shape[1], 3 if sloped else 1))
        order = spatial_order(places[:, :3])[0] if len(places) else np.empty(0, np.int64)

        def work(start: int, stop: int) -> None:
            some = places.take(order[start:stop], axis=0)
            parts = self._parts[anchors(mesh, some)]
            totals = trends.slopes[parts] if sloped else trends.at(parts, some)[:, :, None].copy()
            for (supports, batches), fitted in zip(self._levels, corrections[1:], strict=False):
                weights = weigh(mesh, self._edges, supports, some, sloped)
                shrink, table = 1 / supports.spacing, monomials(fitted[0])
                add_polynomials(batches, weights, some, shrink, table, fitted[1], totals)
            totals[parts < 0] = np.nan
            result[order[start:stop]] = totals

        run_tiles(work, len(places), 4096, progress)
        return result


def _mean_lengths(graph: Graph) -> Floats:
    """Of each vertex's links, of which it has at least one."""
    return np.add.reduceat(graph.lengths, graph.starts[:-1]) / np.diff(graph.starts)
