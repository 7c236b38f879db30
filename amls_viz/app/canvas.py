"""The 3-D view, and what the mouse does in it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from pyvistaqt import QtInteractor
from qtpy.QtCore import QEasingCurve, Qt, QTimer, QVariantAnimation
from qtpy.QtGui import QImage
from qtpy.QtWidgets import QApplication, QFrame, QVBoxLayout, QWidget

from amls_viz.app.aiming import Aim
from amls_viz.app.state.drawing import Drawing, Handle
from amls_viz.app.state.readouts import probe_lines
from amls_viz.app.state.viewer import Viewer
from amls_viz.app.widgets import box, label, stack
from amls_viz.core.arrays import Floats
from amls_viz.scene import legend
from amls_viz.scene.enlarging import enlarged, sizes_of
from amls_viz.scene.marks import Marks
from amls_viz.scene.stage import PLOTTER_OPTIONS, Stage

_FLIGHT_MS = 450
_ZOOM_A_NOTCH = 1.2
_LEFT = Qt.MouseButton.LeftButton


class _Interactor(QtInteractor):
    """Passes the mouse and keys on, so that VTK's own bindings, such as q to quit, stay off."""

    held = False

    def paintGL(self) -> None:
        if self.held:
            QTimer.singleShot(0, self.update)
        else:
            super().paintGL()

    def _pass_on(self, event: Any) -> None:
        event.ignore()

    mousePressEvent = mouseReleaseEvent = mouseMoveEvent = mouseDoubleClickEvent = _pass_on
    wheelEvent = keyPressEvent = keyReleaseEvent = _pass_on


