"""Contour lines, with their labels in gaps along their straightest stretches."""

import math
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.collections import LineCollection

from amls_viz.core.arrays import Floats
from amls_viz.scene.report.page import Box, Page
from amls_viz.scene.report.sheet import Panel

# In millimetres, by eye.
_SHORTEST = 2.5  # A smaller ring is a speck.
_APART, _ALONG = 9.0, 65.0  # Between any two labels, and between two of one level.
_SIZE = 6  # Points.
_FEW_LEVELS, _MOST_LABELLED = 8, 30  # Up to so many are all heavy, and all labelled.
_MOST_LINES = 200  # Of one level, the longest, that are tried for labels.


def index_step(panel: Panel) -> int:
    """Every so many lines, one is heavier, and has the first choice of room for its labels."""
    if len(panel.levels) <= _FEW_LEVELS:
        return 1
    leading = f"{panel.interval:e}"[:3]
    return {"2.5": 4, "5.0": 2 if len(panel.levels) <= 30 else 4}.get(leading, 5)


def level_text(level: float) -> str:
    return f"{level + 0.0:.12g}".replace("-", "−")


def draw_contours(
    page: Page, box: Box, places: list[Floats], values: Floats, panel: Panel, large: bool
) -> None:
    """`places` are the columns' x and the rows' y, in millimetres from the corner of `box`."""
    axes, every = page.axes(box), index_step(panel)
    axes.set(xlim=(0, box.width), ylim=(0, box.height))
    axes.set_axis_off()
    x, y = places
    tracer = contour_generator(x, y, np.ma.masked_invalid(values), line_type="Separate")
    taken = np.empty((0, 3))  # Each label's x, y and level.
    heavy = {lv for lv in panel.levels if every == 1 or round(lv / panel.interval) % every == 0}
    for level in sorted(panel.levels, key=lambda level: level not in heavy):
        labelled = level in heavy or len(panel.levels) <= _MOST_LABELLED
        red, green, blue, _ = panel.scale.colors(float(panel.scale.fractions(level)))
        color = "black" if 0.3 * red + 0.59 * green + 0.11 * blue > 0.42 else "white"
        traced = [(np.asarray(line), _along(np.asarray(line))) for line in tracer.lines(level)]
        traced = sorted((t for t in traced if t[1][-1] > _SHORTEST), key=lambda t: -t[1][-1])
        text, pieces = level_text(level), []
        half = page.width_of(text, _SIZE) / 2 + 0.6
        for rank, (line, along) in enumerate(traced):
            middles = []
            tried = labelled and rank < _MOST_LINES
            for middle, spot, angle in _spots(line, along, half) if tried else ():
                away = np.hypot(*(taken[:, :2] - spot).T)
                room = np.where(taken[:, 2] == level, _ALONG, max(_APART, 2.2 * half))
                inside = half < spot[0] < box.width - half and half < spot[1] < box.height - half
                if inside and (away > room).all():
                    taken = np.vstack([taken, [*spot, level]])
                    middles.append(middle)
                    font = page.font(_SIZE)
                    style: Any = {
                        "ha": "center",
                        "va": "center_baseline",
                        "rotation_mode": "anchor",
                    }
                    axes.text(
                        spot[0], spot[1], text, color=color, rotation=angle, font=font, **style
                    )
            pieces += _between(line, along, sorted(middles), half)
        width = (0.55 if level in heavy and large else 0.25) * page.zoom
        lines = LineCollection(pieces, colors=color, linewidths=width, alpha=0.75)
        lines.set_gid(f"contour-{len(page.figure.axes)}-{level:.12g}")
        axes.add_collection(lines, autolim=False)


def _along(line: Floats) -> Floats:
    return np.r_[0, np.hypot(*np.diff(line, axis=0).T).cumsum()]


def _at(line: Floats, along: Floats, distances: Floats) -> Floats:
    return np.stack([np.interp(distances, along, own) for own in line.T], axis=-1)


def _spots(line: Floats, along: Floats, half: float) -> list[tuple[float, Floats, float]]:
    """Where a label could go, the straightest first: how far along, the place, and its angle."""
    if along[-1] < 6 * half:
        return []
    middles = np.arange(2 * half, along[-1] - 2 * half, max(half, along[-1] / 100))
    starts, ends = _at(line, along, middles - half), _at(line, along, middles + half)
    straight = np.hypot(*(ends - starts).T) / (2 * half)
    angles = (np.degrees(np.arctan2(*(ends - starts).T[::-1])) + 90) % 180 - 90
    order = np.argsort(-straight.round(2), kind="stable")
    order = order[straight[order] > math.cos(0.5)]
    return [(middles[i], (starts[i] + ends[i]) / 2, angles[i]) for i in order]


def _between(line: Floats, along: Floats, middles: list[float], half: float) -> list[Floats]:
    """The line without the stretches under its labels."""
    if not middles:
        return [line]
    cuts = np.r_[0, np.add.outer(middles, [-half, half]).ravel(), along[-1]].reshape(-1, 2)
    return [
        _at(line, along, np.r_[start, along[(along > start) & (along < end)], end])
        for start, end in cuts
    ]
