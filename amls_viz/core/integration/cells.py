"""Cuts a flat region into subdomains: the cells of a halving lattice, clipped to it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.errors import InputError
from amls_viz.core.integration import quadrature
from amls_viz.core.integration.outlines import Outlines
from amls_viz.core.integration.quadrature import Density, Subdomains
from amls_viz.core.runtime.parallel import Progress, portion, run_tiles, tell
from amls_viz.core.samples import Index

_MOST_CELLS = 20_000_000  # Bounds memory. All set by hand.
# Cells end here, relative to the region, where rounding would keep them from parting samples.
_FINEST = 1e-11
_EMPTY = 1e-13  # The share of a cell below which what it holds is rounding.


class Shape(NamedTuple):
    """A region, measured from the lowest corner of its box so that offsets cost no digits."""

    origin: Floats
    size: Floats
    outlines: Outlines | None
    """None if the region is all of its box."""

    @classmethod
    def within(cls, rings: Sequence[Floats]) -> "Shape":
        outlines = Outlines.of(rings)
        origin, size = outlines.vertices.min(axis=0), np.ptp(outlines.vertices, axis=0)
        return cls(origin, size, outlines._replace(vertices=outlines.vertices - origin))


def flat_subdomains(
    shape: Shape,
    index: Index,
    degree: int,
    crowd: int,
    cell: float | None,
    density: Density,
    progress: Progress,
) -> Subdomains:
    """Cells of edge `cell`, or so small that the ball about each holds under `crowd` samples."""
    lows, highs, outlines = _partition(shape, index, crowd, cell, portion(progress, 0, 0.6))
    centres, radii = (lows + highs) / 2, np.linalg.norm(highs - lows, axis=1) / 2
    dimension, order = len(shape.size), quadrature.gauss_order(degree, density)
    corners, owners = outlines.simplices() if outlines else (None, np.arange(len(lows)))

    def work(start: int, stop: int) -> tuple[Ints, Floats]:
        if corners is None:
            unit, shares = quadrature.gauss_rule(dimension, order, False)
            edges = (highs[start:stop] - lows[start:stop])[:, None]
            nodes, weights = lows[start:stop, None] + unit * edges, edges.prod(axis=2) * shares
        else:
            nodes, weights = quadrature.simplex_nodes(corners[start:stop], order)
        own, nodes = owners[start:stop].repeat(nodes.shape[1]), nodes.reshape(-1, dimension)
        densities = quadrature.density_at(density, nodes + shape.origin)
        offsets = nodes - centres[own]
        return quadrature.summed_moments(own, offsets, weights.ravel(), densities, degree)

    tile = quadrature.NODES_PER_TILE // order**dimension
    pieces = run_tiles(work, len(owners), tile, portion(progress, 0.6, 1))
    moments, masses = quadrature.added_up(pieces, len(lows))
    if outlines and corners is not None:
        # Signed triangles cancel within holes; what fails to cancel shows a faulty ring.
        volumes = quadrature.simplex_nodes(corners, 1)[1][:, 0]
        held, sizes = np.bincount(owners, volumes, len(lows)), (highs - lows).prod(axis=1)
        # A needle fills next to nothing of any cell, so the region's own size counts too.
        empty = held < _EMPTY * np.minimum(sizes, np.abs(volumes).sum())
        _refuse_crossings(held / sizes, empty, centres + shape.origin)
        masses[empty] = 0
    return Subdomains(centres, radii, moments, masses)


def _refuse_crossings(filled: Floats, empty: Bools, centres: Floats) -> None:
    if (bad := np.abs(filled - 0.5) > 0.501).any() or empty.all():
        place = ", ".join(f"{along:.8g}" for along in centres[bad.argmax()])
        raise InputError(
            f"The region's outlines cross or overlap near ({place}), but must not. Keep each "
            "hole within its ring, and list the vertices in their order along the outline."
        )


def _partition(
    shape: Shape, index: Index, crowd: int, cell: float | None, progress: Progress
) -> tuple[Floats, Floats, Outlines | None]:
    """The lowest and highest corner of each cell that meets the region, and what it holds."""
    if cell is not None and (count := np.ceil(shape.size / cell).prod()) > _MOST_CELLS:
        raise InputError(
            f"A cell of {cell:g} cuts the region into {count:.3g} subdomains, but there may be "
            f"{_MOST_CELLS:,}. Make it about two sample spacings, or leave it out."
        )
    lows, highs, outlines = np.zeros((1, len(shape.size))), shape.size[None], shape.outlines
    done: list[tuple[Floats, Floats]] = []
    finished = outlines and outlines.within(np.zeros(1, np.bool_))
    while len(lows):
        edges, rows = highs - lows, np.arange(len(lows))
        axes = edges.argmax(axis=1)
        longest = edges[rows, axes]
        if cell is None:
            reach = index.query(lows + edges / 2, crowd)[0][:, -1]
            split = 2 * reach < np.linalg.norm(edges, axis=1)
            split &= longest > _FINEST * shape.size.max()
            steps = longest / 2
        else:
            steps = np.ceil(longest / cell - 1e-9) // 2 * cell
            split = steps > 0
        if outlines and finished:
            finished = finished.joined(outlines.within(~split), sum(len(low) for low, _ in done))
        done.append((lows[~split], highs[~split]))
        axes, cuts = axes[split], (lows[rows, axes] + steps)[split]
        lows, highs = (np.tile(corners[split], (2, 1)) for corners in (lows, highs))
        rows = np.arange(len(cuts))
        highs[rows, axes] = lows[rows + len(cuts), axes] = cuts
        if outlines:
            below, above = (outlines.within(split).clipped(axes, cuts, side) for side in (-1, 1))
            outlines = below.joined(above, len(cuts))
            met = np.bincount(outlines.cells, minlength=len(lows)) > 0
            lows, highs, outlines = lows[met], highs[met], outlines.within(met)
        tell(progress, len(done) / (len(done) + 10))
    lows, highs = (np.vstack(corners) for corners in zip(*done, strict=True))
    return lows, highs, finished
