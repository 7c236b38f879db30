"""What the user has pointed at or drawn, on top of the field. All is in view coordinates."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pyvista as pv
from matplotlib.colors import to_rgb

from amls_viz.core.arrays import Floats
from amls_viz.scene import actors
from amls_viz.scene.palette import Palette

_ON_TOP = 2  # The whole depth range: a handle behind a hill can still be taken.
_nowhere = partial(np.empty, (0, 3))


@dataclass(frozen=True, eq=False)
class Stroke:
    """A drawn outline or line."""

    line: Floats
    """Broken where it is NaN."""
    color: str
    corners: Floats = field(default_factory=_nowhere)
    middles: Floats = field(default_factory=_nowhere)
    """Of its edges, where a corner can be added."""
    number: tuple[int, Floats] | None = None
    """Its row in a table of volumes, and where to write that."""


@dataclass(frozen=True, eq=False)
class Marks:
    points: Floats = field(default_factory=_nowhere)
    line: Floats = field(default_factory=_nowhere)
    """Broken where it is NaN."""
    strokes: tuple[Stroke, ...] = ()


def mark_actors(marks: Marks | None, palette: Palette, small: bool = False) -> list[Any]:
    """`small` points leave what is lit under them in sight."""
    if marks is None:
        return []
    drawn = [actors.lines(broken(marks.line), palette.marker, 3, lift=0.03)]
    for stroke in marks.strokes:  # A white edge sets it off from any colour map.
        line = broken(stroke.line)
        drawn.append(actors.lines(line, "white", 4.5, lift=0.03))
        drawn.append(actors.lines(line, stroke.color, 2.5, lift=0.035))
        drawn += _discs(stroke.middles, stroke.color, 9, "white", 6)
        drawn += _discs(stroke.corners, "white", 13, stroke.color, 9)
    outer, inner = (7, 4) if small else (16, 11)
    return drawn + _discs(marks.points, "white", outer, palette.marker, inner)


def number_actors(marks: Marks | None, stretch: float) -> list[Any]:
    drawn = []
    for stroke in marks.strokes if marks else ():
        if stroke.number:
            number, spot = stroke.number
            drawn.append(actor := actors.text(f" {number} ", "white", 13))
            font, place = actor.GetTextProperty(), actor.GetPositionCoordinate()
            font.SetBackgroundColor(*to_rgb(stroke.color))
            font.SetBackgroundOpacity(1)
            font.SetJustificationToCentered()
            font.SetVerticalJustificationToCentered()
            place.SetCoordinateSystemToWorld()
            place.SetValue(*spot * (1, 1, stretch))
    return drawn


def _discs(points: Floats, rim: str, size: float, fill: str, inner: float) -> list[Any]:
    layers = ((rim, size), (fill, inner)) if len(points) else ()
    return [actors.dots(points, color, across, _ON_TOP) for color, across in layers]


def broken(line: Floats) -> pv.PolyData:
    """The segments between points that are not NaN."""
    pieces = line.repeat(2, axis=0)[1:-1].reshape(-1, 2, 3)
    ends = pieces[np.isfinite(pieces).all(axis=(1, 2))].reshape(-1, 3)
    return pv.line_segments_from_points(ends) if len(ends) else pv.PolyData()
