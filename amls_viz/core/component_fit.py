"""The components of a field that share their samples, with all that is derived from them."""

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.domains.gaps import gaps
from amls_viz.core.methods.base import Model
from amls_viz.core.runtime.parallel import Progress
from amls_viz.core.samples import Samples
from amls_viz.core.validation.band import Band
from amls_viz.core.validation.folds import block_folds, single_folds
from amls_viz.core.validation.holdout import ENOUGH, HoldOut, rmse


class ComponentFit:
    def __init__(self, components: Ints, samples: Samples, model: Model) -> None:
        self.components, self.samples, self.model = components, samples, model
        self.chart = samples.chart
        self._hold_outs: dict[bool, HoldOut | None] = {}
        self._band: Band | None = None

    def supported(self, places: Floats) -> Bools:
        return self.chart.supported(self.samples, places)

    def hold_out(self, blocks: bool) -> HoldOut | None:
        if blocks not in self._hold_outs:
            samples = self.samples
            folds = block_folds(samples, max(gaps(samples))) if blocks else single_folds(samples)
            self._hold_outs[blocks] = folds and HoldOut(self.model.method, self.samples, folds)
        return self._hold_outs[blocks]

    def residuals(self, blocks: bool, enough: float, progress: Progress = None) -> Floats:
        """Per sample."""
        hold_out = self.hold_out(blocks)
        return (
            hold_out.residuals(enough, progress)
            if hold_out
            else np.full_like(self.samples.values, np.nan)
        )

    def rmse(self, blocks: bool) -> Floats:
        return rmse(self.residuals(blocks, ENOUGH))

    def band(self, progress: Progress) -> Band:
        if self._band is None:
            hold_outs = [found for blocks in (False, True) if (found := self.hold_out(blocks))]
            self._band = Band(self.samples, hold_outs, progress)
        return self._band

    def scales(self) -> Floats:
        own = self.model.scales()
        return self.chart.scales(self.samples) if own is None else own
