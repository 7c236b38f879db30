"""The plain columns of a field, as they were fitted."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.component_fit import ComponentFit
from amls_viz.core.covariates.trend import Trend
from amls_viz.core.inputs import Inputs
from amls_viz.core.sharing import Joint, joint_bands, joint_values


@dataclass(frozen=True)
class Columns:
    """The K plain columns that a kind made: the covariates' trend, and models of the rest."""

    fits: list[ComponentFit]
    count: int
    trend: Trend | None
    inputs: Inputs
    """As the user gave them, before the kind made columns of their values."""
    _latest: list[np.ndarray] = field(default_factory=list, repr=False)

    @cached_property
    def for_values(self) -> list[Joint]:
        return joint_values(self.fits, self.inputs.points)

    @cached_property
    def for_bands(self) -> list[ComponentFit]:
        return joint_bands(self.fits, self.inputs)

    def supported(self, points: Floats) -> Bools:
        """(K, M). The latest is kept, since the band is mostly wanted where the values were."""
        latest = self._latest[:]
        if not latest or not np.array_equal(latest[0], points):
            found = np.zeros((self.count, len(points)), np.bool_)
            for fit in self.fits:
                found[fit.components] = fit.supported(fit.chart.locate(points))
            self._latest[:] = latest = [points.copy(), found]
        return np.asarray(latest[1])

    def with_trend(self, values: Floats, covariates: Floats | None) -> Floats:
        return (
            values if self.trend is None or covariates is None else values + self.trend(covariates)
        )
