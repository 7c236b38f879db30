"""Classical moving least squares."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from amls_viz.core.docstrings import with_options
from amls_viz.core.methods.base import Method, Model
from amls_viz.core.options import option

if TYPE_CHECKING:
    from amls_viz.core.arrays import Bools, Floats
    from amls_viz.core.runtime.parallel import Progress
    from amls_viz.core.samples import Samples

NEIGHBORS_HELP = "Samples that each value is made from. More smooth more."
INTERPOLATE_HELP = "Pass through the samples instead of smoothing them."


@with_options
@dataclass(frozen=True, repr=False)
class Mls(Method):
    """A polynomial fitted around each target: the most accurate on smooth, even samples.

    This is classical moving least squares: the nearest samples are weighted by distance, and one
    small system is solved for each target. Polynomials up to `degree` are reproduced exactly. The
    degree is lowered where the neighbours cannot carry it, and the report counts those places.
    Across gaps and between tracks, `Multilevel` is safer.

    Examples:
        >>> points = np.random.default_rng(0).random((400, 2))
        >>> field = av.fit(points, points[:, 0] * points[:, 1], av.Mls(degree=2))
        >>> field([[0.5, 0.4]]).round(9)
        array([0.2])
    """

    __module__ = "amls_viz"  # The name that pickles store.

    degree: int = option(2, "Degree of the local polynomials.", low=0, high=6)
    neighbors: int | None = option(None, NEIGHBORS_HELP, int, low=1)
    interpolate: bool = option(False, INTERPOLATE_HELP)

    def _fit(self, samples: Samples, progress: Progress) -> Model:
        return self._fit_part(samples, samples)

    def _hold_out(self, samples: Samples, held: Bools, progress: Progress) -> Floats:
        return self._fit_part(samples, samples.subset(~held)).values(samples.places[held], progress)

    def _fit_part(self, samples: Samples, part: Samples) -> Model:
        """Fit `part` with the settings that suit all the `samples`."""
        from amls_viz.core.methods.mls.model import MovingFit
        from amls_viz.core.methods.mls.settling import settle

        settings = settle(self, samples, self.degree, self.neighbors, self.interpolate)
        return MovingFit(replace(self, neighbors=settings.neighbors), part, settings)
