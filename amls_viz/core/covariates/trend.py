"""The part of the values that the covariates account for."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from amls_viz.core.arrays import Bools, Floats, Ints, as_floats
from amls_viz.core.errors import InputError
from amls_viz.core.methods.effects import Effects

# This share of a covariate's sampled range beyond it, the band's variance has doubled. By hand.
_DOUBLING = 0.25
STRAIGHT = 1e-12
"""A line that bends by less than this share of its rise is straight."""


class Trend:
    """A sum of one broken line for each covariate. Past its samples, a line runs straight on."""

    def __init__(self, effects: Effects) -> None:
        self.effects = effects
        self.knots = [np.array(effect[0]) for effect in effects]
        self.heights = [np.array(effect[1:]).T for effect in effects]

    def __call__(self, covariates: Floats) -> Floats:
        """(M, k) from (M, c); NaN where a covariate is missing."""
        total = np.zeros((len(covariates), self.heights[0].shape[1]))
        total[~np.isfinite(covariates).all(axis=1)] = np.nan
        for column, knots, heights in zip(covariates.T, self.knots, self.heights, strict=True):
            for component in np.flatnonzero(heights.any(axis=0)):
                line = heights[:, component]
                slope = (line[-1] - line[0]) / (knots[-1] - knots[0])
                total[:, component] += line[0] + slope * (column - knots[0])
                bends = line - line[0] - slope * (knots - knots[0])
                if np.abs(bends).max() > STRAIGHT * np.ptp(line):
                    total[:, component] += np.interp(column, knots, bends)
        return total

    def taken_off(self, inputs: Any) -> Any:
        """`Inputs` with what the trend leaves of their values."""
        left = inputs.table - self(inputs.covariates)
        return replace(inputs, values=left.reshape(inputs.values.shape))

    def widening(self, covariates: Floats) -> Floats:
        """The band's factor, (M, k): no sample tells whether a line holds past its ends."""
        variance = np.ones((len(covariates), self.heights[0].shape[1]))
        variance[~np.isfinite(covariates).all(axis=1)] = np.nan
        for column, knots, heights in zip(covariates.T, self.knots, self.heights, strict=True):
            if (used := heights.any(axis=0)).any():
                past = (column - column.clip(knots[0], knots[-1])) / (_DOUBLING * np.ptp(knots))
                variance[:, used] += past[:, None] ** 2
        return np.sqrt(variance)


def as_covariates(given: ArrayLike, shape: tuple[int, ...], width: int | None = None) -> Floats:
    """(rows, c), from one number or `width` of them at each of `shape` points. inf becomes NaN."""
    found = as_floats(given, "The covariates")
    if len(shape) > 1 and found.shape != shape and found.shape[:1] == (np.prod(shape),):
        found = found.reshape(*shape, -1)  # A grid's, as rows.
    table = found[..., None] if found.shape == shape else found
    if table.shape[:-1] != shape or table.shape[-1] != (width or table.shape[-1] or 1):
        rows = ", ".join(map(str, shape))
        alone = f"{shape} or " * (width in (None, 1))
        raise InputError(
            f"The covariates have shape {found.shape}, but need {alone}({rows}, {width or 'c'}). "
            "Give a row for each point, with the same columns at samples and targets."
        )
    table = table.reshape(-1, table.shape[-1])
    return np.where(np.isinf(table), np.nan, table) if np.isinf(table).any() else table


def at_targets(trend: Trend | None, given: ArrayLike | None, shape: tuple[int, ...]) -> Any:
    """The covariates of a call on a field with this `trend`: (rows, c), or None if it has none."""
    if trend is None and given is not None:
        raise InputError(
            "The targets have covariates, but the field was fitted without. "
            "Give the samples' to fit as covariates=, or leave these out."
        )
    if trend is not None and given is None:
        raise InputError(
            "The field was fitted with covariates, so it needs them at its targets too. "
            "Give them as covariates=, with the same columns."
        )
    return None if trend is None or given is None else as_covariates(given, shape, len(trend.knots))


def rows_of(covariates: Floats | None, rows: Bools | Ints | slice) -> Floats | None:
    return None if covariates is None else covariates[rows]
