"""The two schemes by which Amls sums over a lattice."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.domains.patch.lattice import Lattice
from amls_viz.core.domains.patch.scales import node_scales
from amls_viz.core.errors import InputError
from amls_viz.core.grid import lattice_points
from amls_viz.core.methods import maps
from amls_viz.core.methods.amls.completion import Ghosts, extended, ghosts_for
from amls_viz.core.methods.amls.generating import Generator
from amls_viz.core.methods.amls.options import AmlsOptions
from amls_viz.core.methods.amls.separable import sum_to_grid
from amls_viz.core.methods.amls.sums import Terms, quotient
from amls_viz.core.runtime.parallel import Progress, portion

# All set by hand: a bound on memory, and the nodes at which `holds` checks the sum for f = 1.
_MOST_GHOSTS, _PROBES = 40_000_000, 1500
# Support reaches about this many cells past an edge.
_MOST_MARGIN = 3
# Gradients are taken this many cells from a pole, where the map has no inverse.
_POLE_CLEARANCE = 0.1
# Fewer cells than this past an edge is rounding, and keeps the slope across the edge.
_ON_EDGE = 1e-3


class Sum(Protocol):
    def __call__(self, points: Floats, slopes: bool, progress: Progress = None) -> Floats:
        """(M, k, 1): the sums; with `slopes` (M, k, 1 + s): the sums and their gradients."""


class Answer(NamedTuple):
    found: Floats
    places: Floats
    """Where it was taken: a place past the margin moves back to it."""
    indices: Floats | None
    """The same in the lattice's coordinates; None for a sum that has no margin."""


def allowed_saturation(method: AmlsOptions, lattice: Lattice) -> float:
    """An uneven lattice errs far more by itself, so wider terms would only blur it."""
    return method.tolerance if lattice.smooth else max(method.tolerance, 1e-4)


