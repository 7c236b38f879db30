"""The size of a map's page."""

import math
import re
from typing import Any, NamedTuple

from amls_viz.core.options import Unfit

MAP_FORMATS = {"PDF": (".pdf",), "SVG": (".svg",), "PNG": (".png",)}
PAPERS = {
    "A5": (210.0, 148.0),
    "A4": (297.0, 210.0),
    "A3": (420.0, 297.0),
    "A2": (594.0, 420.0),
    "A1": (841.0, 594.0),
    "A0": (1189.0, 841.0),
    "Letter": (279.4, 215.9),
    "Tabloid": (431.8, 279.4),
}
COLORMAPS = ("viridis", "cividis", "plasma", "magma", "gist_earth", "YlGnBu", "coolwarm", "gray")
USUAL_PAPER = "A4"
INCH = 25.4
USUAL_AREA = math.prod(PAPERS["A4"])
_MILLIMETRES = {"mm": 1.0, "cm": 10.0, "in": INCH}
_SIZE = re.compile(r"(\d+\.?\d*)[x×](\d+\.?\d*)(mm|cm|in|px|)")
_DPI, _MOST_PIXELS = 300, 64e6


class Paper(NamedTuple):
    width: float
    height: float
    """In millimetres."""
    dpi: float
    may_turn: bool = False


def paper_of(size: str | None) -> Paper:
    """A size in pixels is laid out as a page with the area of A4."""
    text = "".join((size or USUAL_PAPER).split()).lower()
    if named := PAPERS.get(text.title()):
        return Paper(*named, _dpi(*named), True)
    if not (found := _SIZE.fullmatch(text)):
        raise Unfit(f"{', '.join(PAPERS)}, or a size such as 180x120mm, 7x5in or 2400x1600px")
    sides, unit = (float(found[1]), float(found[2])), _MILLIMETRES.get(found[3])
    short, long = sorted(sides)
    if long > 2.5 * short:
        raise Unfit("a size whose long side is at most 2.5 times the short one")
    if unit:
        if not (short * unit >= 100 and long * unit <= 2000):
            raise Unfit("from 100 to 2000 mm on each side")
        width, height = sides[0] * unit, sides[1] * unit
        return Paper(width, height, _dpi(width, height))
    if not (short >= 400 and short * long <= _MOST_PIXELS and short % 1 == long % 1 == 0):
        raise Unfit("whole pixels, at least 400 a side and 64 million in all, or end in mm or in")
    pixel = math.sqrt(USUAL_AREA / (short * long))
    return Paper(sides[0] * pixel, sides[1] * pixel, INCH / pixel)


def checked_size(given: Any) -> str:
    paper_of(str(given) or "?")
    return str(given).strip()


def _dpi(width: float, height: float) -> float:
    return min(_DPI, math.floor(INCH * math.sqrt(_MOST_PIXELS / (width * height))))
