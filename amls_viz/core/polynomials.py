"""Monomial bases, and the quadratic B-spline."""

from functools import cache
from itertools import product

import numpy as np

from amls_viz.core.arrays import Floats, Ints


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


def spline_weights(within: Floats) -> Floats:
    """(M, 3^s): those of the nodes around a cell, in C order, at places `within` it, 0 to 1."""
    weights = np.ones((len(within), 1))
    for t in within.T:
        splines = np.column_stack([(1 - t) ** 2 / 2, 0.5 + t * (1 - t), t**2 / 2])
        weights = (weights[:, :, None] * splines[:, None]).reshape(len(within), -1)
    return weights
