"""Whole processes, from a CSV to a GeoTIFF, beside SAGA's multilevel B-splines.

    python -m benchmarks.saga [--samples N] [--repeats N] [--levels LOW HIGH]

The samples are of Franke's function, exact and with noise. SAGA reads the CSV through GDAL, in one
process, which is quicker than any of its import tools. It cannot choose its levels, so it gets the
fewest that come within a tenth of its least error, and the search is not counted. amls-viz runs
at its defaults, error band included.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow
import rasterio
from pyarrow import csv

import amls_viz as av
from amls_viz.core.study.functions import franke
from benchmarks.rivals import saga_command
from benchmarks.timing import best_time, rms

_CELLS = 1024
_GRID = av.Grid((0.5, 0.5), 1.0, (_CELLS, _CELLS))
_LEVELS = {0.0: 11, 0.01: 7}
"""SAGA's best on a million samples, by the noise, as `--levels 6 12` finds them."""

_AS_POINTS = """<OGRVRTDataSource><OGRVRTLayer name="samples">
<SrcDataSource>samples.csv</SrcDataSource><GeometryType>wkbPoint</GeometryType>
<GeometryField encoding="PointFromColumns" x="x" y="y"/><Field name="f" type="Real"/>
</OGRVRTLayer></OGRVRTDataSource>"""


def write_samples(folder: Path, count: int, noise: float) -> None:
    random = np.random.default_rng(0)
    points = random.random((count, 2))
    values = franke(points) + noise * random.standard_normal(count)
    x, y = points.T * _CELLS
    csv.write_csv(pyarrow.table({"x": x, "y": y, "f": values}), folder / "samples.csv")
    (folder / "samples.vrt").write_text(_AS_POINTS)


def measure(command: list[str], folder: Path, repeats: int) -> tuple[float, float]:
    """The seconds that it takes to write grid.tif, and the RMS error over all its cells."""
    (folder / "grid.tif").unlink(missing_ok=True)
    run = partial(subprocess.run, command, cwd=folder, check=True, capture_output=True, text=True)
    try:
        seconds = best_time(run, repeats)[0]
    except subprocess.CalledProcessError as error:
        raise SystemExit(f"{error}\n{error.stderr}") from None
    with rasterio.open(folder / "grid.tif") as raster:
        found = raster.read(1, masked=True)
        if found.shape != _GRID.shape or tuple(raster.bounds) != (0, 0, _CELLS, _CELLS):
            raise SystemExit(f"{command[0]} made another grid: {found.shape}, {raster.bounds}.")
    if empty := np.ma.masked_invalid(found).mask.sum():
        raise SystemExit(f"{command[0]} left {empty} cells empty.")
    return seconds, rms(found.data[::-1].T.ravel() - franke(_GRID.points() / _CELLS))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=2, help="the quickest run counts")
    parser.add_argument("--levels", type=int, nargs=2, help="the range of SAGA's to search")
    given = parser.parse_args()
    if not shutil.which("saga_cmd"):
        parser.error("saga_cmd is missing. Debian has it in the package saga.")
    ours = [sys.executable, "-m", "amls_viz", "grid", "samples.csv", "grid.tif", "--cell", "1"]
    ours += ["--extent", "0", "0", str(_CELLS), str(_CELLS), "--outside", "extrapolate"]
    print("| Noise | amls-viz, s | SAGA, s | Ratio | Our RMS error | SAGA's | Its levels |")
    print("|---|--:|--:|--:|--:|--:|--:|", flush=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for noise, best in _LEVELS.items():
            write_samples(folder, given.samples, noise)
            low, high = given.levels or (best, best)
            tried = {
                levels: measure(saga_command("samples.vrt", _GRID, levels), folder, given.repeats)
                for levels in range(low, high + 1)
            }
            least = min(error for _, error in tried.values())
            levels = min(levels for levels, (_, error) in tried.items() if error <= 1.1 * least)
            theirs, their_error = tried[levels]
            # One run more, since the first may compile.
            seconds, error = measure(ours, folder, given.repeats + 1)
            print(
                f"| {noise:g} | {seconds:.2f} | {theirs:.2f} | {seconds / theirs:.2f} "
                f"| {error:.2g} | {their_error:.2g} | {levels} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
