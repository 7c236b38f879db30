"""Points that are the image of a lattice, and the shape of their cells."""

from functools import cached_property

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.domains.patch.locate import Locator
from amls_viz.core.domains.patch.scales import derivatives, spanned
from amls_viz.core.runtime.compiled import kernel
from amls_viz.core.runtime.parallel import run_tiles

# Fourth differences of the points, over first ones, above which a lattice is not smooth.
_ROUGH = 0.1  # Set by hand.


class Lattice:
    """The nodes of a `Patch`, given or recognised, with the geometry that `Amls` sums by."""

    def __init__(self, points: Floats, periodic: tuple[bool, ...]) -> None:
        """`points` is (*shape, s), with two or more along each axis."""
        self.points, self.periodic = np.ascontiguousarray(points), periodic
        self.shape, self.rank, self.ambient = points.shape[:-1], points.ndim - 1, points.shape[-1]

    @property
    def flat(self) -> Floats:
        """(nodes, s)"""
        return self.points.reshape(-1, self.ambient)

    @cached_property
    def locator(self) -> Locator:
        return Locator(self.points, self.periodic)

    @cached_property
    def complete(self) -> bool:
        """Whether every node has a position."""
        return self.steps is not None or bool(np.isfinite(self.points).all())

    @cached_property
    def steps(self) -> Floats | None:
        """The spacing along each axis, perhaps negative, if the lattice is a plain grid."""
        if self.rank != self.ambient or any(self.periodic):
            return None
        flat, shape = self.flat, np.array(self.shape)
        steps = (flat[-1] - flat[0]) / (shape - 1)
        slack = 1e-11 * np.abs(steps) + 4 * np.spacing(np.abs(flat[[0, -1]]).max(axis=0))

        def work(start: int, stop: int) -> bool:
            return bool(_is_grid(flat, shape, steps, slack, start, stop))

        lines = len(flat) // shape[-1]
        plain = steps.all() and all(run_tiles(work, lines, (1 << 18) // shape[-1] + 1))
        return steps if plain else None

    @cached_property
    def _jacobians(self) -> Floats:
        return derivatives(self.points, self.periodic, 2)

    @cached_property
    def measures(self) -> Floats:
        """Of the cell around each node, to second order."""
        return spanned(self._jacobians)

    @cached_property
    def lengths(self) -> Floats:
        """(nodes, n): the spacing along each axis. A plain grid has one row for all."""
        if self.steps is not None:
            return np.abs(self.steps)[None]
        return np.linalg.norm(self._jacobians, axis=-1).reshape(-1, self.rank)

    @cached_property
    def gaps(self) -> Floats:
        """Like `lengths`, but straight across from layer to layer; NaN in a collapsed cell."""
        if self.steps is not None:
            return self.lengths
        jacobians, volumes = (
            self._jacobians.reshape(-1, self.rank, self.ambient),
            self.measures.ravel(),
        )
        faces = [spanned(np.delete(jacobians, axis, axis=1)) for axis in range(self.rank)]
        solid = np.where(volumes > 1e-9 * np.median(volumes), volumes, np.nan)
        return solid[:, None] / np.column_stack(faces)

    @cached_property
    def stretches(self) -> Floats:
        """The widest gap, squared, over V². Saturation is that of square cells at D / stretch."""
        measures = self.measures.ravel() if self.steps is None else self.lengths.prod(axis=1)
        return np.nan_to_num(self.gaps.max(axis=1) ** 2 / measures ** (2 / self.rank), nan=np.inf)

    @cached_property
    def smooth(self) -> bool:
        """Whether the map is smooth on the scale of its cells: no jitter, kink or jump."""
        if self.steps is not None:
            return True
        longest = self.lengths.max(axis=1).reshape(self.shape)
        for axis, (size, wraps) in enumerate(zip(self.shape, self.periodic, strict=True)):
            degree = 4 if wraps else min(4, size - 1)
            line = self.points.take(np.arange(size + degree * wraps), axis, mode="wrap")
            jolts = np.linalg.norm(np.diff(line, degree, axis), axis=-1)
            around = longest.take(np.arange(jolts.shape[axis]) + degree // 2, axis, mode="wrap")
            if degree > 1 and not (jolts <= _ROUGH * around).all():
                return False
        return True

    @property
    def taps(self) -> int:
        """The nodes a side that tell the patch's shape well enough for its tangents."""
        return 6 if self.complete and self.smooth else 2

    @cached_property
    def _poles(self) -> Floats:
        """(2, n): the edges whose cells have collapsed; infinite for the others."""
        limits = np.array([[-np.inf], [np.inf]]).repeat(self.rank, axis=1)
        for axis in np.flatnonzero(np.logical_not(self.periodic)):
            for end, inner, limit in ((0, 1, 0), (-1, -2, self.shape[axis] - 1)):
                edge, next_in = (self.measures.take(row, axis).sum() for row in (end, inner))
                if edge < 0.1 * next_in:
                    limits[end, axis] = limit
        return limits

    def off_poles(self, indices: Floats, clearance: float) -> Floats:
        """Lattice coordinates, moved a little where the map has no derivative to invert."""
        return indices.clip(self._poles[0] + clearance, self._poles[1] - clearance)

    def contains(self, places: Floats) -> Bools:
        """Inside a cell; on a curve or surface, as near as its bulge may be."""
        if self.steps is None:
            return self.locator.covers(places, 1e-8 if self.rank == self.ambient else 0.25)
        return np.logical_and.reduce(self.spans(list(places.T[: self.ambient])))

    def spans(self, axes: list[Floats]) -> list[Bools]:
        """For a plain grid, which of the coordinates along each axis lie within it."""
        low, high = np.sort(self.flat[[0, -1]], axis=0)
        slack = 1e-9 * (high - low) + 4 * np.spacing(np.maximum(-low, high))
        ends = zip(axes, low - slack, high + slack, strict=True)
        return [(axis >= first) & (axis <= last) for axis, first, last in ends]


@kernel
def _is_grid(
    points: Floats, shape: Ints, steps: Floats, slack: Floats, start: int, stop: int
) -> bool:
    """For the lines along the last axis from `start` to `stop`."""
    last = len(shape) - 1
    for line in range(start, stop):
        rest, misfits = line, 0
        for axis in range(last, -1, -1):
            first, step = points[0, axis], steps[axis]
            if axis < last:
                first, step, rest = first + rest % shape[axis] * step, 0.0, rest // shape[axis]
            for i in range(shape[last]):
                miss = abs(points[line * shape[last] + i, axis] - first - i * step)
                misfits += not miss <= slack[axis]
        if misfits:
            return False
    return True
