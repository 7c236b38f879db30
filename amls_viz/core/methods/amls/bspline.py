"""Maz'ya and Schmidt's construction (2.6) on a tensor B-spline, which never saturates.

The transform of the B-spline η of degree N has zeros of order N + 1 at every whole frequency
but 0. The differential operator that makes η's moments vanish up to the order N keeps them.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polypow
from scipy.interpolate import BSpline, NdBSpline

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.methods import maps
from amls_viz.core.methods.amls.generating import Generator
from amls_viz.core.methods.amls.schemes import IndexScheme
from amls_viz.core.runtime.parallel import Progress, run_tiles

# The Taylor coefficients of (∂/2) / sinh(∂/2), by power of ∂²: 1 / Fη for the box of width 1.
_INVERSE_BOX = (1, -1 / 24, 7 / 5760, -31 / 967680)
_TILE = 8192


@dataclass(frozen=True)
class SplineGenerator(Generator):
    """Σ c ∂ᵃη, in cells. It is not radial, so only a `SplineSum` evaluates it."""

    @cached_property
    def operator(self) -> list[tuple[Ints, float]]:
        """Each a and c: the Taylor polynomial of 1 / Fη, below the order."""
        half, series = self.order // 2, polypow(_INVERSE_BOX, self.order + 1)
        return [
            (2 * np.array(powers), math.prod(series[power] for power in powers))
            for powers in product(range(half), repeat=self.dimension)
            if sum(powers) < half
        ]

    def reach(self, tolerance: float) -> float:
        return (self.order + 1) / 2

    @property
    def spread(self) -> float:
        return math.sqrt((self.order + 1) / 6)

    def saturation(self, D: float) -> float:
        return 0.0


class SplineSum:
    """The sum is the generator's operator, applied to the spline of the `coefficients`."""

    def __init__(
        self,
        generator: SplineGenerator,
        coefficients: Floats,
        layers: Ints,
        wraps: tuple[bool, ...],
    ) -> None:
        """`coefficients` is (*shape, k), with `layers` of ghosts. Beyond them are zeros."""
        degree, self._operator = generator.order, generator.operator
        for axis, periodic in enumerate(wraps):
            padding = [(degree + 1, degree + 1) if a == axis else (0, 0) for a in range(len(wraps))]
            coefficients = np.pad(
                coefficients, [*padding, (0, 0)], "wrap" if periodic else "constant"
            )
        knots = [
            np.arange(size + degree + 1) - ghosts - 1.5 * (degree + 1)
            for size, ghosts in zip(coefficients.shape, layers, strict=False)
        ]
        self._spline = NdBSpline(tuple(knots), coefficients, degree)
        self._ends = np.array([line[[degree, -degree - 1]] for line in knots]).T

    def __call__(self, points: Floats, slopes: bool, progress: Progress = None) -> Floats:
        """(M, k, 1): the sums; with `slopes` (M, k, 1 + n): the sums and their gradients."""
        rank = points.shape[1]
        extras = np.eye(1 + slopes * rank, rank, -1, np.int64)
        result = np.zeros((len(points), self._spline.c.shape[-1], len(extras)))

        def work(start: int, stop: int) -> None:
            at = points[start:stop].clip(*self._ends)
            for (column, extra), (orders, factor) in product(enumerate(extras), self._operator):
                result[start:stop, :, column] += factor * self._spline(at, nu=orders + extra)

        run_tiles(work, len(points), _TILE, progress)
        return result


class SplineScheme(IndexScheme):
    """B-splines have their knots on the lattice, so they are always summed in its coordinates."""

    generator: SplineGenerator
    generator_class = SplineGenerator

    def summed(self, coefficients: Floats) -> SplineSum:
        return SplineSum(self.generator, coefficients, self._layers, self.lattice.periodic)

    def _sums_at(self, indices: Floats) -> maps.Map:
        degree, count, sizes = (
            self.generator.order,
            len(indices),
            self.lattice.shape + 2 * self._layers,
        )
        spline = BSpline.basis_element(np.arange(degree + 2) - (degree + 1) / 2)
        nodes = np.ceil(indices - (degree + 1) / 2)[..., None] + np.arange(degree + 1)
        offsets, nodes = indices[..., None] - nodes, nodes.astype(np.intp) + self._layers[:, None]
        wrapped = np.where(np.array(self.lattice.periodic)[:, None], nodes % sizes[:, None], nodes)
        present = (wrapped >= 0) & (wrapped < sizes[:, None])
        derivatives = [spline(offsets, nu) * present for nu in range(0, degree, 2)]

        def crossed(along: list[Any]) -> list[Any]:
            """Arrays (M, taps), one for each axis, made to broadcast against each other."""
            shapes = 1 + degree * np.eye(len(along), dtype=int)
            return [
                array.reshape(count, *shape) for array, shape in zip(along, shapes, strict=True)
            ]

        entries = sum(
            factor * math.prod(crossed([derivatives[n // 2][:, a] for a, n in enumerate(orders)]))
            for orders, factor in self.generator.operator
        )
        columns = np.ravel_multi_index(crossed([*wrapped.swapaxes(0, 1)]), sizes, "clip")
        return maps.weighted(
            columns.reshape(count, -1), np.reshape(entries, (count, -1)), sizes.prod()
        )
