"""What the filters that evaluate fields at targets have in common."""

from collections.abc import Callable
from typing import Any

import numpy as np
from vtkmodules.vtkCommonCore import VTK_DOUBLE
from vtkmodules.vtkCommonDataModel import vtkDataObject, vtkDataSetAttributes

from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.runtime.parallel import Progress, portion
from amls_viz.filters import selection
from amls_viz.filters.datasets import CELLS, activate, attach
from amls_viz.filters.fitting import Fitted, FittingFilter
from amls_viz.filters.selection import Column
from amls_viz.filters.settings import one_of, setting, switch
from amls_viz.filters.support import within_cells
from amls_viz.vtk_common.ghosts import VALID_MASK as VALID_MASK


class EvaluatingFilter(FittingFilter):
    SetOutside, GetOutside = setting(
        "nan",
        '"nan" leaves targets far from the samples empty; "extrapolate" answers there too.',
        one_of("outside", "nan", "extrapolate"),
    )
    SetComputeError, GetComputeError, ComputeErrorOn, ComputeErrorOff = switch(
        True, "Whether to add NAME_error, the half-width of a 90 % band."
    )
    SetComputeGradient, GetComputeGradient, ComputeGradientOn, ComputeGradientOff = switch(
        False, "Whether to add NAME_gradient, with three components for each of NAME's."
    )
    SetValidPointsMaskArrayName, GetValidPointsMaskArrayName = setting(
        VALID_MASK, "The array that is 1 where every field has a value."
    )

    def _evaluate(
        self,
        samples: list[Any],
        columns: list[Column],
        blocks: list[Any],
        targets: Floats,
        values_at: Callable[[Any, Progress], Floats],
    ) -> None:
        """Add each column's arrays to `blocks`, whose points are the `targets`."""
        valid = np.ones(len(targets), bool)
        surface = blocks if "target" in self._ROLES else []
        for fitted, progress in self._fit_each(samples, columns, targets.shape[1], surface):
            values = values_at(fitted.field, portion(progress, 0, 0.25))
            asked = self._fill_cells(values, samples, fitted, targets, portion(progress, 0.25, 0.3))
            missing = np.isnan(values)
            valid &= ~_lacking(missing, fitted.values)
            extras = self._extras(fitted.field, asked, missing, portion(progress, 0.3, 1))
            attach(blocks, fitted.column.name, self._filled(values, fitted, targets))
            for suffix, extra in extras.items():
                attach(blocks, self._free_name(f"{fitted.column.name}_{suffix}", columns), extra)
        attach(blocks, self.GetValidPointsMaskArrayName() or VALID_MASK, valid)
        for column in _in_rising_rank(samples, columns):
            activate(blocks, column.name)
        if empty := int((~valid).sum()):
            self._notes.append(f"{empty:,} of {len(valid):,} targets are beyond the samples.")

    def _fill_cells(
        self, values: Floats, samples: list[Any], fitted: Fitted, targets: Floats, told: Progress
    ) -> Floats:
        """Answer for the targets in a cell array's cells, and return where each was asked."""
        if fitted.column.on != CELLS:
            return targets
        unanswered = ~_valued(values)
        known = _valued(fitted.values)
        if (weights := self._weights(samples, CELLS)) is not None:
            known &= weights > 0
        rows, places = within_cells(samples, known, targets, unanswered)
        if len(rows):
            values[rows] = fitted.field(places, "extrapolate", progress=told)
            targets = targets.copy()
            targets[rows] = places
        return targets

    def _announce_scalars(self, info: Any, samples: list[Any], columns: list[Column]) -> None:
        """Imaging filters allocate by what they are told before the data come."""
        arrays = selection.columns_of(samples)
        for column in _in_rising_rank(samples, columns):
            if (width := arrays[column].GetNumberOfComponents()) != 3:  # Those become vectors.
                vtkDataObject.SetPointDataActiveScalarInfo(info, VTK_DOUBLE, width)

    def _early_samples(self) -> list[Any]:
        """For RequestInformation, before the pipeline has brought them."""
        port = self._ROLES.index("samples")
        connection = self.GetInputConnection(port, 0)
        connection.GetProducer().Update(connection.GetIndex())
        return self._sample_blocks(self._input(port))

    def _extras(
        self, field: Any, targets: Floats, missing: Bools, progress: Progress
    ) -> dict[str, Floats]:
        extras: dict[str, Floats] = {}
        if not (self.GetComputeGradient() or self.GetComputeError()):
            return extras
        # The values have shown where there is support, which spares testing for it again.
        empty = missing if missing.ndim == 1 else np.asarray(missing.all(axis=1))
        targets = np.where(empty[:, None], np.nan, targets) if empty.any() else targets
        if self.GetComputeError():
            extras["error"] = field.error(
                targets, "extrapolate", progress=portion(progress, 0, 0.8)
            )
            extras["error"][missing] = np.nan
        if self.GetComputeGradient():
            gradient = np.zeros((*missing.shape, 3))
            gradient[..., : targets.shape[1]] = field.gradient(
                targets, "extrapolate", progress=portion(progress, 0.8, 1)
            )
            gradient[missing] = np.nan
            extras["gradient"] = gradient.reshape(-1, 3 * int(np.prod(missing.shape[1:])))
        return extras

    def _filled(self, values: Floats, fitted: Fitted, targets: Floats) -> Floats:
        """`values`, with whatever stands in for those that are missing."""
        return values

    def _free_name(self, name: str, columns: list[Column]) -> str:
        free = name
        while any(column.name == free for column in columns):
            free += "_"
        if free != name:
            self._notes.append(f"The samples have their own {name!r}, so the new one is {free!r}.")
        return free


def _in_rising_rank(samples: list[Any], columns: list[Column]) -> list[Column]:
    """The last is to be active: the samples' own active scalars, or else the first column."""
    active = selection.in_role(samples, vtkDataSetAttributes.SCALARS)
    return [*columns[::-1], *(column for column in columns if column in active)]


def _valued(values: Floats) -> Bools:
    """The rows with a value for some component."""
    return np.asarray(np.isfinite(np.atleast_2d(values.T)).any(axis=0))


def _lacking(missing: Bools, samples: Floats) -> Bools:
    """Targets with no value for some component that has samples."""
    if missing.ndim == 1:
        return missing
    return np.asarray(missing[:, np.isfinite(samples).any(axis=0)].any(axis=1))
