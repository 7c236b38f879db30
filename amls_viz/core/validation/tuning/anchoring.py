"""One method and one lattice for a survey that is fitted in pieces."""

import numpy as np
from numpy.typing import ArrayLike

from amls_viz.core.arrays import Floats, finite_rows
from amls_viz.core.domains.gaps import gaps
from amls_viz.core.domains.space import Space
from amls_viz.core.domains.stretched import View
from amls_viz.core.merging import make_samples
from amls_viz.core.methods.base import Method
from amls_viz.core.methods.multilevel.candidates import MultilevelSearch
from amls_viz.core.samples import Samples
from amls_viz.core.validation.folds import gap_folds
from amls_viz.core.validation.tuning.budgets import FEWEST
from amls_viz.core.validation.tuning.choose import FOR_FEW
from amls_viz.core.validation.tuning.scoring import Scorer
from amls_viz.core.validation.tuning.trials import gap_trials, window_trial


def anchored(
    method: Method | str, patches: list[tuple[Floats, Floats]], low: ArrayLike, high: ArrayLike
) -> Method:
    """`method` with its lattice over the box from `low` to `high`.

    "auto" is tuned on `patches`: the points and values of a few windows at full density.
    """
    box = tuple(np.concatenate([low, high]).astype(float).tolist())
    if isinstance(method, Method):
        return method._tied(box=box)
    patches = sorted(patches, key=lambda patch: -len(patch[0]))
    every = patches and _samples(*(np.concatenate(part) for part in zip(*patches, strict=True)))
    if not every or len(every) < FEWEST:
        return FOR_FEW._tied(box=box)
    # The space between windows is no gap of the survey, so gaps are judged within one.
    one = _samples(*patches[0]) or every
    in_gaps = gap_trials(one, gap_folds(one)) if gaps(one).typical else []
    trials = [window_trial(every, View(every)), *in_gaps]
    search = MultilevelSearch(Scorer(trials, None), box, top_degree=2)
    search.tune()
    return search.method(search.best)


def _samples(points: Floats, values: Floats) -> Samples | None:
    table = values[:, None] if values.ndim == 1 else values
    used = finite_rows(points) & finite_rows(table)
    if not used.any():
        return None
    return make_samples(Space()._chart(points, used, None), points, table, None, used)
