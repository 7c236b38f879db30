"""Each tool as a function from a `Job` to a grid of values, with the settings that it may try."""

import atexit
import math
import subprocess
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import amls_viz as av

_SPLINE_NODES = 3000
_LIKELIHOOD_SAMPLES = 3000


class Job(NamedTuple):
    points: np.ndarray
    values: np.ndarray
    grid: av.Grid
    folder: Path
    """Holds the samples for the command-line tools, which `write_samples` puts there."""

    @property
    def spacing(self) -> float:
        return math.sqrt(np.ptp(self.points, axis=0).prod() / len(self.points))

    def write_samples(self) -> None:
        from pyogrio.raw import write

        np.column_stack([self.points, self.values]).tofile(self.folder / "samples.bin")
        header = bytes([1, 1, 0, 0, 0])
        geometry = np.array([header + row.tobytes() for row in self.points.astype("<f8")], object)
        options = {"geometry_type": "Point", "crs": "EPSG:3857", "SPATIAL_INDEX": "NO"}
        write(str(self.folder / "samples.fgb"), geometry, [self.values], ["f"], **options)

    def run(self, command: str, given: bytes | None = None) -> bytes:
        options = {"cwd": self.folder, "capture_output": True, "check": True}
        return subprocess.run(command.split(), input=given, **options).stdout

    def read_raster(self) -> np.ndarray:
        import rasterio

        with rasterio.open(self.folder / "grid.tif") as raster:
            rows = raster.read(1)[:: 1 if raster.transform.e > 0 else -1]
        return np.where(rows < 1e29, rows, np.nan).T


def by_amls_viz(job: Job, method: Any) -> np.ndarray:
    return av.fit(job.points, job.values, method).on_grid(job.grid, "extrapolate")


def by_pyvista(job: Job, spacings: float) -> np.ndarray:
    import pyvista

    cloud = pyvista.PolyData(np.pad(job.points, ((0, 0), (0, 1))))
    cloud["f"] = job.values
    grid = job.grid
    image = pyvista.ImageData(
        dimensions=(*grid.shape, 1), spacing=(*grid.spacing, 1), origin=(*grid.origin, 0)
    )
    result = image.interpolate(cloud, radius=spacings * job.spacing, null_value=np.nan)
    return result["f"].reshape(grid.shape, order="F")


def by_griddata(job: Job, method: str) -> np.ndarray:
    from scipy.interpolate import griddata

    return griddata(job.points, job.values, job.grid.points(), method)


def by_rbf(job: Job, kernel: str) -> np.ndarray:
    from scipy.interpolate import RBFInterpolator

    return RBFInterpolator(job.points, job.values, neighbors=30, kernel=kernel)(job.grid.points())


def by_verde(job: Job, damping: float) -> np.ndarray:
    """Block means first, as its manual advises, since the spline's matrix is dense."""
    import verde

    block = job.spacing * math.sqrt(len(job.points) / _SPLINE_NODES)
    steps = [
        verde.BlockReduce("mean", spacing=block),
        verde.Trend(1),
        verde.Spline(damping=damping),
    ]
    chain = verde.Chain(list(enumerate(steps))).fit(tuple(job.points.T), job.values)
    return chain.predict(tuple(job.grid.points().T))


def by_ferreus(job: Job, kernel: str) -> np.ndarray:
    from ferreus_rbf import RBFInterpolator
    from ferreus_rbf.interpolant_config import InterpolantSettings, RBFKernelType

    settings = InterpolantSettings(getattr(RBFKernelType, kernel))
    return RBFInterpolator(job.points, job.values, settings).evaluate(job.grid.points())


def by_gpboost(job: Job, *smoothnesses: float) -> np.ndarray:
    """Vecchia's approximation. The likeliest covariance of some samples predicts from them all."""
    import gpboost

    def model(points: np.ndarray, smoothness: float) -> Any:
        options = {"cov_function": "matern", "cov_fct_shape": smoothness, "gp_approx": "vecchia"}
        return gpboost.GPModel(gp_coords=points, **options)

    mean = job.values.mean()
    some = np.random.default_rng(0).permutation(len(job.points))[:_LIKELIHOOD_SAMPLES]
    fits = {nu: model(job.points[some], nu).fit(job.values[some] - mean) for nu in smoothnesses}
    best = min(fits, key=lambda nu: fits[nu].get_current_neg_log_likelihood())
    covariance = np.ravel(fits[best].get_cov_pars())
    found = model(job.points, best).predict(
        y=job.values - mean, cov_pars=covariance, gp_coords_pred=job.grid.points()
    )
    return found["mu"] + mean


def by_gmt(job: Job, options: str) -> np.ndarray:
    x, y = job.grid.axes()
    region = f"-R{x[0]}/{x[-1]}/{y[0]}/{y[-1]} -I{job.grid.spacing[0]} -bi3d"
    means = job.run(f"gmt blockmean samples.bin {region} -bo3d")
    job.run(f"gmt surface {region} {options} -Ggrid.bin=bf", means)
    rows = np.fromfile(job.folder / "grid.bin", np.float32)[-job.grid.size :]
    return rows.reshape(len(y), len(x))[::-1].T


def by_gdal(job: Job, algorithm: str) -> np.ndarray:
    (x, y), half = job.grid.axes(), job.grid.spacing[0] / 2
    job.run(
        f"gdal_grid -q -zfield f -a {algorithm.format(4 * job.spacing)}:nodata=1e30 "
        f"-txe {x[0] - half} {x[-1] + half} -tye {y[-1] + half} {y[0] - half} "
        f"-outsize {len(x)} {len(y)} samples.fgb grid.tif"
    )
    return job.read_raster()


