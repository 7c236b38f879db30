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

_ROW_HEIGHT, _MOST_ROWS = 40, 3


class DatasetPanel(QWidget):
    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__()
        self._session = session
        self._rows: list[tuple[str, str, str]] = []
        self.list = QListWidget()
        self.list.setIconSize(QSize(22, 22))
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
        for document in session.documents:
            role = " (target)" * (document.source == target and document is not session.current)
            role += " (true values)" * (document.data is session.viewer.reference)
            text = f"{document.source.name}{role}\n{dataset_summary(document.data)}"
            rows.append((text, _drawing(document.data), str(document.source.path)))
        self.list.blockSignals(True)
        if rows != self._rows:
            self._rows = rows
            self.list.clear()
            for text, drawing, path in rows:
                item = QListWidgetItem(icon(drawing, self._palette), text, self.list)
                item.setToolTip(tip(path))
                item.setSizeHint(QSize(0, _ROW_HEIGHT))
            self.list.setFixedHeight(_ROW_HEIGHT * min(len(rows), _MOST_ROWS) + 2)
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
