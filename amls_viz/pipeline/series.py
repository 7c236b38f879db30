"""Many steps of one job: tuned once, and fitted several at a time where that changes nothing."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.methods.base import Method
from amls_viz.core.options import options_of
from amls_viz.core.runtime.parallel import Progress, portions
from amls_viz.pipeline.cache import FitCache
from amls_viz.pipeline.data import POINTS, valued
from amls_viz.pipeline.executing import Outcome, execute
from amls_viz.pipeline.fitting import fit_fields
from amls_viz.pipeline.planning import Plan
from amls_viz.pipeline.settings import Settings

Methods = Mapping[str, Method | str]
"""By field."""

_COMMON_SHARE = 0.8  # Of the fullest step's samples, which the steps tuned on must all have.
# Settings that treat each column by itself. Under any other, steps are fitted one at a time.
_COLUMNWISE = {
    *("fields", "dims", "exclude", "domain", "method", "along_surface", "weights", "axis_scales"),
    *("bounds", "cell", "extent", "own_grid", "outside", "mask", "error", "gradient", "smooth"),
    *("covariates", "kind", "exceeds", "quantile", "over"),
}


@dataclass(frozen=True, eq=False)
class Step:
    """What is kept of one step of a batch."""

    arrays: dict[str, Floats]
    rmse: dict[str, Any]
    """Of the hold-outs, by field; empty without an error band."""


def tuned(plans: Sequence[Plan], progress: Progress, cache: FitCache) -> Methods:
    """From a spread of steps, the fullest first. Each step finds its own covariates' slopes."""
    first, methods = plans[0], {}
    if first.settings.conserve:  # It fits no values.
        return dict.fromkeys(first.names, first.settings.method)
    alike = [plan for plan in plans if _same_samples(first, plan)]
    for name, share in zip(first.names, portions(progress, len(first.names)), strict=True):
        chosen, common = _overlapping([first] if first.kinds[name] == "label" else alike, name)
        together = _stacked(chosen, name)
        if first.settings.method == "auto":  # It tunes on the columns that have the most rows.
            together.samples = together.samples.without([name], ~common)
        [(_, field, _)] = fit_fields(together, [], share, cache)
        methods[name] = replace(field.method, effects=None)
    return methods


def execute_step(plan: Plan, methods: Methods, progress: Progress, cache: FitCache) -> Outcome:
    shares = zip(plan.names, portions(progress, len(plan.names)), strict=True)
    parts = [execute(_stacked([plan], name, methods), share, cache) for name, share in shares]
    return Outcome(
        plan,
        {name: field for part in parts for name, field in part.fields.items()},
        {name: array for part in parts for name, array in part.arrays.items()},
        np.logical_and.reduce([part.valid for part in parts]),
        list(dict.fromkeys(note for part in parts for note in part.notes)),
    )


def execute_batch(
    plans: Sequence[Plan], name: str, methods: Methods, progress: Progress, cache: FitCache
) -> tuple[list[Step], list[str]]:
    """One field in steps that `can_join`, as the columns of one fit; and the notes."""
    outcome = execute(_stacked(plans, name, methods), progress, cache)
    count, steps = len(plans), []
    scored = plans[0].settings.error and name in outcome.fields
    rmse = np.reshape(outcome.fields[name].report.rmse if scored else (), (count, -1))
    for step in range(count):
        arrays = {key: _part(array, step, count) for key, array in outcome.arrays.items()}
        steps.append(Step(arrays, {name: rmse[step]} if scored else {}))
    return steps, outcome.notes


def can_join(first: Plan, other: Plan, methods: Methods) -> bool:
    """Whether two steps give the same together as apart."""
    special = (each for each in options_of(Settings) if each.name not in _COLUMNWISE)
    return (
        all(getattr(first.settings, each.name) == each.default for each in special)
        and "label" not in first.kinds.values()
        and _same_samples(first, other)
        and all(map(_equal, _covariate_columns(first), _covariate_columns(other)))
        and all(_alike(first, other, name, methods[name]) for name in first.names)
        and (first.grid is not None or _equal(first.targets, other.targets))
    )


def _covariate_columns(plan: Plan) -> list[Any]:
    """A file's covariate is the same in every step, but a column may change."""
    sides = [side for side in (plan.samples, plan.known) if side]
    names = [item for item in plan.settings.covariates if isinstance(item, str)]
    groups = [group for side in sides for group in (side.columns, side.cell_columns)]
    return [group.get(name, ()) for group in groups for name in names]


def _alike(first: Plan, other: Plan, name: str, method: Method | str) -> bool:
    known = [valued(plan.samples.values(name)) for plan in (first, other)]
    # An empty step stays alone, so that its warning names it. A cell speaks for targets within it.
    filled = all(map(np.any, known)) and (first.samples.on(name) == POINTS or _equal(*known))
    return filled and not (_for_amounts(method) and _signed(first, name) != _signed(other, name))


def _for_amounts(method: Method | str) -> bool:
    return isinstance(method, Method) and method.kind is not None


def _signed(plan: Plan, name: str) -> bool:
    return bool((plan.samples.values(name) < 0).any())


def _same_samples(first: Plan, other: Plan) -> bool:
    if not _equal(first.samples.points, other.samples.points):
        return False
    for name in first.names:
        values = [plan.samples.values(name) for plan in (first, other)]
        weights = [plan.weights(plan.samples.on(name)) for plan in (first, other)]
        if values[0].shape != values[1].shape or not _equal(*weights):
            return False
    return True


def _equal(one: Any, other: Any) -> bool:
    return one is other or np.array_equal(one, other, equal_nan=True)


def _overlapping(plans: Sequence[Plan], name: str) -> tuple[list[Plan], Any]:
    """The steps that share most of their samples, and the rows that they all have."""
    known = [valued(plan.samples.values(name)) for plan in plans]
    order = sorted(range(len(plans)), key=lambda step: -known[step].sum())
    chosen, common = [], known[order[0]]
    for step in order:
        if (common & known[step]).sum() >= _COMMON_SHARE * known[order[0]].sum():
            chosen.append(plans[step])
            common = common & known[step]
    return chosen, common


def _stacked(plans: Sequence[Plan], name: str, methods: Methods | None = None) -> Plan:
    """A plan for one field, whose columns are those of all these steps."""
    plan, samples = copy.copy(plans[0]), plans[0].samples
    method = methods[name] if methods else plan.settings.method
    if methods and isinstance(method, Method) and _signed(plan, name):
        method = replace(method, kind=None)  # The steps tuned on may have looked like amounts.
    plan.settings = replace(plan.settings, fields=(name,), method=method)
    plan.names = {name: plan.names[name]}
    if len(plans) > 1:
        group = "columns" if samples.on(name) == POINTS else "cell_columns"
        values = np.column_stack([each.samples.values(name) for each in plans])
        changes: Any = {group: {**getattr(samples, group), name: values}}
        plan.samples = replace(samples, **changes)
    return plan


def _part(array: Floats, step: int, count: int) -> Floats:
    if count == 1:
        return array
    own = array.reshape(len(array), count, -1)[:, step]
    return np.ascontiguousarray(own[:, 0] if own.shape[1] == 1 else own)
