"""Under the view, for a series: the time slider, and the plot of the probed place."""

from collections.abc import Callable
from typing import Any

import numpy as np
from qtpy.QtCore import QPointF, Qt
from qtpy.QtGui import QColor, QPainter, QPen
from qtpy.QtWidgets import QFrame, QHBoxLayout, QSlider

from amls_viz.app.panels.plot import PlotView
from amls_viz.app.state.session import Session
from amls_viz.app.widgets import box, button, label, stack, tip
from amls_viz.scene import plots
from amls_viz.scene.palette import Palette

_PAGES = 12


class TimeStrip(QFrame):
    def __init__(self, session: Session) -> None:
        super().__init__(objectName="strip")
        self._timeline = timeline = session.timeline
        self._viewer = session.viewer
        hint = "Show the steps in turn (P)."
        self.play = button("Pause", lambda: timeline.play(not timeline.playing), hint)
        self.slider = QSlider(Qt.Orientation.Horizontal, accessibleName="Time")
        self.slider.setToolTip(tip("The step that is shown. Comma and full stop move it by one."))
        self.slider.valueChanged.connect(timeline.go_to)
        self.slider.sliderPressed.connect(lambda: timeline.play(False))
        self.time, self.plot = label(style="heading"), SeriesPlot(self._go_near)
        self.plot.setFixedHeight(124)
        row = box(QHBoxLayout, self.play, self.slider, self.time, spacing=10, grow=1)
        stack(self, row, self.plot, spacing=2)
        self.layout().setContentsMargins(10, 4, 10, 4)
        self.play.setMinimumWidth(64)

    def refresh(self) -> None:
        timeline, times, viewer = self._timeline, self._timeline.times, self._viewer
        self.setVisible(times is not None)
        if times is None:
            return
        self.play.setText("Pause" if timeline.playing else "Play")
        self.slider.blockSignals(True)
        self.slider.setMaximum(len(times) - 1)
        self.slider.setPageStep(max(len(times) // _PAGES, 1))
        self.slider.setValue(timeline.step)
        self.slider.blockSignals(False)
        self.time.setText(timeline.label)
        widest = self.time.fontMetrics().horizontalAdvance("0" * max(map(len, times.labels)))
        self.time.setMinimumWidth(widest)  # Or the slider would move under the pointer.
        course = viewer.pointer.course
        self.plot.setVisible(course is not None)
        if course is not None:
            self.plot.show_plot(viewer.look.theme, plots.course, course)
            self.plot.mark(times.numbers[timeline.step])

    def _go_near(self, time: float) -> None:
        if times := self._timeline.times:
            self._timeline.go_to(int(np.abs(np.subtract(times.numbers, time)).argmin()))


class SeriesPlot(PlotView):
    """Qt draws the line at the present step, since the whole figure is too slow to play."""

    def __init__(self, clicked: Callable[[float], None]) -> None:
        super().__init__()
        self._clicked, self._time = clicked, 0.0

    def mark(self, time: float) -> None:
        self._time = time
        self.update()

    def mousePressEvent(self, event: Any) -> None:
        for axes in self.figure.axes:
            self._clicked(axes.transData.inverted().transform(self.mouseEventCoords(event))[0])

    def paintEvent(self, event: Any) -> None:
        super().paintEvent(event)
        ratio = self.devicePixelRatioF()
        for axes in self.figure.axes:
            ends = axes.get_xaxis_transform().transform([(self._time, 0), (self._time, 1)]) / ratio
            painter = QPainter(self)
            painter.setPen(QPen(QColor(Palette.marker), 2))
            painter.drawLine(*(QPointF(x, self.height() - y) for x, y in ends))
            painter.end()
