"""Means of candidates. Their residuals are means too, and so cost nothing."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.methods.base import Method
from amls_viz.core.methods.blend import Blend
from amls_viz.core.validation.tuning.budgets import BLEND_MEMBERS
from amls_viz.core.validation.tuning.scoring import Scorer, loss

_MARGIN = 0.137  # Any share that no power of two divides evenly.


def blended(scorer: Scorer, first: Method, least_gain: float) -> Method:
    """Add, round by round, the `Multilevel` that most improves the mean; one may come again."""
    chosen = [first]
    while len(chosen) < BLEND_MEMBERS:
        chosen.append(
            min(scorer.residuals, key=lambda each: loss(mean_of(scorer, [*chosen, each])))
        )
    gain = 1 - loss(mean_of(scorer, chosen)) / loss(scorer.missed(first))
    if least_gain and gain < least_gain:
        return first
    blend = blend_of(scorer, chosen)
    if len(set(chosen)) == 1 or not scorer.samples.chart.straight:
        return blend
    # On lattices of their own, the members' ripples cancel in part, at no cost.
    assert isinstance(blend, Blend)
    members = [each._tied(margin=_MARGIN * i or None) for i, each in enumerate(blend.methods)]
    shifted = replace(blend, methods=tuple(members))
    scorer.residuals[shifted] = scorer.residuals[blend]
    scorer.means.add(shifted)
    return shifted


def unstretched(method: Method) -> Method:
    """What the scorer's stretch is wrapped round."""
    assert isinstance(method, Blend)
    return method.methods[0] if len(method.methods) == 1 else replace(method, stretch=None)


def mixed(
    scorer: Scorer, holder: Method, offered: list[Method], least_gain: float, trials: slice
) -> Method:
    """`holder` with the best share of one of the `offered`, if that gains enough in `trials`."""

    def score(mix: list[Method]) -> float:
        return loss(mean_of(scorer, mix)[trials])

    shares = range(1, BLEND_MEMBERS + 1)
    mixes = [[holder] * (BLEND_MEMBERS - n) + [each] * n for each in offered for n in shares]
    best = min(mixes, key=score, default=[holder])
    return blend_of(scorer, best) if score(best) < (1 - least_gain) * score([holder]) else holder


def mean_of(scorer: Scorer, chosen: list[Method]) -> list[Floats]:
    return [np.mean(parts, axis=0) for parts in zip(*map(scorer.missed, chosen), strict=True)]


def blend_of(scorer: Scorer, chosen: list[Method]) -> Method:
    shares = Counter(chosen)
    if len(shares) == 1:
        return chosen[0]
    # One flat blend, under the stretch if all share it.
    stretch = (
        scorer.stretch if all(isinstance(each, Blend) and each.stretch for each in shares) else None
    )
    weights: Counter[Method] = Counter()
    for each, share in shares.items():
        parts: Any = [(each, 1.0)]
        if isinstance(each, Blend) and each.stretch == stretch:
            parts = zip(each.methods, each.weights or (), strict=True)
        for member, weight in parts:
            weights[member] += share * weight
    blend = Blend(tuple(weights), tuple(weights.values()), stretch)
    scorer.residuals[blend] = mean_of(scorer, chosen)
    scorer.means.add(blend)
    return blend
