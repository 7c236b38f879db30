"""The `Kriging` fits that "auto" should weigh."""

from dataclasses import replace

import numpy as np

from amls_viz.core.methods.base import Method
from amls_viz.core.methods.kriging import Kriging
from amls_viz.core.methods.kriging.settling import settled
from amls_viz.core.samples import Samples

# With a range this many times the survey's size the variogram is linear, and the field levels
# off in a gap like a soap film. Its nugget is the variogram at the nearest sample, or
# this share of that at the nearest block, whose mean has less noise. By trial.
_LONG, _BLOCK_NUGGET = 3.0, 0.1
_SLIGHT = 5.0


def fitted(samples: Samples, detail: Method | None = None) -> Method:
    """Strong anisotropy is the tuner's to find, since it changes what must be held out."""
    return settled(Kriging(detail=detail), samples, _SLIGHT)


def levelling(samples: Samples, detail: Method, blocks: int = Kriging.blocks) -> Method:
    """Nothing is fitted: a likelihood sees how the field varies among samples, not across gaps."""
    size = float(np.ptp(samples.coordinates, axis=0).max())
    linear = Kriging(0.0, _LONG * size, size, 0.0, blocks=blocks, detail=detail)
    method = settled(linear, samples)
    near = _BLOCK_NUGGET * method.block_edge if method.block_edge else samples.apart()
    return replace(method, nugget=near / (_LONG * size))