class Scheme(ABC):
    """Where the terms of a `LatticeModel` stand, and how targets are taken there."""

    ghosts: list[Ghosts]
    factor: float
    """Turns values into coefficients."""
    generator_class = Generator

    def __init__(self, lattice: Lattice, method: AmlsOptions) -> None:
        assert method.D is not None
        self.lattice, self.method, self.D = lattice, method, method.D
        self.generator = self.generator_class(method.weight, method.order, lattice.rank)
        self.reach = self.generator.reach(method.tolerance)
        self.taps = method.order + 2 if lattice.smooth else 2
        self.margin = 0.0

    def _ghosts(self, widths: Floats, wrapping: bool) -> list[Ghosts]:
        """For terms that are `widths` cells wide along each axis."""
        lattice, degree, ghosts = self.lattice, self.method.order - 1, []
        for size, wraps, width in zip(lattice.shape, lattice.periodic, widths, strict=True):
            layers = math.ceil(self.reach * width + _MOST_MARGIN) if self.method.correct else 0
            if wraps:
                ghosts.append(Ghosts(layers * wrapping))
            else:
                own = degree if lattice.smooth else 1
                ghosts.append(ghosts_for(size, layers, width * self.generator.spread, own))
        nodes = math.prod(n + 2 * g.layers for n, g in zip(lattice.shape, ghosts, strict=True))
        if nodes > 2 * len(lattice.flat) + _MOST_GHOSTS:
            raise InputError(
                f"With D = {self.D:g} the lattice must be continued to {nodes:,} nodes, which is "
                "too many. Use a smaller D or a larger tolerance, or set correct=False."
            )
        return ghosts

    def _terms(self, centres: Floats, widths: Floats) -> Terms:
        method = self.method
        return Terms(centres, widths, self.generator, method.summation, method.tolerance)

    def fit_margin(self, values: Floats, spread: Floats) -> None:
        """Go on past the edges while that errs by under 1 % of `spread`, then stay level."""
        lattice, order, jolts = self.lattice, self.method.order, np.zeros(values.shape[-1])
        for axis in np.flatnonzero(np.logical_not(lattice.periodic)):
            lines = np.moveaxis(values, axis, 0)
            for end in (lines[: order + 1], lines[::-1][: order + 1]):
                highest = np.diff(end, max(len(end) - 1, 2), axis=0).reshape(-1, len(jolts))
                jolts = np.maximum(jolts, np.abs(highest).max(axis=0, initial=0.0))
        for cells in range(1, _MOST_MARGIN + 1 if lattice.smooth else 0):
            if (math.comb(cells + order - 1, order) * jolts <= 0.01 * spread).all():
                self.margin = float(cells)

    def coefficients(self, values: Floats) -> Floats:
        """(*shape, k) with ghosts, from values at the nodes."""
        coefficients = extended(values, self.ghosts)
        coefficients *= self.factor
        return coefficients

    @abstractmethod
    def summed(self, coefficients: Floats) -> Sum: ...

    @abstractmethod
    def at_nodes(self, summed: Sum, progress: Progress) -> Floats:
        """(nodes, k)"""

    @abstractmethod
    def at(self, summed: Sum, places: Floats, slopes: bool, progress: Progress) -> Answer:
        """The values (M, k), or with `slopes` the gradients (M, k, s)."""

    @abstractmethod
    def operator(self, places: Floats | None) -> tuple[maps.Map, Floats]:
        """From the flat coefficients to `at`, with its places; for None to `at_nodes`."""

    def level_off(self, gradients: Floats, targets: Floats, answer: Answer) -> None:
        """Past the margin, keep only the part of `gradients` that runs along the edge."""
        lattice, indices = self.lattice, answer.indices
        if indices is None:
            return
        beyond = targets[:, : lattice.ambient] - answer.places
        if lattice.steps is not None:
            gradients *= (np.abs(beyond / lattice.steps) <= _ON_EDGE)[:, None]
            return
        last = np.array(lattice.shape) - 1 + self.margin
        at_end = ((indices <= -self.margin) | (indices >= last)) & np.logical_not(lattice.periodic)
        rows = np.flatnonzero(at_end.any(axis=1))
        tangents = lattice.locator.image(indices[rows], self.taps)[1]
        cells = (beyond[rows, None] @ np.linalg.pinv(tangents, 1e-10))[:, 0]
        stopped = at_end[rows] & (np.abs(cells) > _ON_EDGE)
        past = stopped.any(axis=1)
        free = (tangents * ~stopped[..., None])[past]
        gradients[rows[past]] @= np.linalg.pinv(free, 1e-10) @ free

    def on_grid(self, coefficients: Floats, axes: list[Floats], _: Progress) -> Floats | None:
        return None


