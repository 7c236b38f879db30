"""The strip under the view: colours, contours, height, cuts, and what stands beside the field."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QIcon, QImage, QPixmap
from qtpy.QtWidgets import QFrame, QHBoxLayout, QSlider, QWidget
from superqt import QFlowLayout

from amls_viz.app.state.viewer import ERROR, Viewer
from amls_viz.app.state.wording import METHOD_TITLES, method_title, parse_number, value_text
from amls_viz.app.widgets import Choice, Ends, Entry, box, button, check, label, stack, tip
from amls_viz.core.errors import InputError
from amls_viz.core.methods.catalog import METHOD_NAMES, make_method
from amls_viz.jobs.paper import COLORMAPS
from amls_viz.scene.colors import number_text, usual_interval
from amls_viz.scene.look import FLAT
from amls_viz.scene.subject import Subject

_STEPS = 100
_PIN = "pin"


class DisplayStrip(QFrame):
    def __init__(self, viewer: Viewer, export_shell: Callable[[], None]) -> None:
        super().__init__(objectName="strip")
        self._viewer = viewer
        self.colormap = Choice(lambda name: viewer.set_look(colormap=name), "Colours for values.")
        self.colormap.offer([(name, name) for name in COLORMAPS], None)
        self.colormap.setIconSize(QSize(24, 12))
        for index, name in enumerate(COLORMAPS):
            self.colormap.setItemIcon(index, _swatch(name))
        hint = "An end of the colour bar. Empty is automatic, and leaves outliers out."
        self.limits = Ends(self._set_limits, hint, [""])
        hint = "The step between contour lines. Empty is automatic."
        self.interval = Entry(lambda text: viewer.set_interval(parse_number(text)), hint)
        self.interval.setFixedWidth(46)
        self.height_slider = Slider(self._set_height, "Vertical exaggeration.")
        self._height_text = label()
        self._height_text.setMinimumWidth(40)
        self.beside = Choice(self._set_beside, "What the right half shows.")
        self.beside.setMinimumWidth(140)
        self.cuts = [Cut(name, partial(self._set_cut, axis)) for axis, name in enumerate("XYZ")]
        self.shell = ShellControl(viewer, export_shell)
        groups = [
            box(QHBoxLayout, self.colormap),
            box(QHBoxLayout, label("Range", "muted"), self.limits, spacing=4),
            box(QHBoxLayout, label("Interval", "muted"), self.interval, spacing=4),
            box(QHBoxLayout, label("Height", "muted"), self.height_slider, self._height_text),
            box(QHBoxLayout, label("Beside", "muted"), self.beside),
        ]
        self._rows = Flow(*groups), Flow(*self.cuts, self.shell)
        stack(self, *self._rows, spacing=0)
        self.layout().setContentsMargins(10, 5, 10, 5)

    def refresh(self) -> None:
        viewer, look, subject = self._viewer, self._viewer.look, self._viewer.subject
        self.setVisible(subject is not None)
        if subject is None:
            return
        scale = next((pane.scale for pane in viewer.panes), None)
        self.colormap.offer([(name, name) for name in COLORMAPS], look.colormap)
        self.limits.show_ends(look.limits)
        for entry, end in zip(self.limits.entries, ("low", "high"), strict=True):
            entry.setPlaceholderText(
                number_text(getattr(scale, end), (scale.high - scale.low) / 100) if scale else ""
            )
        texts = [entry.text() or entry.placeholderText() for entry in self.limits.entries]
        longest = max(map(self.fontMetrics().horizontalAdvance, texts))
        self.limits.setFixedWidth(int(np.clip(2 * longest + 40, 116, 220)))
        self.interval.show_text(value_text(look.interval))
        self.interval.setPlaceholderText(number_text(usual_interval(*subject.value_range)))
        self._show_height(subject)
        self._offer_beside()
        spans = subject.transform.to_world(subject.box).T
        for cut, on, place, span in zip(self.cuts, look.cuts, look.slices, spans, strict=True):
            cut.show_place(on, place, *span)
        valued = any(pane.layer.overlay == "value" for pane in viewer.panes)
        lined = any(pane.contours and pane.contours.of_field for pane in viewer.panes)
        solid = subject.kind == "volume"
        tall = solid or (subject.kind == "relief" and subject.is_ordered)
        self._rows[0].present(valued, scale is not None, lined, tall, viewer.beside is not None)
        self._rows[1].present(True, True, True, subject.is_ordered)
        self._rows[1].setVisible(solid)
        if solid:
            self.shell.refresh(subject)

    def _show_height(self, subject: Subject) -> None:
        look = self._viewer.look
        self.height_slider.show_fraction(0.5 + math.log10(look.exaggeration) / 2.5)
        factor = look.exaggeration * (subject.vertical_scale or 1)
        true = f"{number_text(float(f'{factor:.2g}'))}×"
        text = true if subject.vertical_scale else f"{factor:.0%}"
        self._height_text.setText("Flat" if look.is_flat else text)

    def _offer_beside(self) -> None:
        beside = self._viewer.beside
        rivals = [(METHOD_TITLES[name], make_method(name)) for name in ("auto", *METHOD_NAMES)]
        if beside not in (None, ERROR, *(method for _, method in rivals)):
            rivals.append((f"{method_title(beside or '')}, as it was", beside))  # type: ignore[arg-type]
        self.beside.offer([("Error", ERROR), *rivals, ("Keep this method there", _PIN)], beside)

    def _set_beside(self, choice: Any) -> None:
        assert self._viewer.subject is not None
        own = self._viewer.subject.result.recipe.method
        self._viewer.set_beside(own if choice == _PIN else choice)

    def _set_limits(self, limits: tuple[Any, ...]) -> None:
        scale = self._viewer.panes[0].layer.scale
        low, high = limits
        if scale and (scale.low if low is None else low) >= (scale.high if high is None else high):
            raise InputError("The low end must be below the high end. Change the other end first.")
        self._viewer.set_look(limits=limits)

    def _set_height(self, fraction: float) -> None:
        assert self._viewer.subject is not None
        flat = fraction == 0 and self._viewer.subject.relief
        self._viewer.set_look(exaggeration=FLAT if flat else 10 ** (2.5 * (fraction - 0.5)))

    def _set_cut(self, axis: int, on: bool, place: float) -> None:
        cuts, slices = list(self._viewer.look.cuts), list(self._viewer.look.slices)
        cuts[axis], slices[axis] = on, place
        self._viewer.set_look(cuts=tuple(cuts), slices=tuple(slices))


class Flow(QWidget):
    """A row that wraps, and closes up where a part is absent."""

    def __init__(self, *parts: QWidget) -> None:
        super().__init__()
        self._parts, self._flow = parts, QFlowLayout(self)
        self._present: tuple[bool, ...] = ()
        self._flow.setContentsMargins(0, 0, 0, 0)
        self._flow.setHorizontalSpacing(8)
        self._flow.setVerticalSpacing(0)
        for part in parts:
            part.setFixedHeight(28)
        self.setMinimumHeight(28)
        self.present(*[True] * len(parts))

    def present(self, *present: bool) -> None:
        if present != self._present:
            self._present = present
            for part, wanted in zip(self._parts, present, strict=True):
                self._flow.removeWidget(part)
                if wanted:
                    self._flow.addWidget(part)
                part.setVisible(wanted)


class Slider(QSlider):
    """From 0 to 1."""

    def __init__(self, moved: Callable[[float], None], hint: str) -> None:
        super().__init__(Qt.Orientation.Horizontal, maximum=_STEPS, value=_STEPS // 2)
        self.setFixedWidth(62)
        self.setToolTip(tip(hint))
        self.setAccessibleName(hint)
        self.valueChanged.connect(lambda step: moved(step / _STEPS))

    def show_fraction(self, fraction: float) -> None:
        self.blockSignals(True)
        self.setValue(round(fraction * _STEPS))
        self.blockSignals(False)


class Cut(QWidget):
    """A slice: whether it is there, and where."""

    def __init__(self, name: str, changed: Callable[[bool, float], None]) -> None:
        super().__init__()
        self.slider, self._text = Slider(partial(changed, True), f"Move it ({name})."), label()
        self._text.setMinimumWidth(44)
        self.switch = check(name, lambda on: changed(on, self.slider.value() / _STEPS))
        stack(self, self.switch, self.slider, self._text, kind=QHBoxLayout, spacing=4)

    def show_place(self, on: bool, place: float, low: float, high: float) -> None:
        self.switch.setChecked(on)
        self.slider.show_fraction(place)
        self._text.setText(number_text(low + (high - low) * place, (high - low) / _STEPS))
        self._text.setEnabled(on)


class ShellControl(QWidget):
    """The isosurface: a switch, and while it is on, its level and the volume above that."""

    def __init__(self, viewer: Viewer, export: Callable[[], None]) -> None:
        super().__init__()
        self._viewer = viewer
        self.switch = check("Isosurface", viewer.show_isosurface)
        self.slider = Slider(self._slide, "Move it through the whole range of the field.")
        self.level = Entry(lambda text: viewer.set_level(parse_number(text)), "Its value.")
        self.level.setFixedWidth(64)
        self.volume = label()
        self.volume.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.volume.setMinimumWidth(200)  # Or the row would wrap anew under a dragged slider.
        self.export = button("Export…", export, "Write its triangles to a file.", "link")
        self._parts = self.slider, self.level, self.export, self.volume
        stack(self, self.switch, *self._parts, kind=QHBoxLayout, spacing=6)

    def refresh(self, subject: Subject) -> None:
        viewer, (least, most) = self._viewer, subject.extremes
        self.switch.setChecked(viewer.look.isosurface)
        for part in self._parts:
            part.setVisible(viewer.look.isosurface)
        self.slider.show_fraction((viewer.level - least) / (most - least) if least < most else 0)
        self.level.show_text(value_text(viewer.level))
        volume, unit, text = viewer.shell.volume, subject.volume_unit, ""
        if volume is not None and math.isfinite(volume):
            text = f"Volume above it: {_rounded(volume)} {unit or ''}".strip()
        self.volume.setText(text)

    def _slide(self, fraction: float) -> None:
        assert self._viewer.subject is not None
        least, most = self._viewer.subject.extremes
        if least < most:
            digits = 2 - math.floor(math.log10(most - least))
            level = round(least + fraction * (most - least), digits)
            self._viewer.set_level(min(max(level, least), most))


def _rounded(volume: float) -> str:
    """To four digits, written in full where that can be read."""
    return f"{float(f'{volume:.4g}'):,.0f}" if 1e3 <= volume < 1e12 else number_text(volume)


def _swatch(name: str) -> QIcon:
    colors = colormaps[name](np.tile(np.linspace(0, 1, 68), (24, 1)), bytes=True)
    image = QImage(colors.tobytes(), 68, 24, QImage.Format.Format_RGBA8888).copy()
    return QIcon(QPixmap.fromImage(image))
