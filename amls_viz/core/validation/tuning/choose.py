"""Scores candidates on held-out samples, and blends the best."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.domains.gaps import gaps
from amls_viz.core.methods.amls import Amls
from amls_viz.core.methods.base import Method
from amls_viz.core.methods.blend import Blend
from amls_viz.core.methods.catalog import describe_method
from amls_viz.core.methods.mls import Mls
from amls_viz.core.methods.multilevel import Multilevel
from amls_viz.core.methods.multilevel.candidates import EXACT, LadderSearch
from amls_viz.core.methods.multilevel.model import own_cover
from amls_viz.core.runtime.parallel import Progress, portion
from amls_viz.core.samples import Samples
from amls_viz.core.spatial.morton import bounding_box
from amls_viz.core.validation.tuning.overshoot import swings
from amls_viz.core.validation.tuning.trials import Scorer, block_trial, single_trial, window_trial

Tried = list[tuple[str, float]]

FEWEST = 10
"""Fewer samples cannot tell one method from another."""
FOR_FEW = Multilevel(degree=1, damping=0.01)
# Above this many samples "auto" stays quick with one ladder of a low degree.
_MANY = 200_000
# Each ladder of a blend is fitted, held out and evaluated. On a large mesh that must pay.
_MANY_ON_A_MESH, _WORTH_BLENDING = 50_000, 0.03
# Below this score, anisotropy would only follow the few largest residuals.
_ROUGH = 1e-3
_BLEND_ROUNDS = 4
_HARM = 1.5
_SWINGS = (
    "Amls is used, since it follows the patch's cells: the method that scored best at the "
    "samples swings far beyond their values between them."
)


def choose(samples: Samples, progress: Progress) -> tuple[Method, Tried, list[str]]:
    """The method; the score of each candidate, best first; and notes for the report."""
    if len(samples) < FEWEST:
        return FOR_FEW, [], []
    on_lattices = own_cover(samples, portion(progress, 0, 0.2)) is None
    singles = window_trial(samples) if on_lattices else single_trial(samples)
    trials, detail = [singles, *filter(None, [block_trial(samples)])], singles.samples
    corners = np.concatenate(bounding_box(samples.coordinates))
    box = None if detail is samples else tuple(corners.tolist())
    scorer, many = Scorer(trials, portion(progress, 0.2, 1)), len(samples) > _MANY
    search = search_ladders(scorer, box, many)
    best: Method = search.method(search.best)
    if not many:
        costly = not on_lattices and len(samples) > _MANY_ON_A_MESH
        ladders = _blend(scorer, best, _WORTH_BLENDING * costly)
        rival = _best_rival(scorer, best, samples, search.smooth)
        best = ladders if rival is best else rival
    best, notes = with_box(best, None), []
    if swings(best, samples):
        best, notes = Amls(), [_SWINGS]
    ranked = sorted(scorer.residuals, key=scorer.score)
    return best, [(describe_method(each), scorer.score(each)) for each in ranked], notes


def search_ladders(scorer: Scorer, box: tuple[float, ...] | None, many: bool) -> LadderSearch:
    """Tune `Multilevel` for the samples in `box`, which the scorer's trials stand for."""
    samples = scorer.trials[0].samples
    chart = samples.chart
    search = LadderSearch(scorer, box, top_degree=2 if many else 4 if chart.ambient < 3 else 3)
    search.tune()
    stretches = chart.dimension > 1 and own_cover(samples) is None
    if stretches and search.score(search.best) > _ROUGH:
        search.tune_strain()
    return search


def _best_rival(scorer: Scorer, best: Method, samples: Samples, smooth: bool) -> Method:
    """`Mls` or `Amls` where it beats the `best` ladder; else that ladder."""
    chart, size = samples.chart, len(samples)
    # One high degree can win among the samples, and still swing wildly in a single hole.
    if smooth and not gaps(samples).in_holes:
        degrees = [d for d in range(3, 7) if 4 * math.comb(chart.dimension + d, d) < size]
        best = _best_of(scorer, best, (Mls(degree=degree) for degree in degrees))
    if getattr(chart, "is_lattice", False) and scorer.trials[0].samples is samples:
        # Straightened sums are the more accurate, but cannot weigh samples.
        straighten = bool(np.ptp(samples.weights) == 0) or None
        orders = (Amls(order, straighten=straighten) for order in (2, 4, 6, 8))
        best = _best_of(scorer, best, orders)
    return best


def _best_of(scorer: Scorer, holder: Method, rising: Iterable[Method]) -> Method:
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

    for _ in range(_BLEND_ROUNDS - 1):
        losses = {method: scorer.loss(mean_with(method)) for method in scorer.residuals}
        chosen.append(min(losses, key=losses.__getitem__))
    shares = Counter(chosen)
    if len(shares) == 1 or (
        least_gain and 1 - losses[chosen[-1]] / scorer.score(first) < least_gain
    ):
        return first
    return Blend(tuple(shares), tuple(shares.values()))


def with_box(method: Method, box: tuple[float, ...] | None) -> Method:
    """`method` with every lattice laid over `box`."""
    if isinstance(method, Blend):
        return Blend(tuple(with_box(part, box) for part in method.methods), method.weights)
    return replace(method, box=box) if isinstance(method, Multilevel) else method
