"""Scores the candidates that each method offers on held-out samples, and blends the best.

1. Find any strong anisotropy, and let all candidates see the samples through it.
2. Tune `Multilevel`. On few samples, weigh exact `Kriging` beside it.
3. Blend the best, unless `Mls` of a high degree beats them.
4. Where many samples leave gaps, let `Kriging` bridge those. On casts and lines, weigh `Linear`.
5. If the winner runs wild where no hold-out reaches, let `Kriging` level it off.
6. On a lattice, weigh `Amls`.
"""

from dataclasses import replace

import numpy as np

from amls_viz.core.domains.gaps import gaps, pieces
from amls_viz.core.domains.stretched import View, view_of
from amls_viz.core.methods.base import EXACT, Method
from amls_viz.core.methods.kriging import Kriging
from amls_viz.core.methods.kriging import candidates as kriging
from amls_viz.core.methods.linear import candidates as linear
from amls_viz.core.methods.mls import candidates as mls
from amls_viz.core.methods.multilevel import Multilevel
from amls_viz.core.methods.multilevel.candidates import MultilevelSearch
from amls_viz.core.methods.multilevel.model import own_cover
from amls_viz.core.methods.multilevel.smoothing import smoothed
from amls_viz.core.notes import Note
from amls_viz.core.runtime.parallel import Progress, portion
from amls_viz.core.samples import Samples
from amls_viz.core.spatial.morton import bounding_box
from amls_viz.core.validation.folds import gap_folds, has_holes
from amls_viz.core.validation.tuning import budgets
from amls_viz.core.validation.tuning.anisotropy import strong_stretch
from amls_viz.core.validation.tuning.blending import blend_of, blended, mean_of, mixed
from amls_viz.core.validation.tuning.lattices import on_lattice
from amls_viz.core.validation.tuning.overshoot import runs_wild
from amls_viz.core.validation.tuning.scoring import Scorer, loss
from amls_viz.core.validation.tuning.trials import Trial, gap_trials, single_trial, window_trial

Tried = list[tuple[str, float]]

FOR_FEW = Multilevel(degree=1, damping=0.01)
# All chosen by trial. On few samples, scores within this factor cannot tell kriging from
# Multilevel, and both are blended.
_ALIKE = 1.2
# A real hole, such as a lake, is often unlike the samples. So what levels off there is worth
# this share of the score, and a fitted covariance must gain that much.
_LEVELLING_WORTH, _FITTED_GAIN = 0.15, 0.05
_CREASES = 0.005  # What Linear must gain, for the creases that it brings.


