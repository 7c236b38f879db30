"""The hold-out residuals of what is shown, and the worst of them."""

from dataclasses import dataclass

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.runtime.parallel import Progress
from amls_viz.scene.subject import Subject

_WORST = 100


@dataclass(frozen=True, eq=False)
class Validation:
    residuals: Floats
    """Held-out prediction minus measurement, per row of the source."""
    scored: Ints
    """The rows behind the RMSE, held out as far from the others as targets are; some repeat."""
    misses: Floats
    """Their residuals, which the bias and R² are of."""
    bias: float
    explained: float
    """R²: the part of the measurements' variance that the held-out predictions explain."""
    worst: Ints
    """Rows, by falling size of residual; the rejected too, which the scores leave out."""
    of_labels: bool = False
    """Then `bias` is the share that is wrong."""


def validate(subject: Subject, progress: Progress = None) -> Validation:
    subject.field._hold_out(progress)
    residuals = _shown(subject, slice(None), subject.field.residuals)
    rows = np.flatnonzero(np.isfinite(residuals))
    scored, misses = subject.field._held_out.typical()
    misses = _shown(subject, scored, misses.reshape(-1, *subject.field.residuals.shape[1:]))
    scored, misses = scored[known := np.isfinite(misses)], misses[known]
    if not len(rows) or not len(scored):
        return Validation(residuals, scored, misses, np.nan, np.nan, rows[:0])
    sizes = np.abs(residuals[rows])
    worst = np.argpartition(-sizes, min(_WORST, len(rows)) - 1)[:_WORST]
    worst = rows[worst[np.argsort(-sizes[worst], kind="stable")]]
    variance = float(subject.sample_values[scored].var())
    explained = (
        1 - float(np.square(misses).mean()) / variance
        if variance and subject.is_ordered
        else np.nan
    )
    return Validation(
        residuals,
        scored,
        misses,
        float(misses.mean()),
        explained,
        worst,
        subject.value_kind == "label",
    )


def _shown(subject: Subject, rows: Ints | slice, residuals: Floats) -> Floats:
    """Of the component or the magnitude that is shown."""
    if residuals.ndim == 1:
        return residuals
    predicted = subject.result.values(subject.name)[rows] + residuals
    return subject.scalar(predicted) - subject.sample_values[rows]
