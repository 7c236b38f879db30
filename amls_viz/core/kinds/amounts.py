"""Values that have an order: plain ones, those within bounds, and those fitted as logarithms."""

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.kinds.base import Kind
from amls_viz.core.notes import Note, Use
from amls_viz.core.targets import Targets
from amls_viz.core.validation.band import COVERAGE

_SHARES = (np.arange(2000) + 0.5) / 2000
_LARGEST_POWER = 700.0  # exp overflows soon after.


class Plain(Kind):
    name, is_linear = "plain", True

    def __init__(self, bounds: tuple[float, float] | None) -> None:
        self.bounds = bounds

    def encoded(self, table: Floats) -> Floats:
        return table

    def decoded(self, columns: Floats) -> Floats:
        values = self._unbounded(columns)
        return values if self.bounds is None else values.clip(*self.bounds)

    def gradients(self, at: Targets) -> Floats:
        gradients = at.gradients()
        if self.bounds is not None:
            values = self._unbounded(at.values())
            gradients[(values < self.bounds[0]) | (values > self.bounds[1])] = 0
        return gradients

    def errors(self, at: Targets, level: float) -> Floats:
        return at.widths(level)

    def quantiles(self, at: Targets, share: float) -> Floats:
        return self.decoded(at.quantiles(share))

    def exceedances(self, at: Targets, threshold: float) -> Floats:
        low, high = self.bounds or (-np.inf, np.inf)
        column = float(self.encoded(np.array(threshold)))
        if low <= threshold < high and np.isfinite(column):
            return at.exceedances(column)
        return np.where(np.isnan(at.values()), np.nan, float(threshold < high))

    def _unbounded(self, columns: Floats) -> Floats:
        return columns


class Nonnegative(Plain):
    name = "nonnegative"

    def __init__(self, bounds: tuple[float, float] | None) -> None:
        low, high = bounds or (0.0, np.inf)
        if high < 0:
            text = "{bounds} ends at {high:g}, but {kind} allows nothing below 0. Leave one out."
            uses = {"bounds": Use("bounds"), "kind": Use("kind", self.name)}
            raise InputError(Note("bounds-below-zero", text, high=high, **uses))
        super().__init__((max(low, 0.0), high))


class Log(Nonnegative):
    name, is_linear = "log", False
    notes = (
        Note(
            "log-median",
            "Logarithms are fitted, so the field is the median: a new measurement is as likely "
            "above it as below. The mean is higher, so totals from it are low.",
        ),
    )

    def encoded(self, table: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(table)

    def gradients(self, at: Targets) -> Floats:
        return super().gradients(at) * self.values(at)[..., None]

    def errors(self, at: Targets, level: float) -> Floats:
        # The miss as a share of the median follows from the logarithms' band, so it is tabulated.
        widths = at.widths(COVERAGE)
        for own, misses in zip(widths.T, at.misses(_SHARES), strict=True):
            if (known := own[own > 0]).size:
                knots = np.geomspace(known.min(), known.max(), 64)[:, None]
                sizes = np.abs(np.expm1((knots * misses).clip(max=_LARGEST_POWER)))
                own *= np.interp(own, knots[:, 0], np.quantile(sizes / knots, level, axis=1))
        return widths * self._unbounded(at.values())

    def _unbounded(self, columns: Floats) -> Floats:
        return np.exp(columns.clip(-_LARGEST_POWER, _LARGEST_POWER))
