"""Finds strong anisotropy: a stretch without which distances mean nothing, as between casts.

Slight anisotropy is left to each method's own search.
"""

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.domains.stretched import Stretch, can_stretch, view_of
from amls_viz.core.methods.blend import Blend
from amls_viz.core.methods.kriging.likelihood import Fitted, Given, fit_covariance
from amls_viz.core.methods.kriging.system import Data
from amls_viz.core.methods.multilevel import Multilevel
from amls_viz.core.samples import Samples
from amls_viz.core.spatial.neighbors import Tree
from amls_viz.core.spatial.stretches import symmetric, whitening
from amls_viz.core.validation.folds import gap_folds
from amls_viz.core.validation.tuning.scoring import Scorer, loss
from amls_viz.core.validation.tuning.trials import gap_trials, single_trial

_MOST, _MOST_PER_FIT = 1e6, 1.6e5
# Chosen by trial: the ratios of lengths from which a stretch is looked into and is strong, and
# what it must gain.
_SUSPECT, _STRONG, _GAIN_NEEDED = 3.0, 8.0, 0.1
_FOR_SLOPES, _FOR_LIKELIHOOD, _FOR_PROOF = 1500, 220, 3000
_WITNESSES = (Multilevel(1, 0.1), Multilevel(2, 1e-4))


def strong_stretch(samples: Samples) -> Stretch:
    """The layout and the values' slopes suggest one, likelihood refines it, hold-outs prove it."""
    if not can_stretch(samples) or not np.ptp(samples.values[:: len(samples) // 1000 + 1]):
        return None
    some = _some(samples, _FOR_SLOPES)
    even = whitening(some.coordinates, _MOST)
    sloped = _by_slopes(some, even)
    if np.linalg.cond(sloped) <= _SUSPECT and np.linalg.cond(even) <= _STRONG:
        return None  # A survey that is merely long.
    hints = [hint for hint in (even, sloped) if np.linalg.cond(hint) > _SUSPECT]
    few = _some(samples, _FOR_LIKELIHOOD)
    fits = [(_likeliest(few, start), start) for start in (np.eye(len(even)), *hints)]
    found, start = min(fits, key=lambda pair: pair[0].misfit)
    refined = symmetric(found.stretch @ start, _MOST)
    offered = [matrix for matrix in (refined, even) if np.linalg.cond(matrix) > _STRONG]
    return _proven(_some(samples, _FOR_PROOF), [tuple(m.ravel().tolist()) for m in offered])


def _some(samples: Samples, count: int) -> Samples:
    if len(samples) <= count:
        return samples
    return samples.picked(np.unique(np.random.default_rng(0).integers(len(samples), size=count)))


def _by_slopes(samples: Samples, even: Floats) -> Floats:
    """The stretch under which the slopes of local planes vary alike in all directions."""
    points = (samples.coordinates - samples.coordinates[0]) @ even
    near = Tree(points).query(points, min(6 * len(even), len(points)))[1]
    offsets, rises = (
        x[near] - x[near].mean(axis=1, keepdims=True) for x in (points, samples.values)
    )
    gram = offsets.swapaxes(1, 2) @ offsets
    gram += 1e-3 * np.trace(gram, axis1=1, axis2=2)[:, None, None] * np.eye(len(even))
    slopes = np.linalg.solve(gram, offsets.swapaxes(1, 2) @ rises)
    slopes = (slopes - slopes.mean(axis=0)) / (samples.values.std(axis=0) + 1e-300)
    sizes, axes = np.linalg.eigh(np.einsum("pik,pjk->ij", slopes, slopes))
    return symmetric(np.sqrt(sizes.clip(0) + 1e-300)[:, None] * axes.T @ even, _MOST)


def _likeliest(samples: Samples, start: Floats) -> Fitted:
    apart = view_of(samples, tuple(start.ravel().tolist())).samples.apart()
    points = (samples.coordinates - samples.coordinates[0]) @ start
    data = Data(points, samples.values, 1 / samples.weights)
    return fit_covariance(data, 0.1 * apart, False, Given(), _MOST_PER_FIT)


def _proven(samples: Samples, offered: list[tuple[float, ...]]) -> Stretch:
    if not offered:
        return None
    if own := gap_trials(samples, gap_folds(samples)):
        trials = [single_trial(samples), *own]
    else:
        # A stretch can line a grid's samples up in layers, and so make single ones trivial.
        trials = gap_trials(samples, gap_folds(samples, offered[0])) or [single_trial(samples)]
    scorer = Scorer(trials, None)

    def score(stretch: Stretch) -> float:
        return min(loss(scorer.missed(Blend((each,), stretch=stretch))) for each in _WITNESSES)

    best = min(offered, key=score)
    return best if score(best) < (1 - _GAIN_NEEDED) * score(None) else None
