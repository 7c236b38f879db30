"""Hold-out residuals of one method on one set of samples, computed as they are needed."""

import numpy as np

from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.methods.base import Method
from amls_viz.core.runtime.blas import one_blas_thread
from amls_viz.core.runtime.parallel import Progress
from amls_viz.core.samples import Samples
from amls_viz.core.validation.folds import Folds, enough_of

ENOUGH = 50_000
"""Residuals that settle an RMSE or a band, so that large inputs need only some of the folds."""


class HoldOut:
    def __init__(self, method: Method, samples: Samples, folds: Folds) -> None:
        self._folds, self._method, self._samples = folds, method, samples
        self._done: list[Floats] = []

    @one_blas_thread()
    def by_fold(self, enough: float, progress: Progress = None) -> list[tuple[Bools, Floats]]:
        """The samples that each fold holds out, and prediction minus value at them."""
        samples, folds = self._samples, enough_of(self._folds, enough)
        missing = folds[len(self._done) :]
        possible = [held for held in missing if not held.all()]
        found = iter(self._method._hold_outs(samples, possible, progress) if possible else [])
        self._done += [
            (np.nan if held.all() else next(found)) - samples.values.compress(held, axis=0)
            for held in missing
        ]
        return [*zip(folds, self._done, strict=False)]

    def residuals(self, enough: float = np.inf, progress: Progress = None) -> Floats:
        """Per sample, (N, k); NaN past the folds that hold `enough` samples."""
        result = np.full_like(self._samples.values, np.nan)
        for held, missed in self.by_fold(enough, progress):
            result[np.flatnonzero(held)] = missed
        return result


def rmse(residuals: Floats) -> Floats:
    """Per component, over the rows that have a residual; NaN where none has."""
    known = np.isfinite(residuals)
    with np.errstate(invalid="ignore"):
        return np.sqrt(np.square(np.where(known, residuals, 0)).sum(axis=0) / known.sum(axis=0))
