"""Weighs `Amls`, which follows a lattice's cells, against the method that is best so far."""

import math

import numpy as np

from amls_viz.core.arrays import Ints
from amls_viz.core.domains.patch import Patch
from amls_viz.core.domains.patch.lattice import Lattice
from amls_viz.core.domains.patch.recognise import lattice_of
from amls_viz.core.merging import make_samples
from amls_viz.core.methods.amls import Amls
from amls_viz.core.methods.amls.candidates import candidates
from amls_viz.core.methods.base import EXACT, Method
from amls_viz.core.notes import Note
from amls_viz.core.samples import Samples
from amls_viz.core.validation.folds import gap_folds
from amls_viz.core.validation.tuning import budgets
from amls_viz.core.validation.tuning.overshoot import overshoots
from amls_viz.core.validation.tuning.scoring import Scorer, loss
from amls_viz.core.validation.tuning.trials import gap_trials, single_trial

_OVERSHOT = Note(
    "follows-cells",
    "Amls is used, since it follows the patch's cells: the method that scored best at the "
    "samples swings far beyond their values between them.",
)


def on_lattice(
    samples: Samples, scorer: Scorer, holder: Method
) -> tuple[Method, list[tuple[str, float]], list[Note]]:
    """The winner, the scores of the new candidates, and notes."""
    found = lattice_of(samples, thorough=True) if len(samples) <= budgets.MANY else None
    tried: list[tuple[str, float]] = []
    if found and (
        part := samples if len(samples) <= budgets.TRIAL_SIZE else _middle(samples, *found)
    ):
        if part is not samples:
            scorer = Scorer([single_trial(part), *gap_trials(part, gap_folds(part))], None)
        if loss(scorer.missed(holder)) >= EXACT:
            offered = candidates(samples)
            holder = scorer.best_of(holder, offered)
            tried = scorer.ranking(offered)
    if overshoots(holder, samples):
        return Amls(), tried, [_OVERSHOT]
    return holder, tried, []


def _middle(samples: Samples, lattice: Lattice, members: Ints) -> Samples | None:
    """A block of the lattice's nodes, of the size of a trial; None if it is half empty."""
    shape = np.array(lattice.shape)
    while math.prod(shape) > budgets.TRIAL_SIZE:
        shape[shape.argmax()] *= 0.9
    starts = (lattice.shape - shape) // 2
    block = tuple(map(slice, starts, starts + shape))
    points, rows = lattice.points[block].reshape(-1, lattice.ambient), members[block].ravel()
    if (used := rows >= 0).mean() < 0.5:
        return None
    chart = Patch(shape.tolist())._chart(points, used, None)
    return make_samples(chart, points, samples.values[rows], samples.weights[rows], used)
