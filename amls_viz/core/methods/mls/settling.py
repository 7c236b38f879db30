"""Settles what the user left open, from the samples' positions alone."""

import math

from amls_viz.core.domains.gaps import gaps
from amls_viz.core.methods.base import Method
from amls_viz.core.methods.mls.model import MovingFit, Settings, checked_places
from amls_viz.core.samples import Samples

# Set by hand: the multiples of the usual neighbours that are tried, and the share of degenerate
# neighbourhoods that counts as common.
_WIDENINGS, _OFTEN = (1.5, 2.2, 3.2), 0.02


def settle(
    method: Method, samples: Samples, degree: int, neighbors: int | None, interpolate: bool
) -> Settings:
    """The usual number of neighbours, or more where that keeps the degree, as on a lattice's faces.

    If degenerate neighbourhoods remain common in a survey with gaps, such as one along tracks,
    then many others are nearly so and would magnify noise. The fit is then cautious.
    """

    def lowered(count: int) -> int:
        trial = Settings(degree, count)
        return samples.cached(trial, lambda: MovingFit(method, samples, trial).lowered())

    if neighbors is None:
        neighbors = usual = _usual_neighbors(samples.chart.dimension, degree)
        for factor in _WIDENINGS:
            if lowered(neighbors) and neighbors < len(samples):
                neighbors = round(usual * factor)
        if lowered(neighbors) > lowered(usual) / 2:
            neighbors = usual
    gappy = degree > 0 and gaps(samples).typical > 0
    cautious = gappy and lowered(neighbors) > _OFTEN * len(checked_places(samples))
    return Settings(degree, neighbors, interpolate, cautious)


def _usual_neighbors(dimension: int, degree: int) -> int:
    """Enough that random samples determine the polynomial well."""
    return max(4 * dimension + 4, round(2.2 * math.comb(dimension + degree, degree)) + 6)
