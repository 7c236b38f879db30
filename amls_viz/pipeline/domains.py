"""How distance is measured: as stated, along a surface, on the samples' lattice, or straight."""

from typing import Any

import numpy as np

import amls_viz as av
from amls_viz.core.arrays import Bools, Floats, finite_rows
from amls_viz.core.errors import InputError
from amls_viz.core.notes import Note
from amls_viz.pipeline.cache import FitCache
from amls_viz.pipeline.data import Data
from amls_viz.pipeline.planning import Plan


def choose_domain(plan: Plan, on: int, known: Bools, cache: FitCache, notes: list[str]) -> Any:
    """For the samples on POINTS or on CELLS, of which the `known` have a value; None is space."""
    if plan.domain is not None:
        return plan.domain
    settings, target = plan.settings, plan.target
    points, shape = plan.samples.positions(on, settings.dims), plan.samples.lattice_shape(on)
    along = settings.along_surface
    if along is None and settings.domain != "auto":
        along = settings.domain == "surface"
    if along and settings.dims == 2:
        raise InputError(
            "Distance is to run along a surface and also in x and y alone, but can do only "
            "one. Use three dimensions, or turn the surface off."
        )
    surface = None
    if along:
        meshes = [data for data in (target, plan.samples) if data and data.dimension >= 2]
        surface = surface_of([*meshes, target or plan.samples][0], cache)
    # Between two lattices, the samples' own says more than a mesh of its cells can.
    elif (
        along is None and settings.dims == 3 and target and not (shape and target.lattice_shape(on))
    ):
        surface = _curved_under(points[known & finite_rows(points)], target, cache, notes)
    if surface is not None:
        notes.append(Note("surface", "Distances run along the surface."))
        return surface
    if 0 < len(shape) <= points.shape[1] and finite_rows(points).all():
        sizes = " × ".join(map(str, shape[::-1]))
        notes.append(Note("lattice", "The samples are a {sizes} lattice.", sizes=sizes))
        return cache.cached(("patch", shape), lambda: av.Patch(shape))
    return None


def surface_of(data: Data, cache: FitCache) -> Any:
    """The `Surface` of the faces, or of the points if there are none."""
    if data.mesh and data.dimension >= 2:
        mesh = data.mesh.triangles()
        return cache.cached(("surface", *mesh), lambda: av.Surface(*mesh))
    cloud = data.positions()[finite_rows(data.points)]
    return cache.cached(("cloud", cloud), lambda: av.Surface.from_cloud(cloud))


def _curved_under(points: Floats, target: Data, cache: FitCache, notes: list[str]) -> Any:
    """The target's surface, if it is curved and the points lie on it."""
    if target.dimension != 2 or not np.ptp(target.positions(), axis=0).all():
        return None
    from amls_viz.core.domains.surface.placement import is_curved, lies_on

    try:
        surface = surface_of(target, cache)
    except InputError:  # No face has an area, yet the points are good targets.
        return None
    if not is_curved(surface):
        return None
    if not lies_on(surface, points):
        text = "The samples are not on the surface, so distances are straight."
        notes.append(Note("off-surface", text))
        return None
    return surface
