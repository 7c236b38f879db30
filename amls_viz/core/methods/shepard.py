"""Shepard's method: moving least squares of degree 0."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from amls_viz.core.docstrings import with_options
from amls_viz.core.methods.base import Method, Model
from amls_viz.core.methods.mls import INTERPOLATE_HELP, NEIGHBORS_HELP
from amls_viz.core.options import option

if TYPE_CHECKING:
    from amls_viz.core.runtime.parallel import Progress
    from amls_viz.core.samples import Samples


@with_options
@dataclass(frozen=True, repr=False)
class Shepard(Method):
    """A mean of the nearest samples, weighted by distance: it never leaves their range.

    It is `Mls` of degree 0, a form of inverse distance weighting. It is robust, but reproduces
    no slope: a plane comes out in terraces around the samples.

    Examples:
        >>> corners = [[0, 0], [1, 0], [0, 1], [1, 1]]
        >>> av.fit(corners, [1, 2, 3, 4], av.Shepard())([[0, 0], [0.5, 0.5]]).round(3)
        array([1. , 2.5])
    """

    __module__ = "amls_viz"  # The name that pickles store.

    neighbors: int | None = option(None, NEIGHBORS_HELP, int, low=1)
    interpolate: bool = option(True, INTERPOLATE_HELP)

    def _fit(self, samples: Samples, progress: Progress) -> Model:
        from amls_viz.core.methods.mls.model import MovingFit
        from amls_viz.core.methods.mls.settling import settle

        settings = settle(self, samples, 0, self.neighbors, self.interpolate)
        return MovingFit(replace(self, neighbors=settings.neighbors), samples, settings)
