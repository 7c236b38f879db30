"""Small jobs as whole processes, against one that only imports the libraries.

    python -m benchmarks.startup DATA [--repeats N] [--quick]

DATA holds meuse.csv and Topography.laz, at any depth.
The runs take turns, and the quickest of each counts. A first run has an empty NUMBA_CACHE_DIR.
"""

import argparse
import compileall
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import amls_viz
from benchmarks.data import Folder

_BASELINE = [sys.executable, "-c", "import numpy, scipy.spatial, numba, rasterio, pyarrow.csv"]
_PROGRAM = [sys.executable, "-m", "amls_viz"]


def seconds_for(command: list[str], first_run: bool) -> float:
    with tempfile.TemporaryDirectory() as folder:
        cache = {"NUMBA_CACHE_DIR": str(Path(folder, "cache"))} if first_run else {}
        began = time.perf_counter()
        ended = subprocess.run(
            command, cwd=folder, env=os.environ | cache, capture_output=True, text=True, check=False
        )
        seconds = time.perf_counter() - began
    if ended.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{ended.stderr}")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--quick", action="store_true", help="only meuse.csv, with no picture")
    given = parser.parse_args()
    try:
        table, cloud = map(Folder(given.data.absolute()).find, ("meuse.csv", "Topography.laz"))
    except FileNotFoundError as error:
        parser.error(str(error))
    meuse = [*_PROGRAM, "grid", str(table), "m.tif", "--field", "zinc"]
    forest = [*_PROGRAM, "grid", str(cloud), "dtm.tif", "--classes", "2"]
    # Title: the command, whether its cache is empty, and how often it runs.
    cases = {
        "The imports alone": (_BASELINE, False, given.repeats),
        "`grid` on meuse.csv": (meuse, False, given.repeats),
        "The same, first run": (meuse, True, given.repeats),
    }
    if not given.quick:
        cases |= {
            "The same with `--png`": ([*meuse, "--png", "m.png"], False, given.repeats),
            "`--help`": ([*_PROGRAM, "--help"], False, given.repeats),
            "`grid` on the forest's ground": (forest, False, given.repeats),
            "`demo --out`, first run": ([*_PROGRAM, "demo", "--out", "demo"], True, 1),
        }
    # As pip does for an installed program, and has done for the libraries.
    compileall.compile_dir(Path(amls_viz.__file__).parent, quiet=2)
    times: dict[str, list[float]] = {title: [] for title in cases}
    for turn in range(max(repeats for *_, repeats in cases.values())):
        for title, (command, first_run, repeats) in cases.items():
            if turn < repeats:
                times[title].append(seconds_for(command, first_run))
    baseline = min(times["The imports alone"])
    print("| Job | Seconds | Ratio |\n|---|--:|--:|")
    for title, runs in times.items():
        print(f"| {title} | {min(runs):.2f} | {min(runs) / baseline:.2f} |")


if __name__ == "__main__":
    main()
