"""From numbers to colours, and to round labels."""

import math
from dataclasses import dataclass, replace

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, ListedColormap
from matplotlib.ticker import MaxNLocator

from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.kinds import class_color

_CYCLIC = "twilight"
_TAIL_PERCENT = 1.0
_ENOUGH = 200_000  # Values to find a percentile from: 2,000 then lie in each tail.
_CONTOURS, _MOST_CONTOURS = 14, 200  # By eye.
_ROUNDING = 1e-6  # Of a range: a value no farther below 0 is not worth a word.


@dataclass(frozen=True)
class ColorScale:
    colormap: str
    low: float
    high: float
    least: float
    most: float
    """The data's own extremes, which tell a colour bar which of its ends are cut."""
    classes: tuple[tuple[float, str], ...] = ()
    """For labels: each one's number and name. Their colours take equal parts of the bar."""

    @classmethod
    def of_classes(cls, names: dict[float, str]) -> "ColorScale":
        return cls("", 0, len(names), min(names), max(names), tuple(sorted(names.items())))

    @classmethod
    def of_angles(cls) -> "ColorScale":
        return cls(_CYCLIC, 0, 360, 0, 360)

    @property
    def is_ordered(self) -> bool:
        """Otherwise its colours and ends are fixed, and no colour lies between two others."""
        return not self.classes and self.colormap != _CYCLIC

    @classmethod
    def of(cls, values: Floats, colormap: str, centered: bool = False) -> "ColorScale":
        """A range that outliers do not ruin; a `centered` one has 0 in the middle."""
        low, high = robust_range(np.abs(values) if centered else values)
        known = values[np.isfinite(values)]
        least, most = (known.min(), known.max()) if len(known) else (low, high)
        return cls(colormap, -high if centered else low, high, float(least), float(most))

    def limited(self, low: float | None, high: float | None) -> "ColorScale":
        """With the given ends, unless they leave no range."""
        low, high = self.low if low is None else low, self.high if high is None else high
        return replace(self, low=low, high=high) if low < high and self.is_ordered else self

    @property
    def remark(self) -> str:
        """Says that there are negative values, unless the bar plainly does."""
        span = self.high - self.low
        plain = self.low < -span / 8  # By eye: 0 then stands clear of the end.
        if self.is_ordered and self.least < -_ROUNDING * span and not plain:
            return f"Values go down to {number_text(float(f'{self.least:.3g}'))}"
        return ""

    @property
    def colors(self) -> Colormap:
        if self.classes:
            return ListedColormap(np.divide([*map(class_color, range(len(self.classes)))], 255))
        return colormaps[self.colormap]

    def fractions(self, values: Floats) -> Floats:
        """0 at the low end and 1 at the high, so that float32 loses nothing at large offsets."""
        if self.classes:
            codes = [code for code, _ in self.classes]
            values = np.where(np.isnan(values), np.nan, np.searchsorted(codes, values) + 0.5)
        return (values - self.low) / (self.high - self.low)


def robust_range(values: Floats) -> tuple[float, float]:
    """The extremes, but for tails that lie far out; never empty."""
    known = values[np.isfinite(values)]
    if not len(known):
        return 0.0, 1.0
    least, most = float(known.min()), float(known.max())
    if most - least <= 1e-12 * max(abs(least), abs(most)):
        margin = abs(most) / 100 or 1.0
        return least - margin, most + margin
    some = known[:: 1 + len(known) // _ENOUGH]
    low = float(np.percentile(some, _TAIL_PERCENT, method="higher"))
    high = float(np.percentile(some, 100 - _TAIL_PERCENT, method="lower"))
    reach = (high - low) / 4
    if reach <= 0:
        return least, most
    return (least if low - least < reach else low), (most if most - high < reach else high)


def field_range(values: Floats, measured: Floats, trended: bool = False) -> tuple[float, float]:
    """The field's, within that of the samples: an overshoot at the rim must not widen it.

    A field that is `trended` on covariates is meant to pass them, as on peaks above all stations.
    """
    known, (low, high) = values[np.isfinite(values)], robust_range(measured)
    if not len(known):
        return low, high
    own = robust_range(known)
    low, high = max(low, own[0]), min(high, own[1])
    return with_negatives(*((low, high) if low < high and not trended else own), float(known.min()))


def with_negatives(low: float, high: float, least: float) -> tuple[float, float]:
    """A range above 0 is taken down to a negative `least`, but by no more than half its length."""
    lowest = max(least, low - (high - low) / 2)
    return (lowest if lowest < 0 <= low else low), high


def usual_interval(low: float, high: float) -> float:
    levels = round_ticks(low, high, _CONTOURS)
    return float(f"{levels[1] - levels[0]:.6g}")


def can_draw(low: float, high: float, interval: float) -> bool:
    """Whether contours so far apart can be told from one another."""
    return (high - low) / _MOST_CONTOURS <= interval < math.inf


def contour_levels(
    low: float, high: float, interval: float | None, extremes: tuple[float, float] | None = None
) -> Floats:
    """Round numbers in a range; with an `interval` its multiples, and on toward the `extremes`."""
    if interval is None:
        return round_ticks(low, high, _CONTOURS)
    if not can_draw(low, high, interval):
        raise InputError(
            f"The contour interval must be above 0, and give at most {_MOST_CONTOURS} levels from "
            f"{number_text(low)} to {number_text(high)}. Try {usual_interval(low, high):g}."
        )
    least, most = np.clip(extremes or (low, high), 2 * low - high, 2 * high - low)
    return interval * np.arange(math.ceil(least / interval), math.floor(most / interval) + 1.0)


def round_ticks(low: float, high: float, count: int) -> Floats:
    """Up to about `count` round numbers from `low` to `high`."""
    ticks = np.asarray(MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(low, high))
    slack = 1e-9 * (high - low)
    return ticks[(ticks >= low - slack) & (ticks <= high + slack)]


def tick_labels(ticks: Floats) -> list[str]:
    """In full, with no common offset, and with the digits that tell them apart."""
    step = float(np.diff(ticks).min()) if len(ticks) > 1 else abs(float(ticks.sum())) / 100
    return [number_text(tick, step) for tick in ticks]


def number_text(number: float, step: float | None = None) -> str:
    """`number` to the first digit of `step`, or to four digits; a dash for NaN."""
    if not math.isfinite(number):
        return "–"
    if not step or not math.isfinite(step):
        text = f"{number:.0f}" if 1e4 <= abs(number) < 1e8 else f"{number:.4g}"
    else:
        decimals = -math.floor(math.log10(abs(step)) + 1e-6)
        number = round(float(number), decimals) + 0.0
        if 1e-4 <= max(abs(number), abs(step)) < 1e8:
            text = f"{number:.{max(decimals, 0)}f}"
        else:
            text = f"{number:.15g}" if abs(number) < 1 else np.format_float_scientific(number, 8)
    return text.replace(".e", "e").replace("-", "−")
