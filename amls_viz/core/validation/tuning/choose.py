"""Scores the candidates that each method offers on held-out samples, and blends the best.

1. Find any strong anisotropy, and let all candidates see the samples through it.
2. Tune `Multilevel`. On few samples, weigh exact `Kriging` beside it.
3. Blend the best, unless `Mls` of a high degree beats them.
4. Where many samples leave gaps, let `Kriging` bridge those. On casts and lines, weigh `Linear`.
5. If the winner runs wild where no hold-out reaches, let `Kriging` level it off.
6. On a lattice, weigh `Amls`.
"""

import numpy as np

from amls_viz.core.domains.gaps import gaps, pieces
from amls_viz.core.domains.sections import sections, unlikeness
from amls_viz.core.domains.stretched import view_of
from amls_viz.core.methods.base import EXACT, Method
from amls_viz.core.methods.kriging import Kriging
from amls_viz.core.methods.kriging import candidates as kriging
from amls_viz.core.methods.kriging.settling import is_exact
from amls_viz.core.methods.linear import candidates as linear
from amls_viz.core.methods.mls import candidates as mls
from amls_viz.core.methods.multilevel import Multilevel
from amls_viz.core.methods.multilevel.candidates import MultilevelSearch
from amls_viz.core.methods.multilevel.model import RESOLVED, own_cover
from amls_viz.core.methods.multilevel.smoothing import smoothed
from amls_viz.core.notes import Note
from amls_viz.core.runtime.parallel import Progress, portion
from amls_viz.core.samples import Samples
from amls_viz.core.validation.folds import gap_folds, has_holes
from amls_viz.core.validation.tuning import budgets
from amls_viz.core.validation.tuning.anisotropy import strong_stretch
from amls_viz.core.validation.tuning.blending import blend_of, blended, mean_of, mixed, unstretched
from amls_viz.core.validation.tuning.lattices import on_lattice
from amls_viz.core.validation.tuning.overshoot import runs_wild
from amls_viz.core.validation.tuning.scoring import Scorer, loss
from amls_viz.core.validation.tuning.trials import gap_trials, single_trial, window_trial

Tried = list[tuple[str, float]]

FOR_FEW = Multilevel(degree=1, damping=0.01)
# All chosen by trial. On few samples, scores within this factor cannot tell kriging from
# Multilevel, and a plain mean of them does better than any choice.
_ALIKE = 1.2
# A real hole, such as a lake, is often unlike the samples. So what levels off there is worth
# this share of the score, and a fitted covariance must gain that much.
_LEVELLING_WORTH, _FITTED_GAIN = 0.15, 0.05
_SECTIONS_ALIKE = 0.4
_CREASES = 0.005  # What Linear must gain, for the creases that it brings.


def choose(samples: Samples, progress: Progress, fits: int = 1) -> tuple[Method, Tried, list[Note]]:
    """The method; the score of each candidate, best first; and notes for the report.

    `fits` is the number of different sets of samples that the method is to serve.
    """
    if len(samples) < budgets.FEWEST:
        return FOR_FEW, [], []
    tuner = _Tuner(samples, progress)
    scorer = tuner.scorer
    # Small windows cannot tell how far dense noise should be smoothed, so all samples are asked.
    stopped = smoothed(Multilevel(), tuner.view.samples, portion(progress, 0.1, 0.2))
    best, detail = (
        (scorer.stretched(stopped), stopped) if stopped.finest else tuner.among_samples(fits)
    )
    if samples.chart.straight and tuner.in_gaps and loss(scorer.missed(best)) >= EXACT:
        best = tuner.levelled(tuner.with_linear(tuner.bridged(best, detail)), detail)
    if stopped.finest:
        scorer.missed(best)
        return best, scorer.ranking(), []
    tried = scorer.ranking()
    best, more, notes = on_lattice(samples, scorer, best._tied(box=None))
    return best, sorted(tried + more, key=lambda pair: pair[1]), notes


