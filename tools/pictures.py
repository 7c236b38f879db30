"""Redraws the manual's pictures: `make pictures`, or `python -m tools.pictures [PART ...]`.

The parts are tutorials, figures and window, which needs a screen. peers.png is a measurement, and
comes from `benchmarks.peers`.
"""

import contextlib
import os
import sys
import tempfile
from pathlib import Path

from PIL import Image
from qtpy.QtCore import QEvent, QSettings

from amls_viz.app.startup import make_application
from amls_viz.app.window import MainWindow
from amls_viz.jobs.examples import save_example
from tests.app.user import User
from tools.figures import FIGURES
from tools.pages import DOCS, follow

_LARGEST = 1280, 720


def keep(file: Path) -> None:
    """Small and in 256 colours, since each version stays in the history."""
    with Image.open(file) as picture:
        small = picture.convert("RGB")
    small.thumbnail(_LARGEST, Image.Resampling.LANCZOS)
    small.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=2).save(
        DOCS / "images" / file.name, optimize=True
    )


def tutorials() -> None:
    for page in sorted(DOCS.glob("tutorials/*.md")):
        follow(page)


def figures() -> None:
    for figure in FIGURES:
        figure().savefig(f"{figure.__name__}.png", dpi=110)


def _terrain(user: User) -> None:
    user.session.open_example("terrain")


def _lidar(user: User) -> None:
    user.drop(save_example("lidar", Path.cwd())[0])
    for cure in ("Find the bare earth", "Empty the gaps"):
        user.press(user.window.result.advice.buttons[cure])


def _stations(user: User) -> None:
    user.session.open_example("stations")
    user.wait()
    for _ in range(4):
        user.press("later")
    user.click_at((745_000, 4_050_000))


def _scales(user: User) -> None:
    user.session.open_example("smooth")
    user.wait()
    user.press("scales")
    user.click_at((0.5, 0.55))


def window() -> None:
    os.environ["QT_FONT_DPI"] = "96"  # A pixel ratio of 1, on any screen.
    application = make_application()
    others = {f"window-{steps.__name__[1:]}": steps for steps in (_lidar, _stations, _scales)}
    for name, steps in {"window": _terrain, **others}.items():
        shown = MainWindow(QSettings(f"{name}.ini", QSettings.Format.IniFormat))
        shown.resize(1280, 720)
        shown.show()
        steps(user := User(shown))
        user.wait()
        user.picture()
        application.primaryScreen().grabWindow(shown.winId()).save(f"{name}.png")
        shown.shut_down()
        shown.deleteLater()
        application.sendPostedEvents(None, QEvent.Type.DeferredDelete)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (tutorials, figures, window)}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            parts[name]()
            for file in Path().glob("*.png"):
                keep(file)
