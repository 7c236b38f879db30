"""Kriging: one global solve, with `Multilevel` for the detail."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from amls_viz.core.docstrings import with_options
from amls_viz.core.methods.base import Model, anisotropy
from amls_viz.core.methods.kriging.options import KrigingOptions

if TYPE_CHECKING:
    from amls_viz.core.arrays import Bools, Floats
    from amls_viz.core.runtime.parallel import Progress
    from amls_viz.core.samples import Samples

_STRONG = 50.0  # From here on, a stretch changes which samples are neighbours altogether.


@with_options
@dataclass(frozen=True, repr=False)
class Kriging(KrigingOptions):
    """One global solve with a fitted covariance: for few samples, and across wide gaps.

    On up to 3,000 samples this is ordinary kriging. More are averaged in square blocks, and
    `Multilevel` adds the detail that is finer than a block. The covariance is an exponential plus
    a Matérn 5/2, and a nugget; the sill is the variance of those two parts. Options that are left
    out are fitted by maximum likelihood, and so is the anisotropy. Distances are straight, so a
    `Surface` or a `Region` is refused.

    Examples:
        >>> wells = np.random.default_rng(0).random((60, 2))
        >>> field = av.fit(wells, np.sin(3 * wells[:, 0]), av.Kriging())
        >>> field([[1 / 3, 0.5]]).round(2)  # sin 1
        array([0.84])
    """

    __module__ = "amls_viz"  # The name that pickles store.

    def _fit(self, samples: Samples, progress: Progress) -> Model:
        from amls_viz.core.methods.kriging.model import KrigingModel

        return KrigingModel(self, samples, progress)

    def _hold_out(self, samples: Samples, held: Bools, progress: Progress) -> Floats:
        from amls_viz.core.methods.kriging.model import hold_out

        return hold_out(self, samples, held, progress)

    @property
    def _distances(self) -> tuple[float, ...] | None:
        return self.stretch if self.stretch and anisotropy(self.stretch) > _STRONG else None

    def _tied(self, **lattice: Any) -> Self:
        return replace(self, detail=self.detail and self.detail._tied(**lattice))

    def _to_data(self) -> dict[str, Any]:
        return super()._to_data() | {"detail": self.detail and self.detail._to_data()}
