"""Small stand-ins for the samples, on which candidates are scored."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.domains.gaps import gaps
from amls_viz.core.methods.base import Method
from amls_viz.core.runtime.parallel import Progress, run_each, tell
from amls_viz.core.samples import Samples
from amls_viz.core.validation.folds import Folds, block_folds, single_folds
from amls_viz.core.validation.tuning.budgets import IN_BLOCKS, SINGLES, TRIAL_SIZE

_WINDOWS = 8
_RIM_NEIGHBORS = 20
_FLOOR = 1e-12
_STANDARD_ERRORS = 0.7
# Less is never worth a step. More always is: on smooth data a few corners make all the variance.
_GAIN_NEEDED = (1e-3, 0.1)


class Trial(NamedTuple):
    samples: Samples
    held: list[Bools]
    """The folds that are run."""

    @classmethod
    def of(cls, samples: Samples, folds: Folds, enough: int) -> "Trial":
        count = min(folds.size, math.ceil(folds.size * enough / len(samples)))
        return cls(samples, [folds.held(fold) for fold in range(count)])


def single_trial(samples: Samples) -> Trial:
    return Trial.of(samples, single_folds(samples), SINGLES)


def window_trial(samples: Samples) -> Trial:
    """A few compact patches at full density, since detail cannot be tuned on a thinned copy."""
    if len(samples) <= TRIAL_SIZE:
        return single_trial(samples)
    size = TRIAL_SIZE // _WINDOWS
    # Steps of the golden ratio: even ones would put every window in the same corner of its part.
    shares = (np.arange(_WINDOWS) + (0.5 + 0.618034 * np.arange(_WINDOWS)) % 1) / _WINDOWS
    starts = (shares * len(samples) - size / 2).clip(0, len(samples) - size).astype(np.int64)
    picked = np.unique(starts[:, None] + np.arange(size))
    trial, taken = single_trial(samples.picked(picked)), np.zeros(len(samples), np.bool_)
    taken[picked] = True
    # Where a window was cut out, a sample would be extrapolated to, as it is not in the whole.
    for held in trial.held:
        near = samples.index.query(trial.samples.places[held], _RIM_NEIGHBORS)[1]
        if (inner := taken[near].all(axis=1)).any():
            held[held] = inner
    return trial


def block_trial(samples: Samples) -> Trial | None:
    """Gaps are tuned on a thinned copy, whose weights stand for the samples left out."""
    if (step := math.ceil(len(samples) / TRIAL_SIZE)) > 1:
        starts = np.arange(0, len(samples) - step + 1, step)
        thinned = samples.picked(starts + np.random.default_rng(0).integers(step, size=len(starts)))
        samples = replace(thinned, weights=thinned.weights * step)
    folds = block_folds(samples, gaps(samples).typical)
    return None if folds is None else Trial.of(samples, folds, IN_BLOCKS)


class Scorer:
    """The `Judge`: it keeps candidates' residuals, in units of each component's spread."""

    def __init__(self, trials: list[Trial], progress: Progress) -> None:
        self.trials, self._progress = trials, progress
        self.residuals: dict[Method, list[Floats]] = {}
        values = np.concatenate([trial.samples.values for trial in trials])
        self._spread = np.maximum(values.std(axis=0), 1e-6 * np.abs(values).max(axis=0) + 1e-150)
        self.samples, self.tests_gaps = trials[0].samples, len(trials) > 1
        self.held_out = sum(int(held.sum()) for held in trials[0].held)

    def score(self, method: Method) -> float:
        if method not in self.residuals:
            self._run(method)
        return self.loss(self.residuals[method])

    def _run(self, method: Method) -> None:
        def miss(job: tuple[Trial, Bools]) -> Floats:
            samples, held = job[0].samples, job[1]
            missed = (method._hold_out(samples, held, None) - samples.values[held]) / self._spread
            trust = samples.weights[held] / samples.weights.mean()
            return missed * np.sqrt(trust)[:, None]

        found = iter(
            run_each(miss, [(trial, held) for trial in self.trials for held in trial.held])
        )
        self.residuals[method] = [
            # Where a candidate has no answer it counts as no better than the mean.
            np.nan_to_num(np.concatenate([next(found) for _ in trial.held]), nan=1.0)
            for trial in self.trials
        ]
        # The number of candidates is not known beforehand.
        tell(self._progress, 1 - math.exp(-len(self.residuals) / 10))

    def is_better(self, new: Method, old: Method) -> bool:
        """By more than chance would give, judged on the pairs of residuals."""
        gain, variance = 1 - self.score(new) / self.score(old), 0.0
        for a, b in zip(self.residuals[new], self.residuals[old], strict=True):
            changes = (a**2 - b**2) / (2 * np.sqrt(np.mean(b**2, axis=0)) + _FLOOR)
            variance += changes.mean(axis=1).var() / len(changes)
        chance = math.sqrt(variance) / len(self.trials) / self.score(old)
        return gain > np.clip(_STANDARD_ERRORS * chance, *_GAIN_NEEDED)

    @staticmethod
    def loss(residuals: list[Floats]) -> float:
        """The RMSE: averaged over kinds of fold, and geometrically over components."""
        sizes = np.mean([np.sqrt(np.mean(part**2, axis=0)) for part in residuals], axis=0)
        return float(np.exp(np.log(sizes + _FLOOR).mean()))
