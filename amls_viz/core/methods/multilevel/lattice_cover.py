"""The cover for ordinary space: halving lattices with quadratic B-spline weights."""

import threading
from collections.abc import Hashable
from itertools import pairwise, product
from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.grid import lattice_points
from amls_viz.core.methods.maps import sparse_rows
from amls_viz.core.methods.multilevel.cover import Cover, Incidence
from amls_viz.core.methods.multilevel.joining import Fitted, joined
from amls_viz.core.methods.multilevel.levels import LARGE, Level, first_level, next_level
from amls_viz.core.methods.multilevel.lines import add_level_on_lines
from amls_viz.core.methods.multilevel.solve import BATCH
from amls_viz.core.methods.multilevel.splines import blender, fitter, lane_count, spline_table
from amls_viz.core.methods.multilevel.trend import Plane, remove_plane
from amls_viz.core.polynomials import product_terms, spline_weights
from amls_viz.core.runtime.compiled import exact_kernel
from amls_viz.core.runtime.lanes import aligned_zeros
from amls_viz.core.runtime.parallel import Progress, portion, run_each, run_tiles
from amls_viz.core.spatial.morton import Cube, bounding_box, gathered, morton_order

_TILE = 1 << 15
_SORTING_LEVELS = 10
_FEW_NODES = 1000  # These are one piece, in a ring that holds them all.
_QUOTA, _QUOTA_IF_LARGE = 256, 24  # The samples of a cell that a level fits, at most. Set by hand.
_growing = threading.RLock()

Span = tuple[int, int, int, int]


