"""The height of a mesh's faces, as seen from above."""

import numpy as np
import shapely

from amls_viz.core.arrays import Floats, Ints

_CHUNK = 1 << 14
_ON_AN_EDGE = 1e-9


def on_faces(vertices: Floats, faces: Ints, places: Floats) -> Floats:
    """The height of the topmost triangle at each place; NaN where there is none."""
    corners = vertices[faces]
    edges = corners[:, 1:] - corners[:, :1]
    sizes = _cross(edges[:, 0], edges[:, 1])
    corners, edges, sizes = (each[np.abs(sizes) > 0] for each in (corners, edges, sizes))
    tree, found = shapely.STRtree(shapely.linestrings(corners)), np.full(len(places), np.nan)
    for start in range(0, len(places), _CHUNK):
        rows, near = tree.query(shapely.points(places[start : start + _CHUNK]))
        offsets, (one, other) = (
            places[start + rows] - corners[near, 0, :2],
            edges[near].swapaxes(0, 1),
        )
        u, v = _cross(offsets, other) / sizes[near], _cross(one, offsets) / sizes[near]
        inside = np.minimum(np.minimum(u, v), 1 - u - v) >= -_ON_AN_EDGE
        heights = corners[near, 0, 2] + u * one[:, 2] + v * other[:, 2]
        np.fmax.at(found, start + rows[inside], heights[inside])
    return found


def _cross(one: Floats, other: Floats) -> Floats:
    return np.asarray(one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0])
