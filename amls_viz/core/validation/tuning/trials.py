"""Small stand-ins for the samples, on which candidates are scored."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Ints
from amls_viz.core.domains.stretched import View
from amls_viz.core.samples import Samples
from amls_viz.core.validation.folds import Folds, enough_of, single_folds
from amls_viz.core.validation.tuning.budgets import IN_GAPS, SINGLES, TRIAL_SIZE

_WINDOWS = 8
_RIM_NEIGHBORS = 20


class Trial(NamedTuple):
    samples: Samples
    folds: Folds


def single_trial(samples: Samples) -> Trial:
    return Trial(samples, enough_of(single_folds(samples), SINGLES))


def window_trial(samples: Samples, view: View) -> Trial:
    """A few patches at full density, since detail cannot be tuned on a thinned copy.

    They are compact in the `view` of the samples.
    """
    if len(samples) <= TRIAL_SIZE:
        return single_trial(samples)
    size = TRIAL_SIZE // _WINDOWS
    # Steps of the golden ratio: even ones would put every window in the same corner of its part.
    shares = (np.arange(_WINDOWS) + (0.5 + 0.618034 * np.arange(_WINDOWS)) % 1) / _WINDOWS
    starts = (shares * len(samples) - size / 2).clip(0, len(samples) - size).astype(np.int64)
    taken = np.zeros(len(samples), np.bool_)
    taken[starts[:, None] + np.arange(size)] = True
    windows, folds = single_trial(samples.picked(np.flatnonzero(view.unordered(taken))))
    # Where a window was cut out, a sample would be extrapolated to, as it is not in the whole.
    for held in folds:
        near = view.samples.index.query(view.places(windows.places[held]), _RIM_NEIGHBORS)[1]
        if (inner := taken[near].all(axis=1)).any():
            held[held] = inner
    return Trial(windows, folds)


def gap_trials(samples: Samples, kinds: list[Folds]) -> list[Trial]:
    """Gaps are tuned on a thinned copy, whose weights stand for the samples left out."""
    picked: Ints | slice = slice(None)
    if kinds and (step := math.ceil(len(samples) / TRIAL_SIZE)) > 1:
        starts = np.arange(0, len(samples) - step + 1, step)
        picked = starts + np.random.default_rng(0).integers(step, size=len(starts))
        thinned = samples.picked(picked)
        samples = replace(thinned, weights=thinned.weights * step)
    thinned_kinds = ([held[picked] for held in folds if held[picked].any()] for folds in kinds)
    return [Trial(samples, enough_of(folds, IN_GAPS)) for folds in thinned_kinds if folds]
