"""The `Mls` fits that "auto" should weigh, from the lowest degree up."""

import math

from amls_viz.core.domains.gaps import gaps
from amls_viz.core.methods.base import Method
from amls_viz.core.methods.mls import Mls
from amls_viz.core.samples import Samples


def candidates(samples: Samples, smooth: bool) -> list[Method]:
    # One high degree can win among the samples, and still overshoot wildly in a single hole.
    if not smooth or gaps(samples).in_holes:
        return []
    n = samples.chart.dimension
    degrees = [degree for degree in range(3, 7) if 4 * math.comb(n + degree, n) < len(samples)]
    # On a handful of samples, as in one finite element, only a plain polynomial is exact.
    return [*map(Mls, degrees or [2] * (1.5 * math.comb(n + 2, n) < len(samples)))]
