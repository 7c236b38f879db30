"""`fit`: from what users pass to a `Field`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from amls_viz.core.arrays import Bools, Floats, Ints, as_floats, as_points, finite_rows
from amls_viz.core.component_fit import ComponentFit
from amls_viz.core.domains.base import Domain
from amls_viz.core.domains.space import Space
from amls_viz.core.errors import InputError
from amls_viz.core.field import Field, check_progress
from amls_viz.core.merging import make_samples
from amls_viz.core.methods.base import Method
from amls_viz.core.methods.catalog import as_method
from amls_viz.core.runtime.parallel import Progress, portion, stoppable, tell
from amls_viz.core.validation.repeats import repeat_warnings
from amls_viz.core.validation.tuning.choose import Tried, choose


def fit(
    points: ArrayLike,
    values: ArrayLike,
    method: Method | str = "auto",
    *,
    domain: Domain | None = None,
    weights: ArrayLike | None = None,
    axis_scales: ArrayLike | None = None,
    bounds: tuple[float | None, float | None] | None = None,
    progress: Progress = None,
) -> Field:
    """The field through `values`, (N,) or (N, k), at `points`, (N, s).

    Args:
        points: One to three coordinates a row, in any unit.
        values: A NaN or masked value drops that sample for that component.
        method: "auto", which chooses by hold-out validation, a method, or its name.
        domain: Where the points live; None is ordinary space.
        weights: Relative trust in each sample, such as 1/σ². 0 drops it.
        axis_scales: A factor per axis, applied before distances are measured.
        bounds: (low, high), either of which may be None; results stay within them.
        progress: Called with a fraction from 0 to 1; whatever it raises stops the work.
    """
    method, domain, limits = as_method(method), _domain(domain), _bounds(bounds)
    check_progress(progress)
    points = as_points(points, "The points")
    table, trailing = _values(values, len(points))
    trust, scales = _weights(weights, len(points)), _axis_scales(axis_scales, points.shape[1])
    usable = finite_rows(points) if trust is None else finite_rows(points) & (trust > 0)
    groups = _component_groups(table, usable)
    parts: list[ComponentFit] = []
    tried: Tried = []
    notes: list[str] = []
    repeats: list[str] = []
    with stoppable(progress) as watched:
        tell(watched, 0.0)
        for i, (components, used) in enumerate(groups):
            share = portion(watched, i / len(groups), (i + 1) / len(groups))
            own = table if len(components) == table.shape[1] else table[:, components]
            samples = make_samples(domain._chart(points, used, scales), points, own, trust, used)
            repeats = repeats or repeat_warnings(samples, own, trust)
            tell(share, begun := 0.05)
            if isinstance(method, str):
                begun = 0.4 if len(samples) > 500_000 else 0.9
                method, tried, notes = choose(samples, portion(share, 0.05, begun))
            parts.append(
                ComponentFit(components, samples, method._fit(samples, portion(share, begun, 1)))
            )
            method = parts[0].model.method
    tell(progress, 1.0)
    facts = {"tried": tuple(tried), **_facts(parts, [used for _, used in groups], table.shape[1])}
    facts["notes"] = (*notes, *facts["notes"])
    facts["warnings"] += (*repeats, *_cut_off(parts, limits))
    merged = any(
        len(part.samples) < used.sum() for part, (_, used) in zip(parts, groups, strict=True)
    )
    inputs = table.copy() if merged else None
    width = points.shape[1]
    return Field(parts, width=width, trailing=trailing, bounds=limits, inputs=inputs, facts=facts)


def _facts(parts: list[ComponentFit], used: list[Bools], components: int) -> dict[str, Any]:
    count = len(parts[0].samples)
    dropped, merged = int((~np.all(used, axis=0)).sum()), int(used[0].sum()) - count
    sources = [source for part in parts for source in (part.chart, part.model)]
    notes = [note for source in sources for note in source.notes]
    warnings = [warning for source in sources for warning in source.warnings]
    if dropped:
        notes.append(f"Dropped {dropped:,} of {len(used[0]):,} rows: no value, position or weight.")
    if merged:
        notes.append(
            f"Merged {merged:,} of {len(used[0]):,} rows with others at the same position."
        )
    if count == 1:
        warnings.append("There is one sample, so the field is a constant with no error band.")
    if empty := components - sum(len(part.components) for part in parts):
        warnings.append(f"{empty} of {components} components have no value, and are NaN.")
    texts = {"notes": tuple(dict.fromkeys(notes)), "warnings": tuple(dict.fromkeys(warnings))}
    return {"used": count, "dropped": dropped, "merged": merged, **texts}


def _cut_off(parts: list[ComponentFit], limits: tuple[float, float] | None) -> tuple[str, ...]:
    for values in (part.samples.values for part in parts):
        if limits and ((values < limits[0]) | (values > limits[1])).all():
            return (
                f"The values, {values.min():.6g} to {values.max():.6g}, all lie outside the bounds "
                f"{limits[0]:g} to {limits[1]:g}. Check the bounds' sign and unit.",
            )
    return ()


def _component_groups(table: Floats, usable: Bools) -> list[tuple[Ints, Bools]]:
    """Components that have values in the same rows, with those rows; the fullest first."""
    groups: dict[bytes, tuple[list[int], Bools]] = {}
    for component, column in enumerate(table.T):
        if (used := usable & np.isfinite(column)).any():
            groups.setdefault(np.packbits(used).tobytes(), ([], used))[0].append(component)
    if not groups:
        raise InputError(
            f"None of the {len(table):,} samples has a finite position, a finite value and a "
            "positive weight, but at least one must. Check which columns were chosen."
        )
    ordered = sorted(groups.values(), key=lambda group: -np.count_nonzero(group[1]))
    return [(np.array(components), used) for components, used in ordered]


def _values(given: ArrayLike, count: int) -> tuple[Floats, tuple[int, ...]]:
    values = as_floats(given, "The values")
    if values.ndim not in (1, 2) or len(values) != count or 0 in values.shape[1:]:
        raise InputError(
            f"The values have shape {values.shape}, but {count:,} points need ({count},) or "
            f"({count}, k). Give one row of values for each point."
        )
    return (values[:, None] if values.ndim == 1 else values), values.shape[1:]


def _weights(given: ArrayLike | None, count: int) -> Floats | None:
    if given is None:
        return None
    weights = as_floats(given, "The weights")
    if weights.shape != (count,):
        raise InputError(
            f"The weights have shape {weights.shape}, but {count:,} points need ({count},). "
            "Give one weight for each point."
        )
    if len(bad := np.flatnonzero((weights < 0) | np.isinf(weights))):
        raise InputError(
            f"The weights hold {weights[bad[0]]:g} in row {bad[0]}, but must be finite and not "
            "negative. Use 1/σ² with σ above 0, or 0 to drop a sample."
        )
    return weights


def _axis_scales(given: ArrayLike | None, width: int) -> Floats | None:
    if given is None:
        return None
    scales = np.atleast_1d(as_floats(given, "axis_scales"))
    if scales.shape != (width,) or not np.all(np.isfinite(scales) & (scales > 0)):
        raise InputError(
            f"axis_scales is {given!r}, but must be {width} positive numbers. "
            "Give one factor for each axis, with 1 for those that stay as they are."
        )
    return scales.copy()


def _bounds(given: Any) -> tuple[float, float] | None:
    if given is None:
        return None
    try:
        low, high = given
        low, high = -np.inf if low is None else float(low), np.inf if high is None else float(high)
    except (TypeError, ValueError):
        low = high = np.nan
    if not low <= high or low == np.inf or high == -np.inf:
        raise InputError(
            f"bounds is {given!r}, but must be (low, high) with low at most high. "
            "Use None for an open end, as in (0, None)."
        )
    return low, high


def _domain(given: Any) -> Domain:
    if given is not None and not isinstance(given, Domain):
        raise InputError(
            f"The domain is {given!r}, but must be a Patch, a Surface or a Globe. "
            "Leave it out for ordinary space."
        )
    return Space() if given is None else given
