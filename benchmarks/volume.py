"""The bias of a pile's net volume, and how often its 90 % error holds, over seeded surveys.

    python -m benchmarks.volume [SURVEYS [METHOD [CASE ...]]]

The pile is a cone, 9 m high and 15 m in radius, on a slope. The polygon is 2 m beyond its toe.
"""

import sys
from typing import NamedTuple

import numpy as np

from amls_viz import pipeline
from amls_viz.pipeline import volumes
from amls_viz.pipeline.volumes.layout import Outline
from amls_viz.pipeline.volumes.surfaces import Survey

HEIGHT, RADIUS, SIDE = 9.0, 15.0, 40.0
TRUTH = np.pi * RADIUS**2 * HEIGHT / 3


class Case(NamedTuple):
    base: str
    """rim, level, or earlier: a survey of the bare slope."""
    density: float = 1.0
    noise: float = 0.03
    hole: float = 0.0
    """The radius of a gap in the survey, somewhere on the pile."""
    margin: float = 2.0


CASES = {
    "rim": Case("rim"),
    "level": Case("level"),
    "earlier": Case("earlier"),
    "dense": Case("rim", density=4),
    "sparse": Case("rim", density=0.2),
    "noisy": Case("rim", noise=0.15),
    "gap": Case("level", hole=4),
    "toe": Case("rim", margin=0),
}


def surveyed(rng: np.random.Generator, case: Case, height: float, method: str) -> Survey:
    points = SIDE * (rng.random((round(case.density * SIDE**2), 2)) - 0.5)
    points = points[np.hypot(*(points - rng.uniform(-10, 10, 2)).T) >= case.hole]
    z = points @ (0.1, 0.04) + height * np.maximum(1 - np.hypot(*points.T) / RADIUS, 0)
    samples = pipeline.Data(points, {"z": z + rng.normal(0, case.noise, len(z))})
    return Survey(samples, pipeline.Settings(fields=("z",), dims=2, method=method, cell=0.4))


def trials(case: Case, count: int, method: str) -> tuple[np.ndarray, np.ndarray]:
    """Each survey's miss and its stated error, as shares of the pile."""
    angles = np.linspace(0, 2 * np.pi, 90, endpoint=False)
    ring = (RADIUS + case.margin) * np.column_stack([np.cos(angles), np.sin(angles)])
    found = []
    for seed in range(count):
        rng = np.random.default_rng(seed)
        survey = surveyed(rng, case, HEIGHT, method)
        # The slope is 0 at the middle, so it adds nothing above that level.
        bases = {"rim": "rim", "level": 0.0, "earlier": surveyed(rng, case, 0, method)}
        outlines = [Outline.of("pile", [(ring, [])])]
        total = volumes.measure(survey, bases[case.base], outlines, 1.0, []).total
        found.append((total.net - TRUTH, total.net_error))
    misses, errors = np.transpose(found) / TRUTH
    return misses, errors


def main(count: str = "50", method: str = "auto", *names: str) -> None:
    print("case       bias %  scatter %  error %  holds %")
    for name in names or CASES:
        misses, errors = trials(CASES[name], int(count), method)
        figures = misses.mean(), misses.std(), errors.mean(), np.mean(np.abs(misses) <= errors)
        print(f"{name:8}", *(f"{100 * figure:9.3f}" for figure in figures), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