class Canvas(QWidget):
    def __init__(self, viewer: Viewer, drawing: Drawing) -> None:
        super().__init__()
        self._viewer, self._drawing = viewer, drawing
        self.plotter = _Interactor(self, auto_update=False, multi_samples=4, **PLOTTER_OPTIONS)
        self.plotter.setAcceptDrops(False)
        self.stage = Stage(self.plotter)
        stack(self, self.plotter)
        # At a fractional pixel ratio the view can fall a pixel short, and black would show.
        self._rim = QFrame(self, objectName="rim")
        self._rim.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.readout = [label(style=style) for style in ("heading", "muted", "muted")]
        self._card = box(QVBoxLayout, *self.readout, margin=8, spacing=2, style="card")
        self._card.setParent(self)
        self._card.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._flight = QVariantAnimation(self, duration=_FLIGHT_MS, startValue=0.0, endValue=1.0)
        self._flight.setEasingCurve(QEasingCurve(QEasingCurve.Type.InOutCubic))
        self._flight.valueChanged.connect(self._fly)
        self._route = np.zeros((2, 6))
        self._drawn: Any = None
        self._pressed: Floats | None = None
        self._dragged = False
        self._grip: Handle | int | None = None
        """What the press was on: a shape's handle, or an end of the profile."""
        self.setMouseTracking(True)
        self.setMinimumSize(320, 220)

    def refresh(self) -> None:
        viewer, pointer, drawing = self._viewer, self._viewer.pointer, self._drawing
        panes, strokes = viewer.panes, drawing.strokes
        wanted = (panes, viewer.look, pointer.marks, strokes, viewer.viewpoint)
        if wanted != self._drawn:
            self._drawn = wanted
            marks = replace(pointer.marks or Marks(), strokes=strokes) if strokes else pointer.marks
            self.stage.show(panes, viewer.look, marks)
            if panes:
                self.stage.look_from(viewer.viewpoint)
            self.plotter.update()
        lines = []
        if drawing.is_on:
            lines = list(drawing.complaint)
        elif pointer.prompt:
            lines = [pointer.prompt]
        elif pointer.probe and viewer.subject:
            lines = viewer.readout or probe_lines(viewer.subject, pointer.probe)
        for line, text in zip(self.readout, [*lines, "", "", ""], strict=False):
            line.setText(text)
            line.setVisible(bool(text))
        self._card.setVisible(bool(lines))
        self._place_card()
        self._show_cursor(self._grip is not None)

    @contextmanager
    def held(self) -> Iterator[None]:
        """Draws once afterwards. Qt would draw at once, for each strip that resizes the view."""
        before, self.plotter.held = self.plotter.held, True
        try:
            yield
        finally:
            self.plotter.held = before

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

    def picture_sizes(self) -> list[tuple[int, int]]:
        return sizes_of(self.plotter.render_window)

    def picture(self, scale: int = 1) -> QImage:
        if scale == 1:
            pixels = self.plotter.screenshot(return_img=True)
        else:
            pixels = enlarged(self.plotter.render_window, scale)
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
        self._rim.setGeometry(self.rect())
        self._place_card()

    def mousePressEvent(self, event: Any) -> None:
        self._flight.stop()
        self.plotter.setFocus()
        self._pressed, self._dragged = self._pixel(event), False
        aim = self._aim(event) if event.button() == _LEFT else None
        self._grip = self._grip_at(aim) if aim else None

    def mouseMoveEvent(self, event: Any) -> None:
        if self._pressed is None:
            return self._hover(self._aim(event))
        drag = self._pixel(event) - self._pressed
        if not self._dragged and np.abs(drag).max() < QApplication.startDragDistance() / 2:
            return
        if isinstance(self._grip, Handle) and not self._dragged:
            self._drawing.grab(self._grip)
        self._pressed, self._dragged, rig = self._pressed + drag, True, self.stage.rig
        if self._grip is not None:
            return self._pull(self._grip, self._aim(event))
        if event.buttons() == _LEFT and not event.modifiers() and not rig.overhead:
            rig.orbit(drag)
        else:
            rig.pan(drag)
        self.plotter.update()

    def mouseReleaseEvent(self, event: Any) -> None:
        clicked = self._pressed is not None and not self._dragged
        self._pressed, self._grip, drawing = None, None, self._drawing
        drawing.drop()
        if not clicked or (aim := self._aim(event)) is None:
            return
        handle = aim.handle(drawing.handles)
        if event.button() == _LEFT and drawing.is_on:
            drawing.click(aim.on_plane(), handle, aim.edge(drawing.shapes))
        elif event.button() == _LEFT:
            self._viewer.pointer.click(aim.picked(), aim.eye)
        elif event.button() == Qt.MouseButton.RightButton:
            drawing.delete_corner(handle) if handle else drawing.finish()

    def mouseDoubleClickEvent(self, event: Any) -> None:
        """Its first click has placed the last corner."""
        if event.button() == _LEFT and self._drawing.draft:
            self._drawing.finish()
        else:
            self.mousePressEvent(event)

    def keyPressEvent(self, event: Any) -> None:
        if self._drawing.is_on and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._drawing.finish()
        elif self._drawing.is_on and event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self._drawing.delete()
        else:
            event.ignore()

    def leaveEvent(self, event: Any) -> None:
        self._hover(None)

    def wheelEvent(self, event: Any) -> None:
        factor = _ZOOM_A_NOTCH ** (event.angleDelta().y() / 120)
        self.stage.rig.zoom(factor, self.stage.from_middle(self._pixel(event)))
        self.plotter.update()

    def _pixel(self, event: Any) -> Floats:
        at = event.position()
        return np.array([at.x(), self.height() - 1 - at.y()]) * self.devicePixelRatioF()

    def _aim(self, event: Any) -> Aim | None:
        if (subject := self._viewer.subject) is None:
            return None
        renderer, stretch = self.plotter.renderers[0], self._viewer.look.exaggeration
        return Aim(subject, self.stage, renderer, stretch, self._pixel(event))

    def _grip_at(self, aim: Aim) -> Handle | int | None:
        spots = aim.subject.spots(self._viewer.pointer.ends)
        return aim.handle(self._drawing.handles) or aim.nearest(spots)

    def _pull(self, grip: Handle | int, aim: Aim | None) -> None:
        if aim and isinstance(grip, Handle):
            self._drawing.drag(aim.on_plane())
            self.refresh()
        elif aim and isinstance(grip, int):
            self._viewer.pointer.move_end(grip, aim.followed(), aim.eye)

    def _hover(self, aim: Aim | None) -> None:
        gripping = aim is not None and self._grip_at(aim) is not None
        if self._drawing.draft:
            self._drawing.hover(aim.on_plane() if aim and not gripping else None)
            self.refresh()
        self._show_cursor(gripping)

    def _show_cursor(self, gripping: bool) -> None:
        shapes, placing = Qt.CursorShape, self._viewer.pointer.drawing or self._drawing.is_on
        plain = shapes.CrossCursor if placing else shapes.ArrowCursor
        self.setCursor(shapes.SizeAllCursor if gripping else plain)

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