class SpaceScheme(Scheme):
    """The papers' sum: round terms at the nodes' own places, each as wide as its cell's scale.

    Corrected, it runs over ghost nodes too, and is divided by the sum for f = 1.
    """

    def __init__(self, lattice: Lattice, method: AmlsOptions, given: Floats | None) -> None:
        """`given` holds the user's own scale at each node."""
        super().__init__(lattice, method)
        self.factor = self.D ** (-lattice.rank / 2)
        self._given = given
        self.ghosts = [Ghosts(0)] * lattice.rank
        if method.correct:
            widths = math.sqrt(self.D) * lattice.measures.reshape(-1, 1) ** (1 / lattice.rank)
            widths = np.nan_to_num(widths / lattice.gaps).reshape(*lattice.shape, -1)
            at_ends = [widths[..., a].take([0, -1], a).max() for a in range(lattice.rank)]
            self.ghosts = self._ghosts(np.array(at_ends), wrapping=False)

    @cached_property
    def terms(self) -> Terms:
        lattice, method = self.lattice, self.method
        points = extended(lattice.points, self.ghosts)
        padding = [(ghosts.layers,) * 2 for ghosts in self.ghosts]
        if self._given is not None:
            scales = np.pad(self._given, padding, mode="edge")
        else:
            scales = node_scales(points, lattice.periodic, str(method.scales), method.order)
            if method.correct:
                # Drop far ghosts whose extrapolated scale is off: too wide, they reach the samples.
                inner = tuple(slice(first, -last or None) for first, last in padding)
                usual = np.pad(scales[inner], padding, mode="edge")
                scales[(scales > 2 * usual) | (scales < usual / 4)] = 0
        return self._terms(points.reshape(scales.size, -1), math.sqrt(self.D) * scales.ravel())

    def holds(self) -> bool:
        """Whether the sum for f = 1 is near 1, as it is not where the patch meets itself."""
        lattice = self.lattice
        if any(
            ghosts.layers > size for ghosts, size in zip(self.ghosts, lattice.shape, strict=True)
        ):
            return False
        faces = [lattice.points.take([0, -1], axis) for axis in range(lattice.rank)]
        groups = [points.reshape(-1, lattice.ambient) for points in (lattice.points, *faces)]
        random = np.random.default_rng(0)
        probes = np.vstack([random.permutation(points)[:_PROBES] for points in groups])
        unity = self.summed(self.coefficients(np.empty((*lattice.shape, 0))))(probes, False)
        return bool(np.abs(unity - 1).max() < (0.03 if lattice.rank == lattice.ambient else 0.1))

    def summed(self, coefficients: Floats) -> Sum:
        flat = coefficients.reshape(math.prod(coefficients.shape[:-1]), coefficients.shape[-1])
        if self.method.correct:
            flat = np.column_stack([flat, np.full(len(flat), self.factor)])
        return self.terms.summed(flat)

    def _jets(self, summed: Sum, points: Floats, slopes: bool, progress: Progress) -> Floats:
        jets = summed(points, slopes, progress)
        if not self.method.correct:
            return jets
        # Bound the divisor. It is this low only without ghosts, or for round terms on thin cells.
        jets[jets[:, -1, 0] < 0.5, -1] = 0.5 * np.eye(jets.shape[2])[0]
        return quotient(jets[:, :-1], jets[:, -1:])

    def at_nodes(self, summed: Sum, progress: Progress) -> Floats:
        return self._jets(summed, self.lattice.flat, False, progress)[..., 0]

    def at(self, summed: Sum, places: Floats, slopes: bool, progress: Progress) -> Answer:
        indices = None
        if self.method.correct:
            locator = self.lattice.locator
            indices = locator.locate(places, self.taps, self.margin, portion(progress, 0, 0.3))
            places, progress = locator.image(indices, self.taps)[0], portion(progress, 0.3, 1)
        jets = self._jets(summed, places, slopes, progress)
        return Answer(jets[..., 1:] if slopes else jets[..., 0], places, indices)

    def operator(self, places: Floats | None) -> tuple[maps.Map, Floats]:
        lattice, correct = self.lattice, self.method.correct
        if places is None:
            places = lattice.flat
        elif correct:
            indices = lattice.locator.locate(places, self.taps, self.margin, None)
            places = lattice.locator.image(indices, self.taps)[0]
        summed = self.terms.operator(places)
        if correct:
            unity = summed @ np.full(summed.shape[1], self.factor)
            summed = maps.diagonal(1 / np.maximum(unity, 0.5)) @ summed
        return summed, places


