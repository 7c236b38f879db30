"""Monomial bases, and the quadratic B-spline."""

from functools import cache
from itertools import product

import numpy as np

from amls_viz.core.arrays import Floats, Ints

# The quadratic B-splines of the nodes at -1, 0 and 1, within the middle cell.
_SPLINES = ([0.5, -0.5, 0.125], [-1.0, 0.0, 0.75], [0.5, 0.5, 0.125])


@cache
def exponents(dimension: int, degree: int) -> Ints:
    """(terms, dimension), by rising total degree: a lower degree's are a prefix."""
    every = product(range(degree, -1, -1), repeat=dimension)
    return np.array(sorted((e for e in every if sum(e) <= degree), key=sum), np.int64)


@cache
def product_terms(dimension: int, degree: int) -> Ints:
    """(terms, terms): where each product of two monomials stands in the basis of `2 * degree`."""
    position = {tuple(e): i for i, e in enumerate(exponents(dimension, 2 * degree))}
    basis = exponents(dimension, degree)
    return np.array([[position[tuple(a + b)] for b in basis] for a in basis], np.int64)


@cache
def spline_polynomials(dimension: int, degree: int) -> Floats:
    """A node's weight times a monomial about it, as one polynomial for each axis.

    They are in the offset from a cell's centre: (axis, node, power, monomial), highest power first.
    """
    table = np.zeros((3, degree + 3, degree + 1))
    table[:, -3:, 0] = _SPLINES
    for power in range(degree):
        lower = table[..., power]
        table[..., power + 1] = np.roll(lower, -1, axis=1) + np.array([[1], [0], [-1]]) * lower
    return np.array([table[..., powers] for powers in exponents(dimension, degree).T])


def spline_weights(within: Floats) -> Floats:
    """(M, 3^s): those of the nodes around a cell, in C order, at places `within` it, 0 to 1."""
    weights = np.ones((len(within), 1))
    for t in within.T:
        splines = np.column_stack([(1 - t) ** 2 / 2, 0.5 + t * (1 - t), t**2 / 2])
        weights = (weights[:, :, None] * splines[:, None]).reshape(len(within), -1)
    return weights
