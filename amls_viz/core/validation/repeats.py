"""Rows at one position that disagree by far more than the noise, so that their mean misleads."""

import itertools
import math

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.notes import Caution, Note
from amls_viz.core.samples import Samples

_FAR = 8  # Standard deviations of the noise: by trial, the least with hardly a false alarm.
_MOST_CHECKED = 300
_FEWEST_REPEATS = 10
_ROWS_PER_TERM = 3


def repeat_warnings(samples: Samples, values: Floats, weights: Floats | None) -> list[Note]:
    """For the component that disagrees most. `values`, (N, k), and `weights` are the input's."""
    if len(samples.rows) == len(samples):
        return []
    if len(rows := np.flatnonzero(samples.rows >= 0)) == len(samples):
        return []
    labels, spread = samples.rows[rows], values[rows[:: len(rows) // 10_000 + 1]]
    trust = np.ones(len(rows)) if weights is None else weights[rows] / weights[rows].max()
    totals = np.asarray(np.bincount(labels, trust), np.float64)
    repeated = np.bincount(labels)[labels] > 1
    rows, labels, trust = rows[repeated], labels[repeated], trust[repeated]
    # Each row's distance from its mean, as the noise of a row of weight 1.
    factors = 1 / np.sqrt(np.maximum(1 / trust - 1 / totals[labels], 1e-9 / trust))
    found = []
    for given, means, some in zip(values[rows].T, samples.values.T, spread.T, strict=True):
        scatter = np.zeros(len(samples))
        np.maximum.at(scatter, labels, np.abs(given - means[labels]) * factors)
        noise = _resolution(np.append(some, given)) * math.sqrt(np.median(trust))
        if not len(suspects := np.flatnonzero(scatter > _FAR * noise)):
            continue
        usual = scatter[scatter > noise]
        most = np.quantile(usual, 0.9) if len(usual) >= _FEWEST_REPEATS else np.inf
        suspects = suspects[np.argsort(-scatter[suspects], kind="stable")[:_MOST_CHECKED]]
        probes = np.arange(0, len(samples), len(samples) // _MOST_CHECKED + 1)
        typical = np.median(_roughness(samples, means, totals, probes))
        around = np.maximum(_roughness(samples, means, totals, suspects), typical)
        if len(bad := suspects[scatter[suspects] > _FAR * np.minimum(around, most)]):
            own = np.flatnonzero(labels == bad[0])
            low, high = own[given[own].argmin()], own[given[own].argmax()]
            count = f"{'at least ' * (len(bad) == _MOST_CHECKED)}{len(bad):,}"
            text = Caution(
                "repeats-disagree",
                "Rows at one position disagree by far more than the noise, at {count}: rows "
                "{rows[0]} and {rows[1]} (from 0) hold {low:.6g} and {high:.6g}. "
                "Their mean is used. If they differ in "
                "depth, date or kind, add that coordinate or fit each set alone; if some are "
                "mistakes, drop them.",
                count=count + " position" + "s" * (len(bad) > 1),
                rows=rows[[low, high]].tolist(),
                low=given[low],
                high=given[high],
            )
            found.append((len(bad), text))
    return [max(found)[1]] if found else []


def _resolution(every: Floats) -> float:
    """The least noise: that of rounding the values, unless they are a few levels far apart."""
    span = float(np.ptp(every))
    step = np.diff(np.unique(every)).min(initial=np.inf)
    return max(float(np.clip(step / 2, 1e-3 * span, 0.02 * span)), 1e-9 * np.abs(every).max())


def _roughness(samples: Samples, means: Floats, totals: Floats, which: Ints) -> Floats:
    """The noise that the samples around each of `which` leave about a local polynomial."""
    n = samples.chart.dimension
    degree = max((d for d in (1, 2) if len(samples) > 2 * math.comb(n + d, d)), default=0)
    count = min(_ROWS_PER_TERM * math.comb(n + degree, degree) + 1, len(samples))
    if count < 3:
        return np.full(len(which), np.inf)
    near = samples.index.query(samples.places[which], count)[1][:, 1:]
    offsets = samples.coordinates[near] - samples.coordinates[which, None]
    offsets /= np.abs(offsets).max(axis=(1, 2), keepdims=True).clip(1e-300)
    terms = [
        offsets[..., list(axes)].prod(axis=-1)
        for order in range(degree + 1)
        for axes in itertools.combinations_with_replacement(range(offsets.shape[2]), order)
    ]
    roots = np.sqrt(totals[near]) * (near >= 0)
    design = np.stack(terms, axis=-1) * roots[..., None]
    hat = design @ np.linalg.pinv(design, 1e-8)
    known = (means[near] - means[which, None]) * roots
    left = known - np.einsum("pij,pj->pi", hat, known)
    free = (near >= 0).sum(axis=1) - np.einsum("pii->p", hat)
    return np.where(free > 0.5, np.sqrt((left**2).sum(axis=1) / free.clip(0.5)), np.inf)
