"""The weighted neighbourhoods of targets, in coordinates about each target."""

from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.runtime.compiled import kernel
from amls_viz.core.samples import Samples

# The radius passes the last neighbour by a hair, so that equally far ones keep a weight.
_HAIR = 1 + 1e-12
# Where all samples are neighbours, none has to fade out.
_OPEN_REACH = 1.5  # Set by hand.
_AT_SAMPLE = 1e-40  # Keeps the interpolating weight finite at a sample.
_POWER = 6  # The weight is (1 - r²) to this power. Set by hand.


class Stencils(NamedTuple):
    """Weights are (1 - r²)⁶, or that over r² to interpolate, times the sample's own weight.

    r is the distance over the radius, which is that of the last neighbour. So a sample has
    weight 0 as it joins or leaves, and the field is continuous.
    """

    near: Ints
    """(M, k) samples, nearest first; -1, with weight 0, where there are fewer."""
    squares: Floats
    """(M, k): r²."""
    radii: Floats
    """(M,)."""
    offsets: Floats
    """(M, dimension, k), in radii, along the tangents."""
    weights: Floats
    """(M, k)."""
    totals: Floats
    """(M,): the sum of the weights, counting no sample as surer than the median one."""

    def rows(self, chosen: Ints) -> "Stencils":
        return Stencils._make(array[chosen] for array in self)

    def weight_slopes(self, interpolate: bool) -> Floats:
        """(M, dimension, k): the slope of each log weight as the target moves, per radius."""
        last = np.maximum((self.near >= 0).sum(axis=1) - 1, 0)
        rows, squares = np.arange(len(last)), self.squares[:, None]
        outward = self.offsets[rows, :, last] / np.maximum(self.squares[rows, last], 0.1)[:, None]
        of_squares = 2 * (squares * outward[:, :, None] - self.offsets)
        return of_squares * (_POWER / (squares - 1) - interpolate / (squares + _AT_SAMPLE))


def stencils_at(
    samples: Samples, places: Floats, tangents: Floats | None, neighbors: int, interpolate: bool
) -> Stencils:
    """`neighbors` samples of positive weight, and the next, which sets the radius."""
    distances, near = samples.index.query(places, min(neighbors, len(samples)) + 1)
    near, (count, size) = np.ascontiguousarray(near, np.int64), near.shape
    stencils = Stencils(
        near,
        np.ascontiguousarray(distances),
        np.empty(count),
        np.empty((count, samples.chart.ambient, size)),
        np.empty((count, size)),
        np.empty(count),
    )
    _weigh(samples.places, samples.weights, places, interpolate, *stencils)
    if tangents is None:
        return stencils
    return stencils._replace(offsets=tangents @ stencils.offsets)


@kernel
def _weigh(
    points: Floats,
    trust: Floats,
    places: Floats,
    interpolate: bool,
    near: Ints,
    squares: Floats,
    radii: Floats,
    offsets: Floats,
    weights: Floats,
    totals: Floats,
) -> None:
    """`squares` arrives holding distances."""
    size = near.shape[1]
    for row in range(len(near)):
        found = size
        while found and near[row, found - 1] < 0:
            found -= 1
        radius = squares[row, found - 1] * (_HAIR if found == size else _OPEN_REACH) if found else 0
        radii[row] = radius if radius > 0 else 1.0
        shrink, total = 1 / radii[row], 0.0
        for i in range(size):
            square = squares[row, i] = (squares[row, i] * shrink) ** 2 if i < found else 0.0
            weight = (1 - square) ** _POWER if i < found else 0.0
            weight /= square + _AT_SAMPLE if interpolate else 1.0
            weights[row, i] = weight * trust[near[row, i]]
            total += min(weight, weights[row, i])
        totals[row] = total
        for axis in range(offsets.shape[1]):
            for i in range(size):
                offset = (points[near[row, i], axis] - places[row, axis]) * shrink
                offsets[row, axis, i] = offset if i < found else 0.0
