"""Fitting and gridding at scale: `python -m benchmarks.speed [GROUP ...]`.

Each measurement has a process of its own, so that its peak memory is its own.
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np

import amls_viz as av
from amls_viz.core.study.functions import franke
from benchmarks.timing import best_time, peak_megabytes, rms

MILLION = 1_000_000
FIXED = av.Multilevel(degree=2, damping=0.01)
# By dimension: about 20 neighbours in the plane, and 30 in the cube.
PYVISTA_RADIUS = {2: 0.0025, 3: 0.0193}


class Job(NamedTuple):
    method: object
    count: int = MILLION
    shape: tuple[int, ...] = (1024, 1024)
    layout: str = "uniform"
    noise: float = 0.0
    threads: int | None = None
    covariate: bool = False
    band: bool = False


class Figures(NamedTuple):
    seconds: float
    error: float
    megabytes: float


def truth(points: np.ndarray) -> np.ndarray:
    return franke(points[:, :2]) * (np.cos(4 * points[:, 2]) if points.shape[1] == 3 else 1)


def relief(points: np.ndarray) -> np.ndarray:
    """Finer than a million samples can follow."""
    return 0.1 * np.sin(3000 * points[:, 0]) * np.cos(2000 * points[:, 1])


def make_points(job: Job, rng: np.random.Generator) -> np.ndarray:
    if job.layout == "tracks":
        return np.linspace(*rng.random((2, 200, 2)), job.count // 200, axis=1).reshape(-1, 2)
    points = rng.random((job.count, len(job.shape)))
    if job.layout == "clusters":
        town = rng.integers(50, size=job.count * 9 // 10)
        centres, radii = rng.uniform(0.1, 0.9, (50, 2)), 10 ** rng.uniform(-3, -1.7, (50, 1))
        points[: len(town)] = centres[town] + radii[town] * rng.normal(size=(len(town), 2))
    return points


def by_pyvista(points: np.ndarray, values: np.ndarray, grid: av.Grid) -> np.ndarray:
    import pyvista

    missing = 3 - points.shape[1]
    cloud = pyvista.PolyData(np.pad(points, ((0, 0), (0, missing))))
    cloud["f"] = values
    image = pyvista.ImageData(
        dimensions=grid.shape + (1,) * missing, spacing=grid.spacing + (1,) * missing
    )
    result = image.interpolate(cloud, radius=PYVISTA_RADIUS[points.shape[1]], null_value=np.nan)
    return result["f"].reshape(grid.shape, order="F")


def measure_here(job: Job) -> Figures:
    if job.threads:
        os.environ["AMLS_VIZ_THREADS"] = str(job.threads)
    rng = np.random.default_rng(0)
    points, grid = make_points(job, rng), av.Grid(0, 1 / (job.shape[0] - 1), job.shape)
    values = truth(points) + job.noise * rng.normal(size=len(points))

    at_samples, at_nodes = ({}, {})
    if job.covariate:
        at_samples, at_nodes = ({"covariates": relief(at)} for at in (points, grid.points()))
        values += at_samples["covariates"]

    nodes = grid.points() if job.band else None

    def work() -> np.ndarray:
        if job.method == "pyvista":
            return by_pyvista(points, values, grid)
        field = av.fit(points, values, job.method, **at_samples)
        found = field.on_grid(grid, **at_nodes)
        if job.band:
            field.error(nodes)
        return found

    quick = job.count <= MILLION and len(job.shape) == 2
    seconds, result = best_time(work, repeats=9 if quick else 3)
    megabytes = peak_megabytes()
    return Figures(
        seconds,
        rms(result.ravel() - truth(grid.points()) - at_nodes.get("covariates", 0)),
        megabytes,
    )


def compare(title: str, jobs: dict[str, Job]) -> None:
    """A Markdown table, with times as ratios to the first job's."""
    print(f"\n{title}\n\n| | Seconds | Ratio | RMS error | Peak MB |\n|---|--:|--:|--:|--:|")
    first = None
    for name, job in jobs.items():
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            seconds, error, megabytes = pool.submit(measure_here, job).result()
        first = first or seconds
        row = f"{name} | {seconds:.2f} | {seconds / first:.2f} | {error:.1e} | {megabytes:,.0f}"
        print(f"| {row} |", flush=True)


def beside_pyvista(shape: tuple[int, ...], noise: float = 0.0) -> dict[str, Job]:
    methods = {"PyVista `interpolate`": "pyvista", "Fixed settings": FIXED, '`"auto"`': "auto"}
    jobs = {name: Job(method, shape=shape, noise=noise) for name, method in methods.items()}
    return jobs | {'`"auto"` with the band': Job("auto", shape=shape, noise=noise, band=True)}


GROUPS = {
    "plane": ("A million samples to 1024 × 1024", beside_pyvista((1024, 1024))),
    "volume": ("A million samples to 128³", beside_pyvista((128, 128, 128))),
    "noise": (
        "A million samples with noise of 0.01",
        beside_pyvista((1024, 1024), 0.01),
    ),
    "scaling": (
        "Sizes and layouts, at fixed settings",
        {
            "A million, uniform": Job(FIXED),
            "In clusters": Job(FIXED, layout="clusters"),
            "On tracks": Job(FIXED, layout="tracks"),
            "With noise of 0.01": Job(FIXED, noise=0.01),
            "Ten million to 3200 × 3200": Job(FIXED, 10 * MILLION, (3200, 3200)),
            "The same with noise": Job(FIXED, 10 * MILLION, (3200, 3200), noise=0.01),
        },
    ),
    "growth": (
        "The default job with its band, on noisy samples",
        {
            "A million to 1024 × 1024": Job("auto", noise=0.01, band=True),
            "Ten million to 3200 × 3200": Job(
                "auto", 10 * MILLION, (3200, 3200), noise=0.01, band=True
            ),
            "100,000 to 320 × 320": Job("auto", MILLION // 10, (320, 320), noise=0.01, band=True),
        },
    ),
    "smooth": (
        '`"auto"` on exact samples, to as many nodes',
        {
            f"{n:,}": Job("auto", n, (round(n**0.5),) * 2)
            for n in (190_000, 250_000, 500_000, MILLION)
        },
    ),
    "covariate": (
        "A million samples, with and without a covariate",
        {
            "Fixed settings": Job(FIXED),
            "The same with one": Job(FIXED, covariate=True),
            '`"auto"`': Job("auto"),
            '`"auto"` with one': Job("auto", covariate=True),
        },
    ),
    "threads": (
        "Threads, at fixed settings",
        {"Two threads": Job(FIXED, threads=2), "One thread": Job(FIXED, threads=1)},
    ),
}

if __name__ == "__main__":
    for group in sys.argv[1:] or GROUPS:
        compare(*GROUPS[group])
