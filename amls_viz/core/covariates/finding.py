"""Finds the covariates' trend.

Methods are linear, so values and covariates are held out together, as columns. What neighbours
cannot tell of the values is then regressed on what they cannot tell of the covariates. A
covariate thus gains nothing by merely sharing a regional pattern with the values.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.covariates.regression import regress, sparing
from amls_viz.core.covariates.trend import Trend
from amls_viz.core.inputs import Inputs
from amls_viz.core.merging import make_samples
from amls_viz.core.methods.base import Method
from amls_viz.core.methods.effects import as_effects
from amls_viz.core.methods.kriging import Kriging
from amls_viz.core.methods.multilevel import Multilevel
from amls_viz.core.runtime.parallel import Progress, portions, run_each, stoppable, tell
from amls_viz.core.samples import Samples
from amls_viz.core.spatial.morton import bounding_box
from amls_viz.core.validation.tuning.budgets import TRIAL_SIZE
from amls_viz.core.validation.tuning.trials import Trial, single_trial

# All chosen by trial on the real data of benchmarks/holdout.
_PILOT = Multilevel(degree=1, damping=1.0)
_FEW = 1000
"""Up to this many samples a slope is uncertain, and worth a fitted covariance."""
_WINDOW = 400  # Samples.
_SAMPLES_A_PIECE, _PIECES = 20, 5
_SAME = 1e-6  # The share of a covariate's spread that others must leave unexplained.


def independent(covariates: Floats) -> list[int]:
    """The columns that vary, and do not follow from those before them."""
    kept: list[int] = []
    axes: list[Floats] = []
    for index, column in enumerate(covariates.T):
        left = column - column.mean()
        spread = np.linalg.norm(left)
        for axis in axes:
            left -= (axis @ left) * axis
        if not is_constant(column) and (size := np.linalg.norm(left)) > _SAME * spread:
            kept.append(index)
            axes.append(left / size)
    return kept


def is_constant(column: Floats) -> bool:
    return bool(np.ptp(column) <= 1e-12 * np.abs(column).max())


def find_trend(
    inputs: Inputs, method: Method | str, rejected: Bools | None = None, progress: Progress = None
) -> Trend | None:
    """None with no covariates. A method that carries a trend of the right shape keeps it."""
    if (covariates := inputs.covariates) is None:
        return None
    count, given = inputs.table.shape[1], getattr(method, "effects", None)
    if given and (len(given), len(given[0]) - 1) == (covariates.shape[1], count):
        return Trend(given)
    groups = inputs.groups(rejected)
    known = covariates.compress(np.logical_or.reduce([used for _, used in groups]), axis=0)
    pieces = np.clip(len(known) // _SAMPLES_A_PIECE, 1, _PIECES if isinstance(method, str) else 1)
    knots = [_knots(column, int(pieces)) for column in known.T]
    heights = [np.zeros((count, len(own))) for own in knots]
    with stoppable(progress) as watched:
        for (components, used), share in zip(groups, portions(watched, len(groups)), strict=True):
            some = _in_windows(inputs.points, used)
            rows = np.flatnonzero(some)
            columns = np.hstack([inputs.table[rows][:, components], covariates[rows]])
            weights = None if inputs.weights is None else inputs.weights[rows]
            every = np.ones(len(rows), np.bool_)
            samples = make_samples(inputs.chart(some), inputs.points[rows], columns, weights, every)
            # A method's options, such as a scale for each row, may suit only all the samples.
            own = method if some is used or isinstance(method, str) else _PILOT
            for index, found in _heights(samples, knots, own, share).items():
                heights[index][components] = found
    return Trend(as_effects([np.vstack(pair) for pair in zip(knots, heights, strict=True)]))


def _in_windows(points: Floats, used: Bools) -> Bools:
    """Some cells of a coarse grid, at full density: a slope may hold at one scale only."""
    if (count := np.count_nonzero(used)) <= 2 * TRIAL_SIZE:
        return used
    points = points if count == len(used) else points[used]
    low, high = bounding_box(points)
    axes = max(int(np.count_nonzero(high > low)), 1)
    across = int(np.ceil((count / _WINDOW) ** (1 / axes)))
    cells = np.zeros(count, np.int64)
    for column, start, size in zip(points.T, low, high - low, strict=True):
        if size:
            cells = cells * across + ((column - start) * (0.999 * across / size)).astype(np.int64)
    sizes = np.bincount(cells)
    order = np.random.default_rng(0).permutation(len(sizes))
    taken = np.zeros(len(sizes), np.bool_)
    taken[order[: np.searchsorted(sizes[order].cumsum(), TRIAL_SIZE / 2) + 1]] = True
    some = used.copy()
    some[used] = taken[cells]
    return some


def _heights(
    samples: Samples, knots: list[Floats], method: Method | str, progress: Progress
) -> dict[int, Floats]:
    """(k, knots) for each covariate that can tell something. They end the samples' columns."""
    values, known = np.hsplit(samples.values, [-len(knots)])
    # A slope needs samples to spare, beyond those that set a plane.
    if not (kept := independent(known)[: max(len(samples) - samples.chart.dimension - 2, 0)]):
        return {}
    shapes = {i: _shapes(knots[i], known[:, i]) for i in kept}
    terms = np.array([np.interp(known[:, i], knots[i], row) for i in kept for row in shapes[i]]).T
    groups = np.concatenate([2 * i + (np.arange(len(shapes[i])) > 0) for i in kept])
    trial = single_trial(samples)
    factors = _factors(trial, values, terms, groups, method, progress)
    return {i: factors[groups // 2 == i].T @ shapes[i] for i in kept}


def _knots(column: Floats, pieces: int) -> Floats:
    """Even shares of the samples lie between them."""
    if pieces == 1:
        return np.unique([column.min(), column.max()])
    return np.unique(np.sort(column)[np.linspace(0, len(column) - 1, pieces + 1).astype(int)])


def _shapes(knots: Floats, column: Floats) -> Floats:
    """Rows of heights at the knots: a line of spread 1, then bends that have no part in it."""
    line = (knots - column.mean()) / (column.std() or np.ptp(knots))
    bends = np.maximum(line - line[1:-1, None], 0)
    plain = np.column_stack([np.ones(len(column)), np.interp(column, knots, line)])
    for bend in bends:
        offset, slope = np.linalg.lstsq(plain, np.interp(column, knots, bend))[0]
        bend -= offset + slope * line
    return np.vstack([line, bends])


def _factors(
    trial: Trial,
    values: Floats,
    terms: Floats,
    groups: Ints,
    method: Method | str,
    progress: Progress,
) -> Floats:
    """(terms, k). A covariate's line is an even one of the `groups`, and its bends are the next."""
    samples, spread = trial.samples, values.std(axis=0)
    spread = np.where(spread > 1e-12 * np.abs(values).max(axis=0), spread, np.inf)
    scaled = (values - values.mean(axis=0)) / spread
    if isinstance(method, Method):
        pilots, solve = [method] * (2 if len(samples) <= _FEW else 1), partial(regress)
    else:
        pilots = [_PILOT, *[Kriging()] * 2 * (samples.chart.straight and len(samples) <= _FEW)]
        solve = partial(sparing, groups=groups, extra=groups % 2 > 0)
    factors = np.zeros((terms.shape[1], values.shape[1]))
    for done, pilot in enumerate(pilots, 1):
        # Options that follow from the values are found on what the trend leaves of them.
        resolved = pilot._fit(replace(samples, values=scaled - terms @ factors), None).method
        missed = _missed(resolved, trial, np.hstack([terms, scaled]))
        if len(missed) > terms.shape[1]:
            known, wanted = np.hsplit(missed, [terms.shape[1]])
            factors = np.column_stack([solve(known, column) for column in wanted.T])
        tell(progress, done / len(pilots))
    return np.asarray(factors * np.where(np.isfinite(spread), spread, 0))


def _missed(method: Method, trial: Trial, columns: Floats) -> Floats:
    """The hold-out residuals of `columns`, scaled by the samples' trust."""
    samples = replace(trial.samples, values=columns)
    trust = np.sqrt(samples.weights / samples.weights.mean())[:, None]
    parts = run_each(
        lambda held: (columns[held] - method._hold_out(samples, held, None)) * trust[held],
        trial.folds,
    )
    missed = np.concatenate(parts)
    return np.asarray(missed[np.isfinite(missed).all(axis=1)])
