"""The samples as methods see them, and the chart that they lie on. Each needs the other."""

from __future__ import annotations

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeVar

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.grid import lattice_points
from amls_viz.core.notes import Note
from amls_viz.core.runtime.parallel import Progress
from amls_viz.core.spatial.morton import bounding_box

_Cached = TypeVar("_Cached")

# Set by hand: about one ring of neighbours in the plane for a spacing, and two for a scale.
_SPACING_NEIGHBORS, _SCALE_NEIGHBORS = 6, 16
_FRINGE_NEIGHBORS, _CLEAR, _FRINGE_BATCH = 12, 4.0, 1 << 17
SUPPORT_SPACINGS = 2.0
"""How far support reaches beyond a sample. Set by hand."""


class Index(Protocol):
    """Finds the nearest of a fixed set of places, by the domain's own distance."""

    def query(self, places: Floats, count: int, progress: Progress = None) -> tuple[Floats, Ints]:
        """Distances and indices, (M, count), nearest first; inf and -1 where there are fewer."""


class Chart(ABC):
    """A `Domain` made ready for one set of `Samples`: all that a method knows of geometry.

    It turns users' points into *places*: rows whose first `ambient` columns are Cartesian
    coordinates. Any further columns are the chart's own, such as a face of a mesh.
    """

    ambient: int
    dimension: int
    """That of the manifold: 2 on a surface or the globe."""
    straight: bool = True
    """Distance is that between the Cartesian coordinates, or grows with it."""
    merges_twins: bool = False
    """Samples far closer to each other than to the rest may be one station, measured twice."""
    notes: Sequence[Note] = ()

    @abstractmethod
    def locate(self, points: Floats) -> Floats:
        """The places of finite `points`, C-ordered; perhaps `points` itself, so only read it."""

    def locate_axes(self, axes: list[Floats]) -> list[Floats] | None:
        """The axes of a grid as places, if it is still a grid there."""
        return None

    @abstractmethod
    def user_gradients(self, places: Floats, gradients: Floats) -> Floats:
        """`gradients` (M, k, ambient) in the users' coordinates, (M, k, s), and tangential."""

    def completed(self, samples: Samples) -> Samples:
        """With any samples that the domain itself gives, such as the heights of breaklines."""
        return samples

    def fixed(self, places: Floats) -> Bools:
        """Which samples are the domain's own: they have no input row, and are never held out."""
        return np.zeros(len(places), np.bool_)

    def tangents(self, places: Floats) -> Floats | None:
        """Orthonormal tangents (M, dimension, ambient); None where the two are equal."""
        return None

    def index(self, places: Floats) -> Index:
        from amls_viz.core.spatial.neighbors import Tree

        return Tree(places[:, : self.ambient])

    def own_index(self, samples: Samples) -> Index:
        """The `index` of all `samples`, which may use what they know already."""
        return self.index(samples.places)

    @abstractmethod
    def measures(self, samples: Samples) -> Floats:
        """The length, area or volume of each sample's cell."""

    def scales(self, samples: Samples) -> Floats:
        """The local scale V per sample: the root of the mean measure of its neighbours' cells."""
        _, near = samples.index.query(samples.places, _SCALE_NEIGHBORS)
        around = np.where(near >= 0, self.measures(samples)[near], 0.0)
        return (around.sum(axis=1) / (near >= 0).sum(axis=1)) ** (1 / self.dimension)

    @abstractmethod
    def supported(self, samples: Samples, places: Floats) -> Bools:
        """Where the samples say something of the field. Keep what is costly in `samples.cached`."""

    def supported_on_lattice(self, samples: Samples, axes: list[Floats]) -> Bools:
        """`supported` at every combination of `axes`, which are from `locate_axes`."""
        return self.supported(samples, lattice_points(axes)).reshape([len(a) for a in axes])

    def probes(self, samples: Samples, count: int) -> Floats | None:
        """About `count` places spread evenly over where the field is wanted, for sizing folds."""
        return None


