"""What a report says of each covariate."""

from collections.abc import Iterator

import numpy as np

from amls_viz.core.arrays import Floats, finite_rows
from amls_viz.core.covariates.finding import independent, is_constant
from amls_viz.core.covariates.trend import STRAIGHT, Trend
from amls_viz.core.inputs import Inputs
from amls_viz.core.notes import Note

_REASONS = {
    "constant": "it is constant at the samples",
    "duplicate": "it duplicates the others",
    "unused": "validation does not show that it helps",
}


def trend_notes(trend: Trend, inputs: Inputs) -> Iterator[Note]:
    """A note's "covariate" counts from 1."""
    assert inputs.covariates is not None
    if lacking := int((~finite_rows(inputs.covariates)).sum()):
        text = "{count:,} of {rows:,} rows lack a covariate, and are among those dropped."
        yield Note("covariates-lacking", text, count=lacking, rows=len(inputs.covariates))
    reasons = {}
    if not all(heights.any() for heights in trend.heights):
        covariates = inputs.covariates[inputs.groups()[0][1]]
        for index in set(range(len(trend.knots))).difference(independent(covariates)):
            reasons[index] = "constant" if is_constant(covariates[:, index]) else "duplicate"
    yield from effect_notes(trend, reasons)


def effect_notes(trend: Trend, reasons: dict[int, str] | None = None) -> Iterator[Note]:
    for index, (knots, heights) in enumerate(zip(trend.knots, trend.heights, strict=True)):
        if heights.any():
            yield _effect(index + 1, knots, heights)
        else:
            reason = (reasons or {}).get(index, "unused")
            text = f"Covariate {{covariate}} is dropped: {_REASONS[reason]}."
            yield Note(f"covariate-{reason}", text, covariate=index + 1)


def _effect(number: int, knots: Floats, heights: Floats) -> Note:
    slopes = (heights[-1] - heights[0]) / (knots[-1] - knots[0])
    bent = np.abs(heights - heights[0] - np.outer(knots - knots[0], slopes)).max()
    return Note(
        "covariate-used",
        "Covariate {covariate} is used, with a {which} of {slopes} from {low:.4g} to {high:.4g}.",
        covariate=number,
        which="curve and a mean slope" if bent > STRAIGHT * np.ptp(heights) else "slope",
        slopes=", ".join(f"{slope:.4g}" for slope in slopes[:4]) + ", ..." * (len(slopes) > 4),
        low=float(knots[0]),
        high=float(knots[-1]),
    )
