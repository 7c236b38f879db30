"""The closest point of a mesh, from a tree of boxes around its faces."""

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.domains.surface.topology import Mesh
from amls_viz.core.domains.surface.vectors import Vector, cross, dot, minus, moved, row
from amls_viz.core.runtime.compiled import kernel, lean_helper
from amls_viz.core.spatial.box_tree import BoxTree, build_tree, node_ranges, squared_gap

_LEAF = 6  # Faces; set by hand.
_ROUNDING = 1e-12  # A barycentric share below this is 0.


def face_tree(mesh: Mesh) -> BoxTree:
    sums, lows, highs = np.empty((3, len(mesh.faces), 3))
    _measure_faces(mesh.vertices, mesh.faces, sums, lows, highs)
    tree = build_tree(sums, _LEAF, rough=True)
    return tree._replace(boxes=node_ranges(tree, lows, highs))


@kernel
def _measure_faces(
    vertices: Floats, faces: Ints, sums: Floats, lows: Floats, highs: Floats
) -> None:
    for face in range(len(faces)):
        for axis in range(3):
            i, j, k = faces[face, 0], faces[face, 1], faces[face, 2]
            a, b, c = vertices[i, axis], vertices[j, axis], vertices[k, axis]
            sums[face, axis] = a + b + c
            lows[face, axis], highs[face, axis] = min(a, b, c), max(a, b, c)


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
def _corner_at(mesh: Mesh, tree: BoxTree, point: Vector) -> int:
    """A corner exactly at `point`, or -1. Most targets are vertices, and need no geometry."""
    node, (x, y, z) = 0, point
    while node < len(tree.after):
        holds = squared_gap(tree.boxes, node, x, y, z) == 0
        if holds and tree.after[node] == node + 1:
            for j in range(tree.spans[node, 0], tree.spans[node, 1]):
                for corner in range(3):
                    if row(mesh.vertices, mesh.faces[tree.order[j], corner]) == point:
                        return 3 * tree.order[j] + corner
        node = node + 1 if holds else tree.after[node]
    return -1


@kernel
def find_closest(mesh: Mesh, tree: BoxTree, points: Floats, found: Ints, shares: Floats) -> None:
    """The closest face to each point, and the barycentric `shares` of its corners."""
    vertices, faces, (order, spans, after, boxes, depth) = mesh.vertices, mesh.faces, tree
    stack, gaps = np.empty(depth + 1, np.int64), np.empty(depth + 1)
    for i in range(len(points)):
        x, y, z = point = row(points, i)
        corner = _corner_at(mesh, tree, point)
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
            node = stack[waiting]
            if after[node] != node + 1:
                left, right = node + 1, after[node + 1]
                one, two = squared_gap(boxes, left, x, y, z), squared_gap(boxes, right, x, y, z)
                stack[waiting], gaps[waiting] = right if one <= two else left, max(one, two)
                stack[waiting + 1], gaps[waiting + 1] = left if one <= two else right, min(one, two)
                waiting += 2
                continue
            for j in range(spans[node, 0], spans[node, 1]):
                a = minus(row(vertices, faces[order[j], 0]), point)
                b = minus(row(vertices, faces[order[j], 1]), point)
                c = minus(row(vertices, faces[order[j], 2]), point)
                squared, at = _on_triangle(a, b, c)
                if squared < least:
                    least, face, share = squared, order[j], at
        found[i] = face
        shares[i, 0], shares[i, 1], shares[i, 2] = share
