"""Linear interpolation on Delaunay simplices."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from amls_viz.core.docstrings import with_options
from amls_viz.core.methods.base import Model
from amls_viz.core.methods.linear.options import LinearOptions

if TYPE_CHECKING:
    from amls_viz.core.arrays import Bools, Floats
    from amls_viz.core.runtime.parallel import Progress
    from amls_viz.core.samples import Samples


@with_options
@dataclass(frozen=True, repr=False)
class Linear(LinearOptions):
    """Flat triangles between the samples (a TIN): it meets them, and never leaves their range.

    The triangles are Delaunay's, and in space they are tetrahedra. There is nothing to choose,
    and weights are ignored. Noise is not smoothed, and the slope jumps at every edge.

    Examples:
        >>> av.fit([[0, 0], [1, 0], [0, 1]], [0, 10, 20], av.Linear())([[0.25, 0.25]])
        array([7.5])
    """

    __module__ = "amls_viz"  # The name that pickles store.

    def _fit(self, samples: Samples, progress: Progress) -> Model:
        from amls_viz.core.methods.linear.model import LinearModel

        return LinearModel(self, samples)

    def _hold_out(self, samples: Samples, held: Bools, progress: Progress) -> Floats:
        from amls_viz.core.methods.linear.model import bordering

        rest = samples.subset(bordering(self, samples, held))
        return self._fit(rest, None).values(samples.places[held], progress)