def saga_command(samples: str, grid: av.Grid, levels: int) -> list[str]:
    """From the first field of `samples` to grid.tif, on all cores.

    Refinement is the quicker of its two ways, and its default threshold would cost it accuracy.
    """
    x, y = grid.axes()
    target = {"SIZE": grid.spacing[0], "XMIN": x[0], "XMAX": x[-1], "YMIN": y[0], "YMAX": y[-1]}
    return [
        *f"saga_cmd -f=s grid_spline 4 -SHAPES={samples} -FIELD=0".split(),
        *(f"-TARGET_USER_{name}={value}" for name, value in target.items()),
        *f"-METHOD=1 -EPSILON=0 -LEVEL_MAX={levels} -TARGET_OUT_GRID=grid.tif".split(),
    ]


def by_saga(job: Job, spacings: float) -> np.ndarray:
    """With levels down to a lattice of about that many spacings."""
    cells = np.ptp(job.points, axis=0).max() / (spacings * job.spacing)
    job.run(" ".join(saga_command("samples.fgb", job.grid, 1 + round(math.log2(cells)))))
    return job.read_raster()


def by_barnes(job: Job, spacings: float) -> np.ndarray:
    from fastbarnes.interpolation import barnes

    step = job.grid.spacing[0]
    sigma = max(spacings * job.spacing, 1.25 * step)
    return barnes(job.points, job.values, sigma, np.array(job.grid.origin), step, job.grid.shape).T


def by_compadre(job: Job, degree: int, neighbors: int) -> np.ndarray:
    return compadre_values(job.points, job.values, job.grid.points(), degree, neighbors)


@cache
def _compadre() -> Any:
    import pycompadre

    runtime = [pycompadre.KokkosParser()]
    atexit.register(runtime.clear)
    return pycompadre


def compadre_values(
    points: np.ndarray, values: np.ndarray, targets: np.ndarray, degree: int, neighbors: int
) -> np.ndarray:
    """In large batches, which it does fastest. It adds a last neighbour of weight 0, as we do."""
    compadre, dimension = _compadre(), points.shape[1]
    gmls = compadre.GMLS(degree, dimension, "QR", "STANDARD")
    gmls.addTargets(compadre.TargetOperation.ScalarPointEvaluation)
    helper = compadre.ParticleHelper(gmls)
    helper.generateKDTree(points)
    # It takes this multiple of the number of terms, rounded down.
    multiple = (neighbors + 0.5) / math.comb(dimension + degree, degree)
    helper.generateNeighborListsFromKNNSearchAndSet(
        targets,
        degree,
        dimension,
        multiple,
        scale_k_neighbor_radius=False,
        scale_num_neighbors=True,
    )
    gmls.generateAlphas(len(targets) // 50_000 + 1, False)
    return helper.applyStencil(values, compadre.TargetOperation.ScalarPointEvaluation)


TOOLS: dict[str, tuple[Callable[..., np.ndarray], dict[str, tuple[Any, ...]]]] = {
    'amls-viz `"auto"`': (by_amls_viz, {"no settings": ("auto",)}),
    "amls-viz `Multilevel`": (
        by_amls_viz,
        {
            "degree 1, damping 0.3": (av.Multilevel(1, 0.3),),
            "degree 2, damping 0.01": (av.Multilevel(2, 0.01),),
        },
    ),
    "amls-viz `Mls`": (
        by_amls_viz,
        {f"degree {d}, {k} neighbours": (av.Mls(d, k),) for d, k in ((0, 12), (2, 30), (4, 36))},
    ),
    "GMT `surface`": (by_gmt, {"tension 0.35": ("-T0.35",), "no tension": ("-T0",)}),
    "SAGA B-splines": (by_saga, {f"down to {s} spacings": (s,) for s in (4, 0.25)}),
    "GPBoost": (by_gpboost, {"Matérn 0.5 or 1.5": (0.5, 1.5)}),
    "ferreus-rbf": (by_ferreus, {"linear": ("Linear",), "thin plate": ("ThinPlateSpline",)}),
    "SciPy `RBFInterpolator`": (
        by_rbf,
        {"linear, 30 neighbours": ("linear",), "thin plate, 30 neighbours": ("thin_plate_spline",)},
    ),
    "SciPy `griddata`": (by_griddata, {name: (name,) for name in ("linear", "cubic")}),
    "`gdal_grid`": (
        by_gdal,
        {
            "linear": ("linear:radius=0",),
            "inverse distance": ("invdistnn:radius={}:max_points=12",),
        },
    ),
    "PyVista `interpolate`": (by_pyvista, {f"radius {r} spacings": (r,) for r in (5, 2.5, 1.5)}),
    "Compadre": (
        by_compadre,
        {f"degree {d}, {k} neighbours": (d, k) for d, k in ((0, 12), (2, 30), (4, 36))},
    ),
    "Verde": (by_verde, {"spline on 3,000 block means": (1e-10,)}),
    "fast-barnes-py": (by_barnes, {f"sigma {s} spacings": (s,) for s in (2, 1, 0.5)}),
}
"""By name in Markdown: the function, and its further arguments under the name of each setting.

The settings run from that for the roughest data to that for the smoothest.
"""


def is_ours(name: str) -> bool:
    return TOOLS[name][0] is by_amls_viz
