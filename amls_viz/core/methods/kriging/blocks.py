"""Square blocks: the means of their samples, and a field that is tabulated on their corners."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.methods import maps
from amls_viz.core.methods.kriging.system import Data
from amls_viz.core.polynomials import spline_weights
from amls_viz.core.runtime.parallel import Progress, portion, run_tiles
from amls_viz.core.samples import Samples
from amls_viz.core.spatial.cells import occupied

_SKETCH = 50_000
# However many samples it has, a block's mean is not quite the value at their centre. By trial.
_LEAST_NOISE = 0.05
# A gap begins this many blocks from the samples. A block with none in sight still counts as if
# it faced a few of the probes. By trial.
_PROBES, _GAP, _USUAL_SHARE = 30_000, 0.15, 2.0
_TILE = 1 << 15


def block_edge(points: Floats, most: int, rank: int) -> float:
    """An edge at which `points`, which span `rank` dimensions, occupy nearly `most` blocks."""
    edge = float(np.ptp(points, axis=0).max())
    sketch = points[:: len(points) // _SKETCH + 1]
    for _ in range(40):
        if (count := len(occupied(sketch / edge)[0])) > 0.9 * most:
            break
        edge *= max(count / most, 0.1) ** (1 / rank)
    while (count := len(occupied(points / edge)[0])) > most:
        edge *= 1.02 * (count / most) ** (1 / rank)
    return edge


def gap_shares(samples: Samples, weights: Floats, edge: float) -> Floats:
    """How many random places in the gaps are nearest to each sample that has any weight."""
    low, high = samples.box
    probes = low + (high - low) * np.random.default_rng(0).random((_PROBES, len(low)))
    known = np.flatnonzero(weights)
    whole = len(known) == len(weights)
    index = samples.index if whole else samples.chart.index(samples.places[known])
    distances, nearest = index.query(probes, 1)
    counts = np.bincount(known[nearest[distances > _GAP * edge]], minlength=len(weights))
    return counts.astype(np.float64)


def _weights_in_blocks(trust: Floats, shares: Floats, labels: Ints) -> Floats:
    """A sample counts by the `shares` of the gaps that it faces.

    In exact kriging, too, those on a gap's rim screen the ones behind.
    """
    return np.asarray(trust * (shares + _USUAL_SHARE / np.bincount(labels)[labels]))


def averaging(trust: Floats, shares: Floats, labels: Ints) -> maps.Map:
    """`block_means`, as a map of the values."""
    weights = _weights_in_blocks(trust, shares, labels)
    totals = np.bincount(labels, weights)
    return maps.weighted(labels[:, None], (weights / totals[labels])[:, None], len(totals)).T


def block_means(data: Data, shares: Floats, labels: Ints) -> Data:
    """Of the blocks that hold a sample of finite noise."""
    trust = 1 / data.noise
    known, weights = np.bincount(labels, trust) > 0, _weights_in_blocks(trust, shares, labels)
    totals = np.bincount(labels, weights)[known]

    def means(table: Floats) -> Floats:
        sums = np.column_stack([np.bincount(labels, weights * column) for column in table.T])
        return np.asarray(sums[known] / totals[:, None])

    variances = np.bincount(labels, weights**2 / np.maximum(trust, 1e-300))[known] / totals**2
    return Data(means(data.points), means(data.values), variances + _LEAST_NOISE)


def _nodes_beside(scaled: Floats) -> tuple[Floats, Ints, Ints]:
    """The nodes; those of each occupied cell, (cells, 3^s); and each point's cell."""
    (cells, labels), width = occupied(scaled), scaled.shape[1]
    around = np.array([*product((-1, 0, 1), repeat=width)])
    nodes, members = occupied((cells[:, None] + around).reshape(-1, width))
    return nodes, members.reshape(len(cells), -1), labels


def spline_map(points: Floats, step: float) -> tuple[Floats, maps.Map]:
    """The nodes' positions, and `splined` as a map of the field there."""
    nodes, members, labels = _nodes_beside(points / step)
    weights = spline_weights(points / step % 1)
    return (nodes + 0.5) * step, maps.weighted(members[labels], weights, len(nodes))


def splined(
    field: Callable[[Floats, Progress], Floats],
    points: Floats,
    step: float,
    slopes: Sequence[int | None],
    progress: Progress,
) -> Floats:
    """The quadratic B-spline whose coefficients are `field` on a lattice, (M, k, len(slopes)).

    Each of `slopes` is an axis to differentiate along, or None for the value. Only the nodes
    beside `points` are evaluated, so a million targets cost hardly more than the blocks do.
    """
    width = points.shape[1]
    scaled = points / step
    nodes, members, labels = _nodes_beside(scaled)
    at_nodes = field((nodes + 0.5) * step, portion(progress, 0, 0.5))
    tables = at_nodes[members].reshape(len(members), *[3] * width, -1)
    result = np.empty((len(points), at_nodes.shape[1], len(slopes)))

    def spline(start: int, stop: int, along: int | None) -> Floats:
        table = tables.take(labels[start:stop], axis=0)
        for axis, column in enumerate(scaled[start:stop].T):
            t = (column - np.floor(column)).reshape(-1, *[1] * (width - axis))
            low, high = table[:, 0] - table[:, 1], table[:, 2] - table[:, 1]
            if axis == along:
                table = (high * t - low * (1 - t)) / step
            else:
                table = table[:, 1] + (low * (1 - t) ** 2 + high * t**2) / 2
        return table

    def work(start: int, stop: int) -> None:
        result[start:stop] = np.stack([spline(start, stop, along) for along in slopes], axis=-1)

    run_tiles(work, len(points), _TILE, portion(progress, 0.5, 1))
    return result