@dataclass(frozen=True, eq=False)
class Samples:
    """Distinct, finite samples in Morton order, which ignores the order of the input.

    `fit` makes them from the user's rows, and a `Method` fits a `Model` to them. What depends
    only on their places is `cached` here, for all candidates and folds to share.
    """

    chart: Chart
    places: Floats
    """(N, ambient or more)."""
    values: Floats
    """(N, k)."""
    weights: Floats
    """(N,), positive, with a median of 1."""
    rows: Ints
    """The sample that each input row became; -1 where it was dropped or left out."""
    is_part: bool = False
    """Picked from others, and so in the Morton order of a box that may be larger than its own."""
    _cached: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return len(self.places)

    def cached(self, key: Hashable, make: Callable[[], _Cached]) -> _Cached:
        """What `make` derives from the places, made once. Other threads wait for it."""
        if key not in self._cached:
            with self._cached.setdefault(("making", key), threading.Lock()):
                if key not in self._cached:
                    self._cached[key] = make()
        found: _Cached = self._cached[key]
        return found

    @property
    def coordinates(self) -> Floats:
        """The Cartesian part of the places."""
        return self.places[:, : self.chart.ambient]

    @property
    def box(self) -> tuple[Floats, Floats]:
        """The lowest and highest corner of the coordinates."""
        return self.cached("box", lambda: bounding_box(self.coordinates))

    @property
    def index(self) -> Index:
        return self.cached("index", lambda: self.chart.own_index(self))

    def subset(self, keep: Bools) -> Samples:
        renumbered = np.append(np.where(keep, np.cumsum(keep) - 1, -1), -1)
        return replace(self.picked(np.flatnonzero(keep)), rows=renumbered[self.rows])

    def picked(self, which: Ints) -> Samples:
        """A `subset` by ascending indices that forgets the input rows, and so is quick."""
        columns = (self.places.take(which, 0), self.values.take(which, 0), self.weights[which])
        return Samples(self.chart, *columns, rows=np.arange(len(which)), is_part=True)

    def spacings(self, which: Ints | slice = slice(None)) -> Floats:
        """The local spacing at some samples, from their neighbours; inf at a lone one."""
        distances, _ = self.index.query(self.places[which], _SPACING_NEIGHBORS + 1)
        others = np.isfinite(distances).sum(axis=1) - 1
        radius = distances[np.arange(len(distances)), others]
        n = self.chart.dimension
        ball = math.pi ** (n / 2) / math.gamma(n / 2 + 1)
        return np.where(others > 0, radius * (ball / np.maximum(others, 1)) ** (1 / n), np.inf)

    def apart(self) -> float:
        """The median distance from a sample to the nearest other; inf for a lone one."""
        some = self.places[:: len(self) // 1000 + 1]
        return self.cached("apart", lambda: float(np.median(self.index.query(some, 2)[0][:, 1])))

    def near(self, places: Floats, off: Floats | float = 0.0) -> Bools:
        """Within two local spacings of a sample; `off` is distance off the chart."""
        distances, nearest = self.index.query(places, 1)
        apart = np.hypot(distances[:, 0], off)
        reach = SUPPORT_SPACINGS * self._spacings_of(nearest[:, 0])
        # Each sample's own reach would leave a ragged fringe, so it only settles the clear cases.
        unsure = np.flatnonzero((apart > reach / _CLEAR) & (apart < reach * _CLEAR))
        for start in range(0, len(unsure), _FRINGE_BATCH):
            rows = unsure[start : start + _FRINGE_BATCH]
            reach[rows] = SUPPORT_SPACINGS * self._spacing_around(places[rows])
        return (nearest[:, 0] >= 0) & (apart <= reach)

    def _spacing_around(self, places: Floats) -> Floats:
        """A mean over the nearest samples that is continuous: the last of them has no weight."""
        distances, nearest = self.index.query(places, _FRINGE_NEIGHBORS + 1)
        found = nearest >= 0
        ratios = np.where(found, distances, 0) / (distances[:, -1:] * (1 + 1e-9))
        weights = found * (1 - ratios**2) ** 2
        spacings = self._spacings_of(np.where(found, nearest, nearest[:, :1]))
        return np.asarray(np.average(spacings, axis=1, weights=weights))

    def _spacings_of(self, nearest: Ints) -> Floats:
        if nearest.size > len(self):
            return self.cached("spacings", self.spacings)[np.maximum(nearest, 0)]
        found, which = np.unique(nearest, return_inverse=True)
        return self.spacings(np.maximum(found, 0))[which].reshape(nearest.shape)
