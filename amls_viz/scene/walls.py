"""A job's boundary, barriers and breaklines, as lines on what is drawn."""

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.pipeline.regions import walls_of
from amls_viz.scene.subject import Subject

_MARGIN = 0.02  # Of the view's width: a boundary lies just outside the outermost nodes.


def wall_lines(subject: Subject) -> dict[str, Floats]:
    """By setting, in view coordinates, and broken by NaN between lines and beyond the subject."""
    result, (low, high), found = subject.result, subject.box, {}
    for name, figures in walls_of(result.data, result.recipe, result.messages).items():
        outlines = figures.moved(np.asarray).outlines
        spots = subject.spots(np.vstack(outlines))
        spots[np.isnan(spots[:, 2]), 2] = high[2]
        spots[((spots < low - _MARGIN) | (spots > high + _MARGIN))[:, :2].any(axis=1)] = np.nan
        found[name] = np.insert(spots, np.cumsum([*map(len, outlines)]), np.nan, axis=0)
    return found
