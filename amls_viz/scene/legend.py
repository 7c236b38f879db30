"""A title and a colour bar, drawn by Matplotlib and laid over a corner of the view."""

from typing import Any

import numpy as np
import pyvista as pv
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from vtkmodules.vtkRenderingCore import vtkActor2D, vtkImageMapper

from amls_viz.core.arrays import Floats
from amls_viz.scene.camera import pixel_ratio
from amls_viz.scene.colors import ColorScale, round_ticks, tick_labels
from amls_viz.scene.palette import Palette

WIDTH, _HEIGHT, _LINE = 310, 68, 14
_LETTERS = 38  # That fit under the bar.
_UNSEEN = 0.025  # Of the bar, by eye: data that go no farther beyond it get no pointed end.


def color_bar(axes: Axes, scale: ColorScale, palette: Palette) -> None:
    """A horizontal bar that fills `axes`, pointed at the ends where it cuts the data."""
    below, above = scale.fractions(np.array([scale.least, scale.most]))
    cut_below = below < -_UNSEEN or (scale.least < 0 <= scale.low and bool(scale.remark))
    cut = ("neither", "min", "max", "both")[cut_below + 2 * (above > 1 + _UNSEEN)]
    colors = ScalarMappable(Normalize(scale.low, scale.high), scale.colors)
    bar = Colorbar(axes, colors, orientation="horizontal", extend=cut, extendfrac=0.03)  # type: ignore[arg-type]
    ticks, labels = _ticks(scale)
    bar.set_ticks(ticks, labels=labels, parse_math=False)
    axes.tick_params(colors=palette.muted, labelcolor=palette.text, labelsize=11, length=3, pad=2)
    axes.spines["outline"].set_visible(False)


def _ticks(scale: ColorScale) -> tuple[list[float], list[str]]:
    if scale.classes:
        ranks = range(0, len(scale.classes), len(scale.classes) // 9 + 1)
        room, names = _LETTERS // len(ranks) - 1, [scale.classes[rank][1] for rank in ranks]
        names = [name if len(name) <= room else name[: room - 1] + "…" for name in names]
        return [rank + 0.5 for rank in ranks], names
    if not scale.is_ordered:
        return [*range(0, 361, 90)], [f"{angle}°" for angle in range(0, 361, 90)]
    for count in (7, 5, 3, 2):
        ticks = round_ticks(scale.low, scale.high, count)
        if len(ticks) * (2 + max(map(len, tick_labels(ticks)))) <= _LETTERS:
            break
    return ticks.tolist(), tick_labels(ticks)


class Legend:
    """With no `scale`, it shows a swatch of the marker colour beside `caption`."""

    def __init__(
        self, title: str, scale: ColorScale | None, caption: str, palette: Palette
    ) -> None:
        self._title, self._scale, self._caption, self._palette = title, scale, caption, palette
        self._mapper = vtkImageMapper()
        self._mapper.SetColorWindow(255)
        self._mapper.SetColorLevel(127.5)
        self._drawn_for: tuple[float, float] | None = None
        self.actors = [vtkActor2D()]
        self.actors[0].SetMapper(self._mapper)

    def arrange(self, renderer: Any, taken: list[Floats]) -> None:
        ratio, (width, height) = pixel_ratio(renderer), renderer.GetSize()
        wanted = (float(np.clip(width / ratio // 20 * 20, 140, WIDTH)), ratio)
        if wanted != self._drawn_for:
            self._drawn_for = wanted
            pixels = self._pixels(*wanted)
            image = pv.ImageData(dimensions=(pixels.shape[1], pixels.shape[0], 1))
            image.point_data["color"] = pixels[::-1].reshape(-1, 4)
            self._mapper.SetInputData(image)
        size = self._mapper.GetInput().GetDimensions()
        self.actors[0].SetPosition(0, height - size[1])
        taken.append(np.array([[0, height - size[1]], [size[0], height]], float))

    def _pixels(self, width: float, ratio: float) -> Any:
        palette, remark = self._palette, self._scale.remark if self._scale else ""
        height = _HEIGHT + _LINE * bool(remark)
        figure = Figure((width / 72, height / 72), 72 * ratio, facecolor=(palette.canvas, 0.85))
        canvas, left = FigureCanvasAgg(figure), 18 / width

        def down(points: float) -> float:
            return 1 - points / height

        style: dict[str, Any] = {"color": palette.text, "parse_math": False}
        title = figure.text(left, down(23), self._title, size=13, weight="bold", **style)
        for size in (12, 11, 10):  # Smaller before shorter: the unit is at the end.
            if title.get_window_extent().x1 >= figure.bbox.width:
                title.set_fontsize(size)
        for kept in range(len(self._title) - 2, 0, -2):
            if title.get_window_extent().x1 < figure.bbox.width:
                break
            title.set_text(self._title[:kept] + "…")
        if self._scale is not None:
            bar = figure.add_axes((left, down(43.5), 1 - 2.4 * left, 11 / height))
            color_bar(bar, self._scale, palette)
            figure.text(left, down(74), remark, size=11, color=palette.muted)
        else:
            figure.add_artist(Rectangle((left, 0.3), 12 / width, 12 / height, fc=palette.marker))
            figure.text(2 * left, 0.32, self._caption, size=11, **style)
        canvas.draw()
        return np.array(canvas.buffer_rgba())
