"""A quick and generous first look, which leaves samples that can be trusted to judge the rest."""

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.runtime.parallel import Progress, run_tiles
from amls_viz.core.samples import Samples

_NEIGHBORS = 8
_ODD = 3.5  # Times the neighbours' median miss: about one clean sample in twenty.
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


def odd(values: Floats, near: Ints) -> Bools:
    """Which miss the median of their neighbours by much more than those miss theirs."""
    middle = _medians(values, near)
    misses = np.abs(values - middle)
    found = misses > _ODD * _medians(misses, near)
    # Spikes that crowd together hide each other, until the plainest are mended.
    mended = np.where(found, middle, values)
    crowded = np.flatnonzero(found[near].sum(axis=1, dtype=np.int8) > 1)
    middle[crowded] = _medians(mended, near[crowded])
    usual = _medians(np.where(found, 0, np.abs(values - middle)), near[crowded])
    found[crowded] |= np.abs(values - middle)[crowded] > 2 * _ODD * usual
    return found


def _medians(values: Floats, near: Ints) -> Floats:
    medians = np.empty(len(near))

    def work(start: int, stop: int) -> None:
        around = values.take(near[start:stop])
        around.sort(axis=1)
        medians[start:stop] = (around[:, _NEIGHBORS // 2 - 1] + around[:, _NEIGHBORS // 2]) / 2

    run_tiles(work, len(near), _TILE)
    return medians
