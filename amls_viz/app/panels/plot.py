"""A Matplotlib figure in the theme's colours, drawn only while it can be seen."""

from collections.abc import Callable
from typing import Any

import qtpy  # noqa: F401  Matplotlib then takes the same Qt binding.
from matplotlib import rc_context
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from qtpy.QtCore import QTimer

from amls_viz.scene.palette import PALETTES, Palette
from amls_viz.scene.plots import plot_style

Plot = Callable[..., None]


class PlotView(FigureCanvasQTAgg):
    def __init__(self) -> None:
        super().__init__(Figure(dpi=96, layout="constrained"))
        self.setMinimumSize(120, 110)
        self.setMaximumHeight(640)
        self._wanted: tuple[Any, ...] = ()
        self._plotted: tuple[Any, ...] = ()
        # Plotting and drawing take a turn of the event loop each, so that neither stalls it.
        self._soon = QTimer(self, singleShot=True, interval=0, timeout=self._prepare)

    def show_plot(self, theme: str, plot: Plot, *data: Any) -> None:
        """`plot(figure, palette, *data)` runs when the view is next drawn, if any is new."""
        wanted = (theme, plot, *data)
        if len(wanted) != len(self._wanted) or any(map(_differ, wanted, self._wanted)):
            self._wanted = wanted
            self._soon.start()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self.draw_idle()

    def draw(self) -> None:
        if self._wanted and self.isVisible():
            with rc_context(plot_style(self._plot())):
                super().draw()

    def _prepare(self) -> None:
        if self.isVisible():
            self._plot()
            self.draw_idle()

    def _plot(self) -> Palette:
        theme, plot, *data = self._wanted
        palette: Palette = PALETTES[theme]
        if self._plotted is not self._wanted:
            self._plotted = self._wanted
            with rc_context(plot_style(palette)):
                self.figure.clear()
                self.figure.set_facecolor(palette.panel)
                plot(self.figure, palette, *data)
        return palette


def _differ(first: Any, second: Any) -> bool:
    return first != second if isinstance(first, str) else first is not second
