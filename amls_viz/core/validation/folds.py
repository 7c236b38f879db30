"""Which samples to hold out: single ones for the detail, and blocks for the gaps."""

from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Bools, Ints
from amls_viz.core.samples import Samples
from amls_viz.core.spatial.morton import Cube, bounding_box

_PROBES = 1000


class Folds(NamedTuple):
    labels: Ints
    """The fold of each sample."""
    size: int

    def held(self, fold: int) -> Bools:
        return self.labels == fold


def _dealt(items: int, folds: int, seed: int) -> Ints:
    """Each run of `folds` items goes to all folds, so neighbours seldom leave together."""
    deck = np.tile(np.arange(folds, dtype=np.int8), (-(-items // folds), 1))
    return np.random.default_rng(seed).permuted(deck, axis=1).ravel()[:items]


def single_folds(samples: Samples) -> Folds:
    """Few samples get more folds, since leaving out a fifth of them changes the problem."""
    count = len(samples)
    folds = min(count, 10 if count < 1000 else 5)
    return samples.cached("single folds", lambda: Folds(_dealt(count, folds, 0), folds))


def block_folds(samples: Samples, wanted: float) -> Folds | None:
    """Blocks whose samples are about `wanted` from the rest; None for 0."""
    if not wanted:
        return None
    low, high = bounding_box(samples.coordinates)
    offsets = samples.coordinates - Cube.around(low, high).corner
    # With fewer blocks along the samples, holding one out is extrapolation.
    widest = float((high - low).max()) / 12
    edge, folds = min(4 * wanted, widest), None
    for _ in range(3):
        cells = (offsets / edge).astype(np.int64) @ (1 << 20 * np.arange(len(low)))
        blocks = np.unique(cells, return_inverse=True)[1]
        if np.bincount(blocks).max() > len(samples) / 4:
            break
        folds = Folds(_dealt(int(blocks.max()) + 1, 5, 1)[blocks], 5)
        held = folds.held(0)
        some = samples.places[held][:: held.sum() // _PROBES + 1]
        reached = samples.chart.index(samples.places[~held]).query(some, 1)[0].mean()
        if 0.8 < wanted / reached < 1.25 or (edge == widest and wanted > reached):
            break
        edge = min(edge * wanted / reached, widest)
    return folds
