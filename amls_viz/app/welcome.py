"""The empty window: Open, recent files and the examples."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from qtpy.QtCore import QSize, Qt
from qtpy.QtWidgets import QHBoxLayout, QLabel, QMenu, QToolButton, QVBoxLayout, QWidget

from amls_viz import jobs
from amls_viz.app.theme import icon
from amls_viz.app.widgets import box, button, clear, label, stack, tip
from amls_viz.scene.palette import Palette

_TILES = {
    "Terrain": ("terrain", ["terrain"]),
    "LiDAR cloud": ("map", ["lidar"]),
    "Weather\nstations": ("table", ["stations"]),
    "The papers'\npoint sets": ("samples", ["regular", "smooth", "halton"]),
    "Torus patch": ("torus", ["torus"]),
    "Thin-walled\npart": ("wall", ["thin-wall"]),
    "Volume": ("volume", ["volume"]),
}
_FORMATS = "CSV and spreadsheets, LAS and LAZ, GIS layers, rasters, VTK, PLY, STL, recipes"
_RECENT_SHOWN = 5


class Welcome(QWidget):
    def __init__(
        self,
        browse: Callable[[], None],
        open_file: Callable[[Path], None],
        open_example: Callable[[str], None],
    ) -> None:
        super().__init__()
        self._open_file, self._logo = open_file, QLabel()
        self.tiles = {title: self._tile(title, open_example) for title in _TILES}
        self.open_button = button("Open a file…", browse, style="primary")
        self.open_button.setMinimumSize(140, 34)
        self.recent = box(QVBoxLayout, spacing=0)
        self._recent_box = box(QVBoxLayout, label("Recent", "heading"), self.recent)
        lead = label("Scattered measurements to fields, with a map of their error.", "lead")
        name = box(QVBoxLayout, label("amls-viz", "title"), lead, spacing=2)
        drop = label("or drop one anywhere on this window"), label(_FORMATS, "muted")
        column = box(
            QVBoxLayout,
            box(QHBoxLayout, self._logo, name, 1, spacing=16),
            box(QHBoxLayout, self.open_button, box(QVBoxLayout, *drop, spacing=1), 1, spacing=14),
            box(
                QVBoxLayout,
                label("Examples", "heading"),
                box(QHBoxLayout, *self.tiles.values(), spacing=10),
                spacing=8,
            ),
            self._recent_box,
            spacing=28,
        )
        stack(self, box(QVBoxLayout, 2, box(QHBoxLayout, 1, column, 1), 3, style="canvas"))

    def set_palette(self, palette: Palette) -> None:
        self._logo.setPixmap(icon("amls-viz", palette).pixmap(QSize(64, 64)))
        for title, tile in self.tiles.items():
            tile.setIcon(icon(_TILES[title][0], palette, palette.accent))

    def set_recent(self, paths: list[Path]) -> None:
        clear(self.recent.layout())
        for path in paths[:_RECENT_SHOWN]:
            link = button(
                self._short(path.name, 280), partial(self._open_file, path), str(path), "link"
            )
            folder = label(self._short(str(path.parent), 360), "muted")
            self.recent.layout().addWidget(box(QHBoxLayout, link, folder, 1, spacing=12))
        self._recent_box.setVisible(bool(paths))

    def _short(self, text: str, width: int) -> str:
        return str(self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, width))

    def _tile(self, title: str, open_example: Callable[[str], None]) -> QToolButton:
        tile, names = QToolButton(), _TILES[title][1]
        tile.setObjectName("tile")
        tile.setText(title if "\n" in title else title + "\n")
        tile.setIconSize(QSize(44, 44))
        tile.setFixedSize(128, 116)
        tile.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
        tile.setToolTip(tip(" ".join(jobs.EXAMPLES[name].description for name in names)))
        if len(names) == 1:
            tile.clicked.connect(lambda: open_example(names[0]))
        else:
            menu = QMenu(tile)
            for name in names:
                menu.addAction(jobs.EXAMPLES[name].title, partial(open_example, name))
            tile.setMenu(menu)
            tile.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        return tile
