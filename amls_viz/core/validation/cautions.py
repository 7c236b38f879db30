"""Warnings about a result, where no held-out sample could look."""

from typing import TYPE_CHECKING

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.notes import Caution, Note, Use

if TYPE_CHECKING:  # It loads Numba, which a command's help does without.
    from amls_viz.core.validation.assessment import Assessment

# Chosen by trial: how many times their range a result may pass the samples, and how much of it
# may lie how far past the distances tested.
_MOST_OVERSHOOT = 1.0
_MUCH, _WELL_PAST = 0.05, 1.5
OF_RESULT = ("overshoot", "untested")
"""The codes of these warnings, which a job gives for its own targets."""
_SOME = 4000


def some_answered(values: Floats) -> Ints:
    """A few of the rows that have a value, the least and the greatest among them."""
    many = len(values) > _SOME
    rows = (
        np.random.default_rng(0).integers(len(values), size=_SOME) if many else range(len(values))
    )
    ends = [np.flatnonzero(values == end)[:1] for end in span(values)]
    picked = np.unique(np.concatenate([np.array(rows, np.int64), *ends]))
    return picked[~np.isnan(values[picked])]


def span(values: Floats) -> tuple[float, float]:
    """The least and the greatest; NaN if there is no value."""
    low, high = (end.reduce(values, axis=None, initial=np.nan) for end in (np.fmin, np.fmax))
    return float(low), float(high)


def overshoot(name: str, given: tuple[float, float], found: tuple[float, float]) -> list[Note]:
    """If the result's range, `found`, is far beyond that of the samples.

    Validation cannot catch this: the slope across a lone survey line is a guess, and there is
    no sample beside the line to hold out.
    """
    (low, high), (least, most) = given, found
    if not max(low - least, most - high) > _MOST_OVERSHOOT * (high - low) > 1e-9 * abs(high):
        return []
    text = (
        "{name} runs from {found[0]:.4g} to {found[1]:.4g}, but its samples only from "
        "{given[0]:.4g} to {given[1]:.4g}. If that is not a real trend, give bounds or a greatest "
        "distance, or use Shepard's method."
    )
    cure = Use("bounds", (float(low), float(high)))
    return [Caution("overshoot", text, name=name, given=given, found=found, cure=cure)]


def untested(assessment: "Assessment", places: Floats) -> list[Note]:
    """If many of the `places` are farther from the samples than any hold-out was."""
    if not len(places):
        return []
    distances = assessment.distances(places)
    share = float(np.mean(distances > _WELL_PAST * assessment.farthest_tested))
    if share < _MUCH:
        return []
    text = (
        "{share:.0%} of the result lies in gaps, far from any sample. "
        "There the values are a guess, the band is wide on purpose, and the RMSE does not apply. "
        "To empty such gaps, grid with {cure}."
    )
    return [Caution("untested", text, share=share, cure=Use("max_distance", "auto"))]
