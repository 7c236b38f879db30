"""Small jobs that between them call every kernel, so that Numba compiles and stores it."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

import amls_viz as av
from amls_viz.core.arrays import Floats
from amls_viz.core.study import points as layouts

# Fewer would be left to NumPy; see core/runtime/compiled.py.
_SAMPLES, _TARGETS = 1200, 10_000
_HANDFUL, _STEPS = 200, 12
_DEGREES = (2, 1, 3, 0, 4)


def _scatter(dimension: int, count: int = _SAMPLES) -> Floats:
    return np.random.default_rng(count).random((count, dimension))


def _values(points: Floats, noise: float = 0.01) -> Floats:
    unit = (points - points.min(axis=0)) / np.ptp(points, axis=0)
    errors = np.random.default_rng(0).standard_normal(len(points))
    return np.sin(5 * unit).sum(axis=1) + noise * errors


def _exercise(
    points: Floats,
    methods: Iterable[Any],
    noise: float = 0.01,
    count: int = _TARGETS,
    **options: Any,
) -> None:
    """Fits by each method, and asks the field everything at `count` targets."""
    targets = np.resize(points, (count, points.shape[1])) * 0.999
    low, width = points.min(axis=0), points.shape[1]
    side = int(count ** (1 / width)) + 1
    grid = av.Grid(low, np.ptp(points, axis=0) / side, [side] * width)
    for method in methods:
        field = av.fit(points, _values(points, noise), method, **options)
        field(targets, "extrapolate")
        field.on_grid(grid)
        field.error(targets)
        field.gradient(targets)


def _levels(degrees: Iterable[int] = _DEGREES, **options: Any) -> list[Any]:
    return [av.Multilevel(degree, **options) for degree in degrees]


def _rasters() -> None:
    """Only evaluates, and so does not repeat what a first job is compiling meanwhile."""
    points, grid = _scatter(2, _HANDFUL), av.Grid((0, 0), 0.005, (200, 200))
    linear, quadratic, cubic = (av.fit(points, _values(points), m) for m in _levels((1, 2, 3)))
    for field in (cubic, quadratic):
        field.on_grid(grid, "extrapolate")
    for field in (cubic, linear):
        field(grid.points(), "extrapolate")


def _default(dimension: int) -> None:
    _exercise(_scatter(dimension), ["auto"], outliers="reject")
    _exercise(_scatter(dimension), ["auto"], noise=0.0)
    _exercise(_scatter(dimension, _HANDFUL), ["auto"])


def _multilevel(dimension: int, degrees: Iterable[int] = _DEGREES) -> None:
    _exercise(_scatter(dimension), _levels(degrees))


def _large(dimension: int) -> None:
    """Dense samples have ways of their own to be sorted and summed."""
    many = _scatter(dimension, 250_000)
    _exercise(many, ["auto", *_levels((1, 3, 0))])
    _exercise(many, ["auto"], noise=0.0)
    _exercise(layouts.regular(round(120_000 ** (1 / dimension)), dimension), _levels([2]))


def _other_methods(dimension: int) -> None:
    methods = [av.Kriging(), av.Linear(), av.Mls(), av.Shepard()]
    _exercise(_scatter(dimension), methods)


def _operators() -> None:
    """Also components with gaps of their own, as the steps of a series have."""
    for dimension in (2, 3, 1):
        points = _scatter(dimension)
        for method in (*_levels(), av.Mls(), av.Amls(2)):
            operator = av.fit(points, _values(points), method).operator(points[:_HANDFUL])
            operator.T @ (operator @ _values(points))
        steps = np.column_stack([_values(points)] * _STEPS)
        np.fill_diagonal(steps, np.nan)
        av.fit(points, steps, av.Multilevel())(_scatter(dimension, _TARGETS))


def _amls(dimension: int) -> None:
    side = round(_SAMPLES ** (1 / dimension))
    lattice = layouts.regular(side, dimension)
    _exercise(lattice, [av.Amls(), av.Amls(weight="bspline"), "auto"], 0.0, _HANDFUL)
    _exercise(_scatter(dimension), [av.Amls(2)], count=_HANDFUL)
    if dimension < 3:  # Only wide terms are worth expanding.
        _exercise(lattice, [av.Amls(2, D=100, summation="taylor", correct=False)], count=_HANDFUL)


def _patches() -> None:
    bent, torus = av.Patch((40, 40)), av.Patch((60, 30), periodic=True)
    _exercise(layouts.smooth(40), [av.Amls(), av.Amls(straighten=True)], 0.0, domain=bent)
    _exercise(layouts.torus(30), [av.Amls(), "auto"], 0.0, domain=torus)


def _globe() -> None:
    degrees = (_scatter(2) - 0.5) * (360, 170)
    _exercise(degrees, ["auto", av.Kriging(), av.Linear(), av.Mls()], domain=av.Globe())


def _sphere() -> Any:
    from scipy.spatial import ConvexHull

    vertices = np.random.default_rng(0).standard_normal((_TARGETS // 2, 3))
    vertices /= np.linalg.norm(vertices, axis=1, keepdims=True)
    return vertices, ConvexHull(vertices).simplices


def _surfaces() -> None:
    vertices, faces = _sphere()
    av.Surface(layouts.regular(2), [4, 0, 1, 3, 2])  # Polygons are cut into triangles.
    methods = ["auto", *_levels(along=True), av.Mls(), av.Shepard()]
    _exercise(vertices[:_SAMPLES], methods, domain=av.Surface(vertices, faces))


def _clouds() -> None:
    vertices = _sphere()[0]
    _exercise(vertices[:_SAMPLES], _levels([2]), domain=av.Surface.from_cloud(vertices))
    flat = 50 * _scatter(2, _TARGETS)
    av.ground(np.column_stack([flat, _values(flat) + 5 * (np.arange(len(flat)) % 4 == 0)]))


def _regions() -> None:
    shore = av.Polygon([(0, 0), (1, 0), (1, 1), (0, 1)])
    region = av.Region(shore, barriers=[[(0.5, 0.1), (0.4, 0.7)]])
    _exercise(_scatter(2), ["auto", *_levels(), av.Mls()], domain=region)
    creased = av.Region(breaklines=[[(0.1, 0.5, 1), (0.9, 0.6, 1)]])
    _exercise(_scatter(2), ["auto"], domain=creased)


def _integrals() -> None:
    for dimension in (1, 2, 3):
        av.integration_weights(_scatter(dimension), av.Box([0] * dimension, [1] * dimension))
    vertices, faces = _sphere()
    av.integration_weights(vertices[:_SAMPLES], av.Surface(vertices, faces))


FOR_A_MAP: dict[str, Callable[[], None]] = {
    "rasters": _rasters,
    "cubic fits in 2-D": partial(_multilevel, 2, [3]),
    "the default in 2-D": partial(_default, 2),
}
"""What a first map needs, in an order that meets that job halfway."""

WORKOUTS: dict[str, Callable[[], None]] = {
    **FOR_A_MAP,
    "large surveys in 2-D": partial(_large, 2),
    "other methods in 2-D": partial(_other_methods, 2),
    "the default in 3-D": partial(_default, 3),
    "surfaces": _surfaces,
    "barriers and breaklines": _regions,
    "the globe": _globe,
    "lattices in 2-D": partial(_amls, 2),
    "patches": _patches,
    "point clouds": _clouds,
    "integrals": _integrals,
    "every degree in 2-D": partial(_multilevel, 2),
    "every degree in 3-D": partial(_multilevel, 3),
    "large surveys in 3-D": partial(_large, 3),
    "other methods in 3-D": partial(_other_methods, 3),
    "lattices in 3-D": partial(_amls, 3),
    "operators and series": _operators,
    "every degree in 1-D": partial(_multilevel, 1),
    "the default in 1-D": partial(_default, 1),
    "other methods in 1-D": partial(_other_methods, 1),
    "lattices in 1-D": partial(_amls, 1),
}
"""By what they compile, the likeliest first."""
