"""Carries a plan out: fits, evaluates, keeps known values, masks, and warns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.notes import Caution, Note, about
from amls_viz.core.runtime.parallel import Progress, portion
from amls_viz.core.validation.cautions import overshoot, span, untested
from amls_viz.pipeline.cache import FitCache
from amls_viz.pipeline.conserving import conserved
from amls_viz.pipeline.covariates import HELD_FIXED, lacking_note, uncovered
from amls_viz.pipeline.data import POINTS
from amls_viz.pipeline.evaluating import evaluate, unmasked
from amls_viz.pipeline.filling import KEPT, keep_known
from amls_viz.pipeline.fitting import fit_fields
from amls_viz.pipeline.kinds import UNORDERED
from amls_viz.pipeline.planning import Plan


@dataclass(frozen=True, eq=False)
class Outcome:
    """What `execute` gives. A filter attaches it to a dataset, and `jobs` writes it to a file."""

    plan: Plan
    fields: dict[str, Any]
    """Each name's `Field`; none where loads are conserved."""
    arrays: dict[str, Floats]
    """Under the plan's names, with a row for each of its targets."""
    valid: Bools
    """The targets at which every field has a fitted value."""
    notes: list[str]
    """Of both levels, the plan's first."""


def execute(plan: Plan, progress: Progress = None, cache: FitCache | None = None) -> Outcome:
    """Whatever `progress` raises stops the work. A `cache` spares fits that were made before."""
    arrays: dict[str, Floats] = {}
    fields, notes = {}, list(plan.notes)
    if plan.settings.conserve:
        arrays, valid = conserved(plan, notes, progress, cache or FitCache())
        return Outcome(plan, {}, arrays, valid, list(dict.fromkeys(notes)))
    valid = np.ones(len(plan.targets), bool)
    if bare := uncovered(plan.target_covariates):
        notes.append(lacking_note(bare, len(valid)))
    notes += [HELD_FIXED] * bool(plan.settings.covariates and plan.settings.gradient)
    for name, field, rest in fit_fields(plan, notes, portion(progress, 0, 0.95), cache):
        fields[name] = field
        arrays |= evaluate(plan, name, field, rest)
        valid &= ~_lacking(arrays[name], plan.samples.values(name))
        if plan.onto_itself and plan.samples.on(name) == POINTS:
            keep_known(plan, name, arrays[name], field.outliers)
            notes.append(KEPT)
    if (empty := int((~valid).sum()) - bare) > 0:
        notes.append(beyond_note(empty, len(valid)))
    if plan.shapes.get("mask") is not None or plan.settings.max_distance is not None:
        notes += _hide(plan, arrays, valid, portion(progress, 0.95, 1))
    if len(valid) and all(np.isnan(arrays[name]).all() for name in fields):
        notes.append(_nothing_covered(plan))
    for name in (name for name in fields if plan.kinds[name] not in UNORDERED):
        # A breakline's heights are samples too.
        given = (
            fields[name]._fits[0].samples.values
            if plan.settings.breaklines
            else plan.samples.values(name)
        )
        notes += overshoot(name, span(given), span(arrays[name]))
    for name, field in fields.items():
        found = _untested(plan, field, arrays[name])
        notes += [about(name, note) if len(fields) > 1 else note for note in found]
    return Outcome(plan, fields, arrays, valid, list(dict.fromkeys(notes)))


def _untested(plan: Plan, field: Any, values: Floats) -> list[Note]:
    """For the targets that the masks have left."""
    fit, rows = field._fits[0], field._answered(values)
    return untested(fit.assessment, fit.chart.locate(plan.targets[rows])) if len(rows) else []


def _lacking(values: Floats, samples: Floats) -> Bools:
    """The targets with no value for some component that has samples."""
    if values.ndim == 1:
        return np.isnan(values)
    return np.asarray(np.isnan(values)[:, np.isfinite(samples).any(axis=0)].any(axis=1))


def _hide(plan: Plan, arrays: dict[str, Floats], valid: Bools, progress: Progress) -> list[str]:
    before, step = int(valid.sum()), 1 / len(plan.names)
    notes: list[str] = []
    for i, (name, own) in enumerate(plan.names.items()):
        keep = unmasked(plan, name, notes, portion(progress, i * step, (i + 1) * step))
        valid &= keep
        for array in own.values():
            arrays[array][~keep] = np.nan
    return [*notes, mask_note(before - int(valid.sum()), before)]


def beyond_note(empty: int, count: int) -> Note:
    text = "{empty:,} of {count:,} targets are beyond the samples."
    return Note("beyond", text, empty=empty, count=count)


def mask_note(hidden: int, count: int) -> Note:
    return Note(
        "masked", "{hidden:,} of {count:,} values are hidden, as asked.", hidden=hidden, count=count
    )


def _nothing_covered(plan: Plan) -> Caution:
    def box(points: Floats) -> str:
        spans = zip("xyz", map(span, points.T), strict=False)
        return ", ".join(f"{axis} {low:.7g} to {high:.7g}" for axis, (low, high) in spans)

    return Caution(
        "nothing-covered",
        "No target has a value. The samples span {samples}, and the targets {targets}. "
        "Check their units and CRS, and any mask.",
        samples=box(plan.samples.positions(POINTS, plan.settings.dims)),
        targets=box(plan.targets),
    )
