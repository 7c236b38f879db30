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


@dataclass(frozen=True, repr=False)
class Amls(AmlsOptions):
    """The papers' matrix-free quasi-interpolant: for smooth data, above all on grids.

    Args:
        order: Of convergence: 2, 4, 6 or 8.
        D: The generating function's squared width, in local scales; by default from `tolerance`.
        weight: "gaussian", "wendland" or, on a lattice, "bspline".
        scales: "auto", "differences", "patches" or "cells"; or one number, or one per sample.
        correct: Keep the accuracy up to the edge. False gives the papers' bare sum.
        iterations: Passes that add the residuals back. By default only scatter has any.
        summation: "auto", "direct", "cutoff" or "taylor".
        tolerance: The relative error allowed to summation and saturation.
        straighten: Sum in the lattice's own coordinates. By default only where round terms fail.
    """

    __module__ = "amls_viz"  # The name that pickles store.

    def _fit(self, samples: Samples, progress: Progress) -> Model:
        from amls_viz.core.methods.amls.resolve import fit_amls

        return fit_amls(self, samples, progress)

    def _hold_out(self, samples: Samples, held: Bools, progress: Progress) -> Floats:
        from amls_viz.core.methods.amls.resolve import hold_out

        return hold_out(self, samples, held, progress)
