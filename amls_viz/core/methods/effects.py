"""The covariates' trend as plain data, which travels on a method."""

from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.options import Unfit

Effects = tuple[tuple[tuple[float, ...], ...], ...]
"""For each covariate: ascending knots that span its samples, then each component's heights."""


def as_effects(given: Any) -> Effects:
    """The check of a method's option."""
    try:
        tables = [np.array(effect, float, ndmin=2) for effect in given]
    except (TypeError, ValueError):
        tables = []
    if len({len(table) for table in tables}) != 1 or not all(map(_is_effect, tables)):
        raise Unfit("as a fit reported it: for each covariate, its knots and their heights")
    return tuple(tuple(map(tuple, table.tolist())) for table in tables)


def _is_effect(table: Floats) -> bool:
    if table.ndim != 2 or len(table) < 2 or not table.size or not np.isfinite(table).all():
        return False
    return bool((np.diff(table[0]) > 0).all() and (table.shape[1] > 1 or not table[1:].any()))
