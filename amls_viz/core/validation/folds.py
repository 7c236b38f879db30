"""Which samples to hold out: single ones for the detail, and for the gaps what targets face.

That is whole layers of a lattice with long cells; whole casts and lines of a survey in pieces;
the survey's own holes, moved onto its samples; else square blocks.
"""

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.domains.gaps import gaps, pieces
from amls_viz.core.domains.patch import PatchChart
from amls_viz.core.domains.patch.recognise import lattice_of
from amls_viz.core.domains.space import SpaceChart
from amls_viz.core.domains.stretched import Stretch, view_of
from amls_viz.core.grid import lattice_points
from amls_viz.core.samples import Samples
from amls_viz.core.spatial.cells import occupied
from amls_viz.core.spatial.morton import Cube

Folds = list[Bools]
"""For each fold, the samples that it holds out."""

_FOLDS, _PROBES = 5, 1000
_DECK = 200_000  # More items than this repeat the deal, which is slow to shuffle.
# The rest were chosen by trial on the real data of benchmarks/holdout.py.
_WIDER = 2.0  # Holes this much wider than the typical gap are held out as well.
_LONG_CELLS, _MOST_RECOGNISED = 2.5, 200_000
_VOID_CELLS, _VOID_SPACINGS = 60_000, 1.5
_NEARLY_ALL = 0.8
_MOST_VOID, _HELD_SHARE, _MOST_SHIFTS = 0.45, 0.15, 12


