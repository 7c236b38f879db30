"""Directions in degrees, fitted as the sine and cosine of each."""

from typing import TYPE_CHECKING

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.kinds.base import Kind

if TYPE_CHECKING:  # It loads Numba, which a command's help does without.
    from amls_viz.core.targets import Targets

# Anything above this is 360 in single precision, in which rasters are written.
_LAST = float(np.nextafter(np.float32(360), np.float32(0)))


class Angle(Kind):
    name = "angle"

    def encoded(self, table: Floats) -> Floats:
        radians = np.radians(np.where(np.isfinite(table), table, np.nan) % 360)
        return np.hstack([np.sin(radians), np.cos(radians)])

    def decoded(self, columns: Floats) -> Floats:
        return wrapped(np.degrees(np.arctan2(*np.hsplit(columns, 2))))

    def gradients(self, at: "Targets") -> Floats:
        of_sine, of_cosine = np.hsplit(at.gradients(), 2)
        sine, cosine = np.hsplit(at.values()[..., None], 2)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.degrees((cosine * of_sine - sine * of_cosine) / (sine**2 + cosine**2))

    def errors(self, at: "Targets", level: float) -> Floats:
        # The angle under a chord. Where directions disagree the mean is short, and says less.
        chord = np.hypot(*np.hsplit(at.widths(level), 2))
        length = np.hypot(*np.hsplit(at.values(), 2)).clip(1e-300, 1)
        return 2 * np.degrees(np.arcsin((chord / (2 * np.sqrt(length))).clip(max=1)))

    def misses(self, predicted: Floats, given: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            return (predicted - given + 180) % 360 - 180


def wrapped(degrees: Floats) -> Floats:
    """In [0, 360)."""
    turned = degrees % 360
    return np.where(turned > _LAST, 0.0, turned)
