"""Help › Manual."""

import sys

from qtpy.QtCore import QProcess, Qt, QUrl
from qtpy.QtGui import QDesktopServices
from qtpy.QtWidgets import QMessageBox, QProgressDialog, QWidget

_QUICK = 1500  # Milliseconds. A manual that is built already is found within these.


def open_manual(parent: QWidget) -> None:
    """Opens it in the web browser. A child process finds or builds it, so nothing waits."""
    if parent.findChild(QProcess, "manual"):
        return
    waiting = QProgressDialog("Building the manual, this once…", "Hide", 0, 0, parent)
    waiting.setWindowTitle("Manual")
    waiting.setMinimumDuration(_QUICK)
    waiting.setValue(0)
    child = QProcess(parent, objectName="manual")

    def ended() -> None:
        waiting.deleteLater()
        child.deleteLater()
        address = bytes(child.readAllStandardOutput()).decode().strip()
        if not address:
            said = bytes(child.readAllStandardError()).decode(errors="replace")
            _tell(parent, said.strip() or "The manual could not be built. Try `amls-viz manual`.")
        elif not QDesktopServices.openUrl(QUrl(address)):
            _tell(parent, f"No web browser was found. The manual is at {address}")

    child.finished.connect(ended)
    child.start(sys.executable, ["-P", "-m", "amls_viz", "manual", "--no-browser"])


def _tell(parent: QWidget, text: str) -> None:
    box = QMessageBox(QMessageBox.Icon.Warning, "Manual", text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.open()
