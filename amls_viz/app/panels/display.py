"""The strip under the view: colours, height, a volume's cuts, and what stands beside the field."""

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
from amls_viz.app.state.wording import METHOD_TITLES, method_title
from amls_viz.app.widgets import Choice, Ends, box, check, label, stack, tip
from amls_viz.core.errors import InputError
from amls_viz.core.methods.catalog import METHOD_NAMES, make_method
from amls_viz.scene.colors import COLORMAPS, number_text

_STEPS = 100
_PIN = "pin"


class DisplayStrip(QFrame):
    def __init__(self, viewer: Viewer) -> None:
        super().__init__(objectName="strip")
        self._viewer = viewer
        self.colormap = Choice(lambda name: viewer.set_look(colormap=name), "Colours for values.")
        self.colormap.offer([(name, name) for name in COLORMAPS], None)
        self.colormap.setIconSize(QSize(34, 12))
        for index, name in enumerate(COLORMAPS):
            self.colormap.setItemIcon(index, _swatch(name))
        hint = "An end of the colour bar. Empty is automatic, and leaves outliers out."
        self.limits = Ends(self._set_limits, hint, [""])
        self.limits.setFixedWidth(140)
        self.height_slider = Slider(self._set_height, "Vertical exaggeration.")
        self._height_text = label()
        self._height_text.setMinimumWidth(40)
        self.beside = Choice(self._set_beside, "What the right half shows.")
        self.beside.setMinimumWidth(140)
        self.cuts = [Cut(name, partial(self._set_cut, axis)) for axis, name in enumerate("XYZ")]
        self.cuts.append(Cut("Isosurface", lambda level: viewer.set_look(isosurface=level)))
        groups = [
            box(QHBoxLayout, self.colormap),
            box(QHBoxLayout, label("Range", "muted"), self.limits, spacing=4),
            box(QHBoxLayout, label("Height", "muted"), self.height_slider, self._height_text),
            box(QHBoxLayout, label("Beside", "muted"), self.beside),
        ]
        self._rows = Flow(*groups), Flow(*self.cuts)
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
        self.height_slider.show_fraction(0.5 + math.log10(look.exaggeration) / 2.5)
        factor = look.exaggeration * (subject.vertical_scale or 1)
        true = f"{number_text(float(f'{factor:.2g}'))}×"
        self._height_text.setText(true if subject.vertical_scale else f"{factor:.0%}")
        self._offer_beside()
        spans = [*subject.transform.to_world(subject.box).T, subject.value_range]
        for cut, place, span in zip(self.cuts, (*look.slices, look.isosurface), spans, strict=True):
            cut.show_place(place, *span)
        valued = any(pane.layer.overlay == "value" for pane in viewer.panes)
        tall = subject.kind in ("relief", "volume")
        self._rows[0].present(valued, scale is not None, tall, viewer.beside is not None)
        self._rows[1].setVisible(subject.kind == "volume")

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
        self._viewer.set_look(exaggeration=10 ** (2.5 * (fraction - 0.5)))

    def _set_cut(self, axis: int, place: float | None) -> None:
        slices = list(self._viewer.look.slices)
        slices[axis] = place
        self._viewer.set_look(slices=tuple(slices))


class Flow(QWidget):
    """A row that wraps, and closes up where a part is absent."""

    def __init__(self, *parts: QWidget) -> None:
        super().__init__()
        self._parts, self._flow = parts, QFlowLayout(self)
        self._present: tuple[bool, ...] = ()
        self._flow.setContentsMargins(0, 0, 0, 0)
        self._flow.setHorizontalSpacing(12)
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
        self.setFixedWidth(72)
        self.setToolTip(tip(hint))
        self.setAccessibleName(hint)
        self.valueChanged.connect(lambda step: moved(step / _STEPS))

    def show_fraction(self, fraction: float) -> None:
        self.blockSignals(True)
        self.setValue(round(fraction * _STEPS))
        self.blockSignals(False)


class Cut(QWidget):
    """A slice or an isosurface: whether it is there, and where."""

    def __init__(self, name: str, changed: Callable[[float | None], None]) -> None:
        super().__init__()
        self.slider, self._text = Slider(changed, f"Move it ({name})."), label()
        self._text.setMinimumWidth(44)
        self.switch = check(name, lambda on: changed(self.slider.value() / _STEPS if on else None))
        stack(self, self.switch, self.slider, self._text, kind=QHBoxLayout, spacing=4)

    def show_place(self, place: float | None, low: float, high: float) -> None:
        self.switch.setChecked(place is not None)
        if place is not None:
            self.slider.show_fraction(place)
        at = low + (high - low) * self.slider.value() / _STEPS
        self._text.setText(number_text(at, (high - low) / _STEPS))
        self._text.setEnabled(place is not None)


def _swatch(name: str) -> QIcon:
    colors = colormaps[name](np.tile(np.linspace(0, 1, 68), (24, 1)), bytes=True)
    image = QImage(colors.tobytes(), 68, 24, QImage.Format.Format_RGBA8888).copy()
    return QIcon(QPixmap.fromImage(image))
