"""What the report says of outliers: those that were rejected, or those that would be."""

from dataclasses import replace

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.notes import Caution, Note, Use
from amls_viz.core.samples import Samples
from amls_viz.core.validation.outliers.rows import excesses

# Large surveys are looked at in runs of samples, which Morton order makes compact.
_ALL_UP_TO = 12_000
_RUNS, _RUN = 16, 500
_AROUND_EXTREMES = 100
_COMPONENTS = 4
_LISTED = 5


def rejected_note(rejected: Bools) -> Note:
    rows = np.flatnonzero(rejected)
    return count_note(len(rows), len(rejected), _listed(rows))


def count_note(count: int, total: int, where: str = "") -> Note:
    text = "Rejected {count:,} of {total:,} rows as outliers{where}."
    return Note("rows-rejected", text, count=count, total=total, where=where)


def suspect_notes(samples: Samples) -> list[Note]:
    """A warning if the suspects outweigh the noise of all other samples; else a note, or none."""
    values = samples.values[:, :_COMPONENTS]
    even, extreme = _looked_at(values)
    which = np.union1d(even, extreme)
    some = samples if len(which) == len(samples) else samples.picked(which)
    some = replace(some, rows=np.arange(len(which)))
    found = excesses(some, values[which], some.weights)
    found[samples.chart.fixed(some.places)] = 0
    if not found.any():
        return []
    stands_for = np.where(np.isin(which, even), len(samples) / len(even), 1.0)
    stands_for[found.argmax()] = 1
    count = round(stands_for[found > 0].sum())
    worst = which[np.argsort(-found, kind="stable")[: min(np.count_nonzero(found), _LISTED)]]
    rows = np.array([np.argmax(samples.rows == sample) for sample in worst])
    kind = Caution if stands_for @ found.clip(max=1e100) ** 2 > len(samples) else Note
    counted = f"{count:,}" if len(even) == len(samples) else f"About {float(f'{count:.2g}'):,.0f}"
    return [
        kind(
            "spikes",
            "{counted} of {total:,} samples may be outliers, far from what their neighbours "
            "predict{where}. They are kept; {cure} leaves them out.",
            counted=counted,
            total=len(samples),
            where=_listed(rows, count),
            cure=Use("outliers", "reject"),
        )
    ]


def _looked_at(values: Floats) -> tuple[Ints, Ints]:
    """Runs that stand for the whole, and those around the highest and lowest values."""
    count = len(values)
    if count <= _ALL_UP_TO:
        return np.arange(count), np.arange(0)
    starts = np.linspace(0, count - _RUN, _RUNS).astype(np.int64)
    ends = np.array([[column.argmin(), column.argmax()] for column in values.T]).reshape(-1, 1)
    around = ends + np.arange(-_AROUND_EXTREMES, _AROUND_EXTREMES)
    return (starts[:, None] + np.arange(_RUN)).ravel(), around.clip(0, count - 1).ravel()


def _listed(rows: Ints, count: int = 0) -> str:
    if not len(rows):
        return ""
    shown = ", ".join(map(str, rows[:_LISTED])) + " and more" * (
        max(count, len(rows)) > min(len(rows), _LISTED)
    )
    return Note("row", ": {noun} {rows} (from 0)", noun="row" + "s" * (len(rows) > 1), rows=shown)
