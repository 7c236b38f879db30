"""What every kind of value provides."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.notes import Note

if TYPE_CHECKING:  # It loads Numba, which a command's help does without.
    from amls_viz.core.targets import Targets


class Kind(ABC):
    """Turns k components into K plain columns, and what is fitted to those into answers."""

    name: str
    notes: tuple[Note, ...] = ()
    is_linear = False
    """The columns are the values, so that their residuals are the values' too."""
    has_band = True
    bounds: tuple[float, float] | None = None

    @abstractmethod
    def encoded(self, table: Floats) -> Floats:
        """(N, K) from (N, k); NaN stays NaN."""

    @abstractmethod
    def decoded(self, columns: Floats) -> Floats:
        """(M, k) from (M, K)."""

    @abstractmethod
    def gradients(self, at: "Targets") -> Floats:
        """(M, k, s)."""

    @abstractmethod
    def errors(self, at: "Targets", level: float) -> Floats:
        """(M, k): half of a band around the values that holds the share `level`."""

    def values(self, at: "Targets") -> Floats:
        return self.decoded(at.values())

    def quantiles(self, at: "Targets", share: float) -> Floats:
        raise InputError(f"Values of kind {self.name!r} have no order, and so no quantiles.")

    def exceedances(self, at: "Targets", threshold: float) -> Floats:
        raise InputError(f"Values of kind {self.name!r} have no order, so none exceeds another.")

    def misses(self, predicted: Floats, given: Floats) -> Floats:
        """How far decoded values are from the given ones."""
        return predicted - given

    def shown(self, values: Floats) -> Any:
        """Decoded values as the user gave them."""
        return values
