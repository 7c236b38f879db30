"""Area, mean, cut and fill of the dataset at work, measured again after each choice."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication, QDialog, QHBoxLayout, QTableWidgetItem, QWidget

from amls_viz import io
from amls_viz.app.state.measuring import Measuring
from amls_viz.app.state.session import Session
from amls_viz.app.state.wording import parse_number, value_text
from amls_viz.app.widgets import Choice, Entry, Form, box, button, label, read_only_table, stack
from amls_viz.pipeline.settings import RIM

_BROWSE, _LEVEL = "browse", "level"
_BASE_HINT = "Fill is what lies above it, and cut what is missing below it."


class VolumeDialog(QDialog):
    def __init__(
        self,
        parent: QWidget,
        session: Session,
        ask_inputs: Callable[[str], list[Path]],
        ask_output: Callable[..., Path | None],
    ) -> None:
        super().__init__(parent)
        self._hub, self._ask_inputs, self._ask_output = session.hub, ask_inputs, ask_output
        self.state = state = Measuring(session)
        self.setWindowTitle("Area, mean and volume")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(780, 360)
        self.over, self.base = Choice(self._set_over), Choice(self._set_base, _BASE_HINT)
        self.level = Entry(self._set_level, "In the unit of the heights.")
        self.level.setFixedWidth(110)
        self.table, self.notes = read_only_table(), label(wrap=True)
        self.saving = {
            "table": button("Save table…", self._save_table, "These figures, as CSV."),
            "difference": button("Save difference…", self._save_difference, "As a raster."),
            "recipe": button("Save recipe…", self._save_recipe, "To measure this again."),
            "command": button("Copy as command", lambda: self._copy(state.recipe.command())),
            "python": button("Copy as Python", lambda: self._copy(state.recipe.python())),
        }
        buttons = [*self.saving.values(), button("Close", self.reject)]
        for each in buttons:  # Enter belongs to the level.
            each.setAutoDefault(False)
        base = box(QHBoxLayout, self.base, self.level, grow=0)
        form = Form(("Inside", self.over), ("Base", base))
        foot = box(QHBoxLayout, *buttons[:-1], 1, buttons[-1])
        stack(self, form, self.table, self.notes, foot, margin=12, spacing=8, grow=1)
        self._hub.listeners.append(self.refresh)
        self.finished.connect(self._leave)
        state.measure()

    def refresh(self) -> None:
        state, base = self.state, self.state.recipe.base
        regions = [*state.regions.items(), ("Polygons in a file…", _BROWSE)]
        self.over.offer(regions, state.recipe.over)
        is_level = isinstance(base, float)
        bases: list[tuple[str, Any]] = [("The rim: a sheet through the edge", RIM)]
        bases += [("A level", _LEVEL), *([(base.name, base)] if isinstance(base, Path) else [])]
        bases.append(("A design or an earlier survey in a file…", _BROWSE))
        self.base.offer(bases, _LEVEL if is_level else base)
        self.level.setVisible(is_level)
        self.level.show_text(value_text(base) if is_level else "")
        self.notes.setText("\n".join(state.remarks))
        for each in self.saving.values():
            each.setEnabled(state.found is not None)
        self._fill(*(state.found.table() if state.found else [[]]))

    def _fill(self, header: list[str], *rows: list[str]) -> None:
        self.table.setColumnCount(len(header))
        self.table.setHorizontalHeaderLabels(header)
        self.table.setRowCount(len(rows))
        for i, row in enumerate(rows):
            for j, text in enumerate(row):
                self.table.setItem(i, j, item := QTableWidgetItem(text))
                if j:
                    item.setTextAlignment(
                        Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
                    )
        self.table.resizeColumnsToContents()

    def _set_over(self, over: Any) -> None:
        for chosen in self._ask_inputs("Polygons") if over == _BROWSE else [over]:
            self.state.choose(over=chosen)
        self.refresh()

    def _set_base(self, base: Any) -> None:
        base = self.state.level if base == _LEVEL else base
        for chosen in self._ask_inputs("Base") if base == _BROWSE else [base]:
            self.state.choose(base=chosen)
        self.refresh()

    def _set_level(self, text: str) -> None:
        if (level := parse_number(text)) is not None:
            self.state.choose(base=level)

    def _save_table(self) -> None:
        if path := self._ask_output("Save the table", "-volumes.csv", {"CSV": (".csv",)}):
            self.state.save_table(path)

    def _save_difference(self) -> None:
        formats = io.WRITABLE["grid"]
        if path := self._ask_output("Save the difference", "-difference.tif", formats):
            self.state.save_difference(path)

    def _save_recipe(self) -> None:
        formats = {"Recipes": (".json",)}
        if path := self._ask_output("Save the recipe", "-volumes.json", formats):
            self.state.save_recipe(path)

    def _copy(self, text: str) -> None:
        QApplication.clipboard().setText(text)
        self.state.tell("Copied.")

    def _leave(self) -> None:
        self._hub.worker.cancel("volume")
        if self.refresh in self._hub.listeners:
            self._hub.listeners.remove(self.refresh)
