"""Generating functions ψ(y) = q(y) φ(y), with y the squared distance in widths.

The polynomial q makes the moments of ψ vanish up to the order. The weight φ is exp(-y), or
Wendland's (1 - r)⁴ (4r + 1) for r = √y up to 1.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from amls_viz.core.arrays import Floats

# Wendland's transform falls off only as a power, so less saturation would take huge supports.
_LEAST_WENDLAND_SATURATION = 1e-5  # Set by hand.
_HIGHEST_FREQUENCY = 60.0  # Above it, the transform is extrapolated. Set by hand.


def wendland(y: Floats) -> Floats:
    r = np.sqrt(y)
    return np.maximum(1 - r, 0) ** 4 * (4 * r + 1)


def laguerre(degree: int, alpha: float) -> Floats:
    """The coefficients of the generalised Laguerre polynomial, by rising power."""
    return np.array(
        [
            (-1) ** m
            * math.prod(alpha + i for i in range(m + 1, degree + 1))
            / (math.factorial(m) * math.factorial(degree - m))
            for m in range(degree + 1)
        ]
    )


def _radial_rule(dimension: int, support: float, panels: int) -> tuple[Floats, Floats]:
    """Radii and weights that integrate a radial function over a ball."""
    nodes, weights = np.polynomial.legendre.leggauss(16)
    radii = ((np.arange(panels)[:, None] + (nodes + 1) / 2) * support / panels).ravel()
    sphere = 2 * math.pi ** (dimension / 2) / math.gamma(dimension / 2)
    return radii, np.tile(weights, panels) * support / (2 * panels) * sphere * radii ** (
        dimension - 1
    )


def by_moments(
    weight: Callable[[Floats], Floats], support: float, order: int, dimension: int
) -> Floats:
    """The coefficients of q for any `weight` of y that is negligible past the radius `support`."""
    radii, shares = _radial_rule(dimension, support, 8)
    powers = radii ** (2 * np.arange(order // 2))[:, None]
    moments = (powers * shares * weight(radii**2)) @ powers.T
    return np.asarray(np.linalg.solve(moments, np.eye(order // 2)[0]), np.float64)


@dataclass(frozen=True)
class Generator:
    weight: str
    order: int
    dimension: int
    """That of the manifold, whatever the space around it."""

    @property
    def gaussian(self) -> bool:
        return self.weight == "gaussian"

    @cached_property
    def polynomial(self) -> Floats:
        """The coefficients of q."""
        if self.gaussian:
            half = self.dimension / 2
            return laguerre(self.order // 2 - 1, half) / math.pi**half
        return by_moments(wendland, 1.0, self.order, self.dimension)

    def __call__(self, y: Floats) -> Floats:
        return polyval(y, self.polynomial) * self._weight(y)

    def _weight(self, y: Floats) -> Floats:
        return np.exp(-y) if self.gaussian else wendland(y)

    def derivative(self, y: Floats) -> Floats:
        weight = self._weight(y)
        slope = -weight if self.gaussian else -10 * np.maximum(1 - np.sqrt(y), 0) ** 3
        return polyval(y, self.polynomial) * slope + polyval(y, polyder(self.polynomial)) * weight

    def reach(self, tolerance: float) -> float:
        """The distance, in widths, past which all terms together stay below `tolerance`."""
        if not self.gaussian:
            return 1.0
        half, y = self.dimension / 2, -math.log(tolerance)
        for _ in range(4):
            shell = math.pi**half / math.gamma(half) * y ** (half - 1)
            y = math.log(max(shell * polyval(y, np.abs(self.polynomial)), 1.0) / tolerance)
        return math.sqrt(y)

    @property
    def spread(self) -> float:
        """The width of the Gaussian that the weight resembles, in its own widths."""
        return 1.0 if self.gaussian else 0.37

    def transform(self, frequencies: Floats) -> Floats:
        """The Fourier transform, with the kernel exp(-2πi x·λ), at the lengths of λ."""
        if self.gaussian:
            y = (math.pi * frequencies) ** 2
            return np.exp(-y) * polyval(y, [1 / math.factorial(j) for j in range(self.order // 2)])
        from scipy.special import j0

        # Higher frequencies follow the power law that the weight's term in r³ sets.
        held = np.minimum(frequencies, _HIGHEST_FREQUENCY)
        radii, shares = _radial_rule(self.dimension, 1.0, 2 + int(held.max() / 2))
        phases = 2 * math.pi * held[:, None] * radii
        waves = (np.cos, j0, lambda t: np.sinc(t / math.pi))[self.dimension - 1](phases)
        decay = np.maximum(frequencies / _HIGHEST_FREQUENCY, 1) ** -(self.dimension + 3)
        return waves @ (shares * self(radii**2)) * decay

    def saturation(self, D: float) -> float:
        """The relative error that stays however fine the lattice: Σ |Fψ(√D ν)| over ν ≠ 0."""
        farthest = min(40, 6 + int(2.5 / math.sqrt(D)))
        squares = np.arange(-farthest, farthest + 1) ** 2
        counts = np.bincount(np.ravel(sum(np.ix_(*[squares] * self.dimension))))
        norms = np.flatnonzero(counts)[1:]
        return float(counts[norms] @ np.abs(self.transform(np.sqrt(D * norms))))


@cache
def least_D(generator: Generator, tolerance: float) -> float:
    """To two digits, the D at which saturation on square cells falls below `tolerance`."""
    wanted = tolerance if generator.gaussian else max(tolerance, _LEAST_WENDLAND_SATURATION)
    D = 0.3 / generator.spread**2
    while generator.saturation(D := rounded_up(D)) > wanted:
        D *= 1.02 if generator.gaussian else 1.1
    return D


def rounded_up(number: float) -> float:
    """To two digits."""
    digits = 1 - math.floor(math.log10(number))
    return round(math.ceil(number * 10**digits - 1e-6) / 10**digits, digits)
