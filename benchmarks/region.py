"""The time and memory of the default `grid` with lines, against that without.

    python -m benchmarks.region [POINTS ...]

There is one line for each 1,000 points, 100 spacings long. The lines wander and cross. In
"leaving", breaklines also run out of the survey, which makes a larger grid with gaps to validate.
Each run is a process of its own, and its time is the processor's, over all threads.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import shapely
from pyogrio import raw


def lifted(flat: np.ndarray) -> np.ndarray:
    x, y = np.moveaxis(flat, -1, 0)
    heights = 20 * np.sin(x / 70) * np.cos(y / 90) + 2 * np.sin(x / 9 + y / 13)
    return np.stack([x, y, heights], axis=-1)


def write_survey(folder: Path, count: int) -> None:
    rng, side, lines = np.random.default_rng(0), count**0.5, count // 1000
    noise = rng.normal(0, [0, 0, 0.03], (count, 3))
    np.save(folder / "points.npy", lifted(side * rng.random((count, 2))) + noise)
    headings = rng.uniform(0, 2 * np.pi, (lines, 1)) + rng.normal(0, 0.2, (lines, 21)).cumsum(1)
    steps = 5 * np.stack([np.cos(headings), np.sin(headings)], axis=-1)
    free = side * rng.random((lines, 1, 2)) + steps.cumsum(1)
    beyond = free.min(1, keepdims=True).clip(max=0) + (free.max(1, keepdims=True) - side).clip(0)
    kind = {"geometry_type": "LineString Z", "crs": "EPSG:25832"}
    for name, drawn in {"lines.gpkg": free - beyond, "leaving.gpkg": free}.items():
        raw.write(folder / name, shapely.to_wkb(shapely.linestrings(lifted(drawn))), [], [], **kind)


def cost(folder: Path, *flags: str) -> tuple[float, float]:
    """Seconds and megabytes."""
    words = [sys.executable, "-m", "amls_viz", "grid", "points.npy", "out.tif", *flags]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(words, cwd=folder, stdout=quiet, stderr=quiet) as child:
        _, status, used = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"amls-viz {' '.join(words[3:])} failed.")
    return used.ru_utime + used.ru_stime, used.ru_maxrss / 2 ** (
        20 if sys.platform == "darwin" else 10
    )


def main() -> None:
    runs = {"no lines": (), **{n: (f"--{n}", "lines.gpkg") for n in ("barriers", "breaklines")}}
    runs["leaving"] = ("--breaklines", "leaving.gpkg")
    counts = [*map(int, sys.argv[1:])] or [100_000, 1_000_000]
    with tempfile.TemporaryDirectory() as name:
        write_survey(folder := Path(name), 20_000)
        for flags in runs.values():  # Compiles what has not been.
            cost(folder, *flags)
        print(f"{'points':>10} {'':12} seconds  ratio     MB")
        for count in counts:
            write_survey(folder, count)
            costs = {title: cost(folder, *flags) for title, flags in runs.items()}
            for title, (seconds, megabytes) in costs.items():
                ratio = seconds / costs["no lines"][0]
                print(
                    f"{count:10,} {title:12} {seconds:7.1f} {ratio:6.1f} {megabytes:6.0f}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
