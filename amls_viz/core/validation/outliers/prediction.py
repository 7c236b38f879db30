"""What its trusted neighbours expect at a sample, and how far off that is likely to be."""

from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.runtime.compiled import is_small, lean_kernel
from amls_viz.core.runtime.parallel import run_tiles
from amls_viz.core.samples import Samples

STENCIL = 20
_CLOSE = 14
_FEWEST = 5
# Kriging with a linear variogram, in units of the stencil's radius; a plane costs next to nothing.
_SLOPE = 1e3
_TILE = 2048


class Expected(NamedTuple):
    """A row for each sample that was asked about; NaN where it has too few neighbours."""

    values: Floats
    roughness: Floats
    """Of the neighbours among themselves, which a cliff raises."""
    leverage: Floats
    """(M, 1): times the roughness, the standard error. It is large at a rim and in a gap."""
    lowest: Floats
    highest: Floats
    """Of the closest values."""


def expected(samples: Samples, which: Ints, near: Ints, trusted: Bools, nugget: float) -> Expected:
    """At the samples `which`, each from the first `trusted` ones in its row of `near`."""
    shape = len(which), samples.values.shape[1]
    found = Expected(*(np.full(s, np.nan) for s in (shape, shape, (len(which), 1), shape, shape)))
    if is_small(len(samples), samples.values.size):
        _krige_few(samples, which, near, trusted, nugget, found)
        return found
    given = samples.places, samples.chart.ambient, samples.values, samples.weights, trusted, nugget

    def work(start: int, stop: int) -> None:
        rows = slice(start, stop)
        scratch = (
            np.empty(STENCIL, np.int64),
            np.zeros((STENCIL, 4)),
            np.empty((STENCIL + 2, STENCIL)),
        )
        _krige(
            *given,
            which[rows],
            np.ascontiguousarray(near[rows]),
            *scratch,
            *(part[rows] for part in found),
        )

    run_tiles(work, len(which), _TILE)
    return found


def _krige_few(
    samples: Samples, which: Ints, near: Ints, trusted: Bools, nugget: float, found: Expected
) -> None:
    """`_krige` in NumPy. A stencil that is short is filled with samples that have no say."""
    usable = (near >= 0) & trusted[near]
    rows = np.flatnonzero(usable.sum(axis=1) >= _FEWEST)
    if not len(rows):
        return
    firsts = np.argsort(~usable[rows], axis=1, kind="stable")[:, :STENCIL]
    stencil, used = near[rows[:, None], firsts], usable[rows[:, None], firsts]
    offsets = (samples.coordinates[stencil] - samples.coordinates[which[rows], None]) * used[
        ..., None
    ]
    offsets /= np.linalg.norm(offsets, axis=2).max(axis=1, initial=1e-300)[:, None, None]
    apart = np.sqrt(sum((x[:, None] - x[..., None]) ** 2 for x in offsets.transpose(2, 0, 1)))
    away = np.linalg.norm(offsets, axis=2)
    matrix = away[:, None] + away[..., None] - apart + _SLOPE * offsets @ offsets.mT
    diagonal = np.arange(used.shape[1])
    matrix[:, diagonal, diagonal] += np.where(used, nugget / samples.weights[stencil].clip(0, 1), 1)
    base = samples.values[stencil[:, 0]]
    steps = (samples.values[stencil] - base[:, None]) * used[..., None]
    sides = np.concatenate([1.0 * used[..., None], steps], axis=2)
    products = sides.mT @ np.linalg.solve(matrix, sides)
    precision, energy = products[:, 0, :1], products.diagonal(axis1=1, axis2=2)[:, 1:]
    mean = products[:, 0, 1:] / precision
    left = (energy - mean**2 * precision).clip(0) / (used.sum(axis=1, keepdims=True) - 3)
    found.values[rows], found.roughness[rows] = base + mean, np.sqrt(left)
    found.leverage[rows] = np.sqrt(1 / precision + nugget)
    found.lowest[rows] = base + steps[:, :_CLOSE].min(axis=1)
    found.highest[rows] = base + steps[:, :_CLOSE].max(axis=1)


@lean_kernel
def _krige(
    places: Floats,
    ambient: int,
    values: Floats,
    weights: Floats,
    trusted: Bools,
    nugget: float,
    which: Ints,
    near: Ints,
    stencil: Ints,
    offsets: Floats,
    lower: Floats,
    predictions: Floats,
    roughness: Floats,
    leverage: Floats,
    lowest: Floats,
    highest: Floats,
) -> None:
    """`lower` is a Cholesky factor; its last two rows are ones and values, solved by it."""
    ones, solved = STENCIL, STENCIL + 1
    for row in range(len(which)):
        count, radius = 0, 1e-300
        for other in near[row]:
            if count < STENCIL and other >= 0 and trusted[other]:
                square = 0.0
                for axis in range(ambient):
                    offsets[count, axis] = places[other, axis] - places[which[row], axis]
                    square += offsets[count, axis] ** 2
                stencil[count], offsets[count, 3] = other, np.sqrt(square)
                count, radius = count + 1, max(radius, np.sqrt(square))
        if count < _FEWEST:
            continue
        precision = 0.0
        for a in range(count):
            for axis in range(4):
                offsets[a, axis] /= radius
            for b in range(a + 1):
                square = along = 0.0
                for axis in range(3):
                    square += (offsets[a, axis] - offsets[b, axis]) ** 2
                    along += offsets[a, axis] * offsets[b, axis]
                entry = offsets[a, 3] + offsets[b, 3] - np.sqrt(square) + _SLOPE * along
                for c in range(b):
                    entry -= lower[a, c] * lower[b, c]
                if b < a:
                    lower[a, b] = entry * lower[b, b]
                else:  # The diagonal is kept inverted.
                    lower[a, a] = 1 / np.sqrt(entry + nugget / min(weights[stencil[a]], 1.0))
            entry = 1.0
            for c in range(a):
                entry -= lower[a, c] * lower[ones, c]
            lower[ones, a] = entry * lower[a, a]
            precision += lower[ones, a] ** 2
        leverage[row, 0] = np.sqrt(1 / precision + nugget)
        for column in range(values.shape[1]):
            base = values[stencil[0], column]
            mean = energy = low = high = 0.0
            for a in range(count):
                entry = values[stencil[a], column] - base
                if a < _CLOSE:
                    low, high = min(low, entry), max(high, entry)
                for c in range(a):
                    entry -= lower[a, c] * lower[solved, c]
                lower[solved, a] = entry * lower[a, a]
                mean += lower[solved, a] * lower[ones, a] / precision
                energy += lower[solved, a] ** 2
            predictions[row, column] = base + mean
            roughness[row, column] = np.sqrt(max(energy - mean**2 * precision, 0.0) / (count - 3))
            lowest[row, column], highest[row, column] = base + low, base + high
