"""Multilevel moving least squares."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from amls_viz.core.methods.base import Method, Model
from amls_viz.core.options import option

if TYPE_CHECKING:
    from amls_viz.core.arrays import Bools, Floats
    from amls_viz.core.runtime.parallel import Progress
    from amls_viz.core.samples import Samples


@dataclass(frozen=True)
class Multilevel(Method):
    """Local polynomials on ever finer lattices: for real surveys, with gaps, tracks and noise."""

    degree: int = option(2, "Degree of the local polynomials.", low=0, high=4)
    damping: float | tuple[float, ...] = option(
        0.1,
        "Smoothing where samples are thin: near 1e-7 for exact data, near 1 for noisy data. "
        "One number, or one per level from the coarsest, of which the last repeats.",
        low=0,
        many=True,
    )
    stretch: tuple[float, ...] | None = option(
        None, "A matrix, row by row, that is applied to coordinates.", float, many=True, hidden=True
    )
    box: tuple[float, ...] | None = option(
        None, "The lowest and highest corner that the lattice spans.", float, many=True, hidden=True
    )

    def _fit(self, samples: Samples, progress: Progress) -> Model:
        from amls_viz.core.methods.multilevel.model import MultilevelModel

        return MultilevelModel(self, samples, progress)

    def _hold_out(self, samples: Samples, held: Bools, progress: Progress) -> Floats:
        from amls_viz.core.methods.multilevel.model import hold_out

        return hold_out(self, samples, held, progress)
