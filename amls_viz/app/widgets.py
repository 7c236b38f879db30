"""Small controls. Each shows a value without announcing it, and shows users' text as text."""

import html
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QIcon
from qtpy.QtWidgets import (
    QCheckBox,
    QComboBox,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QSizePolicy,
    QTableWidget,
    QToolButton,
    QToolTip,
    QVBoxLayout,
    QWidget,
)

from amls_viz.app.state.wording import in_window, parse_number, value_text
from amls_viz.core.errors import InputError
from amls_viz.resources import resource_folder

_LABEL_WIDTH = 76


def tip(text: str) -> str:
    """A tooltip that wraps, and in which no markup counts."""
    return f"<p>{html.escape(text)}</p>" if text else ""


def literal(text: str) -> str:
    """For buttons and menus, where & marks a shortcut."""
    return text.replace("&", "&&")


def label(text: str = "", style: str = "", wrap: bool = False) -> QLabel:
    made = QLabel(text, objectName=style)
    made.setTextFormat(Qt.TextFormat.PlainText)
    if wrap:
        made.setWordWrap(True)
        made.setMinimumWidth(1)
        made.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return made


def button(
    text: str, pressed: Callable[[], object], hint: str = "", style: str = ""
) -> QPushButton:
    made = QPushButton(literal(text), objectName=style, toolTip=tip(hint))
    made.clicked.connect(lambda: pressed())
    return made


def check(text: str, toggled: Callable[[bool], object], hint: str = "") -> QCheckBox:
    made = QCheckBox(text, toolTip=tip(hint))
    made.clicked.connect(lambda checked: toggled(checked))
    return made


def box(kind: type, *items: Any, style: str = "", **manner: Any) -> QWidget:
    """A new row or column of widgets, laid out as by `stack`."""
    made = QWidget(objectName=style)
    stack(made, *items, kind=kind, **manner)
    return made


def stack(
    holder: QWidget,
    *items: Any,
    kind: type = QVBoxLayout,
    margin: int = 0,
    spacing: int = 6,
    grow: int | None = None,
) -> None:
    """Lay widgets out in `holder`. A number among them is a stretch; so is item number `grow`."""
    layout = kind(holder, spacing=spacing)
    layout.setContentsMargins(margin, margin, margin, margin)
    for i, item in enumerate(items):
        layout.addStretch(item) if isinstance(item, int) else layout.addWidget(item, int(i == grow))


def heading(title: str, *tools: QWidget) -> QWidget:
    """With `tools` at its right end."""
    return box(QHBoxLayout, label(title, "heading"), 1, *tools, spacing=10)


def read_only_table() -> QTableWidget:
    table = QTableWidget(editTriggers=QTableWidget.EditTrigger.NoEditTriggers)
    table.verticalHeader().hide()
    table.verticalHeader().setDefaultSectionSize(22)
    return table


def clear(layout: Any) -> None:
    while (item := layout.takeAt(0)) is not None:
        if (widget := item.widget()) is not None:
            widget.hide()
            widget.deleteLater()


class Choice(QComboBox):
    """A drop-down list of Python values."""

    def __init__(self, chosen: Callable[[Any], object], hint: str = "") -> None:
        super().__init__()
        self._entries: list[tuple[str, Any]] = []
        self.setToolTip(tip(hint))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.setMaxVisibleItems(20)
        self.activated.connect(lambda index: chosen(self._entries[index][1]))

    @property
    def value(self) -> Any:
        return self._entries[self.currentIndex()][1] if self.currentIndex() >= 0 else None

    def offer(self, entries: Sequence[tuple[str, Any]], value: Any) -> None:
        if list(entries) != self._entries:
            self._entries = list(entries)
            self.clear()
            self.addItems([title for title, _ in entries])
            self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 24, 500))
        if not self.view().isVisible():
            values = [own for _, own in entries]
            self.setCurrentIndex(values.index(value) if value in values else -1)

    def wheelEvent(self, event: Any) -> None:
        """Scrolling a panel must not change what passes under the pointer."""
        event.ignore()


