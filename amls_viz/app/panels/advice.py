"""Warnings, offers and notes, each with its cures as buttons."""

from collections.abc import Callable, Sequence
from functools import partial

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFrame, QHBoxLayout, QPushButton, QScrollArea, QVBoxLayout, QWidget

from amls_viz.app.state.cures import Advice, Cure
from amls_viz.app.widgets import Fold, box, button, clear, label, stack, tip

_Apply = Callable[[Cure], None]
_LONGEST_TITLE = 36


class CureRow(QWidget):
    def __init__(self, apply: _Apply, style: str = "", kind: type = QHBoxLayout) -> None:
        super().__init__()
        self._apply, self._style = apply, style
        self._cures: list[Cure] = []
        stack(self, kind=kind, spacing=4)
        self.hide()

    def offer(self, cures: Sequence[Cure]) -> None:
        if list(cures) == self._cures:
            return
        self._cures = list(cures)
        clear(self.layout())
        for cure in cures:
            long = len(cure.title) > _LONGEST_TITLE
            title = cure.title[: _LONGEST_TITLE - 1] + "…" if long else cure.title
            made = button(title, partial(self._apply, cure), cure.title * long, self._style)
            self.layout().addWidget(made, 0, Qt.AlignmentFlag.AlignLeft)
        self.setVisible(bool(cures))


class AdviceList(QWidget):
    """As `cards`, each is in brief."""

    def __init__(self, apply: _Apply, cards: bool = False) -> None:
        super().__init__()
        self._apply, self._cards = apply, cards
        self.shown: list[Advice] = []
        stack(self, spacing=6 if cards else 10)
        self.hide()

    @property
    def buttons(self) -> dict[str, QPushButton]:
        return {each.text(): each for each in self.findChildren(QPushButton) if each.isVisible()}

    def show_advice(self, advice: Sequence[Advice]) -> None:
        if list(advice) != self.shown:
            self.shown = list(advice)
            clear(self.layout())
            for each in advice:
                self.layout().addWidget(self._entry(each))
            self.setVisible(bool(advice))

    def _entry(self, advice: Advice) -> QWidget:
        cures = CureRow(self._apply, "" if self._cards else "link", QVBoxLayout)
        style = "warning" * advice.warning
        if self._cards:
            entry = QFrame(objectName="card")
            entry.setToolTip(tip(advice.text) * (advice.text != advice.brief))
            stack(entry, label(advice.brief, style, wrap=True), cures, margin=7, spacing=5)
        else:
            text = label(advice.text, style, wrap=True)
            entry = box(QVBoxLayout, text, cures, spacing=0)
        cures.offer(advice.cures)
        return entry


class NotesPage(QScrollArea):
    def __init__(self, apply: _Apply) -> None:
        super().__init__(widgetResizable=True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list, self.details = AdviceList(apply), label(style="muted", wrap=True)
        self.fold = Fold("Details of the fit", self.details)
        self.setWidget(box(QVBoxLayout, self.list, self.fold, 1, spacing=10, style="panel"))

    def show_notes(self, notes: Sequence[Advice], details: str) -> None:
        self.list.show_advice(notes)
        self.details.setText(details)
        self.fold.setVisible(bool(details))
