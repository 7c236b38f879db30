"""The table of the worst residuals: fly to a sample, or exclude it."""

from collections.abc import Callable

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtGui import QKeySequence
from qtpy.QtWidgets import QHBoxLayout, QHeaderView, QShortcut, QTableWidgetItem, QWidget

from amls_viz.app.state.session import Session
from amls_viz.app.widgets import box, button, read_only_table, stack
from amls_viz.core.arrays import Floats
from amls_viz.scene.colors import number_text
from amls_viz.scene.subject import Subject
from amls_viz.scene.validation import Validation

_COLUMNS = ("Row", "Measured", "Held out", "Residual")


class WorstTable(QWidget):
    def __init__(self, session: Session, fly_to: Callable[[Floats], None]) -> None:
        super().__init__()
        self._session, self._fly_to = session, fly_to
        self._shown: Validation | None = None
        self.table = table = read_only_table()
        table.setShowGrid(False)
        table.setColumnCount(len(_COLUMNS))
        table.setHorizontalHeaderLabels(_COLUMNS)
        table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        table.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignRight)
        table.horizontalHeader().setHighlightSections(False)
        table.setSelectionBehavior(table.SelectionBehavior.SelectRows)
        table.setTabKeyNavigation(False)
        table.itemSelectionChanged.connect(self._visit)
        delete = QShortcut(QKeySequence("Del"), table, self._exclude)
        delete.setContext(Qt.ShortcutContext.WidgetShortcut)
        hint = "Fit again without the selected samples (Del). The file stays as it is."
        self.exclude = button("Exclude", self._exclude, hint)
        self.include = button("", lambda: session.edit("inclusion", exclude=()), style="link")
        stack(self, table, box(QHBoxLayout, self.exclude, 1, self.include))

    def refresh(self) -> None:
        session, found = self._session, self._session.analysis.validation
        if found is not self._shown:
            self._shown = found
            self.table.blockSignals(True)
            self.table.setRowCount(0)
            if found is not None and session.outcome is not None:
                self._fill(found, session.outcome.subject)
            self.table.blockSignals(False)
        excluded = len(session.recipe.exclude) if session.recipe else 0
        self.include.setText(f"Include all again ({excluded:,})")
        self.include.setVisible(bool(excluded))
        self.exclude.setEnabled(bool(self._selected()))

    def _fill(self, found: Validation, subject: Subject) -> None:
        values, rejected = subject.sample_values, subject.field.outliers
        self.table.setRowCount(len(found.worst))
        largest = np.abs(found.residuals[found.worst]).max(initial=0)
        size = np.abs(values[found.worst]).max(initial=0)
        # Digits that show the residuals, but no more than fit a column.
        step = min(largest / 200, 1) if 1e-4 * size < largest and 1e-3 < size < 1e7 else None
        for line, row in enumerate(found.worst):
            numbers = values[row], values[row] + found.residuals[row], found.residuals[row]
            name = f"✕ {row}" if rejected[row] else str(row)
            for column, text in enumerate([name, *(number_text(n, step) for n in numbers)]):
                item = QTableWidgetItem(text)
                item.setToolTip("Rejected as an outlier." if rejected[row] else "")
                item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                self.table.setItem(line, column, item)

    def _selected(self) -> list[int]:
        """Rows of the source; none while the table is of another reading of the file."""
        session, lines = self._session, self.table.selectionModel().selectedRows()
        if self._shown is None or not session.outcome or not session.recipe:
            return []
        asked, now = session.outcome.asked, session.recipe
        current = (asked.source, asked.fields) == (now.source, now.fields)
        return [int(self._shown.worst[line.row()]) for line in lines if current]

    def _visit(self) -> None:
        rows, subject = self._selected(), self._session.viewer.subject
        self.exclude.setEnabled(bool(rows))
        if rows and subject is not None:
            place = subject.sample_places[rows[-1]]
            self._session.viewer.visit(place)
            self._fly_to(place)

    def _exclude(self) -> None:
        if rows := self._selected():
            self._session.exclude(rows)
