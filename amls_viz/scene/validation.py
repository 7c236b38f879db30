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
    bias: float
    explained: float
    """R²: the part of the measurements' variance that the held-out predictions explain."""
    worst: Ints
    """Rows, by falling size of residual; the rejected too, which the scores leave out."""


def validate(subject: Subject, progress: Progress = None) -> Validation:
    subject.field._hold_out(progress)
    measured, residuals = subject.result.values(subject.name), subject.field.residuals
    if residuals.ndim == 2:
        residuals = subject.scalar(measured + residuals) - subject.sample_values
    rows = np.flatnonzero(np.isfinite(residuals))
    if not len(rows):
        return Validation(residuals, np.nan, np.nan, rows)
    sizes = np.abs(residuals[rows])
    worst = np.argpartition(-sizes, min(_WORST, len(rows)) - 1)[:_WORST]
    worst = rows[worst[np.argsort(-sizes[worst], kind="stable")]]
    rows = rows[~subject.field.outliers[rows]]
    known, variance = residuals[rows], float(subject.sample_values[rows].var())
    explained = 1 - float(np.square(known).mean()) / variance if variance else np.nan
    return Validation(residuals, float(known.mean()), explained, worst)
