"""The closest point of a mesh, from a tree of boxes around its faces."""

from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.domains.surface.topology import Mesh
from amls_viz.core.domains.surface.vectors import Vector, cross, dot, minus, moved, row
from amls_viz.core.runtime.compiled import kernel, lean_helper

_LEAF = 6
# Below this depth boxes are halved by count, so that no tree outgrows the search's stack.
_DEEP, _STACK = 64, 100
_ROUNDING = 1e-12


class Boxes(NamedTuple):
    """Box 0 holds all faces."""

    bounds: Floats
    """(boxes, 2, 3): the lowest and highest corner."""
    spans: Ints
    """(boxes, 2): a leaf's range of `order`; else the first of its two halves, and 0."""
    order: Ints

    @classmethod
    def around(cls, mesh: Mesh) -> "Boxes":
        order = np.arange(len(mesh.faces), dtype=np.int32)
        spans = np.empty((2 * len(order), 2), np.int32)
        spans = spans[: _divide(mesh.vertices, mesh.faces, order, spans)].copy()
        boxes = cls(np.empty((len(spans), 2, 3)), spans, order)
        _enclose(mesh.vertices, mesh.faces, boxes)
        return boxes


@kernel
def _divide(vertices: Floats, faces: Ints, order: Ints, spans: Ints) -> int:
    """Cut the faces' centres across their longest extent, depth first; the number of boxes."""
    centres = np.empty((len(faces), 3))
    for face in range(len(faces)):
        for axis in range(3):
            a, b, c = faces[face, 0], faces[face, 1], faces[face, 2]
            centres[face, axis] = vertices[a, axis] + vertices[b, axis] + vertices[c, axis]
    stack = np.empty((_STACK, 2), np.int64)
    stack[0, 0] = stack[0, 1] = spans[0, 0] = 0
    spans[0, 1] = len(faces)
    waiting = count = 1
    while waiting:
        waiting -= 1
        box, depth = stack[waiting, 0], stack[waiting, 1]
        start, stop = spans[box, 0], spans[box, 1]
        if stop - start <= _LEAF:
            continue
        longest, cut, along = -1.0, 0.0, 0
        for axis in range(3):
            low = high = centres[stop - 1, axis]
            for i in range(start, stop, (stop - start) // 32 + 1):
                low, high = min(low, centres[i, axis]), max(high, centres[i, axis])
            if high - low > longest:
                longest, cut, along = high - low, (low + high) / 2, axis
        middle = np.int64(start)
        for i in range(start, stop):
            below = centres[i, along] < cut
            order[i], order[middle] = order[middle], order[i]
            for axis in range(3):
                centres[i, axis], centres[middle, axis] = centres[middle, axis], centres[i, axis]
            middle += below
        if not start < middle < stop or depth >= _DEEP:
            middle = (start + stop) // 2
        spans[box, 0], spans[box, 1] = count, 0
        spans[count, 0], spans[count, 1] = start, middle
        spans[count + 1, 0], spans[count + 1, 1] = middle, stop
        for half in (1, 0):
            stack[waiting, 0], stack[waiting, 1] = count + half, depth + 1
            waiting += 1
        count += 2
    return count


@kernel
def _enclose(vertices: Floats, faces: Ints, boxes: Boxes) -> None:
    bounds, spans, order = boxes
    for box in range(len(spans) - 1, -1, -1):
        first, stop = spans[box, 0], spans[box, 1]
        for axis in range(3):
            low, high = np.inf, -np.inf
            for half in range(first, first if stop else first + 2):
                low, high = min(low, bounds[half, 0, axis]), max(high, bounds[half, 1, axis])
            for i in range(first, stop):
                for corner in range(3):
                    position = vertices[faces[order[i], corner], axis]
                    low, high = min(low, position), max(high, position)
            bounds[box, 0, axis], bounds[box, 1, axis] = low, high


@lean_helper
def _on_segment(a: Vector, b: Vector) -> tuple[float, float]:
    """The squared distance from the origin, and how far from a to b the closest point is."""
    edge = minus(b, a)
    span = dot(edge, edge)
    along = -dot(a, edge) / span if span > 0 else 0.0
    along = 0.0 if along < _ROUNDING else 1.0 if along > 1 - _ROUNDING else along
    offset = moved(a, along, edge)
    return dot(offset, offset), along


@lean_helper
def _on_triangle(a: Vector, b: Vector, c: Vector) -> tuple[float, Vector]:
    """The squared distance from the origin, and the closest point's barycentric coordinates."""
    ab, ac = minus(b, a), minus(c, a)
    normal = cross(ab, ac)
    area = dot(normal, normal)
    if area > 1e-20 * dot(ab, ab) * dot(ac, ac):
        v, w = dot(cross(ac, a), normal) / area, dot(cross(a, ab), normal) / area
        if min(v, w, 1 - v - w) > _ROUNDING:
            return dot(a, normal) ** 2 / area, (1 - v - w, v, w)
    (first, s), (second, t), (third, u) = _on_segment(a, b), _on_segment(b, c), _on_segment(c, a)
    if first <= min(second, third):
        return first, (1 - s, s, 0.0)
    return (second, (0.0, 1 - t, t)) if second <= third else (third, (u, 0.0, 1 - u))


@lean_helper
def _gap(bounds: Floats, box: int, point: Vector) -> float:
    squared = 0.0
    for axis in range(3):
        beyond = max(bounds[box, 0, axis] - point[axis], point[axis] - bounds[box, 1, axis], 0.0)
        squared += beyond * beyond
    return squared


@lean_helper
def _corner_at(mesh: Mesh, boxes: Boxes, point: Vector, stack: Ints) -> int:
    """A corner exactly at `point`, or -1. Most targets are vertices, and need no geometry."""
    vertices, faces, (bounds, spans, order) = mesh.vertices, mesh.faces, boxes
    stack[0], waiting = 0, 1
    while waiting:
        waiting -= 1
        first, stop = spans[stack[waiting], 0], spans[stack[waiting], 1]
        for half in range(first + 1, first + 1 if stop else first - 1, -1):
            stack[waiting] = half
            waiting += _gap(bounds, half, point) == 0
        for j in range(first, stop):
            for corner in range(3):
                if row(vertices, faces[order[j], corner]) == point:
                    return 3 * order[j] + corner
    return -1


@kernel
def find_closest(mesh: Mesh, boxes: Boxes, points: Floats, found: Ints, shares: Floats) -> None:
    """The closest face to each point, and the barycentric `shares` of its corners."""
    vertices, faces, (bounds, spans, order) = mesh.vertices, mesh.faces, boxes
    stack, gaps = np.empty(_STACK, np.int32), np.empty(_STACK)
    for i in range(len(points)):
        point = row(points, i)
        corner = _corner_at(mesh, boxes, point, stack)
        if corner >= 0:
            found[i] = corner // 3
            for other in range(3):
                shares[i, other] = other == corner % 3
            continue
        least, face, share = np.inf, order[0], (1.0, 0.0, 0.0)
        stack[0], gaps[0], waiting = 0, 0.0, 1
        while waiting:
            waiting -= 1
            if gaps[waiting] >= least:
                continue
            first, stop = spans[stack[waiting], 0], spans[stack[waiting], 1]
            if not stop:
                one, two = _gap(bounds, first, point), _gap(bounds, first + 1, point)
                stack[waiting], gaps[waiting] = first + (one <= two), max(one, two)
                stack[waiting + 1], gaps[waiting + 1] = first + (one > two), min(one, two)
                waiting += 2
            for j in range(first, stop):
                a = minus(row(vertices, faces[order[j], 0]), point)
                b = minus(row(vertices, faces[order[j], 1]), point)
                c = minus(row(vertices, faces[order[j], 2]), point)
                squared, at = _on_triangle(a, b, c)
                if squared < least:
                    least, face, share = squared, order[j], at
        found[i] = face
        shares[i, 0], shares[i, 1], shares[i, 2] = share
