"""The 90 % error band: how large hold-out residuals are, given what lies around a place.

Three features describe a place: the residuals of its neighbours, how much their values
differ, and how far away they are. Each held-out sample gives one example. A power law in
the features is fitted to the residuals' size, and scaled to their 90 % quantile in each range
of distance.
"""

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints, finite_rows
from amls_viz.core.runtime.compiled import kernel
from amls_viz.core.runtime.parallel import Progress, portion, run_tiles
from amls_viz.core.samples import Samples
from amls_viz.core.validation.holdout import ENOUGH, HoldOut

COVERAGE = 0.9
_NEIGHBORS = 16
_EXAMPLES_PER_FOLD = 4000
_EXAMPLES_PER_RANGE = 300
# The powers that few examples are drawn toward, and how many examples that is worth.
_USUAL_POWERS = np.array([0.4, 0.2, 0.3])
_USUAL_WORTH = 10.0
_FAR_POWER = 0.5


class Band:
    def __init__(self, samples: Samples, hold_outs: list[HoldOut], progress: Progress) -> None:
        """The first of `hold_outs` holds out single samples, and any other holds out blocks."""
        step = 0.9 / len(hold_outs)
        sizes = [
            np.abs(hold_out.residuals(ENOUGH, portion(progress, i * step, (i + 1) * step)))
            for i, hold_out in enumerate(hold_outs)
        ]
        self._samples, self._sizes = samples, sizes[0]
        self._laws: list[_Law] = []
        rows = _some(finite_rows(sizes[0]), 5 * _EXAMPLES_PER_FOLD)
        if not len(rows):
            return
        # Floors keep the logarithms finite where values are constant or exact.
        rounding = 1e-15 * np.abs(samples.values).max(axis=0) + 1e-150
        self._usual = sizes[0][rows].mean(axis=0) + rounding
        self._floor = 0.02 * np.median(sizes[0][rows], axis=0) + 1e-4 * self._usual + rounding
        distances, near = samples.index.query(samples.places[rows], _NEIGHBORS + 1)
        features, seen = [self._features(distances[:, 1:], near[:, 1:])], [sizes[0][rows]]
        for blocks, found in zip(hold_outs[1:], sizes[1:], strict=True):
            for fold in range(blocks.fold_count(ENOUGH)):
                held = blocks.folds.held(fold)
                rows = _some(held & finite_rows(found), _EXAMPLES_PER_FOLD)
                others = samples.chart.index(samples.places[~held])
                distances, near = others.query(samples.places[rows], _NEIGHBORS)
                features.append(
                    self._features(distances, np.append(np.flatnonzero(~held), -1)[near])
                )
                seen.append(found[rows])
        every_feature, every_size = np.concatenate(features), np.concatenate(seen) + self._floor
        usable = np.isfinite(every_feature).all(axis=(1, 2))
        if usable.any():
            components = range(len(self._floor))
            self._laws = [_Law(every_feature[usable, c], every_size[usable, c]) for c in components]

    def _features(self, distances: Floats, near: Ints) -> Floats:
        """(M, k, 3) logarithms; NaN where there is no neighbour."""
        features = np.empty((len(near), len(self._floor), 3))
        distances, near = np.ascontiguousarray(distances), np.ascontiguousarray(near, np.int64)
        _describe(distances, near, self._sizes, self._samples.values, self._usual, features)
        features[:, :, :2] += self._floor[:, None]
        with np.errstate(divide="ignore"):
            return np.log(features)

    def __call__(self, places: Floats, progress: Progress) -> Floats:
        """(M, k); NaN if there were too few samples to hold any out."""
        widths = np.full((len(places), self._sizes.shape[1]), np.nan)

        def work(start: int, stop: int) -> None:
            features = self._features(*self._samples.index.query(places[start:stop], _NEIGHBORS))
            for component, law in enumerate(self._laws):
                widths[start:stop, component] = law(features[:, component])

        run_tiles(work, len(places) if self._laws else 0, 1 << 14, progress)
        return widths


def _some(chosen: Bools, most: int) -> Ints:
    rows = np.flatnonzero(chosen)
    return rows[:: len(rows) // most + 1]


class _Law:
    def __init__(self, features: Floats, sizes: Floats) -> None:
        self._nearest, self._farthest = np.quantile(features[:, 2], [0.02, 0.99])
        self._centre = features.mean(axis=0)
        terms = self._terms(features)
        usual = np.concatenate([[np.log(sizes.mean())], _USUAL_POWERS, [0, 0]])
        worth = np.diag([0, *[_USUAL_WORTH] * 3, *[10 * _USUAL_WORTH] * 2])
        normal = terms.T @ terms + worth
        self._powers = np.linalg.solve(normal, terms.T @ np.log(sizes) + worth @ usual)
        # Fisher scoring for the mean size, with a cap so that outliers do not steer it.
        for _ in range(8):
            excess = np.minimum(sizes / np.exp(terms @ self._powers), 6) - 1
            self._powers += np.linalg.solve(
                normal, terms.T @ excess + worth @ (usual - self._powers)
            )
        ratios = np.log(sizes) - terms @ self._powers
        ranges = np.array_split(
            np.argsort(features[:, 2], kind="stable"),
            np.clip(len(sizes) // _EXAMPLES_PER_RANGE, 1, 8),
        )
        self._knots = np.array([np.median(features[rows, 2]) for rows in ranges])
        # Weibull's rank is the one at which a new residual has that chance of being smaller.
        self._lifts = np.array([np.quantile(ratios[r], COVERAGE, method="weibull") for r in ranges])

    def _terms(self, features: Floats) -> Floats:
        residual, spread = (features[:, :2] - self._centre[:2]).T
        distance = features[:, 2].clip(self._nearest, self._farthest) - self._centre[2]
        ones = np.ones(len(features))
        return np.column_stack(
            [ones, residual, spread, distance, residual * distance, spread * distance]
        )

    def __call__(self, features: Floats) -> Floats:
        beyond = _FAR_POWER * np.maximum(features[:, 2] - self._farthest, 0)
        lift = np.interp(features[:, 2], self._knots, self._lifts)
        return np.exp(np.einsum("ij,j->i", self._terms(features), self._powers) + lift + beyond)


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
