"""What the filters that evaluate fields at targets have in common."""

import contextlib
from collections.abc import Iterator
from typing import Any

from vtkmodules.vtkCommonCore import VTK_DOUBLE
from vtkmodules.vtkCommonDataModel import vtkDataObject, vtkDataSetAttributes

from amls_viz.core.arrays import Floats
from amls_viz.core.options import options_of
from amls_viz.filters.samples import FittingFilter
from amls_viz.filters.settings import setting, with_settings
from amls_viz.pipeline import Facts, FitCache, Outcome, Plan, Settings, execute
from amls_viz.vtk_common import selection
from amls_viz.vtk_common.blocks import activate, attach
from amls_viz.vtk_common.ghosts import VALID_MASK
from amls_viz.vtk_common.selection import Array


@with_settings("Output")
class EvaluatingFilter(FittingFilter):
    SetValidPointsMaskArrayName, GetValidPointsMaskArrayName = setting(
        VALID_MASK, "The array that is 1 where every field has a value."
    )

    def __init__(self, output_type: str = "vtkDataObject") -> None:
        super().__init__(output_type)
        self._outcome: Outcome | None = None
        self._target_facts: Facts | None = None
        self._plan_options: dict[str, Any] = {}

    def Adopt(
        self,
        settings: Settings,
        facts: Facts | None = None,
        target_facts: Facts | None = None,
        cache: FitCache | None = None,
        **plan_options: Any,
    ) -> None:
        """Take all `settings` at once, and what the files of samples and target say of them."""
        self._given |= {each.name: getattr(settings, each.name) for each in options_of(Settings)}
        self._facts, self._target_facts, self._plan_options = facts, target_facts, plan_options
        self._cache = cache or self._cache
        self.Modified()

    def GetOutcome(self) -> Outcome | None:
        """The pipeline's plan, arrays and notes, from the latest execution."""
        return self._outcome

    def RequestData(self, request: Any, inInfo: Any, outInfo: Any) -> int:
        self._outcome = None
        return super().RequestData(request, inInfo, outInfo)

    def _evaluate(self, plan: Plan, samples: list[Any], arrays: list[Array], to: list[Any]) -> None:
        """Add the plan's arrays to the blocks `to`, whose points are its targets."""
        self._outcome = outcome = execute(plan, self._progress, self._cache)
        self._fields = outcome.fields
        self.notes += outcome.notes
        for name, values in outcome.arrays.items():
            attach(to, name, self._filled(values, plan, name) if name in outcome.fields else values)
        attach(to, self.GetValidPointsMaskArrayName() or VALID_MASK, outcome.valid)
        for array in _in_rising_rank(samples, arrays):
            activate(to, array.name)

    def _filled(self, values: Floats, plan: Plan, name: str) -> Floats:
        """`values`, with whatever stands in for those that are missing."""
        return values

    @contextlib.contextmanager
    def _looking_ahead(self) -> Iterator[None]:
        """For RequestInformation. RequestData meets any note or error again, and reports it."""
        notes, self.notes = self.notes, []
        with contextlib.suppress(Exception):
            yield
        self.notes = notes

    def _announce_scalars(
        self, info: Any, excluded: tuple[str, ...] = ()
    ) -> tuple[list[Any], list[Array]]:
        """Imaging filters allocate before the data come, so fetch the samples and their arrays."""
        port = self._ROLES.index("samples")
        connection = self.GetInputConnection(port, 0)
        connection.GetProducer().Update(connection.GetIndex())
        samples = self._blocks(self._input(port))
        arrays, found = self._arrays(samples, excluded), selection.all_arrays(samples)
        for array in _in_rising_rank(samples, arrays):
            if (width := found[array].GetNumberOfComponents()) != 3:  # Those become vectors.
                vtkDataObject.SetPointDataActiveScalarInfo(info, VTK_DOUBLE, width)
        return samples, arrays


def _in_rising_rank(samples: list[Any], arrays: list[Array]) -> list[Array]:
    """The last is to be active: the samples' own active scalars, or else the first array."""
    active = selection.in_role(samples, vtkDataSetAttributes.SCALARS)
    return [*arrays[::-1], *(array for array in arrays if array in active)]
