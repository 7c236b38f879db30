"""Shows how a file is read, and lets the user correct it."""

from dataclasses import fields, replace
from functools import partial
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import (
    QDialog,
    QHBoxLayout,
    QListWidget,
    QListWidgetItem,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from amls_viz import io, jobs
from amls_viz.app.state.wording import in_window
from amls_viz.app.widgets import Choice, Entry, Fold, Form, box, button, label, read_only_table
from amls_viz.core.errors import InputError

_AXES = {"x": "X", "y": "Y", "z": "Z"}
_CLASS_NAMES = {
    0: "Never classified",
    1: "Unclassified",
    2: "Ground",
    3: "Low vegetation",
    4: "Medium vegetation",
    5: "High vegetation",
    6: "Building",
    7: "Low noise",
    9: "Water",
    10: "Rail",
    11: "Road",
    17: "Bridge deck",
    18: "High noise",
}
_HELP = {option.name: option.metadata["help"] for option in fields(io.ReadOptions)}
_MOST_COLUMNS = 200
_HIGHLIGHT = QColor(60, 140, 240, 45)


class ImportDialog(QDialog):
    """`data` is the file as it was last read, if it has been."""

    def __init__(self, parent: QWidget, source: jobs.Source, data: io.Dataset | None) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Import {source.name}")
        self._path, self.options, self._data = source.path, source.options, data
        self.axes = {axis: Choice(partial(self._set_axis, axis), _HELP[axis]) for axis in _AXES}
        self.entries = {
            name: Entry(
                partial(self._set_text, name),
                _HELP[name],
                "such as EPSG:32633" if name == "crs" else "automatic",
            )
            for name in _HELP
            if name not in (*_AXES, "classes")
        }
        self.table, self.classes = read_only_table(), QListWidget()
        self.table.setSelectionMode(self.table.SelectionMode.NoSelection)
        self.notes, self._crs_name = label(style="muted", wrap=True), label(style="muted")
        self.accept_button = button("Import", self.accept, style="primary")
        self._chosen: dict[str, Any] = {}
        self._lay_out()
        self._list_classes()
        self._refresh()
        self.resize(760, 520) if self.table.columnCount() else self.resize(560, 0)

    def _lay_out(self) -> None:
        pairs = [(label(_AXES[axis], "heading"), choice) for axis, choice in self.axes.items()]
        self._columns = box(QHBoxLayout, *(widget for pair in pairs for widget in pair), spacing=8)
        for place in (1, 3, 5):
            self._columns.layout().setStretch(place, 1)
        self._class_box = box(QVBoxLayout, label("LiDAR classes to keep", "heading"), self.classes)
        rows = [(name.capitalize(), entry) for name, entry in self.entries.items() if name != "crs"]
        more = box(QHBoxLayout, Form(*rows[:6]), Form(*rows[6:]), spacing=16)
        crs = box(
            QHBoxLayout, label("CRS", "heading"), self.entries["crs"], self._crs_name, spacing=8
        )
        cancel = button("Cancel", self.reject)
        # Enter confirms the text in a field, and must not close the dialog before it is checked.
        for choice in (cancel, self.accept_button):
            choice.setAutoDefault(False)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(14, 14, 14, 14)
        layout.setSpacing(10)
        fold = Fold("File format", more)
        for part in (self._columns, self.table, self._class_box, crs, fold):
            layout.addWidget(part, int(part in (self.table, self._class_box)))
        fold.setVisible(not (self._data and self._data.classes))
        layout.addWidget(self.notes)
        layout.addWidget(box(QHBoxLayout, 1, cancel, self.accept_button))

    def _list_classes(self) -> None:
        counts = self._data.classes if self._data else {}
        for code, count in counts.items():
            item = QListWidgetItem(f"{code}  {_CLASS_NAMES.get(code, 'Other')}  ({count:,} points)")
            kept = self.options.classes is None or code in self.options.classes
            item.setCheckState(Qt.CheckState.Checked if kept else Qt.CheckState.Unchecked)
            self.classes.addItem(item)
        self.classes.setMinimumHeight(26 * min(len(counts), 10) + 6)
        self._class_box.setVisible(bool(counts))
        self.classes.itemChanged.connect(self._set_classes)

    def _set_classes(self) -> None:
        assert self._data is not None
        states = [self.classes.item(row).checkState() for row in range(self.classes.count())]
        pairs = zip(self._data.classes, states, strict=True)
        kept = tuple(code for code, state in pairs if state == Qt.CheckState.Checked)
        self.options = replace(self.options, classes=kept if len(kept) < len(states) else None)
        self.accept_button.setEnabled(bool(kept))

    def _set_axis(self, axis: str, name: str) -> None:
        """All three are then named; the axis that had this column takes the other's."""
        before = self._chosen
        chosen = {own: before[axis] if held == name else held for own, held in before.items()}
        self._change(**{**chosen, axis: name})

    def _set_text(self, name: str, text: str) -> None:
        value: Any = text.strip() or None
        if value and name in ("header", "skip"):
            value = int(value) if value.isdecimal() else value
        elif value and name in ("missing", "when"):
            value = tuple(value.split())
        elif value and name == "where":
            value = tuple(filter(None, map(str.strip, value.split(";"))))
        elif value and name == "crs":
            io.parse_crs(value)
        self._change(**{name: value})

    def _change(self, **changes: Any) -> None:
        if "z" in changes:
            changes |= {axis: None for axis in "xy" if changes[axis] == "none"}
        self.options = replace(self.options, **changes)
        self._refresh()

    def _refresh(self) -> None:
        for name, entry in self.entries.items():
            value = getattr(self.options, name)
            words = value if isinstance(value, tuple) else () if value is None else (str(value),)
            entry.show_text(("; " if name == "where" else " ").join(words))
        crs = self.options.crs or (self._data and self._data.crs)
        self._crs_name.setText(io.crs_name(io.parse_crs(crs)) if crs else "Not known")
        try:
            preview = io.preview(self._path, self.options)
        except InputError as error:
            self.notes.setText(in_window(error.message))
            self.table.setRowCount(0)
            preview = None
        else:
            self.notes.setText(" ".join(map(in_window, preview.notes)) if preview else "")
        if preview is not None:
            self._show_table(preview)
        for part in (self._columns, self.table):
            part.setVisible(self.table.columnCount() > 0)

    def _show_table(self, preview: io.Preview) -> None:
        names = preview.names[:_MOST_COLUMNS]
        self._chosen = {
            axis: getattr(preview, axis) or getattr(self.options, axis) for axis in _AXES
        }
        self._chosen["z"] = self._chosen["z"] or "none"
        for axis, choice in self.axes.items():
            entries = [(name, name) for name in preview.names]
            choice.offer([("None", "none")] * (axis == "z") + entries, self._chosen[axis])
        roles = {name: f"{_AXES[axis]}: " for axis, name in self._chosen.items()}
        self.table.setColumnCount(len(names))
        self.table.setRowCount(len(preview.rows))
        self.table.setHorizontalHeaderLabels([roles.get(name, "") + name for name in names])
        for row, cells in enumerate(preview.rows):
            for column, (name, cell) in enumerate(zip(names, cells, strict=False)):
                item = QTableWidgetItem("" if cell in ("nan", "None") else cell.removesuffix(".0"))
                if name in roles:
                    item.setBackground(_HIGHLIGHT)
                self.table.setItem(row, column, item)
        self.table.resizeColumnsToContents()
