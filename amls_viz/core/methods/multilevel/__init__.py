"""Multilevel moving least squares."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from amls_viz.core.methods.base import Model
from amls_viz.core.methods.multilevel.options import MultilevelOptions

if TYPE_CHECKING:
    from amls_viz.core.arrays import Bools, Floats
    from amls_viz.core.runtime.parallel import Progress
    from amls_viz.core.samples import Samples


@dataclass(frozen=True, repr=False)
class Multilevel(MultilevelOptions):
    """Local polynomials on ever finer lattices: for real surveys, with gaps, tracks and noise.

    Args:
        degree: Of the polynomials, from 0 to 4.
        damping: Smoothing where samples are thin: near 1e-7 for exact data, near 1 for noisy data.
            One number, or one per level from the coarsest, of which the last repeats.
    """

    __module__ = "amls_viz"  # The name that pickles store.

    def _fit(self, samples: Samples, progress: Progress) -> Model:
        from amls_viz.core.methods.multilevel.model import MultilevelModel

        return MultilevelModel(self, samples, progress)

    def _hold_out(self, samples: Samples, held: Bools, progress: Progress) -> Floats:
        from amls_viz.core.methods.multilevel.model import hold_out

        return hold_out(self, samples, held, progress)

    def _tied(self, **lattice: Any) -> Self:
        return replace(self, **lattice)
