"""Means of candidates. Their residuals are means too, and so cost nothing."""

from collections import Counter

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.methods.base import Method
from amls_viz.core.methods.blend import Blend
from amls_viz.core.validation.tuning.budgets import BLEND_MEMBERS
from amls_viz.core.validation.tuning.scoring import Scorer, loss


def blended(scorer: Scorer, start: list[Method], least_gain: float) -> Method:
    """Add, round by round, the candidate that most improves the mean; one may come again."""
    chosen, pool = [*start], [each for each in scorer.residuals if each not in scorer.means]
    while len(chosen) < BLEND_MEMBERS:
        chosen.append(min(pool, key=lambda each: loss(mean_of(scorer, [*chosen, each]))))
    gain = 1 - loss(mean_of(scorer, chosen)) / loss(scorer.missed(start[0]))
    return start[0] if least_gain and gain < least_gain else blend_of(scorer, chosen)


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
    members, stretch = tuple(shares), None
    wrapped = [each for each in members if isinstance(each, Blend) and len(each.methods) == 1]
    if len(wrapped) == len(members):
        members, stretch = tuple(each.methods[0] for each in wrapped), scorer.stretch
    blend = Blend(members, tuple(shares.values()), stretch)
    scorer.residuals[blend] = mean_of(scorer, chosen)
    scorer.means.add(blend)
    return blend
