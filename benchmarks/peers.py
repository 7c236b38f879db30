"""Error against time, beside the other gridders.

    python -m benchmarks.peers [DATA_FOLDER] [--samples N] [--png FILE]

Every tool makes the same grid, warm, at each of a few settings; the table gives its most
accurate. On real data the error is that of the grid, read bilinearly, at held-out samples
within the others' hull. Where a tool gives no answer, the nearest sample stands in.
"""

import argparse
import math
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.spatial import KDTree

import amls_viz as av
from amls_viz.core.spatial.hull import Hull
from amls_viz.core.study.functions import franke
from benchmarks.data import GROUND, Folder, from_corner
from benchmarks.rivals import TOOLS, Job
from benchmarks.splits import drawn
from benchmarks.timing import best_time, rms

REAL_DATA = {
    "LiDAR ground, m": lambda data: data.returns("Topography.laz", GROUND),
    "Air pressure, hPa": Folder.air_pressure,
    "Magnetic flight lines, nT": lambda data: data.geographic(
        "rio-magnetic.csv", "total_field_anomaly_nt", "line_number"
    ),
}
"""Each reads points, values and perhaps the lines that are held out whole."""


class Case(NamedTuple):
    title: str
    points: np.ndarray
    values: np.ndarray
    grid: av.Grid
    targets: np.ndarray
    truth: np.ndarray


class Score(NamedTuple):
    error: float
    seconds: float
    setting: str


def grid_over(points: np.ndarray, nodes: int) -> av.Grid:
    """Square cells, a multiple of 16 along each axis, which GMT's multigrid needs."""
    size = np.ptp(points, axis=0)
    cell = size.max() / (16 * math.ceil(math.sqrt(nodes * size.max() / size.min()) / 16))
    return av.Grid(points.min(axis=0), cell, 16 * np.ceil(size / cell / 16 - 1e-9) + 1)


def franke_case(count: int) -> Case:
    points = np.random.default_rng(0).random((count, 2))
    grid = grid_over(np.array([[0.0, 0], [1, 1]]), count)
    return Case(
        "Franke's function", points, franke(points), grid, grid.points(), franke(grid.points())
    )


def real_cases(folder: Path, nodes: int) -> Iterator[Case]:
    for title, read in REAL_DATA.items():
        try:
            points, values, *lines = read(Folder(folder))
        except FileNotFoundError as error:
            print(f"Passed over {title}: {error}.", file=sys.stderr)
            continue
        # Several peers cannot take a position twice.
        points, first = np.unique(from_corner(points), axis=0, return_index=True)
        groups = np.unique(lines[0][first] if lines else first, return_inverse=True)[1]
        values, held = values[first], drawn(groups.max() + 1, 0.2)[groups]
        grid = grid_over(points, nodes)
        yield Case(title, points[~held], values[~held], grid, points[held], values[held])


def scores_on(case: Case, missing: set[str]) -> dict[str, list[Score]]:
    """Of each tool's settings. A tool that is not installed joins `missing`."""
    inside = Hull(case.points).contains(case.targets)
    targets, truth = case.targets[inside], case.truth[inside]
    nearest = case.values[KDTree(case.points).query(targets)[1]]
    scores: dict[str, list[Score]] = {}
    with tempfile.TemporaryDirectory() as folder:
        job = Job(case.points, case.values, case.grid, Path(folder))
        job.write_samples()
        for name, (tool, settings) in TOOLS.items():
            for setting, arguments in settings.items() if name not in missing else ():
                work = partial(tool, job, *arguments)
                try:
                    seconds, values = best_time(work, 1)
                except (ImportError, FileNotFoundError) as error:
                    print(f"Passed over {name}, which is missing: {error}", file=sys.stderr)
                    missing.add(name)
                    break
                if seconds < 2:
                    seconds = min(seconds, best_time(work, 2)[0])
                values = np.reshape(values, case.grid.shape).astype(float)
                found = RegularGridInterpolator(case.grid.axes(), values, bounds_error=False)(
                    targets
                )
                error = rms(np.where(np.isfinite(found), found, nearest) - truth)
                scores.setdefault(name, []).append(Score(error, seconds, setting))
    return scores


def heading(case: Case) -> str:
    return f"{case.title}: {len(case.points):,} samples to {' × '.join(map(str, case.grid.shape))}"


def print_table(title: str, scores: dict[str, list[Score]]) -> None:
    print(f"\n{title}\n\n| Tool | Best setting | Seconds | RMS error |\n|---|---|--:|--:|")
    for best, name in sorted((min(own), name) for name, own in scores.items()):
        print(f"| {name} | {best.setting} | {best.seconds:.3f} | {best.error:.3g} |", flush=True)


def draw(results: dict[str, dict[str, list[Score]]], path: Path) -> None:
    """The first case large, with every setting; the others beside it, with each tool's best."""
    from matplotlib import ticker
    from matplotlib.figure import Figure

    real = len(results) - 1
    figure = Figure(figsize=(12 if real else 8.5, 6.2), layout="constrained")
    slots = figure.add_gridspec(max(real, 1), 1 + bool(real), width_ratios=[3, 2][: 1 + bool(real)])
    colours = ["#c8102e", "#e8641b", "#f2a900", "#1f77b4", "#2ca02c", "#17a2b8", "#9467bd"]
    colours += ["#3b4a5a", "#8c564b", "#8a8a8a", "#c45ab3"]
    styles = dict(zip(TOOLS, zip(colours, "*ohsD^vPX<>", strict=True), strict=True))
    for i, (title, scores) in enumerate(results.items()):
        axes = figure.add_subplot(slots[i - 1, 1] if i else slots[:, 0], xscale="log")
        for name, own in scores.items():
            colour, marker = styles[name]
            errors, seconds, _ = zip(*([min(own)] if i else sorted(own)), strict=True)
            look = {"marker": marker, "markersize": 15 if marker == "*" else 7, "linewidth": 0.7}
            axes.plot(seconds, errors, color=colour, label=None if i else name, **look)
        axes.set_title(title, loc="left", fontsize=9 if i else 12)
        axes.xaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
        axes.margins(0.08, 0.12 if i else 0.05)
        axes.grid(color="0.92")
        axes.spines[["top", "right"]].set_visible(False)
        if i in (0, real):
            axes.set_xlabel("Seconds")
        if not i:
            axes.set(yscale="log", ylabel="RMS error")
    figure.legend(loc="outside lower center", ncols=6 if real else 4, frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, nargs="?", help="a folder that holds the real data")
    parser.add_argument("--samples", type=int, default=250_000, help="of Franke's function")
    parser.add_argument("--png", type=Path, default=Path("peers.png"))
    given = parser.parse_args()
    missing: set[str] = set()
    scores_on(franke_case(400), missing)  # Imports and compiles.
    cases = [franke_case(given.samples)]
    cases += real_cases(given.data, min(given.samples, 100_000)) if given.data else []
    results = {}
    for case in cases:
        results[heading(case)] = scores_on(case, missing)
        print_table(heading(case), results[heading(case)])
    draw(results, given.png)


if __name__ == "__main__":
    main()
