"""Surfaces that need no fit: a mesh's faces, and the sheet that spans an outline's rim."""

from typing import Any

import numpy as np
import shapely

from amls_viz.core.arrays import Floats, Ints

_CHUNK = 1 << 14
_FEWEST_ON_RIM, _MOST_ON_RIM = 32, 512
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


def rim_of(shape: Any, step: float) -> Floats:
    """Evenly spaced places on the outer edge of one polygon."""
    count = int(np.clip(shape.exterior.length / step, _FEWEST_ON_RIM, _MOST_ON_RIM))
    along = shapely.line_interpolate_point(
        shape.exterior, np.arange(count) / count, normalized=True
    )
    return np.asarray(shapely.get_coordinates(along))


def spanned(rim: Floats, heights: Floats, places: Floats, areas: Floats) -> tuple[Floats, Floats]:
    """A sheet through the rim: its heights at `places`, and the area that each rim height carries.

    It is the rim's plane, plus what that leaves, weighted by the inverse cube of the distance.
    So a plane is met exactly, and the middle rests on the whole rim, not on three points of it.
    """
    from scipy.spatial.distance import cdist

    centre, size = rim.mean(axis=0), np.ptp(rim, axis=0).max()
    rim, places = (rim - centre) / size, (places - centre) / size
    on_rim, within = (np.column_stack([np.ones(len(each)), each]) for each in (rim, places))
    plane = np.linalg.pinv(on_rim)
    rest = np.eye(len(rim)) - on_rim @ plane
    sheet, carried = within @ (plane @ heights), np.zeros(len(rim))
    for start in range(0, len(places), _CHUNK):
        rows = slice(start, start + _CHUNK)
        distances = cdist(places[rows], rim) + _ON_AN_EDGE
        shares = 1 / (distances * distances * distances)
        shares /= shares.sum(axis=1, keepdims=True)
        sheet[rows] += shares @ (rest @ heights)
        carried += areas[rows] @ shares
    return sheet, areas @ within @ plane + carried @ rest
