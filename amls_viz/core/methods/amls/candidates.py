"""The `Amls` fits that "auto" should weigh, from the lowest order up."""

import numpy as np

from amls_viz.core.domains.patch import PatchChart
from amls_viz.core.methods.amls import Amls
from amls_viz.core.methods.base import Judge, Method
from amls_viz.core.samples import Samples


def candidates(samples: Samples, judge: Judge, smooth: bool) -> list[Method]:
    chart = samples.chart
    if not (isinstance(chart, PatchChart) and chart.is_lattice and judge.samples is samples):
        return []
    # Straightened sums are the more accurate, but cannot weigh samples.
    straighten = bool(np.ptp(samples.weights) == 0) or None
    return [Amls(order, straighten=straighten) for order in (2, 4, 6, 8)]
