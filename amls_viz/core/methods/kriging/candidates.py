"""The `Kriging` fits that "auto" should weigh."""

from dataclasses import replace

import numpy as np

from amls_viz.core.methods.base import Method
from amls_viz.core.methods.kriging import Kriging
from amls_viz.core.methods.kriging.settling import settled
from amls_viz.core.samples import Samples

# With a range this many times the survey's size the variogram is linear, and the field levels
# off in a gap like a soap film. Its nugget is a share of the variogram at one block. By trial.
_LONG, _NUGGET = 3.0, 0.1


def fitted(samples: Samples, detail: Method | None = None) -> Method:
    return settled(Kriging(detail=detail), samples)


def levelling(samples: Samples, detail: Method, blocks: int = Kriging.blocks) -> Method:
    """Nothing is fitted: a likelihood sees how the field varies among samples, not across gaps."""
    size = float(np.ptp(samples.coordinates, axis=0).max())
    linear = Kriging(0.0, _LONG * size, size, 0.0, blocks=blocks, detail=detail)
    method = settled(linear, samples)
    assert method.softening is not None
    return replace(method, nugget=_NUGGET * 3 * method.softening / (_LONG * size))
