"""The cells that local scales come from: a grid's own, a mesh's faces, or Voronoi cells."""

import numpy as np
import pyvista as pv
from scipy.spatial import QhullError, Voronoi

from amls_viz.scene import geometry
from amls_viz.scene.subject import Subject
from amls_viz.vtk_common.cells import cell_dimension

_MOST_CELLS = 20_000  # By eye: more edges than this merge on a screen.
_PIECES = 8


def cell_edges(subject: Subject) -> pv.PolyData | None:
    """None where there are none, or too many to tell apart."""
    samples = pv.wrap(subject.result.samples)
    if (dimension := cell_dimension([samples])) > 1:
        crowded = dimension == 2 and samples.n_cells > 5 * _MOST_CELLS
        return None if crowded else _mesh_edges(subject, samples)
    if subject.relief and len(subject.shown) <= _MOST_CELLS:
        return _voronoi_edges(subject)
    return None


def _mesh_edges(subject: Subject, samples: pv.DataSet) -> pv.PolyData:
    shape = geometry.bare(samples, subject.spots(np.asarray(samples.points, float)))
    return shape.extract_surface(algorithm=None).extract_all_edges(clear_data=True)


def _voronoi_edges(subject: Subject) -> pv.PolyData | None:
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
    pieces = _PIECES * (4 if len(sites) < _MOST_CELLS / 10 else 1)
    steps = np.linspace(0, 1, pieces + 1).repeat(2)[1:-1, None]
    points = (starts[:, None] + steps * (ends - starts)[:, None]).reshape(-1, 2)
    draped, meets = subject.relief.drape(points)
    kept = meets.reshape(-1, 2).all(axis=1).repeat(2)
    return pv.line_segments_from_points(draped[kept]) if kept.any() else None