def choose(samples: Samples, progress: Progress) -> tuple[Method, Tried, list[Note]]:
    """The method; the score of each candidate, best first; and notes for the report."""
    if len(samples) < budgets.FEWEST:
        return FOR_FEW, [], []
    straight, in_windows = (
        samples.chart.straight,
        own_cover(samples, portion(progress, 0, 0.1)) is None,
    )
    stretch = strong_stretch(samples)
    view, few = view_of(samples, stretch), straight and kriging.is_exact(samples)
    singles = window_trial(samples, view) if in_windows else single_trial(samples)
    in_gaps = gap_trials(samples, gap_folds(samples, stretch))
    # A few holes among many samples do not tune the detail; on a surface they tune nothing.
    typical, in_holes = gaps(samples)
    counted = in_gaps if few or stretch or not in_holes else in_gaps[: bool(typical)]
    scorer = Scorer([singles, *counted], portion(progress, 0.2, 1), stretch)
    if stopped := _on_dense_noise(view, portion(progress, 0.1, 0.2)):
        best, detail = scorer.stretched(stopped), stopped
    else:
        best, detail = _among_samples(scorer, view, few)
    if not _is_exact(scorer, best) and straight and in_gaps and not few:
        offered = [kriging.levelling(view.samples, detail), kriging.fitted(view.samples, detail)]
        best = _bridged(scorer, best, offered, in_gaps, has_holes(samples))
    if pieces(samples) is not None and singles.samples is samples and not _is_exact(scorer, best):
        offered = [
            seen for each in linear.candidates(samples) for seen in (each, scorer.stretched(each))
        ]
        best = mixed(scorer, best, offered, _CREASES, slice(1, 2))
    if (
        straight
        and in_gaps
        and not _is_exact(scorer, best)
        and runs_wild(best, in_gaps[0].samples, samples)
    ):
        # In blocks however few the samples are, so that the detail keeps its accuracy.
        blocks = int(np.clip(len(samples) // 4, budgets.FEWEST, Kriging.blocks))
        best = scorer.stretched(kriging.levelling(view.samples, detail, blocks))
    tried = scorer.ranking()
    if stopped:
        return best, tried or [(best._describe(), loss(scorer.missed(best)))], []
    best, more, notes = on_lattice(samples, scorer, best._tied(box=None))
    return best, sorted(tried + more, key=lambda pair: pair[1]), notes


def _on_dense_noise(view: View, progress: Progress) -> Method | None:
    """Small windows cannot tell how far smoothing pays, so all the samples are asked."""
    stopped = smoothed(Multilevel(), view.samples, progress)
    return stopped if stopped.finest else None


def _is_exact(scorer: Scorer, method: Method) -> bool:
    return method in scorer.residuals and loss(scorer.residuals[method]) < EXACT


def _among_samples(scorer: Scorer, view: View, few: bool) -> tuple[Method, Method]:
    """The best, and the best that is made of `Multilevel` alone, without the scorer's stretch."""
    samples, chart = view.samples, view.samples.chart
    corners = np.concatenate(bounding_box(samples.coordinates))
    box = None if len(scorer.samples) == len(samples) else tuple(corners.tolist())
    many = len(samples) > budgets.MANY
    search = MultilevelSearch(scorer, box, 2 if many else 4 if chart.ambient < 3 else 3)
    search.tune()
    single = search.method(search.best)
    first = scorer.stretched(single)
    if many or scorer.score(single) < EXACT:
        return first, single
    smooth, costly = search.smooth, not chart.straight and len(samples) > budgets.MANY_ON_A_MESH
    best = blended(scorer, [first], budgets.WORTH_BLENDING * costly)
    detail = replace(best, stretch=None) if scorer.stretch else best  # type: ignore[type-var]
    if few:
        offered = [
            kriging.fitted(samples),
            *[kriging.levelling(samples, single)] * scorer.tests_gaps,
        ]
        rival = min(offered, key=scorer.score)
        ratio, rival = scorer.score(rival) / scorer.score(single), scorer.stretched(rival)
        start = [rival] if ratio < 1 / _ALIKE else [first, rival] if ratio < _ALIKE else [first]
        best, first = blended(scorer, start, 0), rival if ratio < 1 else first
    rising = [*map(scorer.stretched, mls.candidates(samples, smooth))]
    winner = scorer.best_of(first, rising)
    return best if winner is first else winner, detail


def _bridged(
    scorer: Scorer, holder: Method, offered: list[Method], in_gaps: list[Trial], holes: bool
) -> Method:
    """Kriging, `holder` or their mean, by the gaps alone: among the samples they hardly differ."""
    known = scorer if len(scorer.trials) > len(in_gaps) else Scorer(in_gaps, None, scorer.stretch)
    levelling, fitted = map(scorer.stretched, offered)

    def score(*members: Method) -> float:
        return loss(mean_of(known, [*members])[-len(in_gaps) :])

    rival = fitted if score(fitted) < (1 - _FITTED_GAIN) * score(levelling) else levelling
    mixes = [[holder], [holder, rival], [rival]]
    favour = _LEVELLING_WORTH if holes else 0.0
    return blend_of(
        known, min(mixes, key=lambda mix: score(*mix) * (1 - favour * mix.count(rival) / len(mix)))
    )
