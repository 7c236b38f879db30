"""From the faces that users pass to triangles."""

from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.domains.surface.vectors import cross, dot, minus, moved, row
from amls_viz.core.errors import InputError
from amls_viz.core.runtime.compiled import kernel

_FORMS = (
    "Give a row of three or more vertex numbers for each face, or VTK's flat list of counts and "
    "numbers. For points with no faces, use Surface.from_cloud."
)


def triangles(faces: Any, vertices: Floats) -> Ints:
    """(F, 3), from rows of any length or from VTK's `n, i, j, k, n, ...`."""
    corners, sizes = _polygons(faces)
    if not len(sizes) or sizes.min() < 3:
        found = f"A face has {sizes.min()} corners" if len(sizes) else "There are no faces"
        raise InputError(f"{found}, but a surface is made of polygons. {_FORMS}")
    if corners.min() < 0 or corners.max() >= len(vertices):
        bad = corners.min() if corners.min() < 0 else corners.max()
        raise InputError(
            f"The faces name vertex {bad}, but the vertices are numbered from 0 to "
            f"{len(vertices) - 1}. If the file counts from 1, subtract 1."
        )
    if sizes.max() == 3:
        return corners.reshape(-1, 3)
    result = np.empty((len(corners) - 2 * len(sizes), 3), np.int64)
    _clip_ears(vertices, corners.copy(), sizes, result)
    return result


def _polygons(faces: Any) -> tuple[Ints, Ints]:
    """All corners in a row, and how many belong to each face."""
    try:
        table = np.asarray(faces)
    except ValueError:
        table = np.empty(0, object)
    if table.dtype == object:
        try:
            return _whole(np.concatenate(list(faces))), np.fromiter(map(len, faces), np.int64)
        except (TypeError, ValueError):
            raise InputError(f"The faces are no rows of whole numbers. {_FORMS}") from None
    table = _whole(table)
    if table.ndim == 2:
        counted = min(len(table) + 2, table.shape[1]) > 3
        if counted and (table[:, 0] == table.shape[1] - 1).all():
            table = table[:, 1:]
        return table.ravel(), np.full(len(table), table.shape[1])
    if table.shape == (3,):
        return table, np.array([3])
    if table.ndim == 1:
        counts = np.zeros(len(table), np.bool_)
        if _mark_counts(table, counts):
            return table[~counts], table[counts]
    raise InputError(f"The faces have shape {table.shape}, and are no list of polygons. {_FORMS}")


def _whole(numbers: Any) -> Ints:
    kind = numbers.dtype.kind
    if not (kind in "iu" or (kind == "f" and np.all((abs(numbers) < 2**53) & (numbers % 1 == 0)))):
        raise InputError(f"The faces hold {numbers.dtype}, but must be whole numbers. {_FORMS}")
    return np.asarray(numbers, np.int64, order="C")


@kernel
def _mark_counts(flat: Ints, counts: Ints) -> bool:
    at = 0
    while at < len(flat) and 0 < flat[at] < len(flat):
        counts[at] = True
        at += flat[at] + 1
    return at == len(flat)


@kernel
def _clip_ears(vertices: Floats, corners: Ints, sizes: Ints, result: Ints) -> None:
    """A fan would cover the notches of a concave polygon."""
    start = done = 0
    for size in sizes:
        ring = corners[start : start + size]
        start += size
        origin, normal = row(vertices, ring[0]), (0.0, 0.0, 0.0)
        for i in range(1, size - 1):
            left, right = row(vertices, ring[i]), row(vertices, ring[i + 1])
            normal = moved(normal, 1.0, cross(minus(left, origin), minus(right, origin)))
        tip = 0
        for count in range(size, 2, -1):
            for _ in range(count):
                tip = (tip + 1) % count
                i, j, k = ring[(tip - 1) % count], ring[tip], ring[(tip + 1) % count]
                a, b, c = row(vertices, i), row(vertices, j), row(vertices, k)
                ear = dot(cross(minus(b, a), minus(c, b)), normal) > 0
                for other in range(count - 3 if ear else 0):
                    p = row(vertices, ring[(tip + 2 + other) % count])
                    inside = p != a and p != b and p != c
                    for one, two in ((a, b), (b, c), (c, a)):
                        inside = inside and dot(cross(minus(two, one), minus(p, one)), normal) >= 0
                    ear = ear and not inside
                if ear:
                    break
            result[done, 0], result[done, 1], result[done, 2] = i, j, k
            done += 1
            for i in range(tip, count - 1):
                ring[i] = ring[i + 1]
