"""Where everything goes on the page."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.jobs.paper import Paper
from amls_viz.scene.report import margins
from amls_viz.scene.report.compass import Compass, compass_of, round_up
from amls_viz.scene.report.frame import (
    Frame,
    bounds_of,
    draw_coordinates,
    draw_panel,
    draw_samples,
)
from amls_viz.scene.report.page import Box, Page, zoom_of
from amls_viz.scene.report.sheet import Panel, Sheet

# In millimetres.
_EDGE, _PAD, _GAP, _LINE = 8.0, 5.0, 6.0, 3.6
_COORDINATES, _HEADINGS, _ARROW = 10.0, 22.0, 20.0
_SIDE = 0.3  # Of the page, for the small panels and the key.
_AIR = 1.02  # Between the raster and its frame.
_SCALES = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5)
_MOST_OBLONG = 20  # With no CRS, a longer raster is a section, and fills its frame.


class _Places(NamedTuple):
    main: Box
    small: list[Box]
    key: Box


def report_page(sheet: Sheet, paper: Paper, to_scale: bool) -> Page:
    """With `to_scale` it is to be printed, so its scale is a round one, and is stated."""
    bounds = bounds_of(sheet)
    sheet = _as_drawn(sheet, bounds)
    compass = compass_of(sheet.crs, sheet.in_degrees, bounds)
    size = (bounds[1] - bounds[0]) * (1, compass.aspect)
    turned = paper._replace(width=paper.height, height=paper.width)
    ways = [(each, beside) for each in [paper, turned][: 1 + paper.may_turn] for beside in (1, 0)]

    def room(way: tuple[Paper, int]) -> float:
        body = Box(0, 0, *np.divide(way[0][:2], zoom_of(way[0]))).inset(13, 30, 13, 25)
        main = _divided(body, sheet, bool(way[1])).main.inset(_COORDINATES, 25)
        return float((main[2:] / size).min()) if sheet.is_plan else main.width * main.height

    paper, beside = max(ways, key=room)
    page = Page(paper, _words(sheet))
    border = page.box.inset(*[_EDGE] * 4)
    page.rectangle(border, "none", 0.8)
    places = _divided(_draw_words(page, border, sheet), sheet, bool(beside))
    box = _with_legend(page, places.main.inset(_COORDINATES), sheet.panels[0], _COORDINATES + 1)
    per_mm, ratio = _per_mm(box, bounds, sheet, compass), None
    if to_scale and compass.metres:
        per_mm /= _AIR
        exact = per_mm[0] * compass.metres * 1000 / page.zoom
        if exact >= 10:  # Below that, the round scales are no whole numbers.
            ratio = float(math.ceil(round_up(exact, _SCALES) - 1e-6))
            per_mm *= ratio / exact
    frame = Frame.around(box, bounds.mean(axis=0), per_mm)
    dot = _draw_large(page, frame, sheet, sheet.panels[0])
    for panel, place in zip(sheet.panels[1:], places.small, strict=True):
        box = _with_legend(page, place, panel, 1.5)
        small = Frame.around(box, bounds.mean(axis=0), _per_mm(box, bounds, sheet, compass))
        draw_panel(page, small, sheet, panel, large=False)
    key = places.key._replace(height=margins.SCALE_HEIGHT)
    margins.draw_symbols(page, places.key._replace(height=margins.key_height(sheet)), sheet, dot)
    margins.draw_scale(page, key.inset(1, right=_ARROW), sheet, frame, compass, ratio)
    margins.draw_north(page, key.inset(key.width - _ARROW), sheet, compass)
    return page


def plain_page(sheet: Sheet, pixels: tuple[int, int]) -> Page:
    """Panels of these `pixels` side by side, with their legends and coordinates alone."""
    bounds, count, dpi = bounds_of(sheet), len(sheet.panels), 150
    sheet = _as_drawn(sheet, bounds)
    width, height = np.multiply(pixels, 25.4 / dpi).tolist()
    page = Page(Paper(width * count, height, dpi), _words(sheet), zoom=1.0)
    latitude = math.radians(bounds[:, 1].mean()) * sheet.in_degrees
    compass = Compass(aspect=1 / max(math.cos(latitude), 0.1))
    for i, panel in enumerate(sheet.panels):
        place = Box(i * width, 0, width, height).inset(_COORDINATES + 2, _COORDINATES + 1, 6, 3)
        legend = margins.legend_height(page, panel, place.width)
        margins.draw_legend(page, place.inset(bottom=place.height - legend), panel)
        box = place.inset(top=legend + 2)
        frame = Frame.around(box, bounds.mean(axis=0), _per_mm(box, bounds, sheet, compass))
        _draw_large(page, frame, sheet, panel)
    return page


def _as_drawn(sheet: Sheet, bounds: Floats) -> Sheet:
    sides = bounds[1] - bounds[0]
    is_known = sheet.crs or sheet.in_degrees or sheet.axis_units[0]
    oblong = not is_known and sides.max() > _MOST_OBLONG * sides.min()
    return replace(sheet, is_plan=False) if oblong else sheet


def _words(sheet: Sheet) -> str:
    names = [name for panel in sheet.panels for _, name in panel.scale.classes]
    names += [panel.heading for panel in sheet.panels]
    return "".join([sheet.title, *names, *sheet.axis_names, *sheet.facts.values()])


def _draw_large(page: Page, frame: Frame, sheet: Sheet, panel: Panel) -> float | None:
    """Gives the width of the samples' dots."""
    axes = draw_panel(page, frame, sheet, panel, large=True)
    draw_coordinates(page, frame, axes, sheet)
    return draw_samples(page, frame, axes, sheet)


