"""The `Amls` fits that "auto" should weigh on a lattice, from the lowest order up."""

import numpy as np

from amls_viz.core.methods.amls import Amls
from amls_viz.core.methods.base import Method
from amls_viz.core.samples import Samples


def candidates(samples: Samples) -> list[Method]:
    # Straightened sums are the more accurate, but cannot weigh samples.
    straighten = bool(np.ptp(samples.weights) == 0) or None
    return [Amls(order, straighten=straighten) for order in (2, 4, 6, 8)]
