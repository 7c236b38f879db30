"""Finds the covariates' trend.

Methods are linear, so values and covariates are held out together, as columns. What neighbours
cannot tell of the values is then regressed on what they cannot tell of the covariates. A
covariate thus gains nothing by merely sharing a regional pattern with the values.
"""

from dataclasses import replace

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.covariates.regression import regress, sparing
from amls_viz.core.covariates.trend import Effects
from amls_viz.core.methods.base import Method
from amls_viz.core.methods.kriging import Kriging
from amls_viz.core.methods.multilevel import Multilevel
from amls_viz.core.methods.multilevel.model import own_cover
from amls_viz.core.runtime.parallel import Progress, run_each, tell
from amls_viz.core.samples import Samples
from amls_viz.core.validation.folds import single_folds
from amls_viz.core.validation.tuning.budgets import SINGLES, TRIAL_SIZE
from amls_viz.core.validation.tuning.trials import Trial, window_trial

# All chosen by trial on the real data of benchmarks/holdout.
_PILOT = Multilevel(degree=1, damping=1.0)
_KRIGED = 1000
"""Up to this many samples a slope is uncertain, and worth a fitted covariance."""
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


def find_effects(
    samples: Samples, covariates: Floats, method: Method | str, progress: Progress = None
) -> Effects:
    """`covariates` are (samples, c). A fixed method gets straight lines, and keeps them all."""
    count, auto = samples.values.shape[1], isinstance(method, str)
    # A slope needs samples to spare, beyond those that set a plane.
    kept = independent(covariates)[: max(len(samples) - samples.chart.dimension - 2, 0)]
    pieces = int(np.clip(len(samples) // _SAMPLES_A_PIECE, 1, _PIECES)) if auto else 1
    knots = [_knots(column, pieces) for column in covariates.T]
    heights = [np.zeros((count, len(own))) for own in knots]
    if kept:
        columns = np.hstack([samples.values, covariates[:, kept]])
        trial = _trial(replace(samples, values=columns))
        values, known = np.hsplit(trial.samples.values, [count])
        shapes = [_shapes(knots[index], known[:, i]) for i, index in enumerate(kept)]
        terms = np.column_stack(
            [
                np.interp(known[:, i], knots[index], shape)
                for i, index in enumerate(kept)
                for shape in shapes[i]
            ]
        )
        groups = np.concatenate([2 * i + (np.arange(len(s)) > 0) for i, s in enumerate(shapes)])
        pilot = method if isinstance(method, Method) and len(samples) <= TRIAL_SIZE else None
        factors = _factors(trial, values, terms, groups if auto else None, pilot, progress)
        for i, index in enumerate(kept):
            heights[index] = factors[groups // 2 == i].T @ shapes[i]
    return tuple(
        tuple(map(tuple, np.vstack(pair).tolist())) for pair in zip(knots, heights, strict=True)
    )


def _trial(samples: Samples) -> Trial:
    if len(samples) > TRIAL_SIZE and own_cover(samples, None) is None:
        return window_trial(samples)
    return Trial.of(samples, single_folds(samples), SINGLES)


def _knots(column: Floats, pieces: int) -> Floats:
    inner = np.quantile(column[:: len(column) // TRIAL_SIZE + 1], np.arange(1, pieces) / pieces)
    return np.unique([column.min(), *inner, column.max()])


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
    groups: Ints | None,
    pilot: Method | None,
    progress: Progress,
) -> Floats:
    """(terms, k). Options that a pilot finds from values are found on what the trend leaves."""
    samples, spread = trial.samples, values.std(axis=0)
    spread = np.where(spread > 1e-12 * np.abs(values).max(axis=0), spread, np.inf)
    scaled = (values - values.mean(axis=0)) / spread
    kriged = samples.chart.straight and len(samples) <= _KRIGED
    pilots = [pilot] * 2 if pilot else [_PILOT, *[Kriging()] * (2 * kriged)]
    factors = np.zeros((terms.shape[1], values.shape[1]))
    for done, method in enumerate(pilots, 1):
        resolved = method._fit(replace(samples, values=scaled - terms @ factors), None).method
        missed = _missed(resolved, trial, np.hstack([terms, scaled]))
        if len(missed) > terms.shape[1]:
            known, wanted = np.hsplit(missed, [terms.shape[1]])
            factors = np.column_stack([_regressed(known, column, groups) for column in wanted.T])
        tell(progress, done / len(pilots))
    return np.asarray(factors * np.where(np.isfinite(spread), spread, 0))


def _regressed(terms: Floats, values: Floats, groups: Ints | None) -> Floats:
    """A covariate's line is an even group, and its bends are the next."""
    return (
        regress(terms, values) if groups is None else sparing(terms, values, groups, groups % 2 > 0)
    )


def _missed(method: Method, trial: Trial, columns: Floats) -> Floats:
    """The hold-out residuals of `columns`, scaled by the samples' trust."""
    samples = replace(trial.samples, values=columns)
    trust = np.sqrt(samples.weights / samples.weights.mean())[:, None]
    parts = run_each(
        lambda held: (columns[held] - method._hold_out(samples, held, None)) * trust[held],
        trial.held,
    )
    missed = np.concatenate(parts)
    return np.asarray(missed[np.isfinite(missed).all(axis=1)])
