"""What every domain must provide."""

from abc import ABC, abstractmethod

from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.samples import Chart


class Domain(ABC):
    """The base of what users pass to `fit` as `domain`. It makes a `Chart` for each fit."""

    @property
    def _gives_values(self) -> bool:
        """Whether its charts add `fixed` samples."""
        return False

    def _admitted(self, points: Floats, usable: Bools) -> Bools:
        """Those of the `usable` rows that lie in the domain."""
        return usable

    @abstractmethod
    def _chart(self, points: Floats, used: Bools, axis_scales: Floats | None) -> Chart:
        """The chart for the input rows `points` (N, s), of which the `used` become samples."""
