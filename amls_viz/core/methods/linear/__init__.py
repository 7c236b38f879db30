"""Linear interpolation on Delaunay simplices."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from amls_viz.core.methods.base import Model
from amls_viz.core.methods.linear.options import LinearOptions

if TYPE_CHECKING:
    from amls_viz.core.arrays import Bools, Floats
    from amls_viz.core.runtime.parallel import Progress
    from amls_viz.core.samples import Samples


@dataclass(frozen=True, repr=False)
class Linear(LinearOptions):
    """Flat triangles between the samples (a TIN): it meets them, and never leaves their range.

    It has no options, and ignores weights. In space its pieces are tetrahedra.
    """

    __module__ = "amls_viz"  # The name that pickles store.

    def _fit(self, samples: Samples, progress: Progress) -> Model:
        from amls_viz.core.methods.linear.model import LinearModel

        return LinearModel(self, samples)

    def _hold_out(self, samples: Samples, held: Bools, progress: Progress) -> Floats:
        from amls_viz.core.methods.linear.model import bordering

        rest = samples.subset(bordering(self, samples, held))
        return self._fit(rest, None).values(samples.places[held], progress)
