"""How far a field misses its own input rows when it has not seen them, in the user's values."""

from dataclasses import dataclass

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.columns import Columns
from amls_viz.core.covariates.trend import rows_of
from amls_viz.core.kinds.base import Kind
from amls_viz.core.targets import Targets
from amls_viz.core.validation.holdout import ENOUGH, rmse


@dataclass(frozen=True)
class HeldOut:
    """A `layout` is "single" samples, those in "gaps", or for the RMSE "typical" ones."""

    columns: Columns
    kind: Kind
    rejected: Bools

    def residuals(self) -> Floats:
        """(N, k), of single samples; NaN for dropped rows."""
        result, inputs = self.misses("single", np.inf), self.columns.inputs
        if (rows := self.rejected).any():  # The field has not seen these.
            known = rows_of(inputs.covariates, rows)
            at = Targets(self.columns, inputs.points[rows], known, True, None)
            result[rows] = self.kind.misses(self.kind.values(at), inputs.table[rows])
        return result

    def typical(self) -> tuple[Ints, Floats]:
        """The input rows that were held out as targets will be, some often, and their misses."""
        parts, found = [], []
        for fit in self.columns.fits:
            samples, (held, residuals) = fit.samples, fit.assessment.typical()
            row_of = np.zeros(len(samples) + 1, np.int64)
            row_of[samples.rows] = np.arange(len(samples.rows))
            parts.append(row_of[held])
            found.append(np.full((2, len(held), self.columns.count), np.nan))
            found[-1][..., fit.components] = samples.values[held], residuals
        rows, (values, residuals) = np.concatenate(parts), np.concatenate(found, axis=1)
        return rows, residuals if self.kind.is_linear else self._against(rows, values + residuals)

    def rmse(self, layout: str) -> Floats:
        """(k,)."""
        if not self.kind.is_linear:
            return rmse(self.typical()[1] if layout == "typical" else self.misses(layout, ENOUGH))
        found = np.full(self.columns.count, np.nan)
        for fit in self.columns.fits:
            found[fit.components] = fit.rmse(layout)
        return found

    def misses(self, layout: str, enough: float) -> Floats:
        """(N, k); NaN for rows that were not held out so."""
        result = np.full((len(self.columns.fits[0].samples.rows), self.columns.count), np.nan)
        for fit in self.columns.fits:
            rows = fit.samples.rows
            predicted = fit.samples.values + fit.residuals(layout, enough)
            result[:, fit.components] = np.where(rows[:, None] >= 0, predicted[rows], np.nan)
        return self._against(slice(None), result)

    def _against(self, rows: Ints | slice, predicted: Floats) -> Floats:
        """The misses of plain columns that were predicted at these rows, without their trend."""
        inputs = self.columns.inputs
        predicted = self.columns.with_trend(predicted, rows_of(inputs.covariates, rows))
        return self.kind.misses(self.kind.decoded(predicted), inputs.table[rows])
