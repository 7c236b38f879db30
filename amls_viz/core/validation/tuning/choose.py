"""Scores the candidates that each method offers on held-out samples, and blends the best."""

from collections import Counter

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.methods.amls import Amls
from amls_viz.core.methods.amls import candidates as amls
from amls_viz.core.methods.base import EXACT, Method
from amls_viz.core.methods.blend import Blend
from amls_viz.core.methods.mls import candidates as mls
from amls_viz.core.methods.multilevel import Multilevel
from amls_viz.core.methods.multilevel.candidates import MultilevelSearch
from amls_viz.core.methods.multilevel.model import own_cover
from amls_viz.core.notes import Note
from amls_viz.core.runtime.parallel import Progress, portion
from amls_viz.core.samples import Samples
from amls_viz.core.spatial.morton import bounding_box
from amls_viz.core.validation.tuning import budgets
from amls_viz.core.validation.tuning.overshoot import overshoots
from amls_viz.core.validation.tuning.trials import Scorer, block_trial, single_trial, window_trial

Tried = list[tuple[str, float]]

FOR_FEW = Multilevel(degree=1, damping=0.01)
_HARM = 1.5  # A higher order that scores this much worse ends the search.
_OVERSHOT = Note(
    "follows-cells",
    "Amls is used, since it follows the patch's cells: the method that scored best at the "
    "samples swings far beyond their values between them.",
)


def choose(samples: Samples, progress: Progress) -> tuple[Method, Tried, list[Note]]:
    """The method; the score of each candidate, best first; and notes for the report."""
    if len(samples) < budgets.FEWEST:
        return FOR_FEW, [], []
    on_lattices = own_cover(samples, portion(progress, 0, 0.2)) is None
    singles = window_trial(samples) if on_lattices else single_trial(samples)
    scorer = Scorer([singles, *filter(None, [block_trial(samples)])], portion(progress, 0.2, 1))
    corners = np.concatenate(bounding_box(samples.coordinates))
    box = None if singles.samples is samples else tuple(corners.tolist())
    many = len(samples) > budgets.MANY
    search = MultilevelSearch(scorer, box, 2 if many else 4 if samples.chart.ambient < 3 else 3)
    search.tune()
    best: Method = search.method(search.best)
    if not many:
        costly = not on_lattices and len(samples) > budgets.MANY_ON_A_MESH
        blend, rival = _blend(scorer, best, budgets.WORTH_BLENDING * costly), best
        smooth = search.smooth
        for family in (mls, amls):
            rival = _best_of(scorer, rival, family.candidates(samples, scorer, smooth))
        best = blend if rival is best else rival
    best, notes = best._tied(box=None), []
    if overshoots(best, samples):
        best, notes = Amls(), [_OVERSHOT]
    ranked = sorted(scorer.residuals, key=scorer.score)
    return best, [(each._describe(), scorer.score(each)) for each in ranked], notes


def _best_of(scorer: Scorer, holder: Method, rising: list[Method]) -> Method:
    """Raise a family's order until that does harm; its best replaces `holder` if it is better."""
    leader = None
    for method in rising:
        score = scorer.score(leader or holder)
        if score < EXACT or (leader and scorer.score(method) > _HARM * score):
            break
        if leader is None or scorer.is_better(method, leader):
            leader = method
    return leader if leader and scorer.is_better(leader, holder) else holder


def _blend(scorer: Scorer, first: Method, least_gain: float) -> Method:
    """Add, round by round, the candidate that most improves the mean; one may come again."""
    if scorer.score(first) < EXACT:
        return first
    chosen = [first]

    def mean_with(method: Method) -> list[Floats]:
        parts = zip(*(scorer.residuals[each] for each in (*chosen, method)), strict=True)
        return [np.mean(part, axis=0) for part in parts]

    for _ in range(budgets.BLEND_MEMBERS - 1):
        losses = {method: scorer.loss(mean_with(method)) for method in scorer.residuals}
        chosen.append(min(losses, key=losses.__getitem__))
    shares = Counter(chosen)
    if len(shares) == 1 or (
        least_gain and 1 - losses[chosen[-1]] / scorer.score(first) < least_gain
    ):
        return first
    return Blend(tuple(shares), tuple(shares.values()))
