"""Generated surveys with a known answer, and ways to act as a user does."""

import threading
import time
from contextlib import contextmanager

import numpy as np

from amls_viz import jobs

ORIGIN = np.array([500_000.0, 5_000_000.0])
SIZE = np.array([260.0, 160.0])
OUTLIER = 7
PATIENCE = 240  # Seconds; a first run compiles.


def hill(points):
    x, y = (points[:, :2] - ORIGIN).T
    return 100 + 0.05 * x + 20 * np.exp(-((x - 150) ** 2 + (y - 70) ** 2) / 3000)


def survey_points(count=600, seed=0):
    """The north-west corner has no samples."""
    unit = np.random.default_rng(seed).random((count, 2))
    return ORIGIN + SIZE * unit[unit[:, 1] - unit[:, 0] < 0.55]


def write_survey(path, spoiled=False, seed=0, name="rain"):
    points = survey_points(seed=seed)
    points[OUTLIER] = ORIGIN + SIZE * (0.3, 0.3)
    values = hill(points)
    values[OUTLIER] += 15 * spoiled
    table = np.c_[points, values, points[:, 0] - ORIGIN[0]]
    np.savetxt(path, table, "%.17g", ",", header=f"x,y,{name},ramp", comments="")
    return path


def write_table(path, **columns):
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, "%.17g", ",", header=",".join(columns), comments="")
    return path


def settle(session, pause=time.sleep):
    """Until all background work is done and delivered."""
    deadline = time.monotonic() + PATIENCE
    while not session.hub.worker.idle:
        assert time.monotonic() < deadline
        pause(0.01)
        session.poll()


@contextmanager
def endless_fit(monkeypatch):
    """Makes every run go on until it is cancelled; yields the events of its start and its end."""
    started, stopped = threading.Event(), threading.Event()

    def run(recipe, progress, cache):
        started.set()
        try:
            while True:
                progress(0.5)
                time.sleep(0.005)
        finally:
            stopped.set()

    with monkeypatch.context() as patch:
        patch.setattr(jobs, "run_filters", run)
        yield started, stopped