class LatticeCover(Cover):
    """Lattices over `points`, which come in Morton order.

    `stretch` is a matrix applied to the coordinates first. `box` is what level 0 spans,
    where that is more than the points do.
    """

    def __init__(self, points: Floats, stretch: Floats | None, box: Floats | None) -> None:
        self._dimension = points.shape[1]
        self._stretch = np.eye(self._dimension) if stretch is None else stretch
        low, high = bounding_box(points)
        if box is not None:
            low, high = np.minimum(low, box[0]), np.maximum(high, box[1])
        # Stretching happens about a corner, so that large offsets cost no digits.
        self._origin = np.zeros_like(low) if stretch is None else low
        corners = (
            np.array([*product(*zip(low, high, strict=True))]) - self._origin
        ) @ self._stretch.T
        self._cube = Cube.around(corners.min(axis=0), corners.max(axis=0))
        self._unit = self._to_unit(points)
        if stretch is not None or box is not None:
            self.order = morton_order(self._unit, self._unit_cube())[0]
            self._unit = gathered(self._unit, self.order)
        self._levels: list[tuple[Level, list[tuple[Span, int]]]] = []
        self._complete = False
        self._quota = _QUOTA_IF_LARGE if len(points) > LARGE else _QUOTA

    def _unit_cube(self) -> Cube:
        return Cube(np.zeros(self._dimension), 1.0)

    def _to_unit(self, places: Floats) -> Floats:
        places, unit = np.ascontiguousarray(places), np.empty((len(places), self._dimension))
        mapping = (self._origin, self._stretch, self._cube.corner, 1 / self._cube.edge)
        run_tiles(lambda a, b: _map_points(places[a:b], *mapping, unit[a:b]), len(unit), 2 * _TILE)
        return unit

    def spacing(self, level: int) -> float:
        return self._cube.edge / 2**level

    def node_count(self, level: int) -> int:
        return self._levels[level][0].nodes.size

    def has_level(self, level: int) -> bool:
        while level >= len(self._levels) and not self._complete:
            known = len(self._levels)
            new = next_level(self._unit, self._levels[-1][0]) if known else first_level(self._unit)
            spans = _spans(new) if new else []
            # Built outside the lock, which a pool's thread must never wait on for long.
            with _growing:
                if new is None:
                    self._complete = True
                elif known == len(self._levels):
                    self._levels.append((new, spans))
        return level < len(self._levels)

    def detrend(self, residuals: Floats, weights: Floats, degree: int) -> Plane:
        return remove_plane(self._unit, residuals, weights, degree > 0)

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
        coefficients = self._fit_nodes(*given, portion(progress, 0, 0.7))
        self._subtract(level, degree, coefficients, residuals, portion(progress, 0.7, 1))
        return degree, coefficients

    def _fit_nodes(
        self,
        level: int,
        residuals: Floats,
        weights: Floats,
        degree: int,
        damping: float,
        next_damping: float,
        progress: Progress,
    ) -> Floats:
        lattice, spans = self._levels[level]
        basis, unit, count = (self._dimension, degree), self._unit, lattice.nodes.size
        products, moment_table = product_terms(*basis), spline_table(self._dimension, 2 * degree)
        width = moment_table.shape[-1] + residuals.shape[1] * lane_count(*basis)
        coefficients = np.empty((count + 2 * BATCH, residuals.shape[1], len(products)))
        fit_nodes, quota = fitter(*basis), self._quota_before(next_damping)

        def fit(piece: tuple[Span, int]) -> None:
            arrays = (unit, residuals, weights, lattice, moment_table, products)
            ring = aligned_zeros((piece[1], width))
            fit_nodes(*arrays, damping, quota, piece[0], ring, coefficients)

        run_each(fit, spans, progress)
        coefficients[count:] = 0
        return coefficients

    def _subtract(
        self, level: int, degree: int, coefficients: Floats, residuals: Floats, progress: Progress
    ) -> None:
        nodes, basis = self._levels[level][0].nodes, (self._dimension, degree)
        add_blend, table, unit = blender(*basis), spline_table(*basis), self._unit

        def subtract(a: int, b: int) -> None:
            add_blend(unit[a:b], nodes, table, coefficients, -1.0, residuals[a:b])

        run_tiles(subtract, len(unit), _TILE, progress)

    def _quota_before(self, next_damping: float) -> int:
        # Leaving samples to the finer levels adds noise, which they remove only if they have
        # more weight than damping.
        return int(min(self._quota * max(1.0, next_damping), len(self._unit)))

    def emphasis(self, level: int, next_damping: float) -> Floats:
        starts, stops = self._levels[level][0].runs.T.astype(np.int64)
        steps = (stops - starts - 1) // self._quota_before(next_damping) + 1
        counts = (stops - starts - steps // 2 - 1) // steps + 1
        within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        starts, steps = np.repeat(starts, counts), np.repeat(steps, counts)
        taken, emphasis = starts + steps // 2 + within * steps, np.zeros(len(self._unit))
        emphasis[taken if self.order is None else self.order[taken]] = steps
        return emphasis

    def incidence(self, level: int, places: Floats) -> Incidence:
        nodes, unit = self._levels[level][0].nodes, self._to_unit(places)
        cells, within = np.divmod(unit * nodes.scale, 1.0)
        cells -= nodes.base
        inside = np.asarray(((cells >= 0) & (cells < nodes.extents - 2)).all(axis=1))
        cells, extents = np.where(inside[:, None], cells, 0).astype(np.int64), nodes.extents
        keys, which = np.unique(np.ravel_multi_index(tuple(cells.T), extents), return_inverse=True)
        keys = keys[:, None] + np.add.outer(nodes.rows, range(3)).ravel()
        found = np.searchsorted(nodes.table.keys, keys)
        found = np.where(nodes.table.keys[found] == keys, found, -1)[which]
        found[~inside], weights = -1, spline_weights(within)
        corners = np.column_stack(np.unravel_index(nodes.table.keys[: nodes.size], extents))
        centres = (corners + nodes.base - 0.5) / nodes.scale
        return Incidence(unit, centres, nodes.scale, sparse_rows(found, weights, nodes.size))

    def trend_frame(self, places: Floats) -> tuple[Floats, Ints]:
        return self._to_unit(places), np.zeros(len(places), np.intp)

    def values(self, corrections: list[Any], places: Floats, progress: Progress) -> Floats:
        return self._evaluate(corrections, places, -1, progress)

    def gradients(self, corrections: list[Any], places: Floats, progress: Progress) -> Floats:
        step = 1 / self._dimension
        slopes = [
            self._evaluate(
                corrections, places, axis, portion(progress, axis * step, (axis + 1) * step)
            )
            for axis in range(self._dimension)
        ]
        return np.stack(slopes, axis=-1) @ self._stretch / self._cube.edge

    def on_lattice(
        self, corrections: list[Any], axes: list[Floats], progress: Progress
    ) -> Floats | None:
        factors = np.diag(self._stretch)
        if self._dimension == 1 or not np.array_equal(self._stretch, np.diag(np.abs(factors))):
            return None
        mapping = zip(axes, self._origin, factors, self._cube.corner, strict=True)
        *across, along = (((x - x0) * a - low) * (1 / self._cube.edge) for x, x0, a, low in mapping)
        plane, lines = corrections[0], lattice_points(across)
        result = np.empty((len(lines), len(along), len(plane.height)))
        heights = plane.height + np.einsum(
            "ia,ka->ik", lines - plane.centre[:-1], plane.slopes[:, :-1]
        )
        rises = np.outer(along - plane.centre[-1], plane.slopes[:, -1])
        adders = [
            add_level_on_lines(nodes, degree, numbers, along)
            for nodes, degree, numbers in self._fitted(corrections)
        ]

        def work(start: int, stop: int) -> None:
            np.add(heights[start:stop, None], rises, out=result[start:stop])
            for add in adders:
                add(lines[start:stop], result[start:stop])

        run_tiles(work, len(lines), _TILE // len(along) + 1, progress)
        return result.reshape(*map(len, axes), -1)

    def _fitted(self, corrections: list[Any]) -> list[Fitted]:
        """The levels that were not left out, with their degree and coefficients."""
        pairs = zip(self._levels, corrections[1:], strict=False)
        return [(lattice.nodes, found[0], found[1]) for (lattice, _), found in pairs if found]

    def _evaluate(
        self, corrections: list[Any], places: Floats, along: int, progress: Progress
    ) -> Floats:
        """The values, or their derivative `along` an axis of the unit cube."""
        return self._summed(corrections[0], self._fitted(corrections), places, along, progress)

    @property
    def frame(self) -> Hashable:
        """Equal for covers with the same lattices, unless keys of them all might overflow."""
        if len(self._levels) * self._dimension > 57:
            return self
        return *self._origin, *self._stretch.flat, *self._cube.corner, self._cube.edge

    def values_of(
        self, fits: list[tuple["LatticeCover", list[Any]]], places: Floats, progress: Progress
    ) -> Floats:
        """The `values` of several covers of this `frame`, side by side."""
        levels = [cover._fitted(corrections) for cover, corrections in fits]
        planes = [corrections[0] for _, corrections in fits]
        return self._summed(*joined(planes, levels), places, -1, progress)

    def _summed(
        self, plane: Plane, levels: list[Fitted], places: Floats, along: int, progress: Progress
    ) -> Floats:
        result = np.empty((len(places), len(plane.height)))

        def work(start: int, stop: int) -> None:
            unit = self._to_unit(places[start:stop])
            # Neighbours in a row share their nodes' look-up and their cache lines.
            order = morton_order(unit, self._unit_cube(), _SORTING_LEVELS)[0]
            unit, sums = unit.take(order, axis=0), np.zeros_like(result[start:stop])
            if along < 0:
                plane.add_to(sums, unit)
            else:
                sums += plane.slopes[:, along]
            for nodes, degree, numbers in levels:
                table = spline_table(self._dimension, degree, along)
                factor = 1.0 if along < 0 else nodes.scale
                blender(self._dimension, degree)(unit, nodes, table, numbers, factor, sums)
            result[start:stop][order] = sums

        run_tiles(work, len(places), max(_TILE // len(plane.height), 2048), progress)
        return result


def _spans(level: Level) -> list[tuple[Span, int]]:
    """Pieces of equal work, each with the size of ring that it needs."""
    if (size := level.nodes.size) <= _FEW_NODES and level.runs.max() < _TILE:
        whole = 0, -(-size // BATCH) * BATCH, 0, len(level.cells)
        return [(whole, 1 << (size + 2 * BATCH).bit_length())]
    keys, reach = level.nodes.table.keys, level.nodes.rows[-1] + 2
    stride = max(1, len(level.cells) // 4096)
    probes, counts = level.cells[::stride], np.diff(level.runs[::stride]).ravel()
    work = np.cumsum(counts + 1, dtype=np.int64) * stride
    firsts = np.searchsorted(keys, probes)
    lasts = np.searchsorted(keys, np.append(probes[1:], level.cells[-1]) + reach)
    ring = 1 << int((lasts - firsts).max() + 2 * BATCH).bit_length()
    # A piece redoes the two planes of cells before it, so it should have many planes.
    planes = int(level.nodes.extents[0]) if len(level.nodes.extents) > 1 else len(probes)
    pieces = max(1, min(int(work[-1]) // _TILE, max(2, planes // 32 * 2)))
    cuts = firsts[np.searchsorted(work, work[-1] * np.arange(pieces) / pieces)] // BATCH * BATCH
    spans = []
    for start, stop in pairwise([*sorted({0, *cuts.tolist()}), level.nodes.size]):
        cells = np.searchsorted(level.cells, [keys[start] - reach, keys[stop]]).tolist()
        spans.append(((start, -(-stop // BATCH) * BATCH, cells[0], cells[1]), ring))
    return spans


@exact_kernel
def _map_points(
    places: Floats, origin: Floats, stretch: Floats, corner: Floats, shrink: float, unit: Floats
) -> None:
    """Without a stretch this rounds as `morton_order` does, so the samples' order holds."""
    for i in range(len(unit)):
        for axis in range(unit.shape[1]):
            stretched = 0.0
            for other in range(unit.shape[1]):
                stretched += stretch[axis, other] * (places[i, other] - origin[other])
            unit[i, axis] = (stretched - corner[axis]) * shrink
