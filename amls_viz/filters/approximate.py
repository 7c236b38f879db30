"""Samples onto any dataset."""

import contextlib
import math
from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats, finite_rows
from amls_viz.filters.datasets import copy_into, positions
from amls_viz.filters.evaluating import EvaluatingFilter
from amls_viz.filters.fitting import Fitted
from amls_viz.filters.settings import names, number, one_of, setting, setting_to, switch

_KEPT_FOR_SCRIPTS = "Kept so that scripts for vtkPointInterpolator run; it has no effect."


class ApproximateFilter(EvaluatingFilter):
    """The fields of the source's samples, at the points of the input.

    It has the inputs and the settings of vtkPointInterpolator, but its null value is NaN. The
    output is the input with NAME, NAME_error and vtkValidPointMask.
    """

    _ROLES = ("target", "samples")
    MASK_POINTS, NULL_VALUE, CLOSEST_POINT = range(3)

    SetNullPointsStrategy, GetNullPointsStrategy = setting(
        NULL_VALUE,
        "Targets beyond the samples get the null value, or the value of the closest sample.",
        one_of("The null-points strategy", MASK_POINTS, NULL_VALUE, CLOSEST_POINT),
    )
    SetNullPointsStrategyToMaskPoints = setting_to(SetNullPointsStrategy, MASK_POINTS)
    SetNullPointsStrategyToNullValue = setting_to(SetNullPointsStrategy, NULL_VALUE)
    SetNullPointsStrategyToClosestPoint = setting_to(SetNullPointsStrategy, CLOSEST_POINT)
    SetNullValue, GetNullValue = setting(
        math.nan, "The value of targets beyond the samples.", number("The null value")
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
    _set_excluded, _excluded = setting((), "The source's arrays that are left out.", names)

    def SetSourceData(self, data: Any) -> None:
        self._set_data(1, data)

    def SetSourceConnection(self, port: Any) -> None:
        self.SetInputConnection(1, port)

    def GetSource(self) -> Any:
        return self._input(1)

    def AddExcludedArray(self, name: str) -> None:
        self._set_excluded((*self._excluded(), name))

    def ClearExcludedArrays(self) -> None:
        self._set_excluded(())

    def GetNumberOfExcludedArrays(self) -> int:
        return len(self._excluded())

    def GetExcludedArray(self, index: int) -> str | None:
        return self._excluded()[index] if 0 <= index < len(self._excluded()) else None

    def RequestInformation(self, request: Any, inInfo: Any, outInfo: Any) -> int:
        if self.GetInput().IsA("vtkImageData"):
            notes, self._notes = self._notes, []
            with contextlib.suppress(Exception):  # RequestData meets it again, and reports it.
                samples = self._early_samples()
                columns = self._columns(samples, self._excluded())
                self._announce_scalars(outInfo.GetInformationObject(0), samples, columns)
            self._notes = notes
        return super().RequestInformation(request, inInfo, outInfo)

    def _execute(self, inputs: list[Any], output: Any) -> None:
        samples = self._sample_blocks(inputs[1])
        columns = self._columns(samples, self._excluded())
        blocks = copy_into(output, inputs[0])
        for block in blocks:
            if not self.GetPassPointArrays():
                block.GetPointData().Initialize()
            if not self.GetPassCellArrays():
                block.GetCellData().Initialize()
        for data in () if self.GetPassFieldArrays() else (output, *blocks):
            data.GetFieldData().Initialize()
        targets, outside = positions(blocks)[:, : self._width()], self.GetOutside()
        self._evaluate(
            samples, columns, blocks, targets, lambda f, told: f(targets, outside, progress=told)
        )

    def _filled(self, values: Floats, fitted: Fitted, targets: Floats) -> Floats:
        if self.GetNullPointsStrategy() == self.CLOSEST_POINT:
            self._take_closest(values, fitted, targets)
        values[np.isnan(values)] = self.GetNullValue()
        return values

    def _take_closest(self, values: Floats, fitted: Fitted, targets: Floats) -> None:
        from amls_viz.core.spatial.neighbors import Tree

        scales = np.array(self.GetAxisScales() or (1, 1, 1))[: targets.shape[1]]
        for found, given in zip(
            np.atleast_2d(values.T), np.atleast_2d(fitted.values.T), strict=True
        ):
            wanted = np.isnan(found) & finite_rows(targets)
            known = np.isfinite(given) & finite_rows(fitted.points)
            if wanted.any() and known.any():
                _, closest = Tree(fitted.points[known] * scales).query(targets[wanted] * scales, 1)
                found[wanted] = given[known][closest[:, 0]]
