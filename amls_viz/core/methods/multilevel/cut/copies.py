"""The nodes of a level whose supports walls cut in pieces. Each piece has a *copy* of the node.

Positions here are in cells from the level's base, where node (a, b) spans a - 2 to a + 1.
"""

import math
from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.domains.surface.topology import grouped
from amls_viz.core.methods.multilevel.levels import Nodes, position, tabled
from amls_viz.core.runtime.compiled import inlined, kernel

_HALF = 1.5 + 1e-9  # Half a support, and a hair against rounding.


class Copies(NamedTuple):
    """Copy i is the largest piece of cut node i. The faces of all other pieces list theirs."""

    cut: Nodes
    """The cut nodes alone."""
    originals: Ints
    """For each copy, its node's place among all of the level."""
    starts: Ints
    """Face f has the rows of `listed` from `starts[f]` up to `starts[f + 1]`."""
    listed: Ints
    """A cut node, and its copy."""


def find_copies(
    nodes: Nodes, unit: Floats, faces: Ints, opposites: Ints, walls: Ints
) -> Copies | None:
    """For a mesh with its vertices at `unit`; None if no node is cut."""
    vertices = unit * nodes.scale - nodes.base
    touches = _touches(nodes, vertices, faces, walls)
    touches = touches[np.argsort(touches[:, 0], kind="stable")]
    cut, others, rows = _flood(nodes, vertices, faces, opposites, touches)
    if not len(cut):
        return None
    table = tabled([nodes.table.keys[cut]], math.prod(nodes.extents.tolist()))
    by_face = grouped(rows[:, 0], len(faces))
    listed = np.column_stack([others[rows[:, 1]], len(cut) + rows[:, 1]])[by_face.members]
    originals = np.append(cut, cut[others])
    return Copies(nodes._replace(table=table), originals, by_face.starts, listed.astype(np.int32))


@inlined
def _meets(vertices: Floats, start: int, stop: int, a: int, b: int) -> bool:
    """Whether an edge meets the support of node (a, b)."""
    dx, dy = (
        (vertices[stop, 0] - vertices[start, 0]) / 2,
        (vertices[stop, 1] - vertices[start, 1]) / 2,
    )
    x, y = vertices[start, 0] + dx - (a - 0.5), vertices[start, 1] + dy - (b - 0.5)
    overlaps = abs(x) <= _HALF + abs(dx) and abs(y) <= _HALF + abs(dy)
    return bool(overlaps and abs(x * dy - y * dx) <= _HALF * (abs(dx) + abs(dy)))


@kernel
def _touches(nodes: Nodes, vertices: Floats, faces: Ints, walls: Ints) -> Ints:
    """Rows of a node, and a face with a wall in that node's support."""
    found, keys, (height, width) = [], nodes.table.keys, nodes.extents
    for wall in walls:
        start, stop = faces[wall // 3, (wall + 1) % 3], faces[wall // 3, (wall + 2) % 3]
        top = max(int(min(vertices[start, 0], vertices[stop, 0])) - 1, 0)
        bottom = min(int(max(vertices[start, 0], vertices[stop, 0]) + 3), height - 1)
        left = max(int(min(vertices[start, 1], vertices[stop, 1])) - 1, 0)
        right = min(int(max(vertices[start, 1], vertices[stop, 1]) + 3), width - 1)
        if top > bottom or left > right:
            continue
        at = position(nodes.table, top * width + left)
        while keys[at] <= bottom * width + right:
            a, b = divmod(keys[at], width)
            if b < left or b > right:
                at = position(nodes.table, (a + (b > right)) * width + left)
                continue
            if _meets(vertices, start, stop, a, b):
                found.append(at)
                found.append(wall // 3)
            at += 1
    return np.array(found).reshape(-1, 2)


@kernel
def _flood(
    nodes: Nodes, vertices: Floats, faces: Ints, opposites: Ints, touches: Ints
) -> tuple[Ints, Ints, Ints]:
    """The cut nodes; the cut node of each lesser piece; and rows of a face and its lesser piece.

    Every piece borders on a wall, so it is found by spreading from one.
    """
    seen, queue = np.full(len(faces), -1), np.empty(len(faces), np.int64)
    bounds = np.zeros(len(faces) + 1, np.int64)
    cut, others, rows = [0][:0], [0][:0], [0][:0]
    i = 0
    while i < len(touches):
        node, size, pieces, largest = touches[i, 0], 0, 0, 0
        a, b = divmod(nodes.table.keys[node], nodes.extents[1])
        while i < len(touches) and touches[i, 0] == node:
            seed, i = touches[i, 1], i + 1
            if seen[seed] == node:
                continue
            seen[seed], queue[size], done, size = node, seed, size, size + 1
            while done < size:
                face, done = queue[done], done + 1
                for corner in range(3):
                    beyond = opposites[3 * face + corner] // 3
                    if beyond >= 0 and seen[beyond] != node:
                        start, stop = faces[face, (corner + 1) % 3], faces[face, (corner + 2) % 3]
                        if _meets(vertices, start, stop, a, b):
                            seen[beyond], queue[size], size = node, beyond, size + 1
            bounds[pieces + 1] = size
            if size - bounds[pieces] > bounds[largest + 1] - bounds[largest]:
                largest = pieces
            pieces += 1
        for piece in range(pieces):
            if piece != largest:
                for at in range(bounds[piece], bounds[piece + 1]):
                    rows.append(queue[at])
                    rows.append(len(others))
                others.append(len(cut))
        if pieces > 1:
            cut.append(node)
    return np.array(cut), np.array(others), np.array(rows).reshape(-1, 2)
