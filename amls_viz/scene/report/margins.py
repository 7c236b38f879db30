"""What stands around a map: legends, the key, the scale bar and the north arrow."""

import math
import re

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Normalize

from amls_viz.core.spatial.crs import horizontal_unit
from amls_viz.io.units import length_symbol
from amls_viz.scene.colors import round_ticks, tick_labels
from amls_viz.scene.report.compass import Compass, round_up
from amls_viz.scene.report.frame import CROSS, LINES, Frame, dot_style
from amls_viz.scene.report.isolines import index_step, level_text
from amls_viz.scene.report.page import INK, MUTED, Box, Page
from amls_viz.scene.report.sheet import Panel, Sheet, with_unit

ROW = 4.2
SCALE_HEIGHT = 20.0
_BAR, _WIDEST_BAR, _MOST_ROWS = 13.0, 120.0, 6
_NORTHWARD = re.compile(r"(?i)(.*[\W_])?(y|north(ing)?)([\W_].*|loc|coord.*)?")


def legend_height(page: Page, panel: Panel, width: float) -> float:
    if not panel.scale.classes:
        return _BAR + ROW * bool(panel.scale.remark)
    columns = _columns(page, panel, width)
    return 5 + ROW * min(math.ceil(len(panel.scale.classes) / columns), _MOST_ROWS)


def _columns(page: Page, panel: Panel, width: float) -> int:
    widest = max(page.width_of(name, 7) for _, name in panel.scale.classes[:200])
    return max(int(width / (min(widest, 40) + 9)), 1)


def draw_legend(page: Page, box: Box, panel: Panel) -> None:
    scale = panel.scale
    page.text(box.left, box.top - 3, page.shortened(panel.heading, box.width, 8, True), 8, True)
    if scale.classes:
        return _draw_classes(page, box.inset(top=5), panel)
    width = min(box.width, _WIDEST_BAR)
    axes = page.axes(Box(box.left, box.top - 8, width, 3.2))
    below, above = scale.fractions(np.array([scale.least, scale.most]))
    cut = ("neither", "min", "max", "both")[int(below < -0.01) + 2 * int(above > 1.01)]
    colors = ScalarMappable(Normalize(scale.low, scale.high), scale.colors)
    bar = Colorbar(axes, colors, orientation="horizontal", extend=cut, extendfrac=0.03)  # type: ignore[arg-type]
    for count in (10, 7, 5, 3, 2):
        ticks = round_ticks(scale.low, scale.high, count)
        if sum(page.width_of(text, 7) + 5 for text in tick_labels(ticks)) < width:
            break
    ticks = ticks if scale.is_ordered else np.arange(0.0, 361, 90)
    bar.set_ticks(ticks.tolist(), labels=tick_labels(ticks), fontproperties=page.font(7))
    axes.tick_params(colors=INK, length=2 * page.zoom, width=0.5 * page.zoom, pad=page.zoom)
    axes.spines["outline"].set(linewidth=0.4 * page.zoom)
    if scale.remark:
        page.text(box.left, box.bottom + 1, scale.remark, 7, color=MUTED)


