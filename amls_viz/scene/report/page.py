"""A page that is drawn on in millimetres, from its lower left corner."""

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib import font_manager, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D

from amls_viz.jobs.paper import INCH, USUAL_AREA, Paper

INK, MUTED = "#1c2330", "#5f6a7b"
POINT = INCH / 72
_FONT = "DejaVu Sans"
_STYLE = {"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "map", "savefig.bbox": None}
_PLAIN_TEXT = {"text.parse_math": False, "text.usetex": False}
_TIMELESS = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


class Box(NamedTuple):
    left: float
    bottom: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def top(self) -> float:
        return self.bottom + self.height

    def inset(self, left: float = 0, bottom: float = 0, right: float = 0, top: float = 0) -> "Box":
        width, height = self.width - left - right, self.height - bottom - top
        return Box(self.left + left, self.bottom + bottom, max(width, 1), max(height, 1))


def zoom_of(paper: Paper) -> float:
    """Lettering grows with the paper, but more slowly."""
    return float((paper.width * paper.height / USUAL_AREA) ** 0.25)


@contextlib.contextmanager
def plain_text() -> Iterator[None]:
    """Text is no formula, and stays text in a PDF or an SVG. `Page.lacking` tells of glyphs."""
    with rc_context(_STYLE | _PLAIN_TEXT), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


class Page:
    """Its millimetres and points are the paper's, divided by `zoom`."""

    def __init__(self, paper: Paper, words: str, zoom: float | None = None) -> None:
        """`words` are all of the user's, to find fonts for."""
        self.zoom, self.dpi = zoom or zoom_of(paper), paper.dpi
        self.box = Box(0, 0, paper.width / self.zoom, paper.height / self.zoom)
        # A hair more, or a count of pixels might be rounded down.
        inches = paper.width / INCH + 1e-9, paper.height / INCH + 1e-9
        self.figure = Figure(inches, paper.dpi, facecolor="white")
        self.figure.set_layout_engine("none")
        shares = Affine2D().scale(1 / self.box.width, 1 / self.box.height)
        self._place = shares + self.figure.transFigure
        self._families, self.lacking = _fonts_for(words)

    def font(self, size: float, bold: bool = False) -> FontProperties:
        weight = "bold" if bold else "normal"
        return FontProperties(family=self._families, weight=weight, size=size * self.zoom)

    def axes(self, box: Box) -> Axes:
        width, height = self.box.width, self.box.height
        return self.figure.add_axes(
            (box.left / width, box.bottom / height, box.width / width, box.height / height)
        )

    def text(
        self, x: float, y: float, text: str, size: float = 8, bold: bool = False, **style: Any
    ) -> None:
        style = {"color": INK, "fontproperties": self.font(size, bold), **style}
        self.figure.text(x, y, _printable(text), transform=self._place, **style)

    def line(self, xs: Any, ys: Any, width: float = 0.5, **style: Any) -> None:
        style = {"color": INK, "linewidth": width * self.zoom, **style}
        self.figure.add_artist(Line2D(xs, ys, transform=self._place, **style))

    def shape(self, corners: Any, fill: Any, width: float = 0.5, **style: Any) -> None:
        style = {"facecolor": fill, "edgecolor": INK, "linewidth": width * self.zoom, **style}
        self.figure.add_artist(Polygon(corners, transform=self._place, **style))

    def rectangle(self, box: Box, fill: Any, width: float = 0.5, **style: Any) -> None:
        xs, ys = (box.left, box.right, box.right, box.left), (box.bottom,) * 2 + (box.top,) * 2
        self.shape(list(zip(xs, ys, strict=True)), fill, width, **style)

    def width_of(self, text: str, size: float = 8, bold: bool = False) -> float:
        measure = text_to_path.get_text_width_height_descent
        return measure(_printable(text), self.font(size, bold), False)[0] * POINT / self.zoom

    def wrapped(self, text: str, width: float, size: float = 8, bold: bool = False) -> list[str]:
        lines: list[str] = []
        for word in text.split():
            if lines and self.width_of(f"{lines[-1]} {word}", size, bold) <= width:
                lines[-1] += f" {word}"
                continue
            while (kept := self._fitting(word, width, size, bold)) < len(word):
                lines.append(word[:kept])
                word = word[kept:]
            lines.append(word)
        return lines

    def shortened(self, text: str, width: float, size: float = 8, bold: bool = False) -> str:
        """From the middle, since a unit is at the end."""
        kept = self._fitting(text, width, size, bold)
        half = max(kept // 2 - 1, 1)
        return text if kept == len(text) else f"{text[:half]}…{text[-half:]}"

    def _fitting(self, text: str, width: float, size: float, bold: bool) -> int:
        """How many of the first letters fit; at least one."""
        kept = len(text)
        while kept > 1 and (needed := self.width_of(text[:kept], size, bold)) > width:
            kept = max(min(kept - 1, int(kept * width / needed)), 1)
        return kept

    def save(self, path: Path, title: str) -> None:
        suffix = path.suffix.lower()
        about: dict[str, Any] = {"Title": _printable(title), **_TIMELESS.get(suffix, {})}
        quick: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if suffix == ".png" else {}
        options: dict[str, Any] = {"dpi": self.dpi, "facecolor": "white", "metadata": about}
        self.figure.savefig(path, format=suffix[1:], **options, **quick)


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _fonts_for(words: str) -> tuple[list[str], str]:
    """The usual font, and installed ones for letters that it lacks; and the letters still left."""

    def absent(letters: set[str], file: str) -> set[str]:
        known = font_manager.get_font(file).get_charmap()
        return {letter for letter in letters if ord(letter) not in known}

    families, left = [_FONT], absent(set(_printable(words)), font_manager.findfont(_FONT))
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.fname):
        if left and font.style == "normal" and not font.name.startswith("Last Resort"):
            with contextlib.suppress(OSError, RuntimeError):  # Removed since it was listed.
                if (rest := absent(left, font.fname)) != left:
                    families, left = [*families, font.name], rest
    return [*families, "sans-serif"], "".join(sorted(left))
