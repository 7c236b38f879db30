"""The 3-D view, and what the mouse does in it."""

from typing import Any

import numpy as np
from pyvistaqt import QtInteractor
from qtpy.QtCore import QEasingCurve, Qt, QVariantAnimation
from qtpy.QtGui import QImage
from qtpy.QtWidgets import QApplication, QVBoxLayout, QWidget

from amls_viz.app.state.viewer import Viewer
from amls_viz.app.state.wording import probe_lines
from amls_viz.app.widgets import box, label, stack
from amls_viz.core.arrays import Floats
from amls_viz.scene import legend
from amls_viz.scene.stage import PLOTTER_OPTIONS, Stage

_FLIGHT_MS = 450
_ZOOM_A_NOTCH = 1.2


class _Interactor(QtInteractor):
    """Passes the mouse and keys on, so that VTK's own bindings, such as q to quit, stay off."""

    def _pass_on(self, event: Any) -> None:
        event.ignore()

    mousePressEvent = mouseReleaseEvent = mouseMoveEvent = mouseDoubleClickEvent = _pass_on
    wheelEvent = keyPressEvent = keyReleaseEvent = _pass_on


class Canvas(QWidget):
    def __init__(self, viewer: Viewer) -> None:
        super().__init__()
        self._viewer = viewer
        self.plotter = _Interactor(self, auto_update=False, multi_samples=4, **PLOTTER_OPTIONS)
        self.plotter.setAcceptDrops(False)
        self.stage = Stage(self.plotter)
        stack(self, self.plotter)
        self.readout = [label(style=style) for style in ("heading", "muted", "muted")]
        self._card = box(QVBoxLayout, *self.readout, margin=8, spacing=2, style="card")
        self._card.setParent(self)
        self._card.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._flight = QVariantAnimation(self, duration=_FLIGHT_MS, startValue=0.0, endValue=1.0)
        self._flight.setEasingCurve(QEasingCurve(QEasingCurve.Type.InOutCubic))
        self._flight.valueChanged.connect(self._fly)
        self._route = np.zeros((2, 6))
        self._drawn: Any = None
        self._staging = viewer.staging
        self._pressed: Floats | None = None
        self._dragged = False
        self.setMinimumSize(320, 220)

    def refresh(self) -> None:
        viewer, pointer = self._viewer, self._viewer.pointer
        wanted = (viewer.panes, viewer.look, pointer.marks)
        if wanted != self._drawn:
            self._drawn = wanted
            self.stage.show(*wanted)
            if wanted[0] and self._staging != viewer.staging:
                self._staging = viewer.staging
                self.stage.reset_view()
            self.plotter.update()
        lines = []
        if pointer.prompt:
            lines = [pointer.prompt]
        elif pointer.probe and viewer.subject:
            lines = probe_lines(viewer.subject, pointer.probe)
        for line, text in zip(self.readout, [*lines, "", "", ""], strict=False):
            line.setText(text)
            line.setVisible(bool(text))
        self._card.setVisible(bool(lines))
        self._place_card()
        self.setCursor(
            Qt.CursorShape.CrossCursor if pointer.drawing else Qt.CursorShape.ArrowCursor
        )

    def reset_view(self, overhead: bool = False) -> None:
        self._flight.stop()
        self.stage.reset_view(overhead)
        self.plotter.update()

    def fly_to(self, place: Floats) -> None:
        """To a place in true coordinates; on a surface, from the side that it faces."""
        subject, rig = self._viewer.subject, self.stage.rig
        assert subject is not None
        spot = subject.spots(place[None])[0]
        azimuth, elevation = subject.facing(spot) or (rig.azimuth, rig.elevation)
        azimuth = rig.azimuth + (azimuth - rig.azimuth + 180) % 360 - 180
        goal = spot * (1, 1, self._viewer.look.exaggeration)
        close = np.clip(80 / np.sqrt(subject.sample_count), 0.2, 1)  # Some dozens of spacings.
        self._route[0] = *rig.focus, rig.distance, rig.azimuth, rig.elevation
        self._route[1] = *goal, min(rig.distance, close), azimuth, elevation
        self._flight.stop()
        self._flight.start()

    def picture(self) -> QImage:
        pixels = self.plotter.screenshot(return_img=True)
        height, width, _ = pixels.shape
        return QImage(
            pixels.tobytes(), width, height, 3 * width, QImage.Format.Format_RGB888
        ).copy()

    def shut_down(self) -> None:
        self._flight.stop()
        self._drawn = None
        self.stage.close()
        self.plotter.close()

    def resizeEvent(self, event: Any) -> None:
        self._place_card()

    def mousePressEvent(self, event: Any) -> None:
        self._flight.stop()
        self.plotter.setFocus()
        self._pressed, self._dragged = self._pixel(event), False

    def mouseMoveEvent(self, event: Any) -> None:
        if self._pressed is None:
            return
        drag = self._pixel(event) - self._pressed
        if not self._dragged and np.abs(drag).max() < QApplication.startDragDistance() / 2:
            return
        self._pressed, self._dragged, rig = self._pressed + drag, True, self.stage.rig
        turning = event.buttons() == Qt.MouseButton.LeftButton and not event.modifiers()
        if turning and not rig.overhead:
            rig.orbit(drag)
        else:
            rig.pan(drag)
        self.plotter.update()

    def mouseReleaseEvent(self, event: Any) -> None:
        clicked = self._pressed is not None and not self._dragged
        self._pressed, subject = None, self._viewer.subject
        if clicked and event.button() == Qt.MouseButton.LeftButton and subject is not None:
            spot = self.stage.pick(self._pixel(event))
            eye = subject.transform.stretched(self._viewer.look.exaggeration).to_world(
                self.stage.rig.eye
            )
            self._viewer.pointer.click(
                None if spot is None else subject.transform.to_world(spot), eye
            )

    def wheelEvent(self, event: Any) -> None:
        factor = _ZOOM_A_NOTCH ** (event.angleDelta().y() / 120)
        self.stage.rig.zoom(factor, self.stage.from_middle(self._pixel(event)))
        self.plotter.update()

    def _pixel(self, event: Any) -> Floats:
        at = event.position()
        return np.array([at.x(), self.height() - 1 - at.y()]) * self.devicePixelRatioF()

    def _fly(self, fraction: float) -> None:
        *focus, distance, azimuth, elevation = np.array([1 - fraction, fraction]) @ self._route
        self.stage.rig.turn_to(azimuth, elevation + 1e-9)
        self.stage.rig.move_to(np.array(focus), distance)
        self.plotter.update()

    def _place_card(self) -> None:
        self._card.layout().activate()
        self._card.adjustSize()
        right = self.width() - self._card.width() - 10
        if self._viewer.beside is None and right > legend.WIDTH:
            self._card.move(right, 10)
        else:
            self._card.move(right, self.height() - self._card.height() - 10)