def _draw_classes(page: Page, box: Box, panel: Panel) -> None:
    classes, columns = panel.scale.classes, _columns(page, panel, box.width)
    room, width, colors = columns * _MOST_ROWS, box.width / columns, panel.scale.colors
    for rank, (_, name) in enumerate(classes[:room]):
        x, y = box.left + rank % columns * width, box.top - (rank // columns + 1) * ROW
        if rank == room - 1 < len(classes) - 1:
            page.text(x, y + 0.7, f"and {len(classes) - rank} more", 7)
        else:
            page.rectangle(Box(x, y, 5, 3), colors(rank), 0.3)
            page.text(x + 6.5, y + 0.7, page.shortened(name, width - 8, 7), 7)


def key_height(sheet: Sheet) -> float:
    contoured = sum(len(panel.levels) > 0 for panel in sheet.panels[:1])
    symbols = contoured + bool(len(sheet.samples)) + bool(len(sheet.rejected)) + len(sheet.lines)
    return SCALE_HEIGHT + ROW * symbols + 1


def draw_symbols(page: Page, box: Box, sheet: Sheet, dot: float | None) -> None:
    """From the top of `box`. `dot` is the samples' width, if they are drawn."""
    rows = (box.top - ROW * (row + 0.5) for row in range(9))
    ends, middle, panel = (box.left, box.left + 6), [box.left + 3], sheet.panels[0]

    def named(text: str) -> list[float]:
        text = page.shortened(text, box.width - 8, 7)
        page.text(box.left + 8, y := next(rows), text, 7, va="center_baseline")
        return [y]

    if len(panel.levels) and min(sheet.grid.shape) > 1:
        text = f"Contours at {', '.join(map(level_text, panel.levels))}"
        if panel.interval:
            text = f"Contours every {with_unit(level_text(panel.interval), panel.unit)}"
            heavy = level_text(index_step(panel) * panel.interval)
            text += f", heavy every {heavy}" * (index_step(panel) > 1)
        page.line(ends, named(text) * 2, 0.55)
    if dot:
        page.line(middle, named("Sample"), **dot_style(page, max(dot, 1.5)))
    elif len(sheet.samples):
        named("The samples are too dense to draw")
    if count := len(sheet.rejected):
        size = {"markersize": 4 * page.zoom, "markeredgewidth": 0.8 * page.zoom}
        page.line(middle, named(f"Rejected as an outlier ({count:,})"), **CROSS, **size)
    for name in sheet.lines:
        page.line(ends, named(name.capitalize()) * 2, 0.8, **LINES[name])


def draw_scale(
    page: Page, box: Box, sheet: Sheet, frame: Frame, compass: Compass, ratio: float | None
) -> None:
    """`ratio` is the scale on the paper, if there is paper."""
    unit, per_mm = sheet.axis_units[0], float(frame.per_mm[0])
    if not sheet.is_plan or (compass.metres is None and (sheet.crs or sheet.in_degrees)):
        page.text(box.left, box.bottom + 8, "No single scale holds", 7, color=MUTED)
        return
    room = min(box.width - 7, 70)
    if compass.metres:
        size = horizontal_unit(sheet.crs) or 1.0
        size = size if length_symbol(size) in ("ft", "ftUS") else 1.0
        size = 1000.0 if size == 1 and compass.metres * per_mm * room >= 2500 else size
        unit, per_mm = length_symbol(size), per_mm * compass.metres / size
    length = round_up(room * per_mm / 2.5 * (1 + 1e-9), (1, 2, 5))
    parts = 5 if f"{length:e}"[0] == "5" else 4
    width, y = length / per_mm, box.bottom + 8
    for part in range(parts):
        piece = Box(box.left + part * width / parts, y, width / parts, 1.6)
        page.rectangle(piece, "white" if part % 2 else INK, 0.4, gid=f"scale-bar-{part}")
    page.text(box.left, y + 2.8, "0", 7, ha="center")
    text = level_text(length)
    start = box.left + width - page.width_of(text, 7) / 2
    page.text(start, y + 2.8, with_unit(text, unit), 7, gid="scale-length")
    words = [f"Scale 1:{ratio:,.0f}" if ratio else "True" * bool(compass.holds), compass.holds]
    words += ["In the unit of the coordinates"] * (not unit)
    page.text(box.left, y - 4, " ".join(words).strip(), 7, color=MUTED)


def draw_north(page: Page, box: Box, sheet: Sheet, compass: Compass) -> None:
    """True north; with no way to know that, the grid's, if y seems to be a northing."""
    turn, caption = compass.north, "True north"
    if turn is None:
        northward = sheet.crs or _NORTHWARD.fullmatch(sheet.axis_names[1])
        if compass.on_earth or not (northward and sheet.is_plan):
            return
        turn, caption = 0.0, "Grid north"
    elif abs(turn) >= 0.05:
        caption += f"\n{abs(turn):.1f}° {'right' if turn > 0 else 'left'} of grid"
    sin, cos = math.sin(math.radians(turn)), math.cos(math.radians(turn))
    middle = np.array([box.left + box.width / 2, box.bottom + 11])
    tip, notch, left, right, letter = middle + np.array(
        [[0, 4.5], [0, -2.5], [-2, -4.5], [2, -4.5], [0, 6.8]]
    ) @ [[cos, -sin], [sin, cos]]
    page.shape([tip, notch, left], INK, 0.4, gid="north-arrow")
    page.shape([tip, notch, right], "white", 0.4)
    page.text(letter[0], letter[1], "N", 8, True, ha="center", va="center")
    for row, line in enumerate(caption.split("\n")):
        page.text(middle[0], box.bottom + 2.6 - 2.6 * row, line, 6, ha="center", color=MUTED)
