"""Multilevel moving least squares."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from amls_viz.core.docstrings import with_options
from amls_viz.core.methods.base import Model
from amls_viz.core.methods.multilevel.options import MultilevelOptions

if TYPE_CHECKING:
    from amls_viz.core.arrays import Bools, Floats
    from amls_viz.core.runtime.parallel import Progress
    from amls_viz.core.samples import Samples


@with_options
@dataclass(frozen=True, repr=False)
class Multilevel(MultilevelOptions):
    """Local polynomials on ever finer lattices: for real surveys, with gaps, tracks and noise.

    It takes a plane off the values, and lays a coarse lattice over the samples. At each node it
    fits a polynomial to what is left, blends these with B-splines, and subtracts the result. Then
    it halves the cells, and repeats. Coarse levels bridge gaps, and fine levels add detail only
    where there are samples, so the cost grows in step with their number.

    Raise `damping` if the field follows the noise, and lower it if peaks are cut off. "auto"
    does this by hold-out validation, and `field.method` shows what it found.

    Examples:
        >>> points = np.random.default_rng(0).random((400, 2))
        >>> values = np.sin(3 * points[:, 0])
        >>> field = av.fit(points, values, av.Multilevel(degree=3, damping=1e-6))
        >>> field([[1 / 3, 0.5]]).round(3)  # sin 1
        array([0.841])
    """

    __module__ = "amls_viz"  # The name that pickles store.

    def _fit(self, samples: Samples, progress: Progress) -> Model:
        from amls_viz.core.methods.multilevel.model import MultilevelModel

        return MultilevelModel(self, samples, progress)

    def _hold_out(self, samples: Samples, held: Bools, progress: Progress) -> Floats:
        from amls_viz.core.methods.multilevel.model import hold_out

        return hold_out(self, samples, [held], progress)[0]

    def _hold_outs(self, samples: Samples, folds: list[Bools], progress: Progress) -> list[Floats]:
        from amls_viz.core.methods.multilevel.model import hold_out, takes_all_folds

        if folds and takes_all_folds(samples):
            return hold_out(self, samples, folds, progress)
        return super()._hold_outs(samples, folds, progress)

    def _tied(self, **lattice: Any) -> Self:
        return replace(self, **lattice)
