"""The samples as methods see them: located, merged, and in an order of their own."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.domains.base import Chart, Index

_Cached = TypeVar("_Cached")

_SPACING_NEIGHBORS = 6
SUPPORT_SPACINGS = 2.0
"""How far support reaches beyond a sample."""


@dataclass(frozen=True, eq=False)
class Samples:
    """Distinct, finite samples in Morton order, which ignores the order of the input."""

    chart: Chart
    places: Floats
    """(N, ambient or more)."""
    values: Floats
    """(N, k)."""
    weights: Floats
    """(N,), positive, with a median of 1."""
    rows: Ints
    """The sample that each input row became; -1 where it was dropped or left out."""
    _cached: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return len(self.places)

    def cached(self, key: Hashable, make: Callable[[], _Cached]) -> _Cached:
        """What `make` derives from the places, made once. It must pickle."""
        if key not in self._cached:
            self._cached[key] = make()
        found: _Cached = self._cached[key]
        return found

    @property
    def coordinates(self) -> Floats:
        """The Cartesian part of the places."""
        return self.places[:, : self.chart.ambient]

    @property
    def index(self) -> Index:
        return self.cached("index", lambda: self.chart.index(self.places))

    def subset(self, keep: Bools) -> Samples:
        renumbered = np.append(np.where(keep, np.cumsum(keep) - 1, -1), -1)
        return replace(self.picked(np.flatnonzero(keep)), rows=renumbered[self.rows])

    def picked(self, which: Ints) -> Samples:
        """A `subset` by ascending indices that forgets the input rows, and so is quick."""
        columns = (self.places.take(which, 0), self.values.take(which, 0), self.weights[which])
        return Samples(self.chart, *columns, rows=np.arange(len(which)))

    def spacings(self, which: Ints | slice = slice(None)) -> Floats:
        """The local spacing at some samples, from their neighbours; inf at a lone one."""
        distances, _ = self.index.query(self.places[which], _SPACING_NEIGHBORS + 1)
        others = np.isfinite(distances).sum(axis=1) - 1
        radius = distances[np.arange(len(distances)), others]
        n = self.chart.dimension
        ball = math.pi ** (n / 2) / math.gamma(n / 2 + 1)
        return np.where(others > 0, radius * (ball / np.maximum(others, 1)) ** (1 / n), np.inf)

    def near(self, places: Floats, off: Floats | float = 0.0) -> Bools:
        """Within two local spacings of the nearest sample; `off` is distance off the chart."""
        distances, nearest = self.index.query(places, 1)
        found, which = np.unique(nearest[:, 0], return_inverse=True)
        reach = SUPPORT_SPACINGS * self.spacings(np.maximum(found, 0))[which]
        return (nearest[:, 0] >= 0) & (np.hypot(distances[:, 0], off) <= reach)
