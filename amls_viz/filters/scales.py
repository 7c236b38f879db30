"""The local spacing of a cloud, a structured patch or a mesh."""

from typing import Any

from amls_viz.filters.samples import FittingFilter
from amls_viz.pipeline.scales import local_scales
from amls_viz.vtk_common.blocks import activate, attach, copy_into


class LocalScalesFilter(FittingFilter):
    """The input with local_scale, the scale V at each point. It needs no array.

    With `Amls` as the method, its `scales` option chooses the estimator.

    Args:
        output_type: For subclasses: the name of a fixed VTK class for the output.

    Examples:
        >>> from amls_viz.filters import LocalScalesFilter
        >>> scales = LocalScalesFilter()
        >>> scales.SetInputData(pv.ImageData(dimensions=(9, 9, 1), spacing=(2, 2, 1)))
        >>> print(pv.wrap(scales.Run())["local_scale"][40].round(3))
        2.0
    """

    def _execute(self, inputs: list[Any], output: Any) -> None:
        samples = self._samples(self._blocks(inputs[0]), [])
        scales = local_scales(samples, self._settings([]), self.notes, self._progress, self._cache)
        blocks = copy_into(output, inputs[0])
        attach(blocks, "local_scale", scales)
        activate(blocks, "local_scale")
