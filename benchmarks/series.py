"""Memory against steps, and Croatia's ten folds: `python -m benchmarks.series [memory] [DATA]`."""

import os
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from amls_viz import io, jobs
from amls_viz.core.study.functions import franke


def memory(folder: Path, stations: int = 200, steps: int = 36) -> None:
    """From the command line, at 200 × 200 cells, with 3 % of the readings missing."""
    rng = np.random.default_rng(0)
    points, table = rng.random((stations, 2)), folder / "long.csv"
    for count in (2, steps, 10 * steps):  # The first only compiles.
        with table.open("w") as file:
            file.write("date,x,y,v\n")
            for step in range(count):
                values = np.cos(step / 50) * franke(points) + rng.normal(0, 0.02, stations)
                rows = np.c_[points, values][rng.random(stations) > 0.03]
                np.savetxt(file, rows, f"{date(2020, 1, 1) + timedelta(step)},%.6f,%.6f,%.4f")
        words = ["grid", table, folder / "o.nc", "--cell", "0.005", "--extent", "0,0,1,1"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        child = subprocess.Popen([sys.executable, "-m", "amls_viz", *words], **quiet)
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            raise SystemExit(f"The command failed on {count} steps.")
        seconds = usage.ru_utime + usage.ru_stime
        print(f"{count} steps: {usage.ru_maxrss / 1024:.0f} MB, {seconds:.0f} s of CPU", flush=True)


def croatia(data: Path, folder: Path) -> None:
    """Each fold's stations are left out of the tuning and of every day's fit."""
    misses = []
    for fold in range(1, 11):
        source, target = (
            jobs.Source(data / "croatia.csv", io.ReadOptions(crs="EPSG:32633", where=rows))
            for rows in (f"fold!={fold}", f"fold={fold}")
        )
        heights = (data / "croatia_dem.tif",)
        recipe = jobs.Recipe(
            source, "temperature", target, covariates=heights, outside="extrapolate", error=False
        )
        jobs.write(jobs.run(recipe), folder / "fold.csv")
        found = io.read(folder / "fold.csv").fields
        measured = np.isfinite(found["temperature_original"])
        misses.append((found["temperature"] - found["temperature_original"])[measured])
        print(f"Fold {fold}: RMSE {np.sqrt(np.nanmean(misses[-1] ** 2)):.3f}", flush=True)
    miss = np.concatenate(misses)
    print(
        f"{len(miss):,} readings, {np.isnan(miss).sum():,} unanswered: RMSE "
        f"{np.sqrt(np.nanmean(miss**2)):.3f}"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for word in sys.argv[1:] or ["memory"]:
            if word == "memory":
                memory(Path(scratch))
            else:
                croatia(Path(word) / "series", Path(scratch))
