"""Whether this machine can draw off screen. VTK crashes where it cannot, so a child finds out."""

import subprocess
import sys
import threading
from functools import cache

_TRIAL = """
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderWindow
window = vtkRenderWindow()
window.SetOffScreenRendering(True)
window.SetSize(8, 8)
window.Render()
raise SystemExit(not window.SupportsOpenGL())
"""
_asking = threading.Lock()


def try_ahead() -> None:
    """Starts the trial, which takes half a second, so that other work hides it."""
    threading.Thread(target=can_draw, daemon=True).start()


def can_draw() -> bool:
    with _asking:
        return _passes_trial()


@cache
def _passes_trial() -> bool:
    try:
        trial = subprocess.run(
            [sys.executable, "-P", "-c", _TRIAL], capture_output=True, timeout=60, check=False
        )
    except (OSError, subprocess.TimeoutExpired):
        return False
    return trial.returncode == 0
