"""What the window remembers between runs."""

from pathlib import Path
from typing import Any

from qtpy.QtCore import QByteArray, QSettings
from qtpy.QtGui import QPalette
from qtpy.QtWidgets import QApplication

from amls_viz.scene.palette import PALETTES

_RECENT_KEPT = 10


class Preferences:
    """A damaged settings file counts as an empty one."""

    def __init__(self, settings: QSettings) -> None:
        self._settings = settings

    @property
    def theme(self) -> str:
        """The desktop's, until the user has chosen."""
        dark = QApplication.palette().color(QPalette.ColorRole.Window).lightness() < 128
        stored = str(self._settings.value("theme"))
        return stored if stored in PALETTES else "dark" if dark else "light"

    @property
    def geometry(self) -> QByteArray:
        stored = self._settings.value("geometry")
        return stored if isinstance(stored, QByteArray) else QByteArray()

    @property
    def recent(self) -> list[Path]:
        stored = self._settings.value("recent")
        names = stored if isinstance(stored, list) else [stored]
        return [Path(name) for name in names if isinstance(name, str) and name]

    def add_recent(self, path: Path) -> None:
        paths = dict.fromkeys([path, *self.recent])
        self.keep("recent", [str(path) for path in paths][:_RECENT_KEPT])

    def keep(self, name: str, value: Any) -> None:
        self._settings.setValue(name, value)
        self._settings.sync()
