"""Contour lines of a raster."""

import math

import numpy as np
from contourpy import contour_generator

from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.grid import Grid
from amls_viz.core.names import listed, shown
from amls_viz.io.table import Columns

_USUAL_LEVELS, _MOST_LEVELS = 20, 2000


def trace(
    grid: Grid, bands: Columns, name: str, interval: float | None
) -> tuple[list[Floats], Floats, list[str]]:
    """The lines, the level of each, and notes. Lines stop where there are no values."""
    if name not in bands:
        raise InputError(f"Contours need one of the bands {listed(bands)}, not {shown(name)}.")
    if interval is not None and not 0 < interval < math.inf:
        raise InputError(f"The contour interval is {interval}, but must be above 0.")
    values = np.ma.masked_invalid(bands[name].T)
    low, high = (float(values.min()), float(values.max())) if values.count() else (0.0, 0.0)
    if min(grid.shape) < 2 or high - low <= 1e-12 * abs(high):
        return [], np.empty(0), ["The raster is flat or too small, so it has no contour lines."]
    usual = _round_up((high - low) / _USUAL_LEVELS)
    step = interval or usual
    if (high - low) / step > _MOST_LEVELS:
        raise InputError(
            f"An interval of {step:g} from {low:g} to {high:g} gives more than {_MOST_LEVELS:,} "
            f"levels. Try {usual:g}."
        )
    x, y = grid.axes()
    tracer = contour_generator(x, y, values, line_type="Separate")
    multiples = range(math.ceil(low / step), math.floor(high / step) + 1)
    levels = [float(f"{step * multiple:.15g}") for multiple in multiples]
    traced = [(np.asarray(line), level) for level in levels for line in tracer.lines(level)]
    traced = [(line, level) for line, level in traced if np.ptp(line, axis=0).any()]
    notes = [f"Contour lines are {step:g} apart."]
    return [line for line, _ in traced], np.array([level for _, level in traced]), notes


def _round_up(number: float) -> float:
    power = 10.0 ** math.floor(math.log10(number))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= number)
