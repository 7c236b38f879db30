"""`fit`: from what users pass to a `Field`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from amls_viz.core.arrays import Floats, as_floats, as_points, finite_rows
from amls_viz.core.covariates.trend import as_covariates
from amls_viz.core.domains.base import Domain
from amls_viz.core.domains.space import Space
from amls_viz.core.errors import InputError
from amls_viz.core.field import Field, check_progress
from amls_viz.core.inputs import Inputs
from amls_viz.core.kinds import KINDS
from amls_viz.core.kinds.labels import coded
from amls_viz.core.methods.base import Method
from amls_viz.core.methods.catalog import as_method
from amls_viz.core.notes import Note, Use
from amls_viz.core.options import refusal
from amls_viz.core.runtime.parallel import Progress


def fit(
    points: ArrayLike,
    values: ArrayLike,
    method: Method | str = "auto",
    *,
    domain: Domain | None = None,
    weights: ArrayLike | None = None,
    axis_scales: ArrayLike | None = None,
    bounds: tuple[float | None, float | None] | None = None,
    covariates: ArrayLike | None = None,
    kind: str | None = None,
    outliers: str = "keep",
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
        covariates: (N,) or (N, c): what is known at the targets too, such as height. Every call
            on the field then takes `covariates` for its targets.
        kind: "plain", "nonnegative", "log", "angle" (degrees) or "label" (numbers or text).
            None is plain, but that "auto" may find the values nonnegative, and says so.
        outliers: "reject" finds the rows that their neighbours contradict, and leaves them out.
        progress: Called with a fraction from 0 to 1; whatever it raises stops the work.

    Returns:
        A `Field`, which is called with targets. A mistake in input raises `InputError`.

    Examples:
        Noisy samples of a wave, with nothing to tune. Far from them there is no answer.

        >>> rng = np.random.default_rng(0)
        >>> points = rng.uniform(0, 10, (300, 2))
        >>> values = np.sin(points[:, 0]) + rng.normal(0, 0.01, 300)
        >>> field = av.fit(points, values)
        >>> field([[np.pi / 2, 5], [900, 5]]).round(1)
        array([ 1., nan])
        >>> field.error([[np.pi / 2, 5]]) < 0.1
        array([ True])
    """
    method = as_method(method)
    check_progress(progress)
    points = as_points(points, "The points")
    if kind is not None and not (isinstance(kind, str) and kind in KINDS):
        raise refusal("kind", kind, f"one of {', '.join(KINDS)}")
    values, names = coded(values) if kind == "label" else (values, None)
    inputs = Inputs(
        points,
        _values(values, len(points)),
        _domain(domain),
        weights=_weights(weights, len(points)),
        axis_scales=_axis_scales(axis_scales, points.shape[1]),
        bounds=_bounds(bounds),
        kind=kind,
        names=names,
        covariates=_covariates(covariates, len(points), domain),
        outliers=_outliers(outliers),
    )
    return Field(inputs, method, progress)


def _values(given: ArrayLike, count: int) -> Floats:
    try:
        values = as_floats(given, "The values")
    except InputError as error:
        if "convert string" not in str(error.__cause__ or error.__context__):
            raise
        raise InputError(f'{error} If they name classes, give kind="label".') from None
    if values.ndim not in (1, 2) or len(values) != count or 0 in values.shape[1:]:
        raise InputError(
            f"The values have shape {values.shape}, but {count:,} points need ({count},) or "
            f"({count}, k). Give one row of values for each point."
        )
    return values


def _covariates(given: ArrayLike | None, count: int, domain: Domain | None) -> Floats | None:
    if given is None:
        return None
    if domain is not None and domain._gives_values:
        text = "Breaklines hold values, but no covariates. Leave out the lines or {cure}."
        raise InputError(Note("covariates-on-lines", text, cure=Use("covariates")))
    covariates = as_covariates(given, (count,))
    if count and not finite_rows(covariates).any():
        text = "No sample has a value for every covariate. Fill them in, or change {cure}."
        raise InputError(Note("no-covariate", text, cure=Use("covariates")))
    return covariates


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
            Note(
                "bad-axis-scales",
                "{cure} is {given}, but must be {width} positive numbers. "
                "Give one factor for each axis, with 1 for those that stay as they are.",
                cure=Use("axis_scales"),
                given=repr(given),
                width=width,
            )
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
            Note(
                "bad-bounds",
                "{cure} is {given}, but must be (low, high) with low at most high. "
                "Use None for an open end, as in (0, None).",
                cure=Use("bounds"),
                given=repr(given),
            )
        )
    return low, high


def _outliers(given: Any) -> str:
    if not isinstance(given, str) or given not in ("keep", "reject"):
        raise refusal("outliers", given, '"keep" or "reject"')
    return given


def _domain(given: Any) -> Domain:
    if given is not None and not isinstance(given, Domain):
        raise InputError(
            f"The domain is {given!r}, but must be a Patch, a Surface, a Region or a Globe. "
            "Leave it out for ordinary space."
        )
    return Space() if given is None else given
