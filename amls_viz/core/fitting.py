"""The stages of a fit, from its inputs to the models of plain columns."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Bools
from amls_viz.core.columns import Columns
from amls_viz.core.component_fit import ComponentFit, fit_components
from amls_viz.core.covariates.finding import find_trend
from amls_viz.core.covariates.remarks import trend_notes
from amls_viz.core.facts import facts_of
from amls_viz.core.inputs import Inputs
from amls_viz.core.kinds.base import Kind
from amls_viz.core.kinds.choosing import FOUND_NONNEGATIVE, are_amounts, kind_of
from amls_viz.core.methods.base import Method
from amls_viz.core.notes import Note
from amls_viz.core.rejecting import rejected_rows
from amls_viz.core.report import Facts
from amls_viz.core.runtime.blas import one_blas_thread
from amls_viz.core.runtime.parallel import Progress, portion

_ALL_LABELS_KEPT = Note("labels-kept", "No label is rejected: a lone one may well be right.")


class Fitted(NamedTuple):
    columns: Columns
    kind: Kind
    method: Method
    """With every option resolved, and with what "auto" found."""
    rejected: Bools
    facts: Facts


@one_blas_thread()
def fitted(inputs: Inputs, method: Method | str, progress: Progress) -> Fitted:
    """The kind makes plain columns, outliers go, the trend is taken off, and the rest is fitted."""
    found = None if inputs.kind or isinstance(method, str) else method.kind
    kind = kind_of(inputs, inputs.kind or found)
    plain, notes = inputs, [*kind.notes]
    if not kind.is_linear:
        plain = replace(inputs, values=kind.encoded(inputs.table), bounds=None)
    if kind.name == "label" and inputs.outliers == "reject":
        plain, notes = replace(plain, outliers="keep"), [*notes, _ALL_LABELS_KEPT]
    check = 0.4 if plain.outliers == "reject" else 0.0
    rejected = rejected_rows(plain, portion(progress, 0, check))
    begun = check if inputs.covariates is None else check + 0.15
    if trend := find_trend(plain, method, rejected, portion(progress, check, begun)):
        notes += trend_notes(trend, plain)
        plain = replace(trend.taken_off(plain), bounds=None)
    made = fit_components(plain, method, rejected, portion(progress, begun, 1))
    fits, facts = made.fits, facts_of(plain, made, rejected)
    if isinstance(method, str) and _finds_amounts(inputs, fits, facts):
        kind = kind_of(inputs, found := "nonnegative")
        notes.append(FOUND_NONNEGATIVE)
    facts["notes"] += (*notes,)
    resolved = replace(fits[0].model.method, effects=trend.effects if trend else None, kind=found)
    columns = Columns(fits, plain.table.shape[1], trend, inputs)
    return Fitted(columns, kind, resolved, rejected, facts)


def _finds_amounts(inputs: Inputs, fits: list[ComponentFit], facts: Facts) -> bool:
    low, high = inputs.bounds or (-np.inf, np.inf)
    if inputs.kind or low > -np.inf or high <= 0 or inputs.domain._gives_values:
        return False
    used = np.logical_or.reduce([fit.samples.rows >= 0 for fit in fits])
    rows = slice(None) if used.all() else used
    score = facts["tried"][0][1] if facts["tried"] else np.inf
    return are_amounts(inputs.points[rows], inputs.table[rows], score)
