"""How far from the samples the targets will be, and whether the samples come in pieces."""

from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Ints
from amls_viz.core.samples import Samples
from amls_viz.core.spatial.cells import occupied

# All chosen by trial on the real data of benchmarks/holdout.py.
_PROBES = 1000
_FEWEST = 50
# A survey has gaps when a typical target is this much farther from the samples than a typical
# sample is from the others. For random points the two are equal.
_GAPPY = 1.5
_HOLE_SPACINGS = 4.0
# Samples are of one piece within this share of a typical target's distance, if that is this many
# nearest distances: shorter links would cut even scatter into pieces.
_LINK, _LEAST_LINK = 0.7, 1.5
_LARGEST_PIECE = 0.4


class Gaps(NamedTuple):
    """How far targets are from the samples, or 0 where that is no more than chance leaves."""

    typical: float = 0.0
    in_holes: float = 0.0
    """However little of the survey the holes are."""


def gaps(samples: Samples) -> Gaps:
    return samples.cached("gaps", lambda: _measure_gaps(samples))


def _measure_gaps(samples: Samples) -> Gaps:
    probes = samples.chart.probes(samples, _PROBES) if len(samples) >= _FEWEST else None
    if probes is None or len(probes) < 20:
        return Gaps()
    distances, nearest = samples.index.query(probes, 1)
    distances, nearest = distances[:, 0], nearest[:, 0]
    if (nearest < 0).any():
        return Gaps()
    apart = samples.index.query(samples.places[:: len(samples) // _PROBES + 1], 2)[0][:, 1].mean()
    holes = distances[distances > _HOLE_SPACINGS * samples.spacings(nearest)]
    typical = float(distances.mean()) if distances.mean() > _GAPPY * apart else 0.0
    return Gaps(typical, float(holes.mean()) if len(holes) else 0.0)


def pieces(samples: Samples) -> Ints | None:
    """The cast, line or cluster of each sample, if the survey falls into such."""

    def find() -> Ints | None:
        link = _LINK * gaps(samples).typical
        if not samples.chart.straight or link <= _LEAST_LINK * samples.apart():
            return None
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        corners, cells = occupied(samples.coordinates / (link / 2))
        centres = (corners + 0.5) * (link / 2)
        distances, near = samples.chart.index(centres).query(centres, 3**samples.chart.dimension)
        linked = distances <= 1.1 * link
        links = coo_array((linked[linked], (np.nonzero(linked)[0], near[linked])), [len(near)] * 2)
        groups = connected_components(links, directed=False)[1][cells]
        return groups if np.bincount(groups).max() <= _LARGEST_PIECE * len(samples) else None

    return samples.cached("pieces", find)
