"""Whether points lie on a surface, and whether it matters."""

import numpy as np

from amls_viz.core.arrays import Floats, finite_rows
from amls_viz.core.domains.surface import Surface
from amls_viz.core.domains.surface.cleaning import diameter
from amls_viz.core.domains.surface.remarks import astray


def is_curved(surface: Surface) -> bool:
    """Whether the vertices leave every plane by more than single precision rounds them."""
    vertices = surface._mesh.vertices
    offsets = vertices - vertices.mean(axis=0)
    heights = offsets @ np.linalg.eigh(offsets.T @ offsets)[1][:, 0]
    size = diameter(vertices)
    rounding = min(2e-7 * np.abs(vertices).max(), 1e-4 * size)
    return bool(np.abs(heights).max() > 1e-6 * size + rounding)


def lies_on(surface: Surface, points: Floats) -> bool:
    """Whether nine in ten of `points`, (N, 3), are on the surface; judged by a few thousand."""
    points = np.asarray(points[:: len(points) // 4000 + 1], np.float64)
    points = points[finite_rows(points)]
    if not len(points):
        return False
    return bool(astray(surface._projector.places(points), surface._mesh.vertices).mean() <= 0.1)
