"""The time and memory of `av.ground`, against the default `grid` of the same points.

    python -m benchmarks.ground [POINTS ...]
    python -m benchmarks.ground FOLDER

Times are the processor's, over all threads. A folder holds the ISPRS filter-test samples, as
samp*.csv with x, y, z and 1 for the ground; for those it prints Cohen's kappa.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import amls_viz as av
from benchmarks.region import cost, lifted


def kappa(found: np.ndarray, truth: np.ndarray) -> float:
    chance = found.mean() * truth.mean() + (1 - found.mean()) * (1 - truth.mean())
    return float((np.mean(found == truth) - chance) / (1 - chance))


def town(count: int) -> tuple[np.ndarray, np.ndarray]:
    """A point a square metre, on hills with halls and trees; and which are the ground."""
    rng = np.random.default_rng(0)
    points = lifted(count**0.5 * rng.random((count, 2)))
    x, y, z = points.T
    hall = (x % 150 > 100) & (y % 120 > 80)
    tree = (np.hypot(x % 23 - 11, y % 19 - 9) < 5) & (rng.random(count) < 0.8)
    z += np.where(hall, 9, tree * rng.uniform(3, 15, count)) + rng.normal(0, 0.03, count)
    return points, ~hall & ~tree


def measured(folder: Path) -> tuple[float, float, np.ndarray]:
    av.ground(town(20_000)[0])  # Loads the kernels.
    points, start = np.load(folder / "points.npy"), time.process_time()
    found = av.ground(points)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time() - start, peak / 2 ** (20 if sys.platform == "darwin" else 10), found


def speed(counts: list[int]) -> None:
    print("    points seconds     MB  kappa  grid's seconds")
    for count in counts:
        with tempfile.TemporaryDirectory() as name, multiprocessing.Pool(1) as process:
            points, truth = town(count)
            np.save(Path(name) / "points.npy", points)
            del points
            seconds, megabytes, found = process.apply(measured, [Path(name)])
            grid = f"{cost(Path(name))[0]:7.1f}" if count == counts[0] else ""
            print(f"{count:10,} {seconds:7.1f} {megabytes:6.0f} {kappa(found, truth):6.3f} {grid}")


def accuracy(folder: Path) -> None:
    kappas = []
    for path in sorted(folder.glob("samp*.csv")):
        rows = np.loadtxt(path, delimiter=",", skiprows=1)
        kappas.append(kappa(av.ground(rows[:, :3]), rows[:, 3] == 1))
        print(f"{path.stem} {kappas[-1]:.3f}")
    print(f"mean {np.mean(kappas):.3f}")


if __name__ == "__main__":
    if sys.argv[1:] and Path(sys.argv[1]).is_dir():
        accuracy(Path(sys.argv[1]))
    else:
        speed([*map(int, sys.argv[1:])] or [1_000_000, 10_000_000])