class IndexScheme(Scheme):
    """The sum in the lattice's own coordinates, where every cell is a cube.

    On a plain grid this is the papers' sum again. On any other it is *straightened*: each term
    takes the shape of its cell, so stretch, poles and thin walls do no harm.
    """

    def __init__(self, lattice: Lattice, method: AmlsOptions, scale: float | None) -> None:
        """`scale` is the one V of a plain grid that is not straightened."""
        super().__init__(lattice, method)
        cells = np.ones(lattice.rank) if scale is None else scale / lattice.lengths[0]
        self._widths = math.sqrt(self.D) * cells
        self.factor = 1 / self._widths.prod() if method.correct else self.D ** (-lattice.rank / 2)
        self.ghosts = self._ghosts(self._widths, wrapping=True)
        self._layers = np.array([ghosts.layers for ghosts in self.ghosts])

    @cached_property
    def terms(self) -> Terms:
        ranges = zip(self.lattice.shape, self._layers, self._widths, strict=True)
        centres = lattice_points([np.arange(-g, n + g) / width for n, g, width in ranges])
        return self._terms(centres, np.ones(len(centres)))

    def summed(self, coefficients: Floats) -> Sum:
        return self.terms.summed(coefficients.reshape(-1, coefficients.shape[-1]))

    def at_nodes(self, summed: Sum, progress: Progress) -> Floats:
        indices = lattice_points([np.arange(size, dtype=float) for size in self.lattice.shape])
        return summed(indices / self._widths, False, progress)[..., 0]

    def _indices(self, coordinates: Floats, axis: int) -> Floats:
        """Along one axis of a plain grid."""
        lattice = self.lattice
        assert lattice.steps is not None
        indices = (coordinates - lattice.flat[0, axis]) / lattice.steps[axis]
        margin = self.margin if self.method.correct else 1e9
        return indices.clip(-margin, lattice.shape[axis] - 1 + margin)

    def _taken(
        self, places: Floats, slopes: bool, progress: Progress
    ) -> tuple[Floats, Floats, Floats | None]:
        """The indices and places of an `Answer`, and the Jacobians unless the grid is plain."""
        lattice = self.lattice
        if lattice.steps is not None:
            indices = np.column_stack([self._indices(places[:, a], a) for a in range(lattice.rank)])
            return indices, lattice.flat[0] + indices * lattice.steps, None
        indices = lattice.locator.locate(places, self.taps, self.margin, progress)
        # Past a pole the map doubles back, and covers places a second time.
        indices = lattice.off_poles(indices, _POLE_CLEARANCE * slopes)
        return indices, *lattice.locator.image(indices, self.taps)

    def at(self, summed: Sum, places: Floats, slopes: bool, progress: Progress) -> Answer:
        indices, places, jacobians = self._taken(places, slopes, portion(progress, 0, 0.3))
        jets = summed(indices / self._widths, slopes, portion(progress, 0.3, 1))
        if not slopes:
            return Answer(jets[..., 0], places, indices)
        if jacobians is None:
            assert self.lattice.steps is not None
            return Answer(jets[..., 1:] / (self._widths * self.lattice.steps), places, indices)
        inverses = np.linalg.pinv(jacobians, 1e-10).swapaxes(1, 2)
        return Answer(jets[..., 1:] / self._widths @ inverses, places, indices)

    def operator(self, places: Floats | None) -> tuple[maps.Map, Floats]:
        lattice = self.lattice
        if places is None:
            nodes = lattice_points([np.arange(size, dtype=float) for size in lattice.shape])
            return self._sums_at(nodes), lattice.flat
        indices, places, _ = self._taken(places, False, None)
        return self._sums_at(indices), places

    def _sums_at(self, indices: Floats) -> maps.Map:
        return self.terms.operator(indices / self._widths)

    def on_grid(
        self, coefficients: Floats, axes: list[Floats], progress: Progress
    ) -> Floats | None:
        separable = self.generator.gaussian and self.method.summation != "direct"
        if self.lattice.steps is None or not separable or len(axes) == 1:
            return None
        at = [self._indices(axis, a) + self._layers[a] for a, axis in enumerate(axes)]
        by_component = np.ascontiguousarray(np.moveaxis(coefficients, -1, 0))
        polynomial = self.generator.polynomial
        return sum_to_grid(by_component, self._widths, polynomial, self.reach, at, progress)
