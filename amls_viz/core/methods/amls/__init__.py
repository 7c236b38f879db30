"""Approximate moving least squares: a sum of generating functions, with no system to solve."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from amls_viz.core.methods.amls.options import AmlsOptions
from amls_viz.core.methods.base import Model

if TYPE_CHECKING:
    from amls_viz.core.arrays import Bools, Floats
    from amls_viz.core.runtime.parallel import Progress
    from amls_viz.core.samples import Samples


@dataclass(frozen=True)
class Amls(AmlsOptions):
    """The papers' matrix-free quasi-interpolant: for smooth data, above all on grids."""

    __module__ = "amls_viz"  # The name that pickles store.

    def _fit(self, samples: Samples, progress: Progress) -> Model:
        from amls_viz.core.methods.amls.resolve import fit_amls

        return fit_amls(self, samples, progress)

    def _hold_out(self, samples: Samples, held: Bools, progress: Progress) -> Floats:
        from amls_viz.core.methods.amls.resolve import hold_out

        return hold_out(self, samples, held, progress)