def _dealt(items: int, folds: int, seed: int) -> Ints:
    """Each run of `folds` items goes to all folds, so neighbours seldom leave together."""
    deck = np.tile(np.arange(folds, dtype=np.int8), (-(-min(items, _DECK) // folds), 1))
    return np.resize(np.random.default_rng(seed).permuted(deck, axis=1), items)


def _folds_of(groups: Ints, folds: int, seed: int) -> Folds:
    count = int(groups.max()) + 1
    labels = _dealt(count, min(count, folds), seed)[groups]
    return [labels == fold for fold in range(min(count, folds))]


def _free(samples: Samples, folds: Folds) -> Folds:
    """Without the domain's own samples, as along a breakline, unless hardly any others remain."""
    fixed = samples.chart.fixed(samples.places)
    if not fixed.any() or np.count_nonzero(~fixed) < 2 * _FOLDS:
        return folds
    return [held for held in (held & ~fixed for held in folds) if held.any()]


def single_folds(samples: Samples) -> Folds:
    """Few samples get more folds, since leaving out a fifth of them changes the problem."""
    folds = 2 * _FOLDS if len(samples) < 1000 else _FOLDS
    return samples.cached(
        "single folds", lambda: _free(samples, _folds_of(np.arange(len(samples)), folds, 0))
    )


def gap_folds(samples: Samples, stretch: Stretch = None) -> list[Folds]:
    """One set for each kind of gap. A stretch can turn casts into layers: both are held out."""
    if lines := lattice_layers(samples):
        return lines
    view = view_of(samples, stretch)
    kinds = [_whole_pieces(samples)]
    if view.matrix is None:
        kinds += _holes(samples)
    else:
        seen = _whole_pieces(view.samples) or next(iter(_holes(view.samples)), [])
        kinds.append([view.unordered(held) for held in seen])
    return [folds for folds in (_free(samples, folds) for folds in kinds) if folds]


def _whole_pieces(samples: Samples) -> Folds:
    groups = pieces(samples)
    return [] if groups is None else _folds_of(groups, _FOLDS * (1 + (len(samples) < 2000)), 1)


def has_holes(samples: Samples) -> bool:
    """Whether there are gaps that holding out whole pieces does not stand for."""
    found = gaps(samples)
    return max(found) > (0 if pieces(samples) is None else _WIDER * found.typical)


def _holes(samples: Samples) -> list[Folds]:
    def make() -> list[Folds]:
        if moved := _moved_holes(samples):
            return [moved]
        typical, in_holes = gaps(samples)
        sizes = [typical] * (pieces(samples) is None) + [in_holes] * (in_holes > _WIDER * typical)
        return [_blocks(samples, size) for size in sizes if size]

    return samples.cached("holes", make) if has_holes(samples) else []


def lattice_layers(samples: Samples) -> list[Folds]:
    """For each axis of a whole lattice with long cells: every fourth of its inner layers."""
    return samples.cached("lattice layers", lambda: _lattice_layers(samples))


def _lattice_layers(samples: Samples) -> list[Folds]:
    # Recognising takes time, so it needs a sign: gaps, or samples that are all equally far apart.
    apart = samples.index.query(samples.places[:: len(samples) // 50 + 1], 2)[0][:, 1]
    even = len(samples) <= _MOST_RECOGNISED and apart.max() < 1.01 * apart.min()
    suspect = isinstance(samples.chart, PatchChart) or even or gaps(samples).typical
    found = lattice_of(samples, thorough=True) if suspect else None
    if found is None or (members := found[1]).min() < 0 or found[0].stretches.max() < _LONG_CELLS:
        return []
    kinds = []
    for axis, size in enumerate(members.shape):
        folds = np.zeros((4, len(samples)), np.bool_)
        for first, held in enumerate(folds, 1):
            held[members.take(range(first, size - 1, 4), axis)] = True
        kinds.append([held for held in folds if held.any()])
    return [folds for folds in kinds if folds]


def _moved_holes(samples: Samples) -> Folds:
    """Each fold hides what the pattern of the survey's voids covers, shifted round its box."""
    chart = samples.chart
    if not isinstance(chart, SpaceChart) or samples.places.shape[1] != chart.dimension:
        return []
    low, high = samples.box
    edge = ((high - low).prod() / min(_VOID_CELLS, 8 * len(samples))) ** (1 / len(low))
    shape = np.ceil((high - low) / edge).clip(1, _VOID_CELLS**0.6).astype(np.int64)
    steps = (high - low) / shape
    centres = low + steps * (lattice_points([np.arange(count) for count in shape]) + 0.5)
    probes = chart.probes(samples, _PROBES)
    far = (
        _VOID_SPACINGS
        * np.median(samples.spacings(slice(None, None, len(samples) // _PROBES + 1)))
        / 2
        + edge / 4
    )
    # A hollow body is nearly all void, and testing many places against its hull takes long.
    if probes is None or np.count_nonzero(
        samples.index.query(probes, 1)[0] > far
    ) > _NEARLY_ALL * len(probes):
        return []
    inside = chart.hull(samples).contains(centres)
    distances, nearest = samples.index.query(centres, 1)
    spacing = np.median(samples.spacings(nearest[:: len(nearest) // _PROBES + 1, 0]))
    void = inside & (distances[:, 0] > _VOID_SPACINGS * spacing / 2 + edge / 4)
    if not 0 < void.sum() <= _MOST_VOID * inside.sum():
        return []
    cells = np.minimum(((samples.places - low) / steps).astype(np.int64), shape - 1)
    cells, rng, folds = np.ravel_multi_index(tuple(cells.T), shape), np.random.default_rng(1), []
    for _ in range(_FOLDS):
        hidden = np.zeros(shape, np.bool_)
        for _ in range(_MOST_SHIFTS):
            hidden |= np.roll(void.reshape(shape), rng.integers(shape), range(len(shape)))
            if hidden.mean() > _HELD_SHARE:
                break
        folds.append(hidden.ravel()[cells])
    return [held for held in folds if 0 < held.mean() < 0.7]


def _blocks(samples: Samples, wanted: float) -> Folds:
    """Blocks whose samples are about `wanted` from the rest."""
    low, high = samples.box
    offsets: Floats = samples.coordinates - Cube.around(low, high).corner
    # With fewer blocks along the samples, holding one out is extrapolation.
    widest = float((high - low).max()) / 12
    edge, folds = min(4 * wanted, widest), []
    for _ in range(3):
        blocks = occupied(offsets / edge)[1]
        if np.bincount(blocks).max() > len(samples) / 4:
            break
        folds = _folds_of(blocks, _FOLDS, 1)
        some = samples.places[folds[0]][:: folds[0].sum() // _PROBES + 1]
        reached = samples.chart.index(samples.places[~folds[0]]).query(some, 1)[0]
        if not np.isfinite(reached).any():  # Each is alone in its part of the domain.
            break
        reached = reached[np.isfinite(reached)].mean()
        if 0.8 < wanted / reached < 1.25 or (edge == widest and wanted > reached):
            break
        edge = min(edge * wanted / reached, widest)
    return folds


def enough_of(folds: Folds, enough: float) -> Folds:
    """The first folds, which between them hold out `enough` samples."""
    counts = np.cumsum([np.count_nonzero(held) for held in folds])
    return folds[: int(np.searchsorted(counts, enough)) + 1]
