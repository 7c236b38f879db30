"""A field as a linear map, from values in the input rows to values at some targets."""

import numpy as np

from amls_viz.core.arrays import Bools, Floats, finite_rows
from amls_viz.core.component_fit import ComponentFit
from amls_viz.core.errors import InputError
from amls_viz.core.inputs import Inputs
from amls_viz.core.kinds.base import Kind
from amls_viz.core.merging import row_shares
from amls_viz.core.methods import maps
from amls_viz.core.notes import Note, Use
from amls_viz.core.spatial.morton import Cube, bounding_box, morton_order


def operator_of(
    inputs: Inputs, kind: Kind, fits: list[ComponentFit], targets: Floats, extrapolate: bool
) -> maps.Map:
    if cause := _obstacle(inputs, kind, fits):
        raise InputError(f"The field has no operator, because {cause}")
    samples, chart = fits[0].samples, fits[0].chart
    rows = np.flatnonzero(finite_rows(targets))
    if len(rows):
        places = chart.locate(targets[rows])
        coordinates = places[:, : chart.ambient]
        # Neighbours in a row share their cache lines.
        order = morton_order(coordinates, Cube.around(*bounding_box(coordinates)))[0]
        order = order[_answered(fits[0], places, extrapolate)[order]]
        rows, places = rows[order], places[order]
    inner = (
        fits[0].model.operator(samples, places) if len(rows) else maps.picking(rows, len(samples))
    )
    shares = row_shares(samples, inputs.points, inputs.weights)
    inner = inner @ maps.weighted(samples.rows[:, None], shares[:, None], len(samples)).T
    unanswered = np.ones(len(targets), np.bool_)
    unanswered[rows] = False

    def forward(values: Floats) -> Floats:
        _require_finite(values, samples.rows >= 0, "values", "Fit again without that row.")
        result = np.full((len(targets), values.shape[1]), np.nan)
        result[rows] = inner @ values
        return result

    def backward(loads: Floats) -> Floats:
        _require_finite(loads, ~unanswered, "loads", "Give 0 where there is no load.")
        if len(stray := np.flatnonzero(np.nan_to_num(loads[unanswered]).any(axis=1))):
            raise InputError(_stray_loads(np.flatnonzero(unanswered)[stray], extrapolate))
        return np.asarray(inner.T @ loads[rows])

    return maps.linear_map((len(targets), len(samples.rows)), forward, backward)


def _obstacle(inputs: Inputs, kind: Kind, fits: list[ComponentFit]) -> str | None:
    if inputs.covariates is not None:
        return "the trend of its covariates is found anew for other values. Fit without them."
    if inputs.bounds not in (None, (-np.inf, np.inf)):
        return "bounds are not linear. Fit without them, and clip what the operator gives."
    if not kind.is_linear:
        return f'the kind "{kind.name}" is not linear. Fit with kind="plain".'
    if len(fits) > 1:
        return "its components have values in different rows. Fit one of them."
    if inputs.recovered:
        return "it comes from a pickle that holds only merged samples. Fit it again."
    return None


def _answered(fit: ComponentFit, places: Floats, extrapolate: bool) -> Bools:
    """Even an extrapolation has no value on a part of the domain that has no samples."""
    valued = np.isfinite(fit.model.values(places, None)[:, 0])
    return np.asarray(valued if extrapolate else valued & fit.supported(places))


def _require_finite(table: Floats, needed: Bools, name: str, cure: str) -> None:
    if len(bad := np.flatnonzero(needed & ~finite_rows(table))):
        raise InputError(f"The {name} are not finite in row {bad[0]}, which is needed. {cure}")


def _stray_loads(rows: np.ndarray, extrapolate: bool) -> Note:
    text = "{count:,} of the loads, the first in row {row}, would be lost: they act "
    if extrapolate:
        text += "at no position, or on a part of the domain that has no points, where even {cure} "
        text += "cannot reach. Move them, or set them to 0."
    else:
        text += "beyond the points that are to take them. With {cure} they are carried too."
    cure = Use("outside", "extrapolate")
    return Note("stray-loads", text, count=len(rows), row=int(rows[0]), cure=cure)
