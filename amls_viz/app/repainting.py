"""Keeps stray lines out of a window whose pixel ratio is odd, such as 1.001."""

from typing import Any

from qtpy.QtCore import QEvent, QObject, QPoint, QRect
from qtpy.QtGui import QRegion
from qtpy.QtWidgets import QWidget


class WholeRepaints(QObject):
    """Repaints all but the 3-D `view` whenever any part of `window` is repainted.

    X gives such ratios from a screen's size in millimetres. In a window with OpenGL, Qt then
    leaves a black line beside a part that it repaints alone. Steps of 25 % are spared the cost.
    """

    def __init__(self, window: QWidget, view: QWidget) -> None:
        super().__init__(window)
        self._view = view
        window.installEventFilter(self)

    def eventFilter(self, window: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.UpdateRequest and window.devicePixelRatioF() % 0.25:
            region = QRegion(window.rect())
            if self._view.isVisible():  # Drawing it again is slow.
                region -= QRegion(QRect(self._view.mapTo(window, QPoint()), self._view.size()))
            window.update(region)
        return False
