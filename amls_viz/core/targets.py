"""Plain columns as they were fitted, and what they say at some targets."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints, finite_rows
from amls_viz.core.component_fit import ComponentFit
from amls_viz.core.covariates.trend import Trend
from amls_viz.core.runtime.parallel import Progress, portions

_Quantity = Callable[[ComponentFit, Floats, Bools, Progress], Floats]


@dataclass(frozen=True)
class Columns:
    """The K plain columns that a kind made: the covariates' trend, and models of the rest."""

    fits: list[ComponentFit]
    count: int
    trend: Trend | None

    def with_trend(self, values: Floats, covariates: Floats | None) -> Floats:
        return (
            values if self.trend is None or covariates is None else values + self.trend(covariates)
        )

    def held_out(self, covariates: Floats | None, kind: str, enough: float) -> Floats:
        """At each input row, predicted without it; NaN for dropped rows."""
        result = np.full((len(self.fits[0].samples.rows), self.count), np.nan)
        for fit in self.fits:
            rows = fit.samples.rows
            predicted = fit.samples.values + fit.residuals(kind, enough)
            result[:, fit.components] = np.where(rows[:, None] >= 0, predicted[rows], np.nan)
        return self.with_trend(result, covariates)

    def typical(self) -> tuple[Ints, Floats, Floats]:
        """Input rows that were held out as targets will be, with their values and residuals."""
        rows, found = [], []
        for fit in self.fits:
            samples, (held, residuals) = fit.samples, fit.assessment.typical()
            row_of = np.zeros(len(samples) + 1, np.int64)
            row_of[samples.rows] = np.arange(len(samples.rows))
            rows.append(row_of[held])
            found.append(np.full((2, len(held), self.count), np.nan))
            found[-1][..., fit.components] = samples.values[held], residuals
        values, residuals = np.concatenate(found, axis=1)
        return np.concatenate(rows), values, residuals


class Targets:
    """Answers are (M, K, ...) for the K plain columns, and NaN where there is no support.

    A `Kind` makes a field's answers from these. The first that it asks for tells the progress.
    """

    def __init__(
        self,
        columns: Columns,
        points: Floats,
        covariates: Floats | None,
        extrapolate: bool,
        progress: Progress,
    ) -> None:
        self._columns, self._covariates = columns, covariates
        self._shape, self._progress = points.shape, progress
        self._located: list[tuple[ComponentFit, Floats, Bools]] = []
        finite = finite_rows(points)
        if covariates is not None:
            finite &= finite_rows(covariates)
        points = points if finite.all() else points[finite]
        for fit in columns.fits if len(points) else ():
            places, rows = fit.chart.locate(points), finite
            if not extrapolate and not (supported := fit.supported(places)).all():
                places, rows = places.compress(supported, axis=0), finite.copy()
                rows[finite] = supported
            if len(places):
                self._located.append((fit, places, rows))

    def values(self) -> Floats:
        values = self._gathered(lambda fit, places, _, part: fit.model.values(places, part))
        return self._columns.with_trend(values, self._covariates)

    def gradients(self) -> Floats:
        def gradients(fit: ComponentFit, places: Floats, _: Bools, part: Progress) -> Floats:
            return fit.chart.user_gradients(places, fit.model.gradients(places, part))

        return self._gathered(gradients, self._shape[1])

    def widths(self, level: float) -> Floats:
        """Half of the band that holds this share of measurements."""
        widths = self._gathered(lambda fit, at, _, part: fit.band(None).widths(at, level, part))
        return widths * self._widening()

    def misses(self, shares: Floats) -> Floats:
        """Quantiles of measurement minus prediction, (K, S), in half-widths of the 90 % band."""
        found = np.full((self._columns.count, len(shares)), np.nan)
        for fit, places, _ in self._located:
            band, one = fit.band(None), places[:1]
            found[fit.components] = band.offsets(one, shares)[0] / band(one, None).T
        return found

    def quantiles(self, share: float) -> Floats:
        """What a measurement stays below with this chance."""

        def offsets(fit: ComponentFit, places: Floats, _: Bools, part: Progress) -> Floats:
            return fit.band(None).offsets(places, np.array([share]), part)[..., 0]

        return self._gathered(offsets) * self._widening() + self.values()

    def exceedances(self, threshold: float) -> Floats:
        """The chance that a measurement is above `threshold`."""
        offsets = (threshold - self.values()) / self._widening()

        def above(fit: ComponentFit, places: Floats, rows: Bools, part: Progress) -> Floats:
            return 1 - fit.band(None).below(places, offsets[rows][:, fit.components], part)

        return self._gathered(above)

    def _widening(self) -> Floats:
        if (trend := self._columns.trend) is None or self._covariates is None:
            return np.ones((1, 1))
        return trend.widening(self._covariates)

    def _gathered(self, quantity: _Quantity, *extra: int) -> Floats:
        out = np.full((self._shape[0], self._columns.count, *extra), np.nan)
        if not self._located:
            return out
        shares, self._progress = portions(self._progress, len(self._located)), None
        for (fit, places, rows), share in zip(self._located, shares, strict=True):
            answers = quantity(fit, places, rows, share)
            for answer, component in zip(answers.swapaxes(0, 1), fit.components, strict=True):
                out[:, component][rows] = answer
        return out
