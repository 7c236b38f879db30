"""A quick and generous first look, which leaves samples that can be trusted to judge the rest."""

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.runtime.parallel import Progress, run_tiles
from amls_viz.core.samples import Samples

_NEIGHBORS, _WIDE = 8, 30
_ODD, _GROSS = 3.5, 10  # Times the usual miss. About one clean sample in twelve is odd.
_MANY = 0.005
_TILE = 1 << 14


def neighbors(samples: Samples, which: Ints | slice, count: int, progress: Progress = None) -> Ints:
    """The nearest other samples; -1 where there are fewer."""
    return samples.index.query(samples.places[which], count + 1, progress)[1][:, 1:]


def rings(samples: Samples, progress: Progress) -> Ints:
    """Each sample's nearest; itself in place of those that it lacks."""
    near = np.empty((len(samples), _NEIGHBORS), np.int32)

    def work(start: int, stop: int) -> None:
        found = neighbors(samples, slice(start, stop), _NEIGHBORS)
        near[start:stop] = np.where(found < 0, np.arange(start, stop)[:, None], found)

    _ = samples.index  # Built once, before the threads ask for it.
    run_tiles(work, len(samples), _TILE // 2, progress)
    return near


def odd(samples: Samples, near: Ints) -> Bools:
    """Which miss the median of their neighbours by much more than those miss theirs."""
    values = np.ascontiguousarray(samples.values[:, 0])
    misses = np.abs(values - _medians(values, near))
    usual = _medians(misses, near)
    found = misses > _ODD * usual
    if np.count_nonzero((misses > _GROSS * usual) & (usual > 0)) > _MANY * len(values):
        # Where spikes are many, some crowd together and hide each other, but not in a wide circle.
        rough = np.flatnonzero(~found & (usual > 2 * np.median(usual)))
        wide = neighbors(samples, rough, min(_WIDE, len(values) // 2))
        around = values[np.where(wide < 0, rough[:, None], wide)]
        middle = np.median(around, axis=1)
        spread = np.quantile(np.abs(around - middle[:, None]), 0.4, axis=1)
        found[rough] = np.abs(values[rough] - middle) > _ODD * spread
    return found


def _medians(values: Floats, near: Ints) -> Floats:
    medians = np.empty(len(near))

    def work(start: int, stop: int) -> None:
        around = values.take(near[start:stop])
        around.sort(axis=1)
        medians[start:stop] = (around[:, _NEIGHBORS // 2 - 1] + around[:, _NEIGHBORS // 2]) / 2

    run_tiles(work, len(near), _TILE)
    return medians
