"""Samples onto any dataset."""

import math
from typing import Any

import numpy as np

from amls_viz import pipeline
from amls_viz.core.arrays import Floats, as_floats, finite_rows
from amls_viz.core.errors import InputError
from amls_viz.core.options import Column, Option
from amls_viz.filters.evaluating import EvaluatingFilter
from amls_viz.filters.settings import setting, setting_to, switch, with_settings
from amls_viz.vtk_common.blocks import copy_into, positions
from amls_viz.vtk_common.mesh import Blocks
from amls_viz.vtk_common.selection import values_of

_KEPT_FOR_SCRIPTS = "Kept so that scripts for vtkPointInterpolator run; it has no effect."


def _null_value(given: Any) -> float:
    if (number := as_floats(given, "The null value")).ndim:
        raise InputError(f"The null value is {given!r}, but must be one number.")
    return float(number)


@with_settings("Map")
class ApproximateFilter(EvaluatingFilter):
    """The fields of the source's samples, at the points of the input.

    It has the inputs and the settings of vtkPointInterpolator, but its null value is NaN. The
    output is the input with NAME, NAME_error and vtkValidPointMask.

    Args:
        output_type: For subclasses: the name of a fixed VTK class for the output.

    Examples:
        >>> from amls_viz.filters import ApproximateFilter
        >>> cloud = pv.Plane(i_size=2, j_size=2).cast_to_poly_points()
        >>> cloud["T"] = 20 + 10 * cloud.points[:, 0]
        >>> mapper = ApproximateFilter()
        >>> mapper.SetInputData(pv.Line((-0.5, 0, 0), (0.5, 0, 0)))
        >>> mapper.SetSourceData(cloud)
        >>> mapper.SetArrayNames("T")
        >>> pv.wrap(mapper.Run())["T"].round(2).tolist()
        [15.0, 25.0]
    """

    _ROLES = ("target", "samples")
    MASK_POINTS, NULL_VALUE, CLOSEST_POINT = range(3)

    SetNullPointsStrategy, GetNullPointsStrategy = setting(
        NULL_VALUE,
        "Targets beyond the samples get the null value, or the value of the closest sample.",
        Option("The null-points strategy", NULL_VALUE, "", int, choices=(0, 1, 2)).checked,
    )
    SetNullPointsStrategyToMaskPoints = setting_to(SetNullPointsStrategy, MASK_POINTS)
    SetNullPointsStrategyToNullValue = setting_to(SetNullPointsStrategy, NULL_VALUE)
    SetNullPointsStrategyToClosestPoint = setting_to(SetNullPointsStrategy, CLOSEST_POINT)
    SetNullValue, GetNullValue = setting(
        math.nan, "The value of targets beyond the samples.", _null_value
    )
    SetPassPointArrays, GetPassPointArrays, PassPointArraysOn, PassPointArraysOff = switch(
        True, "Whether the target keeps its point arrays."
    )
    SetPassCellArrays, GetPassCellArrays, PassCellArraysOn, PassCellArraysOff = switch(
        True, "Whether the target keeps its cell arrays."
    )
    SetPassFieldArrays, GetPassFieldArrays, PassFieldArraysOn, PassFieldArraysOff = switch(
        True, "Whether the target keeps its field data."
    )
    SetKernel, GetKernel = setting(None, _KEPT_FOR_SCRIPTS)
    SetLocator, GetLocator = setting(None, _KEPT_FOR_SCRIPTS)
    (
        SetPromoteOutputArrays,
        GetPromoteOutputArrays,
        PromoteOutputArraysOn,
        PromoteOutputArraysOff,
    ) = switch(True, _KEPT_FOR_SCRIPTS)
    _set_excluded, _excluded = setting(
        (),
        "The source's arrays that are left out.",
        Option("The excluded array", (), "", Column, repeated=True).checked,
    )

    def SetSourceData(self, data: Any) -> None:
        """Takes a VTK dataset as the samples."""
        self._set_data(1, data)

    def SetSourceConnection(self, port: Any) -> None:
        """Takes another algorithm's `GetOutputPort()` as the samples."""
        self.SetInputConnection(1, port)

    def GetSource(self) -> Any:
        """The dataset of samples, or None."""
        return self._input(1)

    def AddExcludedArray(self, name: str) -> None:
        """Leaves out the source's array of this name."""
        self._set_excluded((*self._excluded(), name))

    def ClearExcludedArrays(self) -> None:
        """Leaves no array out."""
        self._set_excluded(())

    def GetNumberOfExcludedArrays(self) -> int:
        """How many arrays are left out."""
        return len(self._excluded())

    def GetExcludedArray(self, index: int) -> str | None:
        """The name of the excluded array at `index`, or None."""
        return self._excluded()[index] if 0 <= index < len(self._excluded()) else None

    def RequestInformation(self, request: Any, inInfo: Any, outInfo: Any) -> int:
        if self.GetInput().IsA("vtkImageData"):
            with self._looking_ahead():
                self._announce_scalars(outInfo.GetInformationObject(0), self._excluded())
        return super().RequestInformation(request, inInfo, outInfo)

    def _execute(self, inputs: list[Any], output: Any) -> None:
        arrays = self._arrays(given := self._blocks(inputs[1]), self._excluded())
        samples = self._samples(given, arrays)
        blocks = copy_into(output, inputs[0])
        known = (array for array in self._covariates_in(blocks) if array.on == pipeline.POINTS)
        columns = {array.name: values_of(blocks, array) for array in known}
        for block in blocks:
            if not self.GetPassPointArrays():
                block.GetPointData().Initialize()
            if not self.GetPassCellArrays():
                block.GetCellData().Initialize()
        for data in () if self.GetPassFieldArrays() else (output, *blocks):
            data.GetFieldData().Initialize()
        facts = self._target_facts or (
            samples.facts if inputs[0] is inputs[1] else pipeline.Facts()
        )
        target = pipeline.Data(positions(blocks), columns, mesh=Blocks(blocks), facts=facts)
        plan = pipeline.plan(samples, self._settings(arrays), target, **self._plan_options)
        self._evaluate(plan, given, arrays, blocks)

    def _filled(self, values: Floats, plan: pipeline.Plan, name: str) -> Floats:
        values = values.copy()
        if self.GetNullPointsStrategy() == self.CLOSEST_POINT:
            _take_closest(values, plan, name)
        values[np.isnan(values)] = self.GetNullValue()
        return values


def _take_closest(values: Floats, plan: pipeline.Plan, name: str) -> None:
    from amls_viz.core.spatial.neighbors import Tree

    scales = np.array(plan.settings.axis_scales or (1, 1, 1))[: plan.settings.dims]
    points, targets, samples = plan.points(name), plan.targets, plan.samples.values(name)
    for found, given in zip(np.atleast_2d(values.T), np.atleast_2d(samples.T), strict=True):
        wanted = np.isnan(found) & finite_rows(targets)
        known = np.isfinite(given) & finite_rows(points)
        if wanted.any() and known.any():
            _, closest = Tree(points[known] * scales).query(targets[wanted] * scales, 1)
            found[wanted] = given[known][closest[:, 0]]
