"""Opens the window, or says why it cannot. Qt aborts where it cannot start, so a child tries."""

import gc
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from amls_viz.core.errors import InputError

_WITHOUT = "The other commands need no window: see `amls-viz --help`, or `amls-viz grid --png`."
_PACKAGES = (
    "libgl1 libgl1-mesa-dri libglx-mesa0 libegl1 libglib2.0-0 libfontconfig1 libdbus-1-3 "
    "libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0 "
    "libxcb-render-util0 libxcb-shape0 libxcb-xinerama0 fonts-dejavu-core"
)
_NO_OPENGL = 3
_TRIAL = f"""
import os
from qtpy.QtGui import QOpenGLContext
from qtpy.QtWidgets import QApplication
try:
    import resource
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
except ImportError:
    pass
application = QApplication([])
os._exit(0 if QOpenGLContext().create() else {_NO_OPENGL})
"""


def display_available() -> bool:
    """Whether a window can open here."""
    return _obstacle(*_screen()) is None


def launch(files: Sequence[str | Path] = (), example: str | None = None) -> int:
    """Runs the window until it closes, and returns the exit status."""
    if obstacle := _obstacle(*_screen()):
        raise InputError(f"{obstacle} {_WITHOUT}")
    from qtpy.QtCore import QSettings

    from amls_viz.app.window import MainWindow
    from amls_viz.jobs import warming

    application = make_application()
    ini = QSettings.Format.IniFormat
    window = MainWindow(QSettings(ini, QSettings.Scope.UserScope, "amls-viz", "window"))
    window.show()
    warming.start()
    window.commands.open_files([Path(file) for file in files])
    if example is not None:
        window.session.open_example(example)
    keep_responsive()
    hook, sys.excepthook = sys.excepthook, lambda _, error, __: window.report_fault(error)
    interrupt = signal.signal(signal.SIGINT, lambda *_: application.exit(130))
    try:
        status = int(application.exec())
    finally:
        sys.excepthook = hook
        signal.signal(signal.SIGINT, interrupt)
    if not window.shut_down():
        # The worker is compiling, which nothing can interrupt; Python would wait for it.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    return status


def make_application() -> Any:
    from qtpy import QT5
    from qtpy.QtCore import Qt
    from qtpy.QtWidgets import QApplication

    if (application := QApplication.instance()) is None:
        if QT5:  # Qt 6 always does this.
            QApplication.setAttribute(Qt.ApplicationAttribute.AA_EnableHighDpiScaling)
            QApplication.setAttribute(Qt.ApplicationAttribute.AA_UseHighDpiPixmaps)
            exact = Qt.HighDpiScaleFactorRoundingPolicy.PassThrough
            QApplication.setHighDpiScaleFactorRoundingPolicy(exact)
        application = QApplication(["amls-viz"])
    application.setStyle("Fusion")
    return application


def keep_responsive() -> None:
    """Shortens the waits for Python's lock and its collector while the worker is busy."""
    sys.setswitchinterval(0.0005)
    gc.freeze()


def _screen() -> tuple[str, ...]:
    return tuple(
        os.environ.get(name, "") for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    )


@cache
def _obstacle(*screen: str) -> str | None:
    if sys.platform not in ("win32", "darwin") and not any(screen):
        return "There is no display: DISPLAY is not set. Use a desktop, or log in with `ssh -X`."
    try:
        trial = subprocess.run(
            [sys.executable, "-P", "-c", _TRIAL], capture_output=True, timeout=60, check=False
        )
    except subprocess.TimeoutExpired:
        return "The display did not answer within a minute. Check DISPLAY."
    if trial.returncode == 0:
        return None
    said = trial.stderr.decode(errors="replace").strip()
    if "could not connect to display" in said:
        return f"The display {screen[0]!r} does not answer. Set DISPLAY to one that is running."
    lines = said.splitlines() or ["no reason given"]
    reason = lines[-1] if "Traceback" in said else lines[0]
    if trial.returncode == _NO_OPENGL:
        reason = "this display has no OpenGL"
    cure = "Reinstall amls-viz, and update the graphics driver."
    if sys.platform == "linux":
        cure = f"On Debian or Ubuntu, install what it needs:\n  sudo apt-get install {_PACKAGES}\n"
    return f"The window cannot start ({reason.rstrip('.')}). {cure}"
