"""Approximate moving least squares: a sum of generating functions, with no system to solve."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from amls_viz.core.docstrings import with_options
from amls_viz.core.methods.amls.options import AmlsOptions
from amls_viz.core.methods.base import Model

if TYPE_CHECKING:
    from amls_viz.core.arrays import Bools, Floats
    from amls_viz.core.runtime.parallel import Progress
    from amls_viz.core.samples import Samples


@with_options
@dataclass(frozen=True, repr=False)
class Amls(AmlsOptions):
    """The papers' matrix-free quasi-interpolant: for smooth data, above all on grids.

    Approximate moving least squares solves no system: the field is the sum of each value times a
    generating function, whose width follows the local spacing of the samples. The error falls as
    the spacing to the power `order`, until it saturates at a floor that `D` sets. It does not
    average noise away, nor bridge gaps: for those, take `Multilevel`.

    Examples:
        >>> x = np.linspace(0, 2, 101)
        >>> av.fit(x, np.sin(x), av.Amls(order=4))([1.0]).round(4)  # sin 1
        array([0.8415])
    """

    __module__ = "amls_viz"  # The name that pickles store.

    def _fit(self, samples: Samples, progress: Progress) -> Model:
        from amls_viz.core.methods.amls.resolve import fit_amls

        return fit_amls(self, samples, progress)

    def _hold_out(self, samples: Samples, held: Bools, progress: Progress) -> Floats:
        from amls_viz.core.methods.amls.resolve import hold_out

        return hold_out(self, samples, held, progress)
