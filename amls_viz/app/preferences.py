"""What the window remembers between runs."""

import contextlib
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

    def folder(self, use: str) -> Path | None:
        """The last for "inputs" or for "outputs", if it is still there."""
        stored = self._settings.value(f"folder_of_{use}")
        with contextlib.suppress(OSError):  # It may be on a drive that is out of reach.
            if stored and isinstance(stored, str) and Path(stored).is_dir():
                return Path(stored)
        return None

    def set_folder(self, use: str, folder: Path) -> None:
        self.keep(f"folder_of_{use}", str(folder))

    def keep(self, name: str, value: Any) -> None:
        self._settings.setValue(name, value)
        self._settings.sync()