def _draw_words(page: Page, border: Box, sheet: Sheet) -> Box:
    """The title at the head, and the facts at the foot. Gives the room between them."""
    inner = border.inset(*[_PAD] * 4)
    for size in (16, 13, 10):
        if len(lines := page.wrapped(sheet.title, inner.width, size, True)) <= 1 + (size < 16):
            break
    if len(lines) > 3:
        lines[2:] = [page.shortened(" ".join(lines[2:]), inner.width, size, True)]
    for row, line in enumerate(lines):
        page.text(inner.left, inner.top - size * (0.28 + 0.45 * row), line, size, True)
    head = size * 0.45 * len(lines) + 3
    rows = [
        (heading * (row == 0), line)
        for heading, text in sheet.facts.items()
        for row, line in enumerate(page.wrapped(text, inner.width - _HEADINGS, 7)[:4])
    ]
    for row, (heading, line) in enumerate(reversed(rows)):
        page.text(inner.left, y := border.bottom + 3 + _LINE * row, heading, 7, True)
        page.text(inner.left + _HEADINGS, y, line, 7)
    foot = _LINE * len(rows) + 4
    page.line((border.left, border.right), [border.bottom + foot] * 2)
    return inner.inset(bottom=foot - _PAD + 3, top=head)


def _divided(body: Box, sheet: Sheet, beside: bool) -> _Places:
    """The small panels and the key stand `beside` the large one, or else below it."""
    count, key = len(sheet.panels) - 1, margins.key_height(sheet)
    if beside:
        width = max(_SIDE * body.width, 60)
        side = body.inset(body.width - width)
        each = min((side.height - key) / max(count, 1), 1.5 * width)
        small = [
            Box(side.left, side.top - (i + 1) * each + 3, width, each - 3) for i in range(count)
        ]
        return _Places(body.inset(right=width + _GAP), small, side._replace(height=key))
    height = max(_SIDE * body.height * bool(count), key)
    side = body.inset(_COORDINATES, top=body.height - height)
    width = max(side.width / (count + 1) * 0.9, 60) if count else min(side.width, 90)
    each = (side.width - width) / max(count, 1)
    small = [Box(side.left + i * each, side.bottom, each - _GAP, height) for i in range(count)]
    key_box = side.inset(side.width - width) if count else side._replace(width=width)
    return _Places(body.inset(bottom=height + _GAP / 2), small, key_box)


def _with_legend(page: Page, place: Box, panel: Panel, gap: float) -> Box:
    """Draws the legend at the foot of `place`, and gives what is left for the frame."""
    height = margins.legend_height(page, panel, place.width)
    margins.draw_legend(page, place._replace(height=height), panel)
    return place.inset(bottom=height + gap)


def _per_mm(box: Box, bounds: Floats, sheet: Sheet, compass: Compass) -> Floats:
    """The least x and y to a millimetre with which `bounds` fit in `box`."""
    least = (bounds[1] - bounds[0]) / box[2:]
    if not sheet.is_plan:
        return np.asarray(least)
    shape = np.array([1, 1 / compass.aspect])
    return np.asarray(_AIR * (least / shape).max() * shape)
