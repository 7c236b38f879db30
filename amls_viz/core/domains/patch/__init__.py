"""A curve, surface or volume whose points are the image of a lattice."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints, as_floats, finite_rows
from amls_viz.core.domains.base import Domain
from amls_viz.core.domains.patch.lattice import Lattice
from amls_viz.core.domains.space import SpaceChart
from amls_viz.core.errors import InputError
from amls_viz.core.grid import lattice_nodes
from amls_viz.core.samples import Chart, Samples


@dataclass(frozen=True, init=False)
class Patch(Domain):
    """The points are the nodes of a lattice, which may be stretched or curved.

    Local scales then come from the lattice itself, which `Amls` needs for its full order. Give
    every node, in C order, with NaN for a missing value.

    Args:
        shape: The number of nodes along each of one to three axes.
        periodic: Whether the lattice closes on itself: one flag, or one per axis. A seam that is
            stored twice is found by itself.

    Examples:
        >>> angles = np.linspace(0, 2 * np.pi, 100, endpoint=False)
        >>> ring = np.column_stack([np.cos(angles), np.sin(angles)])
        >>> field = av.fit(ring, ring[:, 0], "amls", domain=av.Patch(100, periodic=True))
        >>> field([[0.6, 0.8]]).round(2)
        array([0.6])
    """

    __module__ = "amls_viz"  # The name that pickles store.
    shape: tuple[int, ...]
    periodic: tuple[bool, ...]

    def __init__(self, shape: int | Sequence[int], periodic: bool | Sequence[bool] = False) -> None:
        counts = np.atleast_1d(as_floats(shape, "A patch's shape"))
        whole = np.isfinite(counts) & (counts >= 1) & (counts == np.floor(counts))
        if counts.ndim != 1 or not 1 <= len(counts) <= 3 or not whole.all() or counts.max() < 2:
            raise InputError(
                f"The patch's shape is {shape!r}, but must be one to three whole numbers from 1 "
                "up, not all 1. Give the number of points along each axis of the lattice."
            )
        flags = np.asarray(periodic, object)
        if flags.shape not in ((), counts.shape) or any(f not in (0, 1) for f in flags.flat):
            raise InputError(
                f"periodic is {periodic!r}, but the patch has {len(counts)} axes. "
                "Give True or False, once or for each axis."
            )
        object.__setattr__(self, "shape", tuple(int(count) for count in counts))
        object.__setattr__(self, "periodic", tuple(map(bool, np.broadcast_to(flags, len(counts)))))

    def _chart(self, points: Floats, used: Bools, axis_scales: Floats | None) -> Chart:
        if len(points) != math.prod(self.shape):
            raise InputError(
                f"There are {len(points):,} points, but a patch of shape {self.shape} has "
                f"{math.prod(self.shape):,}. Give every node, with NaN for a missing value."
            )
        return PatchChart(self, points, used, axis_scales)


class PatchChart(SpaceChart):
    """Space, with the `lattice` of the samples, which gives their measures and tangents."""

    merges_twins = False

    def __init__(
        self, patch: Patch, points: Floats, used: Bools, axis_scales: Floats | None
    ) -> None:
        placed = used if used.all() else finite_rows(points)
        super().__init__(points if placed.all() else points[placed], axis_scales)
        axes = [axis for axis, size in enumerate(patch.shape) if size > 1]
        self.dimension = len(axes)
        if self.dimension > self.ambient:
            raise InputError(
                f"The patch has the shape {patch.shape}, but its points span only {self.ambient} "
                "dimensions. Give a shape with no more axes than that, or leave the domain out."
            )
        self._shape = [patch.shape[axis] for axis in axes]
        with np.errstate(invalid="ignore"):
            nodes = self.locate(points)[:, : self.ambient].reshape(*self._shape, -1).copy()
        nodes.reshape(len(points), -1)[np.flatnonzero(~placed)] = np.nan
        seams = [_is_seam(nodes, axis) for axis in range(len(axes))]
        self._once = tuple(slice(-1 if seam else None) for seam in seams)
        periodic = tuple(patch.periodic[a] or seam for a, seam in zip(axes, seams, strict=True))
        self.lattice = Lattice(nodes[self._once], periodic)
        self.is_lattice = self.lattice.complete

    def members(self, samples: Samples) -> Ints:
        """The sample at each node of the lattice, or -1."""
        return self.at_nodes(samples.rows)

    def at_nodes(self, per_row: np.ndarray) -> np.ndarray:
        return per_row.reshape(self._shape)[self._once]

    def holds(self, samples: Samples) -> bool:
        """Whether the lattice is whole, and the samples still know their nodes."""
        return self.is_lattice and len(samples.rows) == math.prod(self._shape)

    def tangents(self, places: Floats) -> Floats | None:
        lattice = self.lattice
        if self.dimension == self.ambient:
            return None
        indices = lattice.off_poles(lattice.locator.locate(places, lattice.taps, 0.0), 1e-7)
        jacobians = np.nan_to_num(lattice.locator.image(indices, lattice.taps)[1])
        return np.linalg.qr(jacobians.swapaxes(1, 2))[0].swapaxes(1, 2)

    def user_gradients(self, places: Floats, gradients: Floats) -> Floats:
        if (tangents := self.tangents(places)) is not None:
            gradients = gradients @ tangents.swapaxes(1, 2) @ tangents
        return super().user_gradients(places, gradients)

    def measures(self, samples: Samples) -> Floats:
        if len(samples.rows) != math.prod(self._shape):
            return np.nan_to_num(samples.spacings(), posinf=1.0) ** self.dimension
        return samples.cached("measures", lambda: self._shares(samples))

    def _shares(self, samples: Samples) -> Floats:
        """The trapezoid rule. A node with no sample gives its share to the nearest one."""
        lattice, shares = self.lattice, self.lattice.measures.copy()
        for axis in np.flatnonzero(np.logical_not(lattice.periodic)):
            np.moveaxis(shares, axis, 0)[[0, -1]] /= 2
        known = np.isfinite(shares.ravel())
        owners = self.members(samples).ravel()[known]
        owners[owners < 0] = samples.index.query(lattice.flat[known][owners < 0], 1)[1][:, 0]
        measures = np.bincount(owners, shares.ravel()[known], len(samples)).astype(np.float64)
        # A pole, or a node beside one with no position, has no cell to measure.
        bare = np.flatnonzero(measures <= 1e-9 * np.median(measures))
        measures[bare] = np.nan_to_num(samples.spacings(bare), posinf=1.0) ** self.dimension
        return measures

    def scales(self, samples: Samples) -> Floats:
        if not self.holds(samples):
            return super().scales(samples)
        scales = self.lattice.measures ** (1 / self.dimension)
        return sample_means(self.members(samples), scales, len(samples))

    def supported(self, samples: Samples, places: Floats) -> Bools:
        supported = self.lattice.contains(places)
        off = np.linalg.norm(places[:, self.ambient :], axis=1)
        if off.any():
            supported &= off <= 1e-6 * np.ptp(samples.coordinates, axis=0).max()
        if len(rest := np.flatnonzero(~supported)):
            supported[rest] = samples.near(places[rest], off[rest])
        return supported

    def supported_on_lattice(self, samples: Samples, axes: list[Floats]) -> Bools:
        if self.lattice.steps is None:
            return Chart.supported_on_lattice(self, samples, axes)
        spans = self.lattice.spans(axes)
        supported = reduce(np.logical_and.outer, spans)
        if not all(span.all() for span in spans):
            rest = np.flatnonzero(~supported)
            supported.flat[rest] = samples.near(lattice_nodes(axes, rest))
        return supported

    def probes(self, samples: Samples, count: int) -> Floats | None:
        """None unless values are missing: a whole lattice has no gaps, however stretched."""
        if (samples.rows >= 0).all():
            return None
        nodes = self.lattice.flat[:: len(self.lattice.flat) // count + 1]
        nodes = nodes[finite_rows(nodes)]
        return np.pad(nodes, [(0, 0), (0, samples.places.shape[1] - self.ambient)])


def sample_means(members: Ints, at_nodes: Floats, count: int) -> Floats:
    """For each of `count` samples, the mean over the nodes that it stands for; NaN if none."""
    known = members >= 0
    sums = np.bincount(members[known], at_nodes[known], count)
    with np.errstate(invalid="ignore"):
        return sums / np.bincount(members[known], minlength=count)


def _is_seam(nodes: Floats, axis: int) -> bool:
    """Whether the last layer along `axis` repeats the first."""
    layers = np.moveaxis(nodes, axis, 0)
    gap, step = (np.abs(layers[other] - layers[0]).max() for other in (-1, 1))
    return len(layers) > 3 and bool(gap < 1e-4 * step)
