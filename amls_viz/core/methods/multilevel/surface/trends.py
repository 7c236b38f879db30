"""The mean or plane of each connected part, so that none learns from another."""

from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.runtime.compiled import kernel

# Samples on one flat side say nothing of the slope across it. So unless a plane fits exactly,
# it is held back from rising over its part by much more than ten times the values' spread.
_RESTRAINT = 0.01  # Set by hand.


class Trends(NamedTuple):
    """A row for each part."""

    middles: Floats
    """(parts, 3 + k): a centre, and the heights there."""
    slopes: Floats
    """(parts, k, 3)."""

    def at(self, parts: Ints, places: Floats) -> Floats:
        middles = self.middles.take(parts, axis=0)
        offsets = places[:, :3] - middles[:, :3]
        return middles[:, 3:] + np.einsum("ikj,ij->ik", self.slopes.take(parts, axis=0), offsets)


def fit_trends(
    parts: Ints, sizes: Floats, points: Floats, values: Floats, weights: Floats, sloped: bool
) -> Trends:
    """A part whose samples are all held out is NaN."""
    table = np.hstack([points, values])
    middles = np.zeros((len(sizes), table.shape[1]))
    # Two passes from one of the samples, because moments about a far origin cancel.
    middles[parts[weights > 0]] = table[weights > 0]
    counts, totals, sums, _ = _moments(parts, table, weights, middles)
    empty, totals = totals == 0, np.where(totals > 0, totals, 1.0)[:, None]
    middles += sums / totals
    slopes = np.zeros((len(sizes), values.shape[1], 3))
    if sloped:
        products = _moments(parts, table, weights, middles)[3] / totals[:, None]
        spreads, axes = np.linalg.eigh(products[:, :3, :3])
        spreads, sides = spreads[:, None], products[:, 3:, :3] @ axes
        spreads = np.where(spreads > 1e-13 * spreads[..., -1:], spreads, np.inf)
        explained = (sides**2 / spreads).sum(axis=2) / (products[:, 3:, 3] + 1e-300)
        spare = (counts - 1 - np.isfinite(spreads).sum(axis=(1, 2)))[:, None]
        doubt = np.where(spare > 0, (1 - explained).clip(0) / np.maximum(spare, 1), 1e-6)
        ridge = _RESTRAINT * doubt * sizes[:, None] ** 2
        slopes = sides / (spreads + ridge[..., None]) @ axes.swapaxes(1, 2)
    middles[empty, 3:] = np.nan
    return Trends(middles, slopes)


@kernel
def _moments(
    parts: Ints, table: Floats, weights: Floats, about: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Per part: count, weight, and the sums of each column, also times x, y, z and itself."""
    counts, totals, sums = np.zeros(len(about)), np.zeros(len(about)), np.zeros(about.shape)
    products = np.zeros((len(about), table.shape[1], 4))
    for i, part in enumerate(parts):
        counts[part] += weights[i] > 0
        totals[part] += weights[i]
        for column in range(table.shape[1]):
            offset = table[i, column] - about[part, column]
            sums[part, column] += weights[i] * offset
            products[part, column, 3] += weights[i] * offset * offset
            for axis in range(3):
                along = table[i, axis] - about[part, axis]
                products[part, column, axis] += weights[i] * offset * along
    return counts, totals, sums, products
