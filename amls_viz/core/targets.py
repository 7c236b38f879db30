"""What the plain columns of a field say at some targets."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from amls_viz.core.arrays import Bools, Floats, finite_rows
from amls_viz.core.columns import Columns
from amls_viz.core.component_fit import ComponentFit
from amls_viz.core.runtime.parallel import Progress, portions
from amls_viz.core.samples import Chart
from amls_viz.core.sharing import MANY_FITS, Joint

_CACHED = 1 << 16  # Answers are turned this many at a time, which stay in the cache.
_Part = TypeVar("_Part", ComponentFit, Joint)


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
        self._finite = finite = finite_rows(points)
        if covariates is not None:
            finite &= finite_rows(covariates)
        self._points = points if finite.all() else points[finite]
        self._located: tuple[Chart, Floats] | None = None
        self._answered = np.zeros((columns.count, len(points)), np.bool_)
        if len(columns.fits) >= MANY_FITS and finite.any() and not extrapolate:
            self._answered[:, slice(None) if finite.all() else finite] = columns.supported(
                self._points
            )
            return
        for fit in columns.fits if finite.any() else ():
            rows = finite.copy()
            rows[finite] = extrapolate or fit.supported(self._places(fit.chart))
            self._answered[fit.components] = rows

    def _places(self, chart: Chart) -> Floats:
        """Only the latest are kept, since there may be a chart for each of many columns."""
        if self._located is None or self._located[0] is not chart:
            self._located = chart, chart.locate(self._points)
        return self._located[1]

    def values(self) -> Floats:
        joints = self._columns.for_values
        values = self._gathered(joints, lambda joint, places, _, part: joint.values(places, part))
        return self._columns.with_trend(values, self._covariates)

    def gradients(self) -> Floats:
        def gradients(fit: ComponentFit, places: Floats, _: Bools, part: Progress) -> Floats:
            return fit.chart.user_gradients(places, fit.model.gradients(places, part))

        return self._gathered(self._columns.fits, gradients, self._shape[1])

    def widths(self, level: float) -> Floats:
        """Half of the band that holds this share of measurements."""
        widths = self._gathered(
            self._columns.for_bands, lambda fit, at, _, part: fit.band(None).widths(at, level, part)
        )
        return widths * self._widening()

    def misses(self, shares: Floats) -> Floats:
        """Quantiles of measurement minus prediction, (K, S), in half-widths of the 90 % band."""
        found = np.full((self._columns.count, len(shares)), np.nan)
        for fit in self._columns.for_bands:
            band, one = fit.band(None), fit.samples.places[:1]
            found[fit.components] = band.offsets(one, shares)[0] / band(one, None).T
        return found

    def quantiles(self, share: float) -> Floats:
        """What a measurement stays below with this chance."""

        def offsets(fit: ComponentFit, places: Floats, _: Bools, part: Progress) -> Floats:
            return fit.band(None).offsets(places, np.array([share]), part)[..., 0]

        return self._gathered(self._columns.for_bands, offsets) * self._widening() + self.values()

    def exceedances(self, threshold: float) -> Floats:
        """The chance that a measurement is above `threshold`."""
        offsets = (threshold - self.values()) / self._widening()

        def above(fit: ComponentFit, places: Floats, rows: Bools, part: Progress) -> Floats:
            return 1 - fit.band(None).below(places, offsets[rows][:, fit.components], part)

        return self._gathered(self._columns.for_bands, above)

    def _widening(self) -> Floats:
        if (trend := self._columns.trend) is None or self._covariates is None:
            return np.ones((1, 1))
        return trend.widening(self._covariates)

    def _gathered(
        self,
        parts: list[_Part],
        quantity: Callable[[_Part, Floats, Bools, Progress], Floats],
        *extra: int,
    ) -> Floats:
        out = np.empty((*self._answered.shape, *extra))
        shares, self._progress = portions(self._progress, len(parts)), None
        for part, share in zip(parts, shares, strict=True):
            rows = np.asarray(self._answered[part.components].any(axis=0))
            if not rows.any():
                continue
            places = self._places(part.chart)
            places = places if rows.all() else places.compress(rows[self._finite], axis=0)
            answers = quantity(part, places, rows, share)
            if len(part.components) == 1:
                out[part.components[0]][rows] = answers[:, 0]
                continue
            where = np.flatnonzero(rows)
            for start in range(0, len(where), step := _CACHED // len(part.components) + 1):
                some = slice(start, start + step)
                out[part.components[:, None], where[some]] = answers[some].swapaxes(0, 1)
        out[~self._answered] = np.nan
        return out.swapaxes(0, 1)
