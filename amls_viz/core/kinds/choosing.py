"""The kind of a fit's values: the one that is stated, or the one that "auto" finds."""

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.inputs import Inputs
from amls_viz.core.kinds.amounts import Log, Nonnegative, Plain
from amls_viz.core.kinds.angles import Angle
from amls_viz.core.kinds.base import Kind
from amls_viz.core.kinds.labels import Label
from amls_viz.core.notes import Note, Use

# Amounts pile up against zero: they are skewed by this much, and the least is within this many
# standard deviations of zero. Or this share of them is zero itself. All by trial.
_SKEW, _REACH, _ZEROS = 0.4, 1.5, 0.02
_EXACT = 1e-6  # Of the values' spread.
_LOOKED_AT = 100_000

FOUND_NONNEGATIVE = Note(
    "nonnegative",
    "The values look like amounts, so the field is kept from going below 0; {cure} lets it.",
    cure=Use("kind", "plain"),
)


def kind_of(inputs: Inputs, name: str | None) -> Kind:
    """Raises an `InputError` if the inputs cannot be of that kind."""
    table, stated = inputs.table, Use("kind", name)
    if name in (None, "plain"):
        return Plain(inputs.bounds)
    if name == "nonnegative":
        return Nonnegative(inputs.bounds)
    if inputs.domain._gives_values:
        text = "Breaklines give plain heights, which do not go with {kind}. Make them barriers."
        raise InputError(Note("kind-of-breaklines", text, kind=stated))
    used = np.logical_or.reduce([rows for _, rows in inputs.groups()])
    if name == "log":
        _require_positive(np.where(used[:, None], table, np.nan))
        return Log(inputs.bounds)
    if inputs.bounds not in (None, (-np.inf, np.inf)):
        text = "Values of {kind} have no order, so {cure} cannot hold them. Leave it out."
        raise InputError(Note("bounds-of-kind", text, kind=stated, cure=Use("bounds")))
    if name == "angle":
        return Angle()
    if table.shape[1] > 1:
        text = "{kind} takes one label a sample, but there are {count}. Fit each by itself."
        raise InputError(Note("several-labels", text, kind=stated, count=table.shape[1]))
    return Label(table[used, 0], inputs.names)


def _require_positive(table: Floats) -> None:
    if len(rows := np.flatnonzero((np.isfinite(table) & (table <= 0)).any(axis=1))):
        text = (
            "{kind} needs values above 0, but {count:,} of the rows hold 0 or less, first row "
            "{row:,}. Use {cure}, or give such values half of the detection limit."
        )
        uses = {"kind": Use("kind", "log"), "cure": Use("kind", "nonnegative")}
        raise InputError(Note("log-of-zero", text, count=len(rows), row=int(rows[0]), **uses))


def are_amounts(points: Floats, table: Floats, score: float) -> bool:
    """Whether zero is a floor to these values, and they are not just positive by chance.

    Temperatures and heights spread to both sides of their mean, or lie far from zero. What a
    method follows exactly, with a hold-out `score` of nothing, needs no floor and may cross it.
    """
    if score < _EXACT or (np.isfinite(table) & (table < 0)).any():
        return False
    step = len(table) // _LOOKED_AT + 1
    points, table = points[::step], table[::step]
    votes = []
    for column in table.T:
        known = np.isfinite(column) & np.isfinite(points).all(axis=1)
        if known.any() and np.ptp(column[known]):
            votes.append(_piles_up(points[known], column[known] / column[known].max()))
    return 2 * sum(votes) > len(votes)


def _piles_up(points: Floats, values: Floats) -> bool:
    centred, spread = values - values.mean(), values.std()
    skewed = np.mean(centred**3) > _SKEW * spread**3 and values.min() < _REACH * spread
    if not skewed and np.count_nonzero(values == 0) < max(2, _ZEROS * len(values)):
        return False
    offsets = points - points.mean(axis=0)
    plane = offsets @ np.linalg.lstsq(offsets, centred)[0]
    return bool(np.abs(plane - centred).max() > _EXACT * spread)