class _Tuner:
    """The trials of one set of samples, and the steps that take a candidate to a better one."""

    def __init__(self, samples: Samples, progress: Progress) -> None:
        in_windows = own_cover(samples, portion(progress, 0, 0.1)) is None
        stretch = strong_stretch(samples)
        self.samples, self.view = samples, view_of(samples, stretch)
        self.few = samples.chart.straight and is_exact(samples, Kriging)
        singles = window_trial(samples, self.view) if in_windows else single_trial(samples)
        self.in_gaps = counted = gap_trials(samples, gap_folds(samples, stretch))
        typical, in_holes = gaps(samples)
        self.wide_gaps = typical > budgets.WIDE_GAPS * samples.apart()
        if in_holes and not (self.few or stretch):
            # Holes are left to kriging, where it can be had. Wide gaps everywhere tune the detail.
            counted = counted[: self.wide_gaps if samples.chart.straight else bool(typical)]
        self.scorer = Scorer([singles, *counted], portion(progress, 0.2, 1), stretch)

    def among_samples(self, fits: int = 1) -> tuple[Method, Method]:
        """The best, and the best that is made of `Multilevel` alone and has no stretch."""
        scorer, samples, chart = self.scorer, self.view.samples, self.view.samples.chart
        corners = np.concatenate(samples.box)
        box = None if len(scorer.samples) == len(samples) else tuple(corners.tolist())
        many = len(samples) > budgets.MANY
        top_degree = 2 if many else 4 if chart.ambient < 3 else 3
        search = MultilevelSearch(scorer, box, top_degree, RESOLVED / 4 if many else EXACT)
        search.tune()
        single = search.method(search.best)
        first = scorer.stretched(single)
        if (score := scorer.score(single)) < EXACT:
            return first, single
        if many:
            worth = chart.straight and budgets.repays_mls(score, len(samples), chart.dimension)
            offered = mls.candidates(samples, worth and search.smooth)
            return scorer.best_of(first, [*map(scorer.stretched, offered)]), single
        smooth, costly = search.smooth, not chart.straight and len(samples) > budgets.MANY_ON_A_MESH
        best = blended(scorer, first, budgets.WORTH_BLENDING * costly)
        detail = best if scorer.stretch is None else unstretched(best)
        if self.few:
            best, first = self._with_kriging(best, single)
        if fits > budgets.MANY_SETS:
            best = first
        winner = scorer.best_of(first, [*map(scorer.stretched, mls.candidates(samples, smooth))])
        return best if winner is first else winner, detail

    def _with_kriging(self, holder: Method, single: Method) -> tuple[Method, Method]:
        """A blend with exact kriging where that is worth it, and the best single candidate."""
        scorer, samples = self.scorer, self.view.samples
        offered = [kriging.fitted(samples), kriging.levelling(samples, single)]
        scorer.score_all([*map(scorer.stretched, offered)])
        ranked = sorted([single, *offered], key=scorer.score)
        alike = [each for each in ranked if scorer.score(each) < _ALIKE * scorer.score(ranked[0])]
        if single in alike and offered[0] in alike:
            # The two krigings err in opposite ways, so the second helps even where it is worse.
            alike = [
                each for each in ranked if scorer.score(each) < _ALIKE**2 * scorer.score(single)
            ]
        others = [scorer.stretched(each) for each in alike if each is not single]
        members = others + [holder] * max(1, len(others)) * (single in alike)
        return blend_of(scorer, members), scorer.stretched(ranked[0])

    def bridged(self, holder: Method, detail: Method) -> Method:
        """Kriging on blocks, `holder` or their mean, by how they do in the gaps."""
        if self.few:
            return holder
        scorer, samples, count = self.scorer, self.view.samples, len(self.in_gaps)
        if len(scorer.trials) <= count:
            scorer = Scorer(self.in_gaps, None, scorer.stretch)

        def score(*members: Method) -> float:
            return loss(mean_of(scorer, [*members])[-count:])

        rival = scorer.stretched(kriging.levelling(samples, detail))
        if self.wide_gaps:
            fitted = scorer.stretched(kriging.fitted(samples, detail))
            rival = fitted if score(fitted) < (1 - _FITTED_GAIN) * score(rival) else rival
        favour = _LEVELLING_WORTH * has_holes(self.samples)
        mixes = {0.0: [holder], 0.5: [holder, rival], 1.0: [rival]}
        share = min(mixes, key=lambda share: score(*mixes[share]) * (1 - favour * share))
        return blend_of(scorer, mixes[share])

    def with_linear(self, holder: Method) -> Method:
        """Judged by whole casts and lines alone, which are the first of the gaps' trials."""
        whole = self.scorer.trials[0].samples is self.samples
        if pieces(self.samples) is None or not (whole and self.scorer.tests_gaps):
            return holder
        plain = linear.candidates(self.samples)
        if plain and (lines := sections(self.samples)):
            # Holding a section out doubles the gap. Round a bend that quadruples what straight
            # lines cut off, and hides that they join like to like.
            alike = loss([unlikeness(self.samples, lines) / self.scorer.spread])
            if alike < _SECTIONS_ALIKE * loss(self.scorer.missed(holder)[1:2]):
                return plain[0]
        offered = [*plain, *map(self.scorer.stretched, plain)]
        return mixed(self.scorer, holder, offered, _CREASES, slice(1, 2))

    def levelled(self, holder: Method, detail: Method) -> Method:
        if not runs_wild(holder, self.in_gaps[0].samples, self.samples):
            return holder
        # In blocks however few the samples are, so that the detail keeps its accuracy.
        blocks = int(np.clip(len(self.samples) // 4, budgets.FEWEST, Kriging.blocks))
        return self.scorer.stretched(kriging.levelling(self.view.samples, detail, blocks))
