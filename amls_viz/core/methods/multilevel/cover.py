"""What `Multilevel` needs of a cover: nodes and weights, level by level."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.runtime.parallel import Progress


class Incidence(NamedTuple):
    """Some places and the nodes of a level. Monomials are of `(point - centre) * shrink`."""

    points: Floats
    centres: Floats
    shrink: float
    weights: Any
    """A sparse array, (places, nodes)."""


class Cover(ABC):
    """Overlapping supports around nodes: a `LatticeCover` in space, a `MeshCover` on a surface.

    Level 0 spans the widest gap or more, and each level halves the spacing of the nodes. One cover
    serves all candidates, folds and components.
    """

    order: Ints | None = None
    """The order in which it takes the samples' residuals and weights, if not their own."""

    @abstractmethod
    def has_level(self, level: int) -> bool:
        """Whether there is anything left to resolve at `level`. Asked in rising order."""

    @abstractmethod
    def spacing(self, level: int) -> float:
        """The distance between nodes at `level`, whether or not the cover has it."""

    @abstractmethod
    def detrend(self, residuals: Floats, weights: Floats, degree: int) -> Any:
        """Subtract from `residuals`, in place, the mean for degree 0 or else the plane."""

    @abstractmethod
    def correct(
        self,
        level: int,
        residuals: Floats,
        weights: Floats,
        degree: int,
        damping: float,
        next_damping: float,
        progress: Progress,
    ) -> Any:
        """Fit a damped polynomial to `residuals` (N, k) at each node, and return them all.

        Their blend is subtracted from `residuals` in place. That includes samples of weight
        0, which is how a fold is held out. Several threads may call this at once.
        `next_damping` tells how much of a rough fit here the next level would mend.
        """

    @abstractmethod
    def values(self, corrections: list[Any], places: Floats, progress: Progress) -> Floats:
        """(M, k): the sum of `corrections`: the result of `detrend`, then those of `correct`."""

    @abstractmethod
    def gradients(self, corrections: list[Any], places: Floats, progress: Progress) -> Floats:
        """(M, k, ambient): the gradient of `values`."""

    @abstractmethod
    def incidence(self, level: int, places: Floats) -> Incidence: ...

    @abstractmethod
    def trend_frame(self, places: Floats) -> tuple[Floats, Ints]:
        """The coordinates that `detrend` works in, and the part whose trend each place has."""

    def emphasis(self, level: int, next_damping: float) -> Floats | float:
        """How many samples each stands for in `correct`, in their own order."""
        return 1.0

    def narrowed(self, level: int, rows: Ints) -> "tuple[Cover, Ints] | None":
        """A cover whose later levels lie only around some samples, and the samples it takes."""
        return None

    def on_lattice(
        self, corrections: list[Any], axes: list[Floats], progress: Progress
    ) -> Floats | None:
        """`values` at every combination of `axes`, if there is a fast way."""
        return None
