"""One panel in its frame: colours, shading, lines, samples and coordinates."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LightSource
from matplotlib.path import Path

from amls_viz.core.arrays import Floats
from amls_viz.io.units import titled
from amls_viz.scene.colors import round_ticks, tick_labels
from amls_viz.scene.report.isolines import draw_contours
from amls_viz.scene.report.page import INK, MUTED, POINT, Box, Page
from amls_viz.scene.report.sheet import Panel, Sheet

LINES: dict[str, dict[str, Any]] = {
    "boundary": {"color": INK, "linestyle": "solid"},
    "barriers": {"color": "#d7191c", "linestyle": "solid"},
    "breaklines": {"color": "#d7191c", "linestyle": "dashed"},
}
CROSS: dict[str, Any] = {"marker": "x", "color": "#ff3d8b", "linestyle": "none"}
_MOST_PIXELS = 2000  # Along a side; finer than 300 dpi on A4.
_SMOOTH = 0.35  # Millimetres: larger cells would show as steps of colour.
_COVER = 0.015  # By eye: the share of a map that dots may hide.
_DOTS = (0.25, 1.1)  # Their least and greatest width, in millimetres.
_SLOPE = 0.6  # By eye: what the steep tenth of any relief is shaded as.


class Frame(NamedTuple):
    box: Box
    limits: Floats
    """The coordinates of its lower left corner, and of its upper right."""

    @classmethod
    def around(cls, box: Box, middle: Floats, per_mm: Floats) -> "Frame":
        return cls(box, middle + np.outer([-0.5, 0.5], per_mm * (box.width, box.height)))

    @property
    def per_mm(self) -> Floats:
        return np.asarray((self.limits[1] - self.limits[0]) / (self.box.width, self.box.height))


def bounds_of(sheet: Sheet) -> Floats:
    """The outer corners of the cells that are to be shown."""
    grid = sheet.grid
    known = np.isfinite(sheet.panels[0].values).reshape(grid.shape[::-1])
    ends = np.array([[0, 0], np.subtract(grid.shape, 1)])
    if known.any() and not sheet.whole:
        ends = np.array([np.flatnonzero(known.any(axis))[[0, -1]] for axis in (0, 1)]).T
    return np.asarray(grid.origin + (ends + np.array([[-0.5], [0.5]])) * grid.spacing)


def draw_panel(page: Page, frame: Frame, sheet: Sheet, panel: Panel, large: bool) -> Axes:
    axes, grid = page.axes(frame.box), sheet.grid
    cells = np.abs(frame.limits[1] - frame.limits[0]) / grid.spacing
    step = math.ceil(np.minimum(cells, grid.shape).max() / _MOST_PIXELS)
    # Rows and columns within the frame; each that is kept stands for those around it.
    ends = np.clip((frame.limits - grid.origin) / grid.spacing + [[-1], [2]], 0, grid.shape)
    steps = np.minimum(step, ends[1].astype(int) - ends[0].astype(int)).clip(1)
    across, up = (
        slice(int(low) + each // 2, int(high), each)
        for low, high, each in zip(*ends, steps.tolist(), strict=True)
    )
    x, y = grid.axes()[0][across], grid.axes()[1][up]
    values, spacing = panel.values.reshape(grid.shape[::-1])[up, across], steps * grid.spacing
    cell = spacing / frame.per_mm
    finer = min(math.ceil(cell.max() / _SMOOTH), _MOST_PIXELS // max(values.shape)) or 1
    finer = finer if panel.scale.is_ordered else 1
    colors = panel.scale.colors(panel.scale.fractions(_refined(values, finer)))
    if panel.is_height and min(values.shape) > 1:
        colors[..., :3] *= np.nan_to_num(_refined(_light(values, cell), finer), nan=1)[..., None]
    colors[colors[..., 3] == 0, :3] = 1  # A viewer that blends pixels would draw a grey rim.
    dx, dy = spacing / 2
    image = axes.imshow(
        (255 * colors.clip(0, 1)).round().astype(np.uint8),
        origin="lower",
        extent=(x[0] - dx, x[-1] + dx, y[0] - dy, y[-1] + dy),
        aspect="auto",
        interpolation="none",
    )
    if sheet.inside:
        image.set_clip_path(_path_of(sheet.inside), axes.transData)
    if len(panel.levels) and min(values.shape) > 1:
        places = [(own - frame.limits[0, i]) / frame.per_mm[i] for i, own in enumerate((x, y))]
        draw_contours(page, frame.box, places, values, panel, large)
    for name, lines in sheet.lines.items():
        width = (0.8 if large else 0.4) * page.zoom
        paths = [line[:, :2] for line in lines]
        axes.add_collection(LineCollection(paths, linewidths=width, **LINES[name]), autolim=False)
    axes.set(xlim=frame.limits[:, 0], ylim=frame.limits[:, 1], xticks=[], yticks=[])
    axes.spines[:].set(linewidth=0.6 * page.zoom, color=INK)
    return axes


def _refined(values: Floats, times: int) -> Floats:
    """Linear between the nodes, as the contours are, over just the cells that have values."""
    if times == 1:
        return values
    known = np.isfinite(values)
    sums = np.stack([np.where(known, values, 0), known])
    for axis in (1, 2):
        count = sums.shape[axis]
        at = ((np.arange(count * times) + 0.5) / times - 0.5).clip(0, count - 1)
        share = (at % 1)[:, None] if axis == 1 else at % 1
        below, above = (sums.take(end(at).astype(int), axis) for end in (np.floor, np.ceil))
        sums = below + share * (above - below)
    kept = known.repeat(times, 0).repeat(times, 1)
    return np.asarray(sums[0] / np.where(kept, sums[1], np.nan))


def _path_of(polygons: list[tuple[Floats, list[Floats]]]) -> Path:
    """Holes run against their rings, which is what makes them holes."""

    def turning(ring: Floats, sign: int) -> Path:
        x, y = (ring - ring[0]).T
        way = 1 if sign * (x[:-1] @ y[1:] - x[1:] @ y[:-1]) > 0 else -1
        return Path(np.vstack([ring, ring[:1]])[::way], closed=True)

    rings = [turning(ring, 1) for ring, _ in polygons]
    holes = [turning(hole, -1) for _, own in polygons for hole in own]
    return Path.make_compound_path(*rings, *holes)


def _light(heights: Floats, spacing: Floats) -> Floats:
    """From the upper left; 1 on level ground."""
    north, east = np.nan_to_num(np.gradient(heights, *spacing[::-1]))
    slopes = np.hypot(east, north)
    rise = _SLOPE / np.percentile(slopes[slopes > 0], 90) if slopes.any() else 0
    x, y, z = LightSource(315, 45).direction
    lit = (z - rise * (x * east + y * north)) / np.sqrt(1 + (rise * slopes) ** 2)
    return np.where(np.isnan(heights), np.nan, 0.45 + 0.55 * lit.clip(0) / z)


def draw_samples(page: Page, frame: Frame, axes: Axes, sheet: Sheet) -> float | None:
    """Gives the dots' width in points; None if they would bury the map, and are left out."""
    crosses = _apart(sheet.rejected, frame, 1.5)
    size = np.clip(60 / math.sqrt(len(crosses) + 1), 1, 4) * page.zoom
    axes.plot(*crosses.T, markersize=size, markeredgewidth=size / 5, **CROSS)
    dots = _apart(sheet.samples, frame, _DOTS[0])
    area = np.isfinite(sheet.panels[0].values).sum() * np.prod(sheet.grid.spacing / frame.per_mm)
    width = min(math.sqrt(_COVER * area / max(len(dots), 1) * 4 / math.pi), _DOTS[1])
    if width < _DOTS[0] or not len(dots):
        return None
    axes.plot(*dots.T, **dot_style(page, width / POINT))
    return width / POINT


