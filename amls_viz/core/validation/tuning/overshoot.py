"""Whether a method runs wild between the nodes of an uneven patch, where no hold-out looks."""

import numpy as np

from amls_viz.core.domains.patch import PatchChart
from amls_viz.core.methods.base import Method
from amls_viz.core.runtime.parallel import Progress
from amls_viz.core.samples import Samples

_PROBES = 60_000
_STRETCHED = 16.0
# In cells past the edge, and in shares of the values' range.
_FRINGE, _ALLOWED = 2.0, 0.2


def overshoots(method: Method, samples: Samples, progress: Progress = None) -> bool:
    """Tried in the cells and the supported fringe. Amls, which follows the cells, is the cure."""
    chart = samples.chart
    if not isinstance(chart, PatchChart) or not chart.holds(samples):
        return False
    lattice = chart.lattice
    if lattice.smooth and np.quantile(lattice.stretches, 0.9, method="lower") <= _STRETCHED:
        return False
    # A small lattice's fringe is much of its size, and a trend may rightly go on there.
    fringe = np.minimum(_FRINGE, np.array(lattice.shape) / 20)
    unit = np.random.default_rng(0).random((min(_PROBES, 10 * len(samples)), lattice.rank))
    places = lattice.locator.image(unit * (2 * fringe + lattice.shape - 1) - fringe, 2)[0]
    places = np.pad(places, [(0, 0), (0, samples.places.shape[1] - chart.ambient)])
    values = method._fit(samples, progress).values(places[chart.supported(samples, places)], None)
    low, high = samples.values.min(axis=0), samples.values.max(axis=0)
    room = _ALLOWED * (high - low) + 1e-9 * np.abs(high)
    return bool(((values < low - room) | (values > high + room)).any())
