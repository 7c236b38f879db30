"""Gauss rules on simplices and cubes, and the polynomial moments that they give."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from amls_viz.core.arrays import Floats, Ints, as_floats
from amls_viz.core.errors import InputError
from amls_viz.core.grid import lattice_points
from amls_viz.core.polynomials import exponents

Density = Callable[[Floats], ArrayLike] | None

NODES_PER_TILE = 1 << 15
_DENSITY_DEGREES = 8  # A density is taken for a polynomial of this degree. Set by hand.


class Subdomains(NamedTuple):
    """The pieces of a region, each of which gets a rule of its own."""

    centres: Floats
    """(C, ambient or more): places."""
    radii: Floats
    """(C,): how far each reaches from its centre."""
    moments: Floats
    """(C, terms): the integrals of the density times the monomials about the centre."""
    masses: Floats
    """(C,): the integrals of the density's absolute value."""


def gauss_order(degree: int, density: Density) -> int:
    """Nodes along each axis that are exact for the degree, and for a smooth density nearly so."""
    return (degree + _DENSITY_DEGREES * (density is not None)) // 2 + 1


@cache
def gauss_rule(dimension: int, order: int, simplex: bool) -> tuple[Floats, Floats]:
    """Nodes on the unit cube or the unit simplex, and weights that sum to 1."""
    from scipy.special import roots_jacobi

    rules = [roots_jacobi(order, (dimension - 1 - i) * simplex, 0) for i in range(dimension)]
    nodes = lattice_points([(roots + 1) / 2 for roots, _ in rules])
    weights = lattice_points([weights for _, weights in rules]).prod(axis=1)
    if simplex:
        nodes[:, 1:] *= np.cumprod(1 - nodes[:, :-1], axis=1)
    return nodes, weights / weights.sum()


def simplex_nodes(corners: Floats, order: int) -> tuple[Floats, Floats]:
    """Nodes (S, Q, s) and weights (S, Q) of simplices (S, s + 1, s), signed by their turning."""
    dimension, edges = corners.shape[2], corners[:, 1:] - corners[:, :1]
    nodes, weights = gauss_rule(dimension, order, True)
    volumes = np.linalg.det(edges) / math.factorial(dimension)
    return corners[:, :1] + nodes @ edges, volumes[:, None] * weights


def density_at(density: Density, points: Floats) -> Floats:
    """(M,), for points (M, s)."""
    if density is None or not len(points):
        return np.ones(len(points))
    values = as_floats(density(points.copy()), "The density's values")
    if values.shape not in ((), (len(points),), (len(points), 1)):
        raise InputError(
            f"The density gave shape {values.shape} for points of shape {points.shape}, but must "
            "give one number for each. Write it like lambda p: np.exp(-p[:, 0])."
        )
    values = np.broadcast_to(values.ravel(), len(points))
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        raise InputError(
            f"The density is {values[bad[0]]} at {points[bad[0]].tolist()}, but must be finite in "
            "the region and just around it. Return 0 where it has no meaning."
        )
    return values


def summed_moments(
    owners: Ints, offsets: Floats, weights: Floats, densities: Floats, degree: int
) -> tuple[Ints, Floats]:
    """The subdomains that own some nodes, and for each its moments and then its mass."""
    present, owners = np.unique(owners, return_inverse=True)
    powers = [np.vander(along, degree + 1, increasing=True).T for along in offsets.T]
    terms = [
        math.prod((powers[axis][n] for axis, n in enumerate(term) if n), start=weights * densities)
        for term in exponents(len(powers), degree)
    ]
    terms.append(weights * np.abs(densities))
    return present, np.column_stack([np.bincount(owners, term, len(present)) for term in terms])


def added_up(pieces: list[tuple[Ints, Floats]], count: int) -> tuple[Floats, Floats]:
    """The moments and masses of `count` subdomains, from the results of `summed_moments`."""
    sums = np.zeros((count, pieces[0][1].shape[1]))
    for present, own in pieces:
        sums[present] += own
    return sums[:, :-1], sums[:, -1]
