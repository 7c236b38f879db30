"""Integrals and means of scattered samples."""

from typing import Any

import numpy as np
from vtkmodules.vtkCommonExecutionModel import vtkAlgorithm

from amls_viz.core.errors import InputError
from amls_viz.core.runtime.parallel import portion
from amls_viz.filters.samples import SamplesFilter
from amls_viz.filters.settings import setting, with_settings
from amls_viz.pipeline import POINTS, Data
from amls_viz.pipeline.integration import Integration
from amls_viz.vtk_common import ghosts, selection
from amls_viz.vtk_common.blocks import attach, blocks_of, copy_into, positions
from amls_viz.vtk_common.convert import to_array
from amls_viz.vtk_common.mesh import Blocks
from amls_viz.vtk_common.selection import Array

_WEIGHTS = "integration_weight"


@with_settings("Samples", without="domain")
class IntegrationFilter(SamplesFilter):
    """The input with integration_weight, and as field data NAME_integral and NAME_mean.

    With no region it integrates over the input's faces if it is a surface, and otherwise over
    the samples' convex hull; but a solid's cell arrays, and all arrays of a solid with blanked
    cells, are summed by the cells' volumes. The weights are those of the first array: 0 where it
    has no value.

    Args:
        output_type: For subclasses: the name of a fixed VTK class for the output.

    Examples:
        >>> from amls_viz.filters import IntegrationFilter
        >>> cloud = pv.Plane(i_size=2, j_size=2).cast_to_poly_points()
        >>> cloud["T"] = 20 + 10 * cloud.points[:, 0]
        >>> integral = IntegrationFilter()
        >>> integral.SetInputData(cloud)
        >>> integral.SetRegion(av.Box((0, 0), (1, 1)))
        >>> pv.wrap(integral.Run()).field_data["T_mean"].round(3).tolist()
        [25.0]
    """

    _ROLES = ("samples", "region")

    SetRegion, GetRegion = setting(None, "A Box, a Polygon or a Surface.")
    SetDegree, GetDegree = setting(3, "Polynomials up to this degree are integrated exactly.")

    def SetRegionData(self, data: Any) -> None:
        """A mesh of faces, closed lines around polygons, or a solid box."""
        self._set_data(1, data)

    def SetRegionConnection(self, port: Any) -> None:
        """As `SetRegionData`, from another algorithm's `GetOutputPort()`."""
        self.SetInputConnection(1, port)

    def FillInputPortInformation(self, port: int, info: Any) -> int:
        info.Set(vtkAlgorithm.INPUT_IS_OPTIONAL(), port)
        return super().FillInputPortInformation(port, info)

    def _execute(self, inputs: list[Any], output: Any) -> None:
        given = self._blocks(inputs[0])
        arrays = self._named(given)
        if not arrays and selection.all_arrays(given):
            arrays = self._arrays(given, (_WEIGHTS,))
        samples = self._samples([_with_masked_hidden(block, arrays) for block in given], arrays)
        region = self._region(inputs[1])
        rule = Integration(samples, self._settings(arrays), region, self._cache, self.notes)
        blocks, degree = copy_into(output, inputs[0]), self.GetDegree()
        if not arrays:
            attach(blocks, _WEIGHTS, rule.weights(None, degree, self._progress)[0])
        for i, (name, on) in enumerate(reversed(arrays)):
            share = portion(self._progress, i / len(arrays), (i + 1) / len(arrays))
            weights, measure = rule.weights(name, degree, share)
            attach(blocks, _WEIGHTS, weights, on)
            used, table = weights != 0, np.atleast_2d(samples.values(name).T).T
            integral = weights[None, used] @ table[used]
            for suffix, result in (("integral", integral), ("mean", integral / measure)):
                output.GetFieldData().AddArray(to_array(f"{name}_{suffix}", result, deep=True))

    def _region(self, data: Any) -> Any:
        if data is None:
            return self.GetRegion()
        if self.GetRegion() is not None:
            raise InputError("There is both a region and a dataset for one. Give just one.")
        return Data(positions(blocks := blocks_of(data)), mesh=Blocks(blocks))


def _with_masked_hidden(block: Any, arrays: list[Array]) -> Any:
    """Where a probe found none of the `arrays`, the cells have no measure."""
    own = selection.all_arrays([block])
    if not (arrays := [array for array in arrays if array.on == POINTS and array in own]):
        return block
    values = np.column_stack([selection.values_of([block], array) for array in arrays])
    return ghosts.with_masked_hidden(block, np.asarray(np.isfinite(values).any(axis=1)))
