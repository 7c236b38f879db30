"""What every domain must provide."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.grid import lattice_points
from amls_viz.core.runtime.parallel import Progress

if TYPE_CHECKING:
    from amls_viz.core.methods.multilevel.cover import Cover
    from amls_viz.core.samples import Samples


class Index(Protocol):
    """Finds the nearest of a fixed set of places, by the domain's own distance; it pickles."""

    def query(self, places: Floats, count: int, progress: Progress = None) -> tuple[Floats, Ints]:
        """Distances and indices, (M, count), nearest first; inf and -1 where there are fewer."""


class Domain(ABC):
    """The base of what users pass to `fit` as `domain`."""

    @abstractmethod
    def _chart(self, points: Floats, used: Bools, axis_scales: Floats | None) -> Chart:
        """The chart for the input rows `points` (N, s), of which the `used` become samples."""


class Chart(ABC):
    """A domain made ready for one set of samples; it pickles.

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
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    @abstractmethod
    def locate(self, points: Floats) -> Floats:
        """The places of finite `points`, C-ordered; perhaps `points` itself, so only read it."""

    def locate_axes(self, axes: list[Floats]) -> list[Floats] | None:
        """The axes of a grid as places, if it is still a grid there."""
        return None

    @abstractmethod
    def user_gradients(self, places: Floats, gradients: Floats) -> Floats:
        """`gradients` (M, k, ambient) in the users' coordinates, (M, k, s), and tangential."""

    def tangents(self, places: Floats) -> Floats | None:
        """Orthonormal tangents (M, dimension, ambient); None where the two are equal."""
        return None

    def index(self, places: Floats) -> Index:
        from amls_viz.core.spatial.neighbors import Tree

        return Tree(places[:, : self.ambient])

    @abstractmethod
    def measures(self, samples: Samples) -> Floats:
        """The length, area or volume of each sample's cell."""

    def scales(self, samples: Samples) -> Floats:
        """The local scale V per sample: the root of the mean measure of its neighbours' cells."""
        _, near = samples.index.query(samples.places, 16)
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

    def cover(self, samples: Samples, progress: Progress) -> Cover | None:
        """The chart's own cover for the ladder; None takes a lattice in Cartesian coordinates."""
        return None
