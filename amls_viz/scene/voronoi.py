"""The edges of the samples' Voronoi cells, on a raster."""

import numpy as np
import pyvista as pv
from scipy.spatial import QhullError, Voronoi

from amls_viz.scene.subject import Subject

_MOST_CELLS = 5_000  # By eye: the edges of more than this would hide their colours.
_PIECES = 8


def voronoi_edges(subject: Subject) -> pv.PolyData | None:
    """None if there are too many, or if the view's distances are not those of the fit."""
    recipe = subject.result.recipe
    bent = recipe.axis_scales or recipe.barriers or recipe.boundary or recipe.dims != 2
    if bent or len(subject.shown) > _MOST_CELLS:
        return None
    assert subject.relief is not None
    sites = subject.transform.to_view(subject.sample_places[subject.shown])[:, :2]
    # Far sites close the outer cells.
    far = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * (2 * np.abs(sites).max() + 1)
    try:
        diagram = Voronoi(np.r_[sites, far])
    except QhullError:
        return None
    ridges = np.array(diagram.ridge_vertices)
    starts, ends = diagram.vertices[ridges[(ridges >= 0).all(axis=1)]].swapaxes(0, 1)
    # Cut into pieces, so that an edge follows the relief and stops at its rim.
    pieces = _PIECES * (4 if len(sites) < _MOST_CELLS / 2 else 1)
    steps = np.linspace(0, 1, pieces + 1).repeat(2)[1:-1, None]
    points = (starts[:, None] + steps * (ends - starts)[:, None]).reshape(-1, 2)
    draped, meets = subject.relief.drape(points)
    kept = meets.reshape(-1, 2).all(axis=1).repeat(2)
    return pv.line_segments_from_points(draped[kept]) if kept.any() else None
