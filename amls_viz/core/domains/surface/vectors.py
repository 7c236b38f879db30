"""Vectors of three floats for kernels. As tuples they stay in registers."""

from amls_viz.core.arrays import Floats
from amls_viz.core.runtime.compiled import lean_helper

Vector = tuple[float, float, float]


@lean_helper
def row(array: Floats, i: int) -> Vector:
    return array[i, 0], array[i, 1], array[i, 2]


@lean_helper
def put(array: Floats, i: int, column: int, a: Vector) -> None:
    array[i, column], array[i, column + 1], array[i, column + 2] = a


@lean_helper
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@lean_helper
def times(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@lean_helper
def moved(a: Vector, factor: float, b: Vector) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@lean_helper
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@lean_helper
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@lean_helper
def length(a: Vector) -> float:
    return dot(a, a) ** 0.5


@lean_helper
def unit(a: Vector) -> Vector:
    """The zero vector stays as it is."""
    size = length(a)
    return times(a, 1 / size if size > 0 else 0.0)
