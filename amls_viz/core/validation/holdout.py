"""Hold-out residuals of one method on one set of samples, computed as they are needed."""

import numpy as np

from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.methods.base import Method
from amls_viz.core.runtime.parallel import Progress, portions, run_each
from amls_viz.core.samples import Samples
from amls_viz.core.validation.folds import Folds, enough_of

ENOUGH = 50_000
"""Residuals that settle an RMSE or a band, so that large inputs need only some of the folds."""
# Up to this size folds run side by side; above it each is threaded, and memory is spared.
_SIDE_BY_SIDE = 100_000


class HoldOut:
    def __init__(self, method: Method, samples: Samples, folds: Folds) -> None:
        self._folds, self._method, self._samples = folds, method, samples
        self._done: list[Floats] = []

    def by_fold(self, enough: float, progress: Progress = None) -> list[tuple[Bools, Floats]]:
        """The samples that each fold holds out, and prediction minus value at them."""
        samples, folds = self._samples, enough_of(self._folds, enough)
        missing = folds[len(self._done) :]

        def missed(held: Bools, share: Progress = None) -> Floats:
            if held.all():
                return np.full_like(samples.values, np.nan)
            return self._method._hold_out(samples, held, share) - samples.values[held]

        if len(samples) <= _SIDE_BY_SIDE:
            self._done += run_each(missed, missing, progress)
        else:
            self._done += [*map(missed, missing, portions(progress, len(missing)))]
        return [*zip(folds, self._done, strict=False)]

    def residuals(self, enough: float = np.inf, progress: Progress = None) -> Floats:
        """Per sample, (N, k); NaN past the folds that hold `enough` samples."""
        result = np.full_like(self._samples.values, np.nan)
        for held, missed in self.by_fold(enough, progress):
            result[held] = missed
        return result


def rmse(residuals: Floats) -> Floats:
    """Per component, over the rows that have a residual; NaN where none has."""
    known = np.isfinite(residuals)
    with np.errstate(invalid="ignore"):
        return np.sqrt(np.square(np.where(known, residuals, 0)).sum(axis=0) / known.sum(axis=0))