class Entry(QLineEdit):
    """Hands its text over when editing ends; an `InputError` marks it, and says why."""

    def __init__(self, entered: Callable[[str], object], hint: str, empty: str = "") -> None:
        super().__init__()
        self._entered, self._hint, self._shown = entered, hint, ""
        self.setPlaceholderText(empty)
        self.setToolTip(tip(hint))
        self.editingFinished.connect(self._finish)

    def show_text(self, text: str) -> None:
        """What is being typed stays, unless the value beneath it has changed."""
        if text != self._shown or not (self.isModified() or self.property("invalid")):
            self._shown = text
            if text != self.text():
                self.setText(text)
                self.setCursorPosition(0)
            self._mark("")

    def _finish(self) -> None:
        if not self.isModified():
            return
        self.setModified(False)
        self._mark("")
        try:
            self._entered(self.text())
        except InputError as error:
            self._mark(in_window(error.message))
            QToolTip.showText(self.mapToGlobal(self.rect().bottomLeft()), self.toolTip(), self)

    def _mark(self, complaint: str) -> None:
        if complaint or self.property("invalid"):
            self.setProperty("invalid", bool(complaint))
            self.setToolTip(tip(complaint or self._hint))
            self.style().unpolish(self)
            self.style().polish(self)


class Ends(QWidget):
    """Entries for a low and a high end, either of which may be left open."""

    def __init__(self, changed: Callable[[Any], object], hint: str, empty: Sequence[str]) -> None:
        super().__init__(toolTip=tip(hint))
        self._changed = changed
        self.entries = [Entry(partial(self._enter, end), hint, empty[end]) for end in (0, -1)]
        stack(self, *self.entries, kind=QHBoxLayout, spacing=4)

    def show_ends(self, ends: Sequence[Any] | None) -> None:
        self._ends = ends or (None, None)
        for entry, end in zip(self.entries, self._ends, strict=True):
            entry.show_text(value_text(end))

    def _enter(self, end: int, text: str) -> None:
        number = parse_number(text)
        self._changed((self._ends[0], number) if end else (number, self._ends[1]))


class Form(QWidget):
    def __init__(self, *rows: tuple[str, QWidget]) -> None:
        super().__init__()
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(5)
        self._grid.setColumnMinimumWidth(0, _LABEL_WIDTH)
        self._grid.setColumnStretch(1, 1)
        self._titles: dict[QWidget, QLabel] = {}
        self.fill(rows)

    def fill(self, rows: Sequence[tuple[str, QWidget]]) -> None:
        clear(self._grid)
        self._titles = {control: label(title, "muted") for title, control in rows}
        for row, (control, title) in enumerate(self._titles.items()):
            title.setToolTip(control.toolTip())
            control.setAccessibleName(title.text())
            if isinstance(control, QLabel):
                title.setAlignment(Qt.AlignmentFlag.AlignTop)
            self._grid.addWidget(title, row, 0)
            self._grid.addWidget(control, row, 1)

    def reveal(self, control: QWidget, visible: bool) -> None:
        control.setVisible(visible)
        self._titles[control].setVisible(visible)


class Fold(QWidget):
    """What most jobs leave alone, behind a title that opens it."""

    def __init__(self, title: str, *content: QWidget) -> None:
        super().__init__()
        self._content = content
        self.toggle = QToolButton(objectName="fold", checkable=True, iconSize=QSize(10, 10))
        self.toggle.setText(title)
        self.toggle.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.toggle.toggled.connect(self._open)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        stack(self, self.toggle, *content, spacing=5)
        self._open(False)

    def _open(self, opened: bool) -> None:
        for part in self._content:
            part.setVisible(opened)
        arrow = resource_folder("icons") / ("down.svg" if opened else "right.svg")
        self.toggle.setIcon(QIcon(str(arrow)))
