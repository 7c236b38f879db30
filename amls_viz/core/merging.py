"""Sorts the usable rows into samples, and merges those at one position."""

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.runtime.parallel import run_tiles
from amls_viz.core.samples import Chart, Samples
from amls_viz.core.spatial.morton import TILE, Cube, bounding_box, gathered
from amls_viz.core.spatial.rows import quick_morton_order
from amls_viz.core.spatial.stretches import whitening

# Twins are one station measured again: up to `_TWIN_FAMILY` samples, `_TWIN_GAP` times closer to
# each other than to any other. Random points in 2-D have one such pair in 300² = 90,000, so they
# are merged only if `_TWIN_SHARE` of the probed samples have one. All four are chosen, not derived.
_TWIN_GAP = 300
_TWIN_SHARE = 0.05
_TWIN_FAMILY = 5
_TWIN_SPAN = 0.1
_PROBES = 1024


def make_samples(
    chart: Chart,
    points: Floats,
    values: Floats,
    weights: Floats | None,
    used: Bools,
    twins: bool = True,
) -> Samples:
    """Samples from the `used` rows. Without `twins`, only rows at the very same place merge."""
    rows = None if used.all() else np.flatnonzero(used)
    if rows is not None:
        points, values = points[rows], values[rows]
        weights = None if weights is None else weights[rows]
    samples = _sorted(chart, chart.locate(points), values, weights)
    if twins and chart.merges_twins and (labels := _twins(samples)) is not None:
        merged = _sorted(
            chart, _means(samples.places, labels)[labels], samples.values, samples.weights
        )
        samples = Samples(
            chart, merged.places, merged.values, merged.weights, merged.rows[samples.rows]
        )
    if rows is None:
        return samples
    every = np.full(len(used), -1)
    every[rows] = samples.rows
    return Samples(chart, samples.places, samples.values, samples.weights, every)


def row_shares(samples: Samples, points: Floats, weights: Floats | None) -> Floats:
    """What each input row counts for in the value of its sample."""
    used, shares = np.flatnonzero(samples.rows >= 0), np.zeros(len(points))
    labels, trust = samples.rows[used], np.ones(len(used)) if weights is None else weights[used]
    if len(used) > len(samples):
        # Rows at the very same place were merged first, and count as one among twins.
        places = _sorted(
            samples.chart, samples.chart.locate(points[used]), trust[:, None], None
        ).rows
        trust = trust / np.bincount(places)[places]
    shares[used] = trust / np.bincount(labels, trust)[labels]
    return shares


def _sorted(chart: Chart, places: Floats, values: Floats, weights: Floats | None) -> Samples:
    coordinates = places[:, : chart.ambient]
    box = bounding_box(coordinates)
    order, repeats = quick_morton_order(coordinates, Cube.around(*box))
    merging = repeats.any()
    labels = np.cumsum(~repeats) - 1 if merging else np.arange(len(order))
    if merging:
        # Sums round by their order, so repeats get one that ignores the input's.
        tied = np.flatnonzero(repeats | np.append(repeats[1:], False))
        columns = [values, places] if weights is None else [weights, values, places]
        keys = np.column_stack([*(column[order[tied]] for column in columns), labels[tied]])
        order[tied] = order[tied[np.lexsort(keys.T)]]
    rows = np.empty(len(order), np.int64)
    run_tiles(lambda a, b: rows.put(order[a:b], labels[a:b]), len(order), TILE)
    values = gathered(values, order)
    trust = np.ones(len(order)) if weights is None else gathered(weights, order) / weights.max()
    if merging:
        mean_trust = _means(trust[:, None], labels)
        values = _means(values * (trust[:, None] / mean_trust[labels]), labels)
        order, trust = order[~repeats], mean_trust[:, 0]
    if weights is not None:
        # The median, so that a few very sure samples do not switch off all the others.
        trust /= np.median(trust)
    samples = Samples(chart, gathered(places, order), values, trust, rows)
    if not merging:
        samples.cached("box", lambda: box)
    return samples


def _means(columns: Floats, labels: Ints) -> Floats:
    sums = np.column_stack([np.bincount(labels, column) for column in columns.T])
    return sums / np.bincount(labels)[:, None]


def _twins(samples: Samples) -> Ints | None:
    """A label per sample, equal among twins; None if too few samples have one."""
    count = len(samples)
    if count <= _TWIN_FAMILY + 1:
        return None
    # Neighbours are close in Morton order too, which spares building a tree.
    reach = np.arange(-2 * _TWIN_FAMILY, 2 * _TWIN_FAMILY + 1)
    probes = np.arange(0, count, count // _PROBES + 1)
    around = probes[:, None] + reach
    points = samples.coordinates
    steps = points[around.clip(0, count - 1)] - points[probes, None]
    distances = np.linalg.norm(steps, axis=2)
    distances = np.sort(np.where((around >= 0) & (around < count), distances, np.inf), axis=1)
    inner, outer = distances[:, 1:_TWIN_FAMILY], distances[:, 2 : _TWIN_FAMILY + 1]
    gaps = outer > _TWIN_GAP * inner
    found = gaps.any(axis=1)
    if found.mean() < _TWIN_SHARE or found.sum() < _TWIN_FAMILY + 1:
        return None
    # A few depths at each of far-apart sites are no twins: they span all the depths there are.
    closest = np.linalg.norm(steps, axis=2) == distances[:, 1:2]
    even = whitening(points[probes], 1e9)
    if (
        np.median(np.linalg.norm(steps[closest & found[:, None]] @ even, axis=1))
        > _TWIN_SPAN * (points[probes] @ even).std(axis=0).max()
    ):
        return None
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    radius = 3 * np.median(inner[found, gaps[found].argmax(axis=1)])
    distances, nearest = samples.index.query(samples.places, _TWIN_FAMILY + 1)
    # A sample with many neighbours that close is in a dense cluster, and no twin.
    close = (distances <= radius) & (distances[:, -1:] > radius)
    links = coo_array((close[close], (np.nonzero(close)[0], nearest[close])), (count, count))
    labels: Ints = connected_components(links, directed=False)[1]
    return labels
