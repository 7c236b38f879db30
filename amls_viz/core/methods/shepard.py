"""Shepard's method: moving least squares of degree 0."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from amls_viz.core.methods.base import Method, Model
from amls_viz.core.methods.mls import INTERPOLATE_HELP, NEIGHBORS_HELP
from amls_viz.core.options import option

if TYPE_CHECKING:
    from amls_viz.core.runtime.parallel import Progress
    from amls_viz.core.samples import Samples


@dataclass(frozen=True, repr=False)
class Shepard(Method):
    """A mean of the nearest samples, weighted by distance: it never leaves their range.

    Args:
        neighbors: The samples that each value is made from; more smooth more.
        interpolate: Pass through the samples instead of smoothing them.
    """

    __module__ = "amls_viz"  # The name that pickles store.

    neighbors: int | None = option(None, NEIGHBORS_HELP, int, low=1)
    interpolate: bool = option(True, INTERPOLATE_HELP)

    def _fit(self, samples: Samples, progress: Progress) -> Model:
        from amls_viz.core.methods.mls.model import MovingFit
        from amls_viz.core.methods.mls.settling import settle

        settings = settle(self, samples, 0, self.neighbors, self.interpolate)
        return MovingFit(replace(self, neighbors=settings.neighbors), samples, settings)
