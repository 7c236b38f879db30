"""How far from the samples the targets will be."""

from typing import NamedTuple

from amls_viz.core.samples import Samples

# All chosen by trial on the real data of benchmarks/holdout.py.
_PROBES = 1000
_FEWEST = 50
# A survey has gaps when a typical target is this much farther from the samples than a typical
# sample is from the others. For random points the two are equal.
_GAPPY = 1.5
_HOLE_SPACINGS = 4.0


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