def dot_style(page: Page, points: float) -> dict[str, Any]:
    rim = 0.35 * page.zoom * (points > 2)
    style = {"marker": "o", "linestyle": "none", "color": "black", "markeredgecolor": "white"}
    return {**style, "markersize": points * page.zoom, "markeredgewidth": rim}


def _apart(places: Floats, frame: Frame, millimetres: float) -> Floats:
    """Of those in the frame, one in each square of this side."""
    shape = (np.array(frame.box[2:]) / millimetres).astype(int) + 1
    cells = (places - frame.limits[0]) / (frame.per_mm * millimetres)
    rows = np.flatnonzero(((cells >= 0) & (cells < shape)).all(axis=1))
    kept = np.full(shape, -1)
    kept[tuple(cells[rows].astype(int).T)] = rows
    return np.asarray(places[kept[kept >= 0]])


def draw_coordinates(page: Page, frame: Frame, axes: Axes, sheet: Sheet) -> None:
    in_degrees = sheet.in_degrees and sheet.axis_units[0] == "°"
    for i, axis in enumerate((axes.xaxis, axes.yaxis)):
        low, high = frame.limits[:, i]
        ticks = round_ticks(low, high, max(int(frame.box[2 + i] / 22), 5))
        if in_degrees and np.diff(ticks)[0] > 20:
            step = 30 if 30 / frame.per_mm[i] > 12 else 90
            ticks = step * np.arange(math.ceil(low / step), high // step + 1)
        ticks = ticks[np.abs(ticks) <= 90] if in_degrees and i else ticks
        labels = _degrees(ticks, ("EW", "NS")[i]) if in_degrees else tick_labels(ticks)
        ends = np.abs(ticks[:, None] - frame.limits[:, i]).min(axis=1) / frame.per_mm[i]
        fits = ends + 2 > [page.width_of(text, 7) / 2 for text in labels]
        labels = np.where(fits, labels, "").tolist()
        turned: dict[str, Any] = {"rotation": 90, "va": "center"} if i else {}
        axis.set_ticks(ticks, labels, fontproperties=page.font(7), **turned)
        name = ("Longitude", "Latitude")[i] if sheet.in_degrees else sheet.axis_names[i]
        name = name if in_degrees else titled(name, sheet.axis_units[i])
        name = page.shortened(name, frame.box[2 + i], 7)
        axis.set_label_text(name, fontproperties=page.font(7), color=MUTED)
        axis.labelpad = 2 * page.zoom
    sizes: Any = {"length": 3 * page.zoom, "width": 0.5 * page.zoom, "pad": 2 * page.zoom}
    axes.tick_params(colors=INK, top=True, right=True, direction="out", **sizes)
    axes.grid(color=INK, alpha=0.2, linewidth=0.3 * page.zoom)


def _degrees(ticks: Floats, sides: str) -> list[str]:
    turned = (ticks + 180) % 360 - 180
    texts = tick_labels(ticks)
    decimals = max((len(text.partition(".")[2]) for text in texts), default=0)
    return [
        f"{abs(angle):.{decimals}f}°" + f" {sides[int(angle < 0)]}" * bool(round(angle, 9) % 180)
        for angle in turned
    ]
