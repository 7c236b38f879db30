"""Hold-out residuals of one method on one set of samples, computed as they are needed."""

import numpy as np

from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.methods.base import Method
from amls_viz.core.runtime.parallel import Progress, portion, run_each
from amls_viz.core.samples import Samples
from amls_viz.core.validation.folds import Folds

ENOUGH = 50_000
"""Residuals that settle an RMSE or a band, so that large inputs need only some of the folds."""
# Up to this size folds run side by side; above it each is threaded, and memory is spared.
_SIDE_BY_SIDE = 100_000


class HoldOut:
    def __init__(self, method: Method, samples: Samples, folds: Folds) -> None:
        self.folds, self._method, self._samples = folds, method, samples
        self._residuals = np.full_like(samples.values, np.nan)
        self._done = 0

    def fold_count(self, enough: float) -> int:
        """The number of folds that hold `enough` samples."""
        return int(
            np.clip(np.ceil(self.folds.size * enough / len(self._samples)), 1, self.folds.size)
        )

    def residuals(self, enough: float = np.inf, progress: Progress = None) -> Floats:
        """Prediction minus value, (N, k); NaN past the folds that hold `enough` samples."""
        wanted, samples = self.fold_count(enough), self._samples
        missing = [self.folds.held(fold) for fold in range(self._done, wanted)]

        def predict(held: Bools, part: Progress = None) -> None:
            if held.any() and not held.all():
                predictions = self._method._hold_out(samples, held, part)
                self._residuals[held] = predictions - samples.values[held]

        if len(samples) <= _SIDE_BY_SIDE:
            run_each(predict, missing, progress)
        else:
            for i, held in enumerate(missing):
                predict(held, portion(progress, i / len(missing), (i + 1) / len(missing)))
        self._done = max(self._done, wanted)
        return np.where(self.folds.labels[:, None] < wanted, self._residuals, np.nan)


def rmse(residuals: Floats) -> Floats:
    """Per component, over the rows that have a residual; NaN where none has."""
    known = np.isfinite(residuals)
    with np.errstate(invalid="ignore"):
        return np.sqrt(np.square(np.where(known, residuals, 0)).sum(axis=0) / known.sum(axis=0))
