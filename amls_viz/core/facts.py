"""What a fit has to tell of its rows and values."""

from collections.abc import Iterator

import numpy as np

from amls_viz.core.arrays import Bools
from amls_viz.core.component_fit import ComponentFit, Components
from amls_viz.core.inputs import Inputs
from amls_viz.core.notes import Caution, Note
from amls_viz.core.report import Facts, as_note, row_notes
from amls_viz.core.validation.outliers.suspects import rejected_note


def facts_of(inputs: Inputs, made: Components, rejected: Bools) -> Facts:
    fits, masks, first = made.fits, made.used, made.fits[0]
    count = len(first.samples) - int(first.chart.fixed(first.samples.places).sum())
    dropped = int((~np.all(masks, axis=0)).sum() - rejected.sum())
    merged = int(masks[0].sum()) - count
    notes = [*made.notes]
    notes += [as_note(Note, note) for fit in fits for note in (*fit.chart.notes, *fit.model.notes)]
    # What the layout's shape warns of, "auto" has looked into, and a stretch has mended.
    stretch = first.model.method._distances
    settled = ["aspect"] * bool(made.tried) + ["aspect", "nearly-flat"] * bool(stretch)
    notes = [note for note in notes if note.code not in settled]
    notes += row_notes(dropped, merged, len(masks[0]))
    notes += [*made.repeats, *_value_warnings(inputs, fits)]
    notes += [rejected_note(rejected)] if inputs.outliers == "reject" else []
    once = dict.fromkeys(notes)
    return Facts(
        used=count,
        dropped=dropped,
        merged=merged,
        rejected=int(rejected.sum()),
        tried=tuple(made.tried),
        notes=tuple(note for note in once if note.level == Note.level),
        warnings=tuple(note for note in once if note.level == Caution.level),
    )


def _value_warnings(inputs: Inputs, fits: list[ComponentFit]) -> Iterator[Note]:
    if len(fits[0].samples) == 1:
        text = "There is one sample, so the field is a constant with no error band."
        yield Caution("one-sample", text)
    total = inputs.table.shape[1]
    if empty := total - sum(len(fit.components) for fit in fits):
        text = "{count} of {total} components have no value, and are NaN."
        yield Caution("empty-components", text, count=empty, total=total)
    for values in (fit.samples.values for fit in fits):
        if inputs.bounds and ((values < inputs.bounds[0]) | (values > inputs.bounds[1])).all():
            yield Caution(
                "outside-bounds",
                "The values, {low:.6g} to {high:.6g}, all lie outside the bounds "
                "{bounds[0]:g} to {bounds[1]:g}. Check the bounds' sign and unit.",
                low=float(values.min()),
                high=float(values.max()),
                bounds=inputs.bounds,
            )
            break
