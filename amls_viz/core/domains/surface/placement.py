"""Whether points lie on a surface, and whether it matters."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from amls_viz.core.arrays import Floats, finite_rows
from amls_viz.core.domains.surface.cleaning import diameter
from amls_viz.core.domains.surface.places import EDGE, OFF

if TYPE_CHECKING:
    from amls_viz.core.domains.surface import Surface

NEAR_EDGES = 2.0
"""A place is near the mesh within this many local edge lengths."""
# Whatever the edges' length, points within the first share of the mesh's size are on it, and
# those beyond the second are not.
_ON, _ASTRAY = 0.005, 0.03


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
    return bool(_astray(surface._projector.places(points), surface._mesh.vertices).mean() <= 0.1)


def _astray(places: Floats, vertices: Floats) -> np.ndarray:
    size = diameter(vertices)
    return places[:, OFF] > (places[:, EDGE] / 2).clip(_ON * size, _ASTRAY * size)


def remarks(points: Floats, places: Floats, vertices: Floats) -> tuple[list[str], list[str]]:
    """The notes and warnings on samples at `points` that landed at `places`."""
    largest, size = places[:, OFF].max(), diameter(vertices)
    largest *= largest > 1e-14 * np.abs(points).max()
    notes = [f"The largest distance from a sample to the surface is {largest:.3g}."]
    far = _astray(places, vertices) & (places[:, OFF] > 2 * _ON * size)
    span = diameter(points)
    if far.any():
        cure = "Check that both have the same units and are aligned."
        if far.mean() < 0.1:
            cure = "Check their positions and units, or leave them out."
        elif span and not 1 / 2.4 < span / size < 2.4:
            cure = f"They span {span:.3g} and the surface {size:.3g}. {cure}"
        return notes, [
            f"{far.sum():,} of {len(far):,} samples lie far from the surface, at a distance of "
            f"up to {largest:.3g}, and were projected onto it. {cure}"
        ]
    # Samples in too large a unit shrink to a spot, which may happen to be near the surface.
    if len(points) > 3 and 0 < span < min(size / 100, 10 * np.median(places[:, OFF])):
        return notes, [
            f"The samples span {span:.3g} and the surface {size:.3g}, and they do not follow it. "
            "Check that both have the same units."
        ]
    return notes, []
