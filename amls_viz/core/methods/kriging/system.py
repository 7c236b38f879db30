"""The dense kriging system, with an unknown mean or plane."""

from typing import NamedTuple

import numpy as np
import scipy

from amls_viz.core.arrays import Floats
from amls_viz.core.runtime.lapack import factorise, invert


class Data(NamedTuple):
    """What a system is solved on: samples, or the means of blocks."""

    points: Floats
    values: Floats
    noise: Floats
    """The variance of each, in nuggets."""

    def rows(self, which: np.ndarray) -> "Data":
        return Data(*(column[which] for column in self))


def trend_terms(points: Floats, sloped: bool) -> Floats:
    ones = np.ones((len(points), 1))
    return np.hstack([ones, points]) if sloped else ones


class System:
    """C + diag(noise), factorised. `matrix` is used up."""

    def __init__(self, matrix: Floats, noise: Floats, terms: Floats) -> None:
        diagonal = matrix.diagonal() + noise
        # Rounding can leave a nearly singular matrix indefinite. LAPACK spares the other triangle.
        for jitter in 10.0 ** np.arange(-14, 1, 2):
            np.fill_diagonal(matrix, diagonal + jitter)
            if factorise(matrix):
                break
            matrix = np.tril(matrix) + np.tril(matrix, -1).T
        self._factor = matrix
        self._terms, self._spread = terms, self._solved(terms)
        self._gram = terms.T @ self._spread
        self._to_trend = np.linalg.pinv(self._gram, hermitian=True) @ self._spread.T

    def _solved(self, sides: Floats) -> Floats:
        return np.asarray(scipy.linalg.cho_solve((self._factor.T, True), sides, check_finite=False))

    def solve(self, values: Floats) -> tuple[Floats, Floats]:
        """The factors of the covariances, (n, k), and those of the trend's terms."""
        trend = self._to_trend @ values
        return self._solved(values - self._terms @ trend), trend

    def carried(self, on_factors: Floats, on_trend: Floats) -> Floats:
        """The transpose of `solve`."""
        solved = self._solved(on_factors)
        return np.asarray(solved + self._to_trend.T @ (on_trend - self._terms.T @ solved))

    def precision(self) -> Floats:
        """The matrix that takes values to the factors of the covariances."""
        invert(upper := self._factor.copy())
        inverse = np.where(np.tri(len(upper), dtype=np.bool_), upper.T, upper)
        inverse -= np.dot(self._spread, self._to_trend)
        return inverse

    def log_determinant(self) -> float:
        """That of restricted maximum likelihood."""
        return float(2 * np.log(self._factor.diagonal()).sum() + np.linalg.slogdet(self._gram)[1])
