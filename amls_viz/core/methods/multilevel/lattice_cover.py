"""The cover for ordinary space: halving lattices with quadratic B-spline weights."""

import threading
from collections.abc import Hashable
from copy import copy
from itertools import product
from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.grid import lattice_points
from amls_viz.core.methods.maps import sparse_rows
from amls_viz.core.methods.multilevel.cover import Cover, Incidence
from amls_viz.core.methods.multilevel.joining import joined
from amls_viz.core.methods.multilevel.levels import (
    LARGE,
    Fitted,
    Level,
    cells_around,
    crowd_at,
    first_level,
    next_level,
    nodes_around,
)
from amls_viz.core.methods.multilevel.trend import Plane, remove_plane
from amls_viz.core.polynomials import spline_weights
from amls_viz.core.runtime.compiled import exact_kernel, is_small
from amls_viz.core.runtime.parallel import Progress, portion, run_tiles
from amls_viz.core.samples import Samples
from amls_viz.core.spatial.morton import Cube, gathered, morton_order

_TILE = 1 << 15
_SORTING_LEVELS = 10
_QUOTA, _QUOTA_IF_LARGE = 256, 24  # The samples of a cell that a level fits, at most. Set by hand.
_growing = threading.RLock()


class LatticeCover(Cover):
    """Lattices over the samples.

    `stretch` is a matrix applied to the coordinates first. `box` is what level 0 spans,
    where that is more than the samples do. The kernels are imported where they are used, since
    `FewCover` does without Numba.
    """

    def __init__(self, samples: Samples, stretch: Floats | None, box: Floats | None) -> None:
        points = samples.coordinates
        self._dimension = points.shape[1]
        self._stretch = np.eye(self._dimension) if stretch is None else stretch
        low, high = samples.box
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
        self._levels: list[Level] = []
        self._spans: dict[tuple[int, int], Any] = {}
        self._complete = False
        # Kernels that take crowded cells whole take twice as long to compile, so only these do.
        self._large = len(points) > LARGE
        self._quota = _QUOTA_IF_LARGE if self._large else _QUOTA

    def _unit_cube(self) -> Cube:
        return Cube(np.zeros(self._dimension), 1.0)

    def _to_unit(self, places: Floats) -> Floats:
        if is_small(targets=len(places)):
            offsets = (places[:, : self._dimension] - self._origin).T
            stretched = sum(map(np.multiply.outer, offsets, self._stretch.T))
            return np.ascontiguousarray((stretched - self._cube.corner) * (1 / self._cube.edge))
        places, unit = np.ascontiguousarray(places), np.empty((len(places), self._dimension))
        mapping = (self._origin, self._stretch, self._cube.corner, 1 / self._cube.edge)
        run_tiles(lambda a, b: _map_points(places[a:b], *mapping, unit[a:b]), len(unit), 2 * _TILE)
        return unit

    def spacing(self, level: int) -> float:
        return self._cube.edge / 2**level

    def node_count(self, level: int) -> int:
        return self._levels[level].nodes.size

    def has_level(self, level: int) -> bool:
        while level >= len(self._levels) and not self._complete:
            known = len(self._levels)
            new = self._next_level(self._levels[known - 1] if known else None)
            # Built outside the lock, which a pool's thread must never wait on for long.
            with _growing:
                if new is None:
                    self._complete = True
                elif known == len(self._levels):
                    self._levels.append(new)
        return level < len(self._levels)

    def _next_level(self, level: Level | None) -> Level | None:
        if level is None:
            return first_level(self._unit)
        return next_level(
            self._unit, level, crowd_at(self._dimension, 2 * level.nodes.scale, self._large)
        )

    def narrowed(self, level: int, rows: Ints) -> tuple[Cover, Ints] | None:
        nodes, runs, cells = self._levels[level]
        chosen = cells_around(self._levels[level], self._unit[rows])
        starts, stops = runs.compress(chosen, axis=0).T
        counts = stops - starts
        ends = np.cumsum(counts, dtype=np.int32)
        taken = np.repeat(stops - ends, counts) + np.arange(counts.sum())
        narrow = copy(self)
        narrow._spans = {}
        narrow._unit, narrow._complete = self._unit.take(taken, axis=0), not len(taken)
        last = Level(nodes, np.column_stack([ends - counts, ends]), cells[chosen])
        narrow._levels = [*self._levels[:level], last]
        return narrow, taken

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
        fitted = Fitted(self._levels[level].nodes, degree, coefficients)
        self._subtract(fitted, residuals, portion(progress, 0.7, 1))
        return fitted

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
        from amls_viz.core.methods.multilevel.sweep import fit_level, spans

        lattice, quota = self._levels[level], self._quota_before(next_damping)
        if (key := (level, quota.bit_length())) not in self._spans:
            self._spans[key] = spans(lattice, 1 << key[1])
        given = residuals, weights, degree, damping, quota, self._spans[key]
        return fit_level(lattice, self._unit, *given, self._large, progress)

    def _subtract(self, fitted: Fitted, residuals: Floats, progress: Progress) -> None:
        from amls_viz.core.methods.multilevel.sweep import add_level

        def subtract(a: int, b: int) -> None:
            add_level(fitted, self._unit[a:b], -1.0, residuals[a:b], self._large)

        run_tiles(subtract, len(residuals), 2 * _TILE, progress)

    def _quota_before(self, next_damping: float) -> int:
        # Leaving samples to the finer levels adds noise, which they remove only if they have
        # more weight than damping.
        return int(min(self._quota * max(1.0, next_damping), len(self._unit)))

    def emphasis(self, level: int, next_damping: float) -> Floats:
        emphasis = self._emphasis(level, next_damping)
        if self.order is not None:
            emphasis[self.order] = emphasis.copy()
        return emphasis

    def _emphasis(self, level: int, next_damping: float) -> Floats:
        starts, stops = self._levels[level].runs.T.astype(np.int64)
        steps = (stops - starts - 1) // self._quota_before(next_damping) + 1
        counts = (stops - starts - steps // 2 - 1) // steps + 1
        within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        starts, steps = np.repeat(starts, counts), np.repeat(steps, counts)
        emphasis = np.zeros(len(self._unit))
        emphasis[starts + steps // 2 + within * steps] = steps
        return emphasis

    def incidence(self, level: int, places: Floats) -> Incidence:
        nodes, unit = self._levels[level].nodes, self._to_unit(places)
        around, which, within = nodes_around(nodes, unit)
        found, weights = around[which], spline_weights(within)
        corners = np.column_stack(np.unravel_index(nodes.table.keys[: nodes.size], nodes.extents))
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
        from amls_viz.core.methods.multilevel.lines import add_level_on_lines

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
        adders = [add_level_on_lines(level, along) for level in filter(None, corrections[1:])]

        def work(start: int, stop: int) -> None:
            np.add(heights[start:stop, None], rises, out=result[start:stop])
            for add in adders:
                add(lines[start:stop], result[start:stop])

        run_tiles(work, len(lines), 2 * _TILE // len(along) + 1, progress)
        return result.reshape(*map(len, axes), -1)

    def _evaluate(
        self, corrections: list[Any], places: Floats, along: int, progress: Progress
    ) -> Floats:
        """The values, or their derivative `along` an axis of the unit cube."""
        levels = [*filter(None, corrections[1:])]
        return self._summed(corrections[0], levels, places, along, progress)

    @property
    def frame(self) -> Hashable:
        """Equal for covers with the same lattices, unless keys of them all might overflow."""
        if len(self._levels) * self._dimension > 57 or self._large:  # See `narrowed`.
            return self
        return *self._origin, *self._stretch.flat, *self._cube.corner, self._cube.edge

    def values_of(self, fits: list[list[Any]], places: Floats, progress: Progress) -> Floats:
        """The `values` of the corrections of several covers of this `frame`, side by side."""
        levels = [[*filter(None, corrections[1:])] for corrections in fits]
        planes = [corrections[0] for corrections in fits]
        return self._summed(*joined(planes, levels), places, -1, progress)

    def _summed(
        self, plane: Plane, levels: list[Fitted], places: Floats, along: int, progress: Progress
    ) -> Floats:
        from amls_viz.core.methods.multilevel.sweep import add_level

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
            for level in levels:
                add_level(
                    level, unit, 1.0 if along < 0 else level.nodes.scale, sums, self._large, along
                )
            result[start:stop][order] = sums

        run_tiles(work, len(places), max(_TILE // len(plane.height), 2048), progress)
        return result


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
