"""Asks for a base and polygons, and shows the cut and fill of the dataset at work."""

from dataclasses import replace
from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from amls_viz import jobs
from amls_viz.app.state.hub import explain
from amls_viz.app.state.session import Session
from amls_viz.app.state.wording import in_window
from amls_viz.core.errors import InputError
from amls_viz.jobs.volumes import Earthwork, measure_volumes


class VolumeDialog(QDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent)
        assert session.current is not None
        self._hub, self._recipe = session.hub, session.current.recipe
        self.setWindowTitle("Cut and fill")
        self.resize(760, 420)
        form = QFormLayout(self)
        base = "rim" if self._recipe.base is None else self._recipe.base
        self.base = self._add_file(form, "Base", str(base), "a height, a file, or rim")
        self.over = self._add_file(form, "Polygons", str(self._recipe.over or ""), "all samples")
        self.out = self._add_file(form, "Save the difference", "", "a raster, such as change.tif")
        self.table, self.notes = QTableWidget(), QLabel()
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.notes.setTextFormat(Qt.TextFormat.PlainText)
        self.notes.setWordWrap(True)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        measure = buttons.addButton("&Measure", QDialogButtonBox.ButtonRole.ActionRole)
        measure.clicked.connect(self.measure)
        buttons.rejected.connect(self.reject)
        for widget in (self.table, self.notes, buttons):
            form.addRow(widget)
        measure.setDefault(True)

    def _add_file(self, form: QFormLayout, title: str, text: str, hint: str) -> QLineEdit:
        line, browse, row = QLineEdit(text), QPushButton("Choose…"), QHBoxLayout()
        line.setPlaceholderText(hint)

        def choose() -> None:
            ask = QFileDialog.getSaveFileName if line is self.out else QFileDialog.getOpenFileName
            line.setText(ask(self, title, str(self._recipe.source.path.parent))[0] or line.text())

        browse.setAutoDefault(False)
        browse.clicked.connect(choose)
        row.addWidget(line)
        row.addWidget(browse)
        form.addRow(title, row)
        return line

    def measure(self) -> None:
        base, over, out = (line.text().strip() or None for line in (self.base, self.over, self.out))
        self.table.setRowCount(0)
        try:
            outputs = jobs.Outputs(Path(out) if out else None)
            recipe = replace(self._recipe, target=None, mask=None, outputs=outputs)
            recipe = replace(recipe, base=base, over=over, extent=None if over else recipe.extent)  # type: ignore[arg-type]
        except InputError as error:
            self.notes.setText(explain(error))
            return
        self.notes.setText("Measuring…")
        self._hub.start(
            "volume",
            "Measuring volumes",
            lambda tell: measure_volumes(recipe, tell, self._hub.cache),
            self._show,
            self.notes.setText,
        )

    def _show(self, found: Earthwork) -> None:
        header, *rows = found.table()
        self.table.setColumnCount(len(header))
        self.table.setHorizontalHeaderLabels(header)
        self.table.setRowCount(len(rows))
        for i, row in enumerate(rows):
            for j, text in enumerate(row):
                self.table.setItem(i, j, QTableWidgetItem(text))
        self.table.resizeColumnsToContents()
        self.notes.setText("\n".join(map(in_window, found.notes)))
