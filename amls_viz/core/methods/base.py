"""What every method, and the model that it fits, must provide."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING

from amls_viz.core.options import options_of

if TYPE_CHECKING:
    from amls_viz.core.arrays import Bools, Floats
    from amls_viz.core.runtime.parallel import Progress
    from amls_viz.core.samples import Samples


class Method(ABC):
    """The base of the frozen dataclasses that users pass to `fit`."""

    def __post_init__(self) -> None:
        for option in options_of(self):
            value = option.checked(getattr(self, option.name), type(self).__name__)
            object.__setattr__(self, option.name, value)

    @abstractmethod
    def _fit(self, samples: Samples, progress: Progress) -> Model:
        """Fit every component of `samples`, of which there is at least one."""

    def _hold_out(self, samples: Samples, held: Bools, progress: Progress) -> Floats:
        """Predictions (held, k) at the `held` samples, made from the others alone."""
        return self._fit(samples.subset(~held), progress).values(samples.places[held], None)


class Model(ABC):
    """A fitted method, which pickles. Its `places` are finite rows from `Chart.locate`."""

    method: Method
    """With every option resolved: fitting it to the same samples gives the same model."""
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    @abstractmethod
    def values(self, places: Floats, progress: Progress) -> Floats:
        """(M, k). Answers everywhere that it can, however far; elsewhere NaN."""

    @abstractmethod
    def gradients(self, places: Floats, progress: Progress) -> Floats:
        """(M, k, chart.ambient), analytic."""

    def on_lattice(self, axes: list[Floats], progress: Progress) -> Floats | None:
        """`values` at all combinations of ascending `axes`, (*shape, k), if there is a fast way."""
        return None

    def scales(self) -> Floats | None:
        """The local scale per sample, if the method has its own."""
        return None
