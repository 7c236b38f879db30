"""Moving least squares: at each target, the exact rule for the value there."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.methods import maps
from amls_viz.core.methods.base import Method, Model
from amls_viz.core.methods.mls.rules import FADE, Rules, exact_rules
from amls_viz.core.methods.mls.stencils import Stencils, stencils_at
from amls_viz.core.notes import Note
from amls_viz.core.runtime.compiled import kernel
from amls_viz.core.runtime.parallel import Progress, run_tiles
from amls_viz.core.samples import Samples
from amls_viz.core.spatial.morton import Cube, bounding_box, morton_order

_PAIRS_PER_TILE = 1 << 16
_CHECKS = 500  # Samples, and as many probes, at which the degree is checked. All set by hand.
# By degree, the most that a rule may cost relative to a plain mean. Its root bounds how much
# noise can grow. Random samples stay within it up to their hull's edge; tracks do not.
_BUDGETS = [1.0, 3e3, 1e4, 3e4, 1e5, 3e5, 1e6]
_CAUTION = 300  # A cautious fit divides the budget by this.


class Settings(NamedTuple):
    degree: int
    neighbors: int
    interpolate: bool = False
    cautious: bool = False
    """Gives up a degree far sooner."""


def checked_places(samples: Samples) -> Floats:
    """Some samples, and some places between them."""

    def pick() -> Floats:
        places = samples.places[:: (len(samples) - 1) // _CHECKS + 1]
        between = samples.chart.probes(samples, _CHECKS)
        return places if between is None else np.vstack([places, between])

    return samples.cached("checked places", pick)


class MovingFit(Model):
    """The model of `Mls` and `Shepard`: at each target, a rule applied to its nearest samples."""

    def __init__(self, method: Method, samples: Samples, settings: Settings) -> None:
        self.method, self._samples, self._dimension = method, samples, samples.chart.dimension
        self._degree, self._neighbors, self._interpolate, cautious = settings
        self._budget = _BUDGETS[self._degree] / (_CAUTION if cautious else 1)
        samples.index  # noqa: B018  Built here, so that threads do not each build one.

    def lowered(self) -> int:
        """The number of `checked_places` whose neighbourhood is degenerate."""

        def top_share(stencils: Stencils, _: Floats | None) -> Floats:
            return self._value_rules(stencils, self._degree).shares[:, -1]

        if not self._degree:
            return 0
        return int((self._map(top_share, checked_places(self._samples)) < 1).sum())

    @cached_property
    def notes(self) -> list[Note]:  # type: ignore[override]
        if not (lowered := self.lowered()):
            return []
        text = (
            "The degree is lowered at {lowered:,} of {checked:,} places checked, where the "
            "neighbours are too few or too nearly in line for degree {degree}."
        )
        checked = len(checked_places(self._samples))
        return [Note("degree-lowered", text, lowered=lowered, checked=checked, degree=self._degree)]

    def values(self, places: Floats, progress: Progress) -> Floats:
        def values(stencils: Stencils, _: Floats | None) -> Floats:
            rules = self._value_rules(stencils, self._degree).coefficients
            return self._applied(rules, stencils.near, 1.0)[:, :, 0]

        return self._map(values, places, (self._samples.values.shape[1],), progress)

    def gradients(self, places: Floats, progress: Progress) -> Floats:
        def gradients(stencils: Stencils, tangents: Floats | None) -> Floats:
            slopes = self._applied(self._slope_rules(stencils), stencils.near, 0.0)
            slopes /= stencils.radii[:, None, None]
            return slopes if tangents is None else slopes @ tangents

        shape = (self._samples.values.shape[1], self._samples.chart.ambient)
        return self._map(gradients, places, shape, progress)

    def operator(self, samples: Samples, places: Floats) -> maps.Map:
        def rules(stencils: Stencils, _: Floats | None) -> Floats:
            shares = self._value_rules(stencils, self._degree).coefficients[:, 0]
            shares[:, 0] = 1 - np.where(stencils.near >= 0, shares, 0.0)[:, 1:].sum(axis=1)
            return np.stack([stencils.near, shares], axis=1)

        found = self._map(rules, places, (2, min(self._neighbors, len(samples)) + 1))
        return maps.weighted(found[:, 0].astype(np.intp), found[:, 1], len(samples))

    def _map(
        self,
        quantity: Callable[[Stencils, Floats | None], Floats],
        places: Floats,
        shape: tuple[int, ...] = (),
        progress: Progress = None,
    ) -> Floats:
        """`quantity` of each place's stencil and tangents, in an order that keeps caches warm."""
        samples, result = self._samples, np.empty((len(places), *shape))
        if not len(places):
            return result
        coordinates = places[:, : samples.chart.ambient]
        order = morton_order(coordinates, Cube.around(*bounding_box(coordinates)))[0]

        def work(start: int, stop: int) -> None:
            own = places.take(order[start:stop], axis=0)
            tangents = samples.chart.tangents(own)
            stencils = stencils_at(samples, own, tangents, self._neighbors, self._interpolate)
            result[order[start:stop]] = quantity(stencils, tangents)

        tile = max(16, _PAIRS_PER_TILE // min(self._neighbors, len(samples)))
        run_tiles(work, len(places), tile, progress)
        return result

    def _applied(self, rules: Floats, near: Ints, total: float) -> Floats:
        """(M, components, F), for rules whose coefficients sum to `total`."""
        result = np.empty((len(near), self._samples.values.shape[1], rules.shape[1]))
        _apply(rules, near, self._samples.values, total, result)
        return result

    def _value_rules(self, stencils: Stencils, degree: int, fading: bool = True) -> Rules:
        at_target = np.eye(1, math.comb(self._dimension + degree, degree))[None]
        budgets = (self._budget if fading else np.inf) / np.maximum(stencils.totals, 1e-200)
        return exact_rules(stencils.offsets, stencils.weights, degree, at_target, budgets)

    def _slope_rules(self, stencils: Stencils) -> Floats:
        """(M, dimension, k): the derivative of the value's rule, per radius."""
        values, shares = self._value_rules(stencils, self._degree)
        # The rule is the sum over degrees of each one's own rule times its part.
        parts = -np.diff(shares, append=0.0)
        fading = (shares > 0) & (shares < 1)
        slopes = np.zeros_like(stencils.offsets)
        for degree in np.flatnonzero(parts.any(axis=0)).tolist():
            rows = np.flatnonzero(parts[:, degree])
            some = stencils if len(rows) == len(parts) else stencils.rows(rows)
            mixed = fading[rows].any()
            own = self._value_rules(some, degree, False).coefficients if mixed else values[rows]
            tilts = some.weight_slopes(self._interpolate)
            # Differentiate the exactness conditions: functional and weights move with the target.
            along = np.eye(self._dimension, math.comb(self._dimension + degree, degree), 1)[None]
            unlimited = np.full(len(rows), np.inf)
            own_slopes = exact_rules(
                some.offsets, some.weights, degree, along, unlimited, own * tilts
            ).coefficients
            slopes[rows] += parts[rows, degree, None, None] * own_slopes
            if len(moving := np.flatnonzero(fading[rows, degree])):
                rows, some, own = rows[moving], some.rows(moving), own[moving]
                growth = self._cost_growth(some, own, own_slopes[moving], tilts[moving])
                step = own - self._value_rules(some, degree - 1, False).coefficients
                slopes[rows] -= (shares[rows, degree, None, None] + 1 / (FADE - 1)) * growth * step
        return slopes

    def _cost_growth(self, at: Stencils, rule: Floats, slopes: Floats, tilts: Floats) -> Floats:
        """(M, dimension, 1): the slope of the logarithm of the rule's cost over its budget."""
        ratios = rule / np.maximum(at.weights, 1e-200)[:, None]
        of_cost = (ratios * (2 * slopes - rule * tilts)).sum(axis=2) / (ratios * rule).sum(axis=2)
        capped = at.weights / np.maximum(self._samples.weights[at.near], 1)
        return (of_cost + (capped[:, None] * tilts).sum(axis=2) / at.totals[:, None])[:, :, None]


@kernel
def _apply(rules: Floats, near: Ints, values: Floats, total: float, result: Floats) -> None:
    """Values count from the nearest sample's, so that a large offset costs no digits."""
    for row in range(len(near)):
        for component in range(values.shape[1]):
            nearest = values[near[row, 0], component] if near[row, 0] >= 0 else np.nan
            for which in range(rules.shape[1]):
                summed = 0.0
                for i in range(1, near.shape[1]):
                    summed += rules[row, which, i] * (values[near[row, i], component] - nearest)
                result[row, component, which] = total * nearest + summed
