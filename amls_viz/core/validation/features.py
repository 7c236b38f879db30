"""What lies around a place, in three features: the residuals of its neighbours, how much their
values differ, and how far away they are."""

import numpy as np

from amls_viz.core.arrays import Floats, Ints, finite_rows
from amls_viz.core.runtime.compiled import kernel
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

    def __call__(self, distances: Floats, near: Ints) -> Floats:
        """(M, k, 3) logarithms; NaN where there is no neighbour."""
        features = np.empty((len(near), len(self.floor), 3))
        distances, near = np.ascontiguousarray(distances), np.ascontiguousarray(near, np.int64)
        _describe(distances, near, self._sizes, self._values, self._usual, features)
        features[:, :, :2] += self.floor[:, None]
        with np.errstate(divide="ignore"):
            return np.log(features)


@kernel
def _describe(
    distances: Floats, near: Ints, sizes: Floats, values: Floats, usual: Floats, features: Floats
) -> None:
    """Weights fall to zero at the last neighbour, so the features vary continuously."""
    weights = np.empty(near.shape[1])
    for i in range(len(near)):
        count = 0
        while count < near.shape[1] and near[i, count] >= 0:
            count += 1
        if count == 0:
            features[i] = np.nan
            continue
        reach = distances[i, count - 1] * (1.001 if count == near.shape[1] else 2.0) + 1e-300
        for j in range(count):
            ratio = distances[i, j] / reach
            weights[j] = (1 - ratio * ratio) / (0.3 + ratio)
        for component in range(values.shape[1]):
            weight = known = size = mean = square = 0.0
            for j in range(count):
                step = values[near[i, j], component] - values[near[i, 0], component]
                weight += weights[j]
                mean += weights[j] * step
                square += weights[j] * step * step
                if sizes[near[i, j], component] >= 0:
                    known += weights[j]
                    size += weights[j] * sizes[near[i, j], component]
            features[i, component, 0] = size / known if known > 0 else usual[component]
            features[i, component, 1] = np.sqrt(max(square / weight - (mean / weight) ** 2, 0.0))
            features[i, component, 2] = (
                0.75 * distances[i, 0] + 0.25 * distances[i, min(1, count - 1)]
            )
