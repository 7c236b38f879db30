"""How long the window stalls while a huge cloud is fitted and used, and how fast Cancel acts.

Run as `xvfb-run -a python -m benchmarks.window [--points N] [--format laz|csv]`.
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import laspy
import numpy as np
import pyarrow
import pyarrow.csv
from qtpy.QtCore import QEventLoop, QPoint, QSettings, Qt, QTimer
from qtpy.QtTest import QTest

from amls_viz.app.startup import keep_responsive, make_application
from amls_viz.app.state import exports
from amls_viz.app.state.worker import Task, Tell, Worker
from amls_viz.app.window import MainWindow
from amls_viz.core.study.functions import franke
from benchmarks.timing import peak_megabytes

_BEAT_MS = 5
_REST = 0.3  # Seconds.


def write_cloud(path: Path, count: int) -> Path:
    random = np.random.default_rng(0)
    unit = random.random((count, 2))
    x, y = (unit * 2000 + (500_000, 5_000_000)).T
    z = 200 * franke(unit) + random.normal(0, 0.05, count)
    if path.suffix == ".csv":
        pyarrow.csv.write_csv(pyarrow.table({"x": x, "y": y, "z": z}), path)
    else:
        cloud = laspy.create(point_format=1)
        cloud.header.offsets, cloud.header.scales = [500_000, 5_000_000, 0], [0.001] * 3
        cloud.x, cloud.y, cloud.z, cloud.classification = x, y, z, np.full(count, 2)
        cloud.write(path)
    return path


class Pulse:
    """Times the gaps between the beats of a timer, less the time that VTK spent drawing."""

    def __init__(self, window: MainWindow) -> None:
        self._worker, self._drawing = window.session.hub.worker, 0.0
        self.stalls: list[tuple[float, str]] = []
        view = window.canvas.plotter.render_window
        view.AddObserver("StartEvent", lambda *_: self._count_drawing(-1))
        view.AddObserver("EndEvent", lambda *_: self._count_drawing(1))

    def run(self, seconds: float = np.inf, act: Callable[[], object] = lambda: None) -> float:
        """Acts, and runs the event loop until the work is done or the time is up.

        Returns the time that the work took.
        """
        loop, start = QEventLoop(), time.perf_counter()
        last = start - self._drawing
        act()
        busy = time.perf_counter()

        def beat() -> None:
            nonlocal last, busy
            now = time.perf_counter()
            doing = next((task.label for task in self._worker.tasks), "Showing the result")
            self.stalls.append((now - self._drawing - last, doing))
            last = now - self._drawing
            # What the last task delivered is painted in the turns after it.
            rested = now - busy if self._worker.idle else 0
            busy = busy if self._worker.idle else now
            if rested > _REST or now - start > seconds:
                loop.quit()

        timer = QTimer(interval=_BEAT_MS, timeout=beat)
        timer.start()
        loop.exec()
        timer.stop()
        return busy - start

    def _count_drawing(self, sign: int) -> None:
        self._drawing += sign * time.perf_counter()


def deaf_stretches(worker: Worker) -> list[tuple[float, str]]:
    """A list that fills with the times between a task's reports, at which Cancel takes effect."""
    stretches, submit = [], worker.submit

    def watch(task: Task) -> None:
        work = task.work

        def timed(tell: Tell) -> object:
            last = time.perf_counter()

            def report(fraction: float) -> None:
                nonlocal last
                doing = f"{task.label}, {task.fraction:.1%} to {fraction:.1%}"
                stretches.append((time.perf_counter() - last, doing))
                last = time.perf_counter()
                tell(fraction)

            found = work(report)
            report(1.0)
            return found

        task.work = timed
        submit(task)

    worker.submit = watch
    return stretches


def start_afresh(window: MainWindow, path: Path) -> None:
    for document in list(window.session.documents):
        window.session.remove(document)
    window.commands.open_files([path])


def uses(window: MainWindow, folder: Path) -> Iterator[tuple[str, Callable[[], object]]]:
    """What a user does with a result, step by step."""
    session, view, tools = window.session, window.canvas.plotter, window.tools

    def click(across: int, down: int) -> Callable[[], object]:
        at = view.rect().center() + QPoint(across, down)
        return partial(QTest.mouseClick, view, Qt.MouseButton.LeftButton, pos=at)

    yield "Probe", click(0, 0)
    yield "Contours", tools["contours"].trigger
    yield "Outline", tools["draw"].trigger
    for corner in ((-60, -30), (60, -30), (60, 50), (-60, 50)):
        yield "Outline", click(*corner)
    yield "Outline", session.drawing.finish
    if not session.drawing.shapes:
        raise SystemExit("No outline was drawn.")
    yield "Outline", tools["draw"].trigger
    yield "Scales", tools["scales"].trigger
    yield "Scales", click(20, 20)
    if session.viewer.lit is None:
        raise SystemExit("No patch was lit.")
    yield "Scales", tools["value"].trigger
    outputs = replace(exports.map_outputs(session, "", ""), map=folder / "map.pdf")
    yield "Map", partial(exports.export, session, outputs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=5_000_000)
    parser.add_argument("--format", choices=("laz", "csv"), default="laz")
    given = parser.parse_args()
    application = make_application()
    with tempfile.TemporaryDirectory() as folder:
        window = MainWindow(QSettings(f"{folder}/window.ini", QSettings.Format.IniFormat))
        window.show()
        keep_responsive()
        pulse = Pulse(window)
        start_afresh(window, write_cloud(Path(folder, f"warm.{given.format}"), 30_000))
        pulse.run()
        path = write_cloud(Path(folder, f"cloud.{given.format}"), given.points)
        stretches = deaf_stretches(window.session.hub.worker)
        start_afresh(window, path)
        pulse.stalls.clear()
        whole = pulse.run()
        outcome = window.session.outcome
        if outcome is None or window.session.hub.problem:
            raise SystemExit(f"The job failed: {window.session.hub.problem}")
        print(f"{outcome.report.used:,} points: fitted in {outcome.seconds:.1f} s,", end=" ")
        print(f"{whole:.1f} s with reading and all residuals; peak {peak_megabytes():,.0f} MB")
        print("Longest stalls of the event loop, 3-D drawing aside (target 250 ms):")
        for seconds, doing in sorted(pulse.stalls, reverse=True)[:4]:
            print(f"  {1000 * seconds:4.0f} ms  {doing}")
        print("Longest stretches in which the work cannot hear Cancel (target 1000 ms):")
        for seconds, doing in sorted(stretches, reverse=True)[:4]:
            print(f"  {1000 * seconds:4.0f} ms  {doing}")
        print("Longest stall in each use of the result (target 250 ms):")
        longest: dict[str, tuple[float, str]] = {}
        for name, act in uses(window, Path(folder)):
            pulse.stalls.clear()
            pulse.run(act=act)
            if window.session.hub.problem:
                raise SystemExit(f"{name} failed: {window.session.hub.problem}")
            longest[name] = max([*pulse.stalls, longest.get(name, (0, ""))])
        for name, (seconds, doing) in longest.items():
            print(f"  {1000 * seconds:4.0f} ms  {name}: {doing}")
        start_afresh(window, path)
        pulse.run(outcome.seconds / 3)
        window.status.cancel.click()
        print(f"From a click on Cancel until the worker is idle: {1000 * pulse.run():.0f} ms")
        window.shut_down()
    application.quit()


if __name__ == "__main__":
    main()
