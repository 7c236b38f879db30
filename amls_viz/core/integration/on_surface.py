"""Cuts a mesh into subdomains: the part of it that is nearest to each of some samples."""

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.domains.surface.chart import MeshChart
from amls_viz.core.domains.surface.places import on_faces
from amls_viz.core.integration import quadrature
from amls_viz.core.integration.quadrature import Density, Subdomains
from amls_viz.core.runtime.parallel import Progress, run_tiles

_NODES_PER_SUBDOMAIN = 8  # The fewest quadrature nodes, on average. Set by hand.


def surface_subdomains(
    chart: MeshChart,
    places: Floats,
    width: int,
    degree: int,
    cell: float | None,
    density: Density,
    progress: Progress,
) -> Subdomains:
    """About every sample, or one in each cube of edge `cell`. Parts with none are left out.

    Moments are those of the mesh's shadow on the tangent plane at the centre, with the mesh's
    own areas. `width` is the number of coordinates that `density` takes.
    """
    if cell is not None:
        cubes = np.column_stack([np.floor(places[:, :3] / cell), chart.parts(places)])
        places = places[np.sort(np.unique(cubes, axis=0, return_index=True)[1])]
    index, tangents, areas = chart.index(places), chart.tangents(places), chart.areas
    enough = int(np.ceil(np.sqrt(_NODES_PER_SUBDOMAIN * len(places) / len(areas))))
    unit, shares = quadrature.gauss_rule(
        2, max(enough, quadrature.gauss_order(degree, density)), True
    )
    barycentric = np.column_stack([1 - unit.sum(axis=1), unit])
    radii = np.zeros(len(places))

    def work(start: int, stop: int) -> tuple[tuple[Ints, Floats], Floats]:
        nodes = on_faces(chart.mesh, np.arange(start, stop), barycentric)
        distances, nearest = index.query(nodes, 1)
        owned = nearest[:, 0] >= 0
        nodes, owners = nodes[owned], nearest[owned, 0]
        weights = np.outer(areas[start:stop], shares).ravel()[owned]
        offsets = np.einsum("ijk,ik->ij", tangents[owners], nodes[:, :3] - places[owners, :3])
        densities = quadrature.density_at(density, nodes[:, :width])
        present, sums = quadrature.summed_moments(owners, offsets, weights, densities, degree)
        farthest = np.zeros(len(present))
        np.maximum.at(farthest, np.searchsorted(present, owners), distances[owned, 0])
        return (present, sums), farthest

    tile = max(1, quadrature.NODES_PER_TILE // len(unit))
    found = run_tiles(work, len(areas), tile, progress)
    for (present, _), farthest in found:
        radii[present] = np.maximum(radii[present], farthest)
    moments, masses = quadrature.added_up([piece for piece, _ in found], len(places))
    return Subdomains(places, radii, moments, masses)
