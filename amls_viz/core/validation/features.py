"""What lies around a place, in three features: the residuals of its neighbours, how much their
values differ, and how far away they are."""

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints, finite_rows
from amls_viz.core.runtime.compiled import is_small, kernel
from amls_viz.core.samples import Samples

NEIGHBORS = 16
_SOME = 20_000


class Describer:
    """`residuals` are those of single held-out samples, with NaN where there is none."""

    def __init__(self, samples: Samples, residuals: Floats) -> None:
        self._values, self._sizes = samples.values, np.abs(residuals)
        rows = np.flatnonzero(finite_rows(residuals))
        some = self._sizes[rows[:: len(rows) // _SOME + 1]] if len(rows) else self._values[:1] * 0
        rounding = 1e-15 * np.abs(self._values).max(axis=0) + 1e-150
        self._usual = some.mean(axis=0) + rounding
        self.floor = 0.02 * np.median(some, axis=0) + 1e-4 * self._usual + rounding
        """Keeps the logarithms finite where values are constant or exact."""
        # A row for each component, which then stays in the cache.
        self._values, self._sizes = (np.ascontiguousarray(a.T) for a in (self._values, self._sizes))

    def forget(self, missing: Bools) -> None:
        """Pass over these values, (N, k), as if their samples were not there."""
        self._values = np.where(missing.T, np.nan, self._values)

    def __call__(self, distances: Floats, near: Ints) -> Floats:
        """(M, k, 3) logarithms; NaN where there is no neighbour."""
        features = np.empty((len(self.floor), 3, len(near)))
        distances, near = np.ascontiguousarray(distances), np.ascontiguousarray(near, np.int64)
        small = is_small(self._values.shape[1], len(near) * len(features))
        describe = _describe_few if small else _describe
        describe(distances, near, self._sizes, self._values, self._usual, features)
        features[:, :2] += self.floor[:, None, None]
        with np.errstate(divide="ignore"):
            return np.log(features, out=features).transpose(2, 0, 1)


def _describe_few(
    distances: Floats, near: Ints, sizes: Floats, values: Floats, usual: Floats, features: Floats
) -> None:
    """Weights fall to zero at the last neighbour, so the features vary continuously."""
    there, rows = near >= 0, np.arange(len(near))
    reach = distances[rows, there.sum(axis=1) - 1] * np.where(there[:, -1], 1.001, 2.0)
    ratios = np.where(there, distances, 0) / (reach[:, None] + 1e-300)
    for own, missed, common, found in zip(values, sizes, usual, features, strict=True):
        counted = there & ~np.isnan(own[near])
        weights = counted * (1 - ratios**2) / (0.3 + ratios)
        first, second = np.argsort(~counted, axis=1, kind="stable")[:, :2].T
        second = np.where(counted[rows, second], second, first)
        steps = np.where(counted, own[near] - own[near[rows, first], None], 0)
        known = weights * (missed[near] >= 0)
        with np.errstate(invalid="ignore"):
            size = (known * np.nan_to_num(missed[near])).sum(axis=1) / known.sum(axis=1)
            mean, square = ((weights * steps**p).sum(axis=1) / weights.sum(axis=1) for p in (1, 2))
        found[0] = np.where(known.any(axis=1), size, common)
        found[1] = np.sqrt(np.maximum(square - mean**2, 0))
        found[2] = 0.75 * distances[rows, first] + 0.25 * distances[rows, second]
        found[:, ~counted.any(axis=1)] = np.nan


@kernel
def _describe(
    distances: Floats, near: Ints, sizes: Floats, values: Floats, usual: Floats, features: Floats
) -> None:
    """`_describe_few`, compiled."""
    weights, counts = np.empty(near.shape), np.zeros(len(near), np.int64)
    for i in range(len(near)):
        while counts[i] < near.shape[1] and near[i, counts[i]] >= 0:
            counts[i] += 1
        reach = distances[i, counts[i] - 1] * (1.001 if counts[i] == near.shape[1] else 2.0)
        shrink = 1 / (reach + 1e-300)
        for j in range(counts[i]):
            ratio = distances[i, j] * shrink
            weights[i, j] = (1 - ratio * ratio) / (0.3 + ratio)
    for component in range(len(values)):
        own, missed, found = values[component], sizes[component], features[component]
        for i in range(len(near)):
            first = 0
            while first < counts[i] and np.isnan(own[near[i, first]]):
                first += 1
            if first == counts[i]:
                found[:, i] = np.nan
                continue
            second = first + 1
            while second < counts[i] and np.isnan(own[near[i, second]]):
                second += 1
            weight = known = size = mean = square = 0.0
            nearest = own[near[i, first]]
            for j in range(np.uint64(counts[i])):
                sample, share = np.uint64(near[i, j]), weights[i, j]
                step = own[sample] - nearest
                if np.isnan(step):
                    continue
                weight += share
                mean += share * step
                square += share * step * step
                if missed[sample] >= 0:
                    known += share
                    size += share * missed[sample]
            found[0, i] = size / known if known > 0 else usual[component]
            found[1, i] = np.sqrt(max(square / weight - (mean / weight) ** 2, 0.0))
            second = second if second < counts[i] else first
            found[2, i] = 0.75 * distances[i, first] + 0.25 * distances[i, second]
