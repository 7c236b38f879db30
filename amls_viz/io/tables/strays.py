"""Positions far from all others: placeholders, which are dropped, and strays, which are named."""

import numpy as np
from numpy.typing import NDArray

from amls_viz.core.arrays import Floats
from amls_viz.core.names import listed
from amls_viz.core.notes import Caution
from amls_viz.io.advice import advice

_NINES = [sign * (10**digits - 1) for digits in range(2, 9) for sign in (1, -1)]
_PLACEHOLDERS = (0, 999.9, 999.99, 999.999, 9999.9, 9999.99, *_NINES)
"""As both x and y: what a receiver writes with no fix, and what closes a list."""
_FEWEST = 5
"""Fewer points than this outline no survey."""
_SAMPLE = 10_000


def drop_placeholders(points: Floats, degrees: bool, notes: list[str]) -> None:
    """Takes the position from rows at 0, 0 or 999, 999 that lie well outside the survey."""
    x, y = points[:, 0], points[:, 1]
    suspects = np.flatnonzero(x == y)
    suspects = suspects[np.isin(x[suspects], _PLACEHOLDERS)]
    if not len(suspects):
        return
    others = np.isfinite(x) & np.isfinite(y)
    others[suspects] = False
    if others.sum() < _FEWEST:
        return
    low = np.array([axis.min(where=others, initial=np.inf) for axis in (x, y)])
    high = np.array([axis.max(where=others, initial=-np.inf) for axis in (x, y)])
    extent = np.hypot(*(high - low))
    for code in np.unique(x[suspects]):
        gap = np.hypot(*(np.clip(code, low, high) - code))
        # A local grid's origin may be a true station some way off; a map's origin is not.
        # The margins, in extents of the survey, are chosen by trial.
        margin = 1 if degrees else 3 if gap > 900 else 30
        if gap > margin * extent > 0:
            rows = suspects[x[suspects] == code]
            points[rows] = np.nan
            meaning = "a lost fix" if code == 0 else "an end marker or no position"
            notes.append(
                advice(
                    "placeholder",
                    "The position {:.10g}, {:.10g} in {} is far from the others, so it is taken "
                    "for {} and dropped; {missing} keeps it.",
                    code + 0,
                    code + 0,
                    _rows(rows),
                    meaning,
                    missing="none",
                )
            )


def name_strays(points: Floats, degrees: bool, notes: list[str]) -> None:
    """Warns of a few rows that lie ten times as far from the middle as any of the rest."""
    sample = points[:: len(points) // _SAMPLE + 1, :2]
    sample = sample[np.isfinite(sample).all(axis=1)]
    if len(sample) < 2 * _FEWEST:
        return
    middle = np.quantile(sample, 0.5, axis=0, method="lower")
    usual = np.quantile(_distances(sample, middle, degrees), 0.9, method="lower")
    ends = [[end.reduce(axis) for axis in points.T[:2]] for end in (np.fmin, np.fmax)]
    if not np.abs(ends - middle).max() > 10 * usual > 0:
        return
    distances = _distances(points, middle, degrees)
    outer = np.unique(distances[np.isfinite(distances) & (distances >= usual)])
    jumps = np.flatnonzero(outer[1:] / 10 > outer[:-1])
    if len(jumps):
        rows = np.flatnonzero(np.isfinite(distances) & (distances > outer[jumps[0]]))
        x, y = points[rows[0], :2]
        template = (
            "Far from all other positions: {rows}, as at {x:.10g}, {y:.10g}. "
            "A grid stretches to hold them; if they are mistakes, correct or delete them."
        )
        notes.append(Caution("stray-positions", template, rows=_rows(rows), x=float(x), y=float(y)))


def _distances(points: Floats, middle: Floats, degrees: bool) -> Floats:
    across, along = (np.abs(points[:, axis] - middle[axis]) for axis in (0, 1))
    if degrees:  # The short way round.
        across = np.minimum(across, np.abs(360 - across))
    return np.maximum(across, along)


def _rows(rows: NDArray[np.intp]) -> str:
    return f"data row{'s' * (len(rows) > 1)} {listed((rows + 1).tolist(), most=10)}"
