"""The band of a large survey, tabulated on a lattice.

A width describes a whole neighbourhood, so where samples are evenly dense it can be worked out at
one place in each, and interpolated. Gaps, rims and denser clusters keep their own widths.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.grid import lattice_points
from amls_viz.core.runtime.compiled import kernel_for
from amls_viz.core.runtime.parallel import Progress, run_tiles
from amls_viz.core.samples import Samples
from amls_viz.core.spatial.morton import TILE
from amls_viz.core.validation.features import NEIGHBORS

FEWEST = 200_000
# In the usual radius of a neighbourhood: the step, at which those of the nodes still hold nearly
# every sample; and how far from usual a node's may be.
_STEP, _UNEVEN = 1.3, 1.7
_MOST_NODES = 0.4  # For each sample. A survey that fills so little of its box is mostly rim.


class Table(NamedTuple):
    numbers: Floats
    """For each node its widths and 0; or, where samples are uneven, zeros and 1."""
    corner: Floats
    shrink: float
    shape: Ints

    def at(self, places: Floats) -> tuple[Floats, Floats]:
        """Widths, (M, k), and the share of each place's own width that must be added to them."""
        places, found = np.ascontiguousarray(places), np.zeros((len(places), self.numbers.shape[1]))
        interpolate = _interpolator(len(self.shape))
        run_tiles(lambda a, b: interpolate(*self, places[a:b], found[a:b]), len(places), TILE)
        return found[:, :-1], found[:, -1]


def tabulated(
    samples: Samples, of_neighbors: Callable[[Floats, Ints], Floats], progress: Progress
) -> Table | None:
    """None unless a table pays. `of_neighbors` takes what `samples.index` finds."""
    chart, (count, components) = samples.chart, samples.values.shape
    if count < FEWEST or not chart.straight or samples.places.shape[1] != chart.dimension:
        return None
    usual = np.median(
        samples.index.query(samples.places[:: count // 1000], NEIGHBORS + 1)[0][:, -1]
    )
    low, high = samples.box
    sizes = np.ceil((high - low) / (_STEP * usual)) + 2
    if sizes.prod() > _MOST_NODES * count:
        return None
    shape, step = sizes.astype(np.int64), _STEP * usual
    corner = (low + high - (shape - 1) * step) / 2
    nodes = lattice_points([x + step * np.arange(n) for x, n in zip(corner, shape, strict=True)])
    table = np.empty((len(nodes), components + 1))

    def fill(start: int, stop: int) -> None:
        distances, near = samples.index.query(nodes[start:stop], NEIGHBORS)
        uneven = np.abs(np.log(distances[:, -1:] / usual)) > np.log(_UNEVEN)
        table[start:stop] = np.hstack([np.where(uneven, 0, of_neighbors(distances, near)), uneven])

    run_tiles(fill, len(nodes), TILE // 8, progress)
    return Table(table, corner, 1 / step, shape)


@cache
def _interpolator(dimension: int) -> Any:
    @kernel_for(dimension, lean=True)
    def interpolate(
        table: Floats, corner: Floats, shrink: float, shape: Ints, places: Floats, found: Floats
    ) -> None:
        """Multilinearly. Off the lattice, the last column is 1."""
        for i in range(len(places)):
            inside = True
            for axis in range(dimension):
                inside &= 0 <= (places[i, axis] - corner[axis]) * shrink < shape[axis] - 1
            found[i, -1] = not inside
            for column in range(table.shape[1] if inside else 0):
                total = 0.0
                for sides in range(1 << dimension):
                    weight, node = 1.0, 0
                    for axis in range(dimension):
                        position, side = (
                            (places[i, axis] - corner[axis]) * shrink,
                            sides >> axis & 1,
                        )
                        cell = min(int(position), shape[axis] - 2)
                        weight *= position - cell if side else 1 - (position - cell)
                        node = node * shape[axis] + cell + side
                    total += weight * table[np.uint64(node), column]
                found[i, column] = total

    return interpolate
