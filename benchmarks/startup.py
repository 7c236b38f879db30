"""Whole-process times of the command line, beside a Python that only imports the libraries.

python -m benchmarks.startup DATA    # DATA holds Topography.laz, at any depth
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.data import Folder
from benchmarks.timing import best_time

_LIBRARIES = "import numba, scipy.spatial, laspy, rasterio, pyproj, vtkmodules.vtkFiltersCore"


def seconds(*arguments: str) -> float:
    command = [sys.executable, *arguments]
    return best_time(lambda: subprocess.run(command, check=True, capture_output=True), 4)[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    try:
        cloud = Folder(parser.parse_args().data).find("Topography.laz")
    except FileNotFoundError as error:
        parser.error(str(error))
    baseline = seconds("-c", _LIBRARIES)
    print(f"{'importing the libraries':32} {baseline:5.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        grid = ["grid", str(cloud), f"{folder}/dtm.tif", "--classes", "2"]
        commands = {
            "--help": ["--help"],
            "grid --help": ["grid", "--help"],
            "info": ["info", str(cloud)],
            "grid, the ground": grid,
            "grid, the ground, --cell 0.5": [*grid, "--cell", "0.5"],
        }
        for title, arguments in commands.items():
            taken = seconds("-m", "amls_viz", *arguments)
            print(f"{title:32} {taken:5.2f} s  {taken / baseline:5.2f} times that")


if __name__ == "__main__":
    main()
