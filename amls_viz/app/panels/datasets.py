"""The list of open datasets."""

from qtpy.QtCore import QSize, Qt
from qtpy.QtWidgets import QHBoxLayout, QListWidget, QListWidgetItem, QToolButton, QWidget

from amls_viz import io
from amls_viz.app.commands import Commands
from amls_viz.app.state.recipes import is_meshed
from amls_viz.app.state.session import Session
from amls_viz.app.state.wording import dataset_summary
from amls_viz.app.theme import icon
from amls_viz.app.widgets import box, label, stack, tip
from amls_viz.scene.palette import Palette

_ROOMY, _MOST_ROWS = 3, 12
"""Up to so many datasets get two lines each; then one, and then the list scrolls."""


class DatasetPanel(QWidget):
    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__()
        self._session = session
        self._rows: list[tuple[str, str, str]] = []
        self.list = QListWidget()
        self.list.setTextElideMode(Qt.TextElideMode.ElideRight)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.currentRowChanged.connect(self._select)
        self._buttons = {"add": QToolButton(), "close": QToolButton()}
        for tool, run, hint in zip(
            self._buttons.values(),
            (commands.browse, commands.close_dataset),
            ("Open another dataset.", "Close this dataset."),
            strict=True,
        ):
            tool.setToolTip(tip(hint))
            tool.setAccessibleName(hint)
            tool.setIconSize(QSize(14, 14))
            tool.clicked.connect(lambda _, run=run: run())
        head = box(QHBoxLayout, label("Datasets", "heading"), 1, *self._buttons.values(), spacing=0)
        stack(self, head, self.list, spacing=3)

    def set_palette(self, palette: Palette) -> None:
        self._palette, self._rows = palette, []
        for name, tool in self._buttons.items():
            tool.setIcon(icon(name, palette))

    def refresh(self) -> None:
        session = self._session
        target, rows = session.recipe and session.recipe.target, []
        roomy = len(session.documents) <= _ROOMY
        height, drawn = (40, 22) if roomy else (24, 16)
        for document in session.documents:
            role = " (target)" * (document.source == target and document is not session.current)
            role += " (true values)" * (document.data is session.viewer.reference)
            summary = dataset_summary(document.data)
            text = f"{document.source.name}{role}" + f"\n{summary}" * roomy
            rows.append((text, _drawing(document.data), f"{document.source.path} ({summary})"))
        self.list.blockSignals(True)
        if rows != self._rows:
            self._rows = rows
            self.list.clear()
            self.list.setIconSize(QSize(drawn, drawn))
            for text, drawing, path in rows:
                item = QListWidgetItem(icon(drawing, self._palette), text, self.list)
                item.setToolTip(tip(path))
                item.setSizeHint(QSize(0, height))
            self.list.setFixedHeight(height * min(len(rows), _MOST_ROWS) + 2)
        if session.current is not None:
            self.list.setCurrentRow(session.documents.index(session.current))
        self.list.blockSignals(False)

    def _select(self, row: int) -> None:
        if row >= 0:
            self._session.select(self._session.documents[row])


def _drawing(data: io.Dataset) -> str:
    if data.raster is not None:
        return "terrain"
    return "scales" if is_meshed(data) else "samples"
