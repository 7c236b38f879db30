"""Fields on a mesh with a tenth of its vertices known, building the surface included.

python -m benchmarks.surface [DATA]

With DATA, the folder that holds f1.vtp, this also times that car beside SciPy.
"""

import sys
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

import amls_viz as av
from benchmarks.data import Folder
from benchmarks.splits import drawn
from benchmarks.timing import best_time, rms

METHODS = {"Multilevel()": av.Multilevel(), '"auto"': "auto"}


def fill(vertices: np.ndarray, faces: np.ndarray, values: np.ndarray, method: object) -> np.ndarray:
    """The errors at the unknown vertices."""
    known = drawn(len(vertices), 0.1)
    field = av.fit(vertices[known], values[known], method, domain=av.Surface(vertices, faces))
    return field(vertices[~known]) - values[~known]


def car(data: Folder) -> None:
    from scipy.interpolate import RBFInterpolator

    vertices, faces, values = data.mesh("f1.vtp", "p")
    known = drawn(len(vertices), 0.1)

    def peer() -> np.ndarray:
        interpolant = RBFInterpolator(vertices[known], values[known], neighbors=30)
        return interpolant(vertices[~known]) - values[~known]

    base, errors = best_time(peer)
    print(f"f1.vtp, {len(vertices):,} vertices")
    print(f"  {'RBFInterpolator':16} {base:6.2f} s              RMSE {rms(errors):.0f}")
    for name, method in METHODS.items():
        seconds, errors = best_time(partial(fill, vertices, faces, values, method))
        print(f"  {name:16} {seconds:6.2f} s  ratio {seconds / base:.2f}  RMSE {rms(errors):.0f}")


def torus(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """About `count` jittered vertices, their triangles, and a noisy field."""
    side, random = round((count / 2.5) ** 0.5), np.random.default_rng(1)
    shape = (round(2.5 * side), side)
    steps = np.indices(shape) + random.uniform(-0.3, 0.3, (2, *shape))
    u, v = (2 * np.pi * step.ravel() / n for step, n in zip(steps, shape, strict=True))
    ring = 1 + 0.4 * np.cos(v)
    vertices = np.column_stack([ring * np.cos(u), ring * np.sin(u), 0.4 * np.sin(v)])
    a = np.arange(len(u)).reshape(shape)
    b, c, d = np.roll(a, -1, 0), np.roll(a, (-1, -1), (0, 1)), np.roll(a, -1, 1)
    faces = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
    return vertices, faces, np.sin(5 * u) * np.cos(3 * v) + random.normal(0, 0.01, len(u))


def measure(count: int, method: object) -> tuple[float, float]:
    """Seconds, and the peak of allocated megabytes."""
    work = partial(fill, *torus(count), method)
    seconds = best_time(work, 2)[0]
    tracemalloc.start()
    work()
    megabytes = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    return seconds, megabytes


def growth() -> None:
    print("A torus, from 100,000 to 1,000,000 vertices")
    for name, method in METHODS.items():
        small, large = measure(10**5, method), measure(10**6, method)
        print(
            f"  {name:16} {small[0]:.2f} to {large[0]:.2f} s, {large[0] / small[0]:.1f} times;"
            f" {small[1]:.0f} to {large[1]:.0f} MB, {large[1] / small[1]:.1f} times"
        )


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        car(Folder(Path(argument)))
    growth()
