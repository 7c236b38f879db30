"""Asks for a map's title, unit, size and file, and writes it in the background."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLabel,
    QLineEdit,
    QWidget,
)

from amls_viz.app.state import exports
from amls_viz.app.state.hub import explain
from amls_viz.core.errors import InputError
from amls_viz.jobs.paper import MAP_FORMATS, PAPERS, USUAL_PAPER
from amls_viz.jobs.units import likely_unit
from amls_viz.scene.report.sheet import usual_title

_OTHER_SIZES = ("180x130mm", "1920x1080px", "3840x2160px")


class MapDialog(QDialog):
    def __init__(self, parent: QWidget, commands: Any) -> None:
        super().__init__(parent)
        self._commands, self._session = commands, commands.session
        self._earlier = self._session.current.outputs
        self.setWindowTitle("Export a map")
        self.setMinimumWidth(460)
        subject = self._session.outcome.subject
        self.unit = QLineEdit(likely_unit(subject.result, subject.name) or "")
        self.unit.setPlaceholderText("not stated")
        self.title = QLineEdit(self._earlier.title or "")
        self.title.setPlaceholderText(usual_title(subject.result))
        self.paper = QComboBox()
        self.paper.setEditable(True)
        self.paper.addItems([*PAPERS, *_OTHER_SIZES])
        self.paper.setCurrentText(self._earlier.map_size or USUAL_PAPER)
        self.note = QLabel("As PDF, SVG or PNG, with the view's colours and contour interval.")
        self.note.setTextFormat(Qt.TextFormat.PlainText)
        self.note.setWordWrap(True)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel, self)
        self.save = buttons.addButton("&Save as…", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self._export)
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        form.addRow("&Title", self.title)
        form.addRow("&Unit", self.unit)
        for part in (self.unit, form.labelForField(self.unit)):
            part.setVisible(subject.unit is None and subject.is_ordered)
        form.addRow("Si&ze", self.paper)
        form.addRow(self.note)
        form.addRow(buttons)
        self.save.setDefault(True)

    def _export(self) -> None:
        try:
            outputs = exports.map_outputs(
                self._session, self.title.text(), self.paper.currentText()
            )
        except InputError as error:
            self.note.setText(explain(error))
            return
        ending = ".png" if (outputs.map_size or "").endswith("px") else ".pdf"
        last: Path | None = self._earlier.map
        last = last if last in self._session.current.exported else None
        if path := self._commands.ask_output("Export a map", f"-map{ending}", MAP_FORMATS, last):
            if self.unit.isVisible() and (unit := self.unit.text().strip()):
                self._session.edit("unit", unit=unit)
            exports.export(self._session, replace(outputs, map=path))
            self.accept()
