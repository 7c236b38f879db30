"""The ends of the scales that all steps of a series share."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.runtime.parallel import Progress
from amls_viz.jobs import Result
from amls_viz.scene.colors import robust_range, with_negatives


class Ranges(NamedTuple):
    values: tuple[float, float]
    errors: tuple[float, float] | None

    @classmethod
    def of(cls, result: Result, component: int | None, progress: Progress) -> Self | None:
        """Of its first field; None unless it has several steps."""
        if not result.series or len(result.series.times) == 1:
            return None
        measured, errors = result.series.overview(result.recipe.fields[0], progress)
        errors = scalar_of(errors, component)
        values = _covering(scalar_of(step, component) for step in measured)
        return cls(values, robust_range(errors) if np.isfinite(errors).any() else None)


def scalar_of(values: Floats, component: int | None) -> Floats:
    """One number a row of (M,) or (M, k): the `component`, or else the magnitude."""
    if values.ndim == 1:
        return np.asarray(values, float)
    if component is None:
        return np.sqrt(np.einsum("ij,ij->i", values, values, dtype=float))
    return np.asarray(values[:, component], float)


def _covering(steps: Iterable[Floats]) -> tuple[float, float]:
    """Outliers are judged within each step, since the coldest day of a year is none."""
    known = (step[np.isfinite(step)] for step in steps)
    ends = np.array(
        [(*np.clip(robust_range(v), v.min(), v.max()), v.min()) for v in known if len(v)]
    )
    if not len(ends):
        return robust_range(ends)
    low, high = robust_range(np.array([ends[:, 0].min(), ends[:, 1].max()]))
    return with_negatives(low, high, float(ends[:, 2].min()))
