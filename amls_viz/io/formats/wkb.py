"""Well-known binary geometry, as GIS libraries pass it."""

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.io.limits import damaged
from amls_viz.io.table import Table

POINT, LINE, POLYGON = 1, 2, 3
_COLLECTIONS = (4, 5, 6, 7, 15, 16)  # The last two are polyhedral surfaces and TINs.
_TRIANGLE = 17
_HAS_Z, _HAS_M, _HAS_SRID = 1 << 31, 1 << 30, 1 << 29
_POINT_HEADS = {b"\1\1\0\0\0": 2, b"\1\1\0\0\x80": 3, b"\1\xe9\3\0\0": 3}
Part = tuple[int, list[Floats]]
"""A kind, and its runs of (n, 3) vertices, with NaN where there is no z."""


def parts(shape: bytes | None) -> list[Part]:
    found: list[Part] = []
    try:
        if shape is not None:
            _parse(shape, 0, found)
    except InputError:
        raise
    except (struct.error, ValueError, TypeError, IndexError, RecursionError) as error:
        raise damaged(f"a geometry cannot be read ({error})") from None
    return found


def kinds(shapes: Sequence[Any]) -> Any:
    """Each shape's kind: of a collection the highest, and 0 for no shape."""
    if _plain_points(shapes) is not None:
        return np.full(len(shapes), POINT)
    return np.array([max((kind for kind, _ in parts(shape)), default=0) for shape in shapes], int)


def place(table: Table, shapes: Sequence[Any], faces: bool = False) -> None:
    """Gives each row its shape's position; a shape of many vertices gives as many rows.

    With `faces`, polygons that have heights are a surface, whose corners are samples.
    """
    if (points := _plain_points(shapes)) is None:
        every = [parts(shape) for shape in shapes]
        rings = [r for found in every for kind, runs in found if kind == POLYGON for r in runs]
        if rings and not (faces and any(np.nan_to_num(ring[:, 2]).any() for ring in rings)):
            raise InputError(
                "It holds polygons, but samples and targets are points or lines. "
                "Export their centroids, or use the file as a mask."
            )
        nowhere = np.full((1, 3), np.nan)
        runs = [np.vstack(_vertices(found) or [nowhere]) for found in every]
        points, counts = np.vstack([nowhere[:0], *runs]), list(map(len, runs))
        if set(counts) - {1}:
            table.columns = {k: np.repeat(v, counts, axis=0) for k, v in table.columns.items()}
            table.notes.append("Each vertex is a point, with its feature's attributes.")
    # GIS programs often add a z of 0 to every point.
    has_height = points.shape[1] == 3 and np.nan_to_num(points[:, 2]).any()
    table.points = np.array(points[:, : 3 if has_height else 2])


def _vertices(found: list[Part]) -> list[Floats]:
    return [run[:-1] if kind == POLYGON else run for kind, runs in found for run in runs]


def of_points(points: Floats) -> Any:
    records = np.empty(len(points), [("head", "V5"), ("at", "<f8", points.shape[1])])
    records["head"] = _head(POINT | _HAS_Z * (points.shape[1] == 3))
    records["at"] = points
    shapes = records.view(f"V{records.itemsize}").astype(object)
    shapes[np.isnan(points[:, :2]).any(axis=1)] = None
    return shapes


def of_line(vertices: Floats) -> bytes:
    return _head(LINE) + struct.pack("<I", len(vertices)) + vertices.astype("<f8").tobytes()


def _head(code: int) -> bytes:
    return struct.pack("<BI", 1, code)


def _plain_points(shapes: Sequence[Any]) -> Floats | None:
    """In bulk, if every shape is a point of one kind."""
    try:
        sizes, joined = set(map(len, shapes)), b"".join(shapes)
    except TypeError:  # A feature has no geometry.
        return None
    width = _POINT_HEADS.get(joined[:5], 0)
    if sizes != {5 + 8 * width} or not width:
        return None
    records = np.frombuffer(joined, [("head", "V5"), ("at", "<f8", width)])
    return records["at"] if (records["head"] == records["head"][0]).all() else None


def _parse(shape: bytes, at: int, found: list[Part]) -> int:
    order = "<" if shape[at] else ">"
    (code,) = struct.unpack_from(f"{order}I", shape, at + 1)
    at += 9 if code & _HAS_SRID else 5
    extra, kind = divmod(code & 0xFFFF, 1000)
    has_z = bool(code & _HAS_Z) or extra in (1, 3)
    width = 2 + has_z + (bool(code & _HAS_M) or extra in (2, 3))

    def count() -> int:
        nonlocal at
        at += 4
        return int(struct.unpack_from(f"{order}I", shape, at - 4)[0])

    def run(length: int) -> Floats:
        nonlocal at
        stored = np.frombuffer(shape, f"{order}f8", length * width, at).reshape(length, width)
        at += stored.nbytes
        return np.pad(stored[:, : 2 + has_z], ((0, 0), (0, 1 - has_z)), constant_values=np.nan)

    if kind in _COLLECTIONS:
        for _ in range(count()):
            at = _parse(shape, at, found)
    elif kind in (POINT, LINE):
        found.append((kind, [run(1 if kind == POINT else count())]))
    elif kind in (POLYGON, _TRIANGLE):
        found.append((POLYGON, [run(count()) for _ in range(count())]))
    else:
        raise InputError(f"It holds geometry of type {kind}. Export it as points or polygons.")
    return at
