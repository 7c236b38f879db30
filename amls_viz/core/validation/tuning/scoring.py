"""Scores candidates by their hold-out residuals in some trials."""

import math

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.domains.stretched import Stretch, view_of
from amls_viz.core.methods.base import EXACT, Method
from amls_viz.core.methods.blend import Blend
from amls_viz.core.runtime.parallel import Progress, run_each, tell
from amls_viz.core.validation.tuning.trials import Trial

_FLOOR = 1e-12
# Chosen by trial. A smaller gain is never worth a step. A larger always is: on smooth data a few
# corners make all the variance.
_STANDARD_ERRORS, _GAIN_NEEDED = 0.7, (1e-3, 0.1)
_HARM = 1.5  # A higher order that scores this much worse ends the search.


class Scorer:
    """The `Judge`: it keeps candidates' residuals, in units of each component's spread.

    The first trial holds out single samples, and any others gaps. Candidates see the samples
    through `stretch`.
    """

    def __init__(self, trials: list[Trial], progress: Progress, stretch: Stretch = None) -> None:
        self.trials, self.stretch, self._progress = trials, stretch, progress
        self.residuals: dict[Method, list[Floats]] = {}
        self.means: set[Method] = set()
        """The blends among them."""
        values = np.concatenate([trial.samples.values for trial in trials])
        self.spread = np.maximum(values.std(axis=0), 1e-6 * np.abs(values).max(axis=0) + 1e-150)
        self.samples, self.tests_gaps = view_of(trials[0].samples, stretch).samples, len(trials) > 1
        self.held_out = sum(int(held.sum()) for held in trials[0].folds)

    def stretched(self, method: Method) -> Method:
        return method if self.stretch is None else Blend((method,), stretch=self.stretch)

    def missed(self, method: Method) -> list[Floats]:
        """In each trial, for a method that brings any stretch itself."""
        if method not in self.residuals:
            self.residuals[method] = self._missed(method)
            # The number of candidates is not known beforehand.
            tell(self._progress, 1 - math.exp(-len(self.residuals) / 10))
        return self.residuals[method]

    def _missed(self, method: Method) -> list[Floats]:
        def miss(trial: Trial) -> Floats:
            samples, rows = trial.samples, np.concatenate([*map(np.flatnonzero, trial.folds)])
            found = np.concatenate(method._hold_outs(samples, trial.folds, None))
            trust = np.sqrt(samples.weights[rows] / samples.weights.mean())
            missed = (found - samples.values[rows]) / self.spread * trust[:, None]
            # Where a candidate has no answer it counts as no better than the mean.
            return np.nan_to_num(missed, nan=1.0)

        return [*map(miss, self.trials)]

    def score_all(self, methods: list[Method]) -> None:
        """Side by side, for methods whose folds share one long solve."""
        for method, missed in zip(methods, run_each(self._missed, methods), strict=True):
            self.residuals[method] = missed

    def score(self, method: Method) -> float:
        return loss(self.missed(self.stretched(method)))

    def is_better(self, new: Method, old: Method) -> bool:
        return beats(self.missed(self.stretched(new)), self.missed(self.stretched(old)))

    def best_of(self, holder: Method, rising: list[Method]) -> Method:
        """Raise a family's order until that does harm; its best replaces `holder` if better."""
        leader, missed = None, self.missed
        for method in rising:
            score = loss(missed(leader or holder))
            if score < EXACT or (leader and loss(missed(method)) > _HARM * score):
                break
            if leader is None or beats(missed(method), missed(leader)):
                leader = method
        return leader if leader and beats(missed(leader), missed(holder)) else holder

    def ranking(self, among: list[Method] | None = None) -> list[tuple[str, float]]:
        """For the report: each candidate that was scored, in words."""
        known = self.residuals.keys() - self.means
        scored = [each for each in among or self.residuals if each in known]
        return [(each._describe(), loss(self.residuals[each])) for each in scored]


def loss(residuals: list[Floats]) -> float:
    """The RMSE: averaged over the trials, and geometrically over components."""
    sizes = np.mean([np.sqrt(np.mean(part**2, axis=0)) for part in residuals], axis=0)
    return float(np.exp(np.log(sizes + _FLOOR).mean()))


def beats(new: list[Floats], old: list[Floats]) -> bool:
    """By more than chance would give, judged on the pairs of residuals."""
    gain, variance = 1 - loss(new) / loss(old), 0.0
    for a, b in zip(new, old, strict=True):
        changes = (a**2 - b**2) / (2 * np.sqrt(np.mean(b**2, axis=0)) + _FLOOR)
        variance += changes.mean(axis=1).var() / len(changes)
    chance = math.sqrt(variance) / len(new) / loss(old)
    return bool(gain > np.clip(_STANDARD_ERRORS * chance, *_GAIN_NEEDED))
