"""Whether a method runs wild where no hold-out looks: far away, or within long cells."""

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.domains.patch import PatchChart
from amls_viz.core.methods.base import Method, Model
from amls_viz.core.runtime.parallel import Progress
from amls_viz.core.samples import Samples
from amls_viz.core.validation.assessment import Assessment

_PROBES = 60_000
_STRETCHED, _FAR_SHARE = 16.0, 0.03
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
    return _leaves_range(
        method._fit(samples, progress), places[chart.supported(samples, places)], samples
    )


def runs_wild(method: Method, thinned: Samples, samples: Samples) -> bool:
    """Tried where the `samples` support the field, but farther from them than any fold reaches."""
    assessment = Assessment(samples, method)
    if (probes := assessment.probes) is None:
        return False
    far = assessment.distances(probes) > assessment.farthest_tested
    return far.mean() > _FAR_SHARE and _leaves_range(
        method._fit(thinned, None), probes[far], samples
    )


def _leaves_range(model: Model, places: Floats, samples: Samples) -> bool:
    values = model.values(places, None)
    low, high = samples.values.min(axis=0), samples.values.max(axis=0)
    room = _ALLOWED * (high - low) + 1e-9 * np.abs(high)
    return bool(((values < low - room) | (values > high + room)).any())
