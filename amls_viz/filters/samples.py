"""From a filter's settings and its dataset to the pipeline's `Settings` and `Data`."""

from typing import Any, ClassVar

from amls_viz.core.errors import InputError
from amls_viz.core.options import Column, Option, items, options_of
from amls_viz.filters.algorithm import Algorithm
from amls_viz.filters.settings import OWN_DEFAULTS, with_settings
from amls_viz.pipeline import CELLS, POINTS, Data, Facts, FitCache, Settings
from amls_viz.vtk_common import selection
from amls_viz.vtk_common.blocks import blocks_of, positions
from amls_viz.vtk_common.ghosts import with_refinement_marked
from amls_viz.vtk_common.mesh import Blocks
from amls_viz.vtk_common.selection import Array


class SamplesFilter(Algorithm):
    """The base of the five filters: it turns their settings and samples into the pipeline's.

    A subclass's `_execute` hands these to the pipeline, and attaches its arrays to the output.
    """

    _OPTIONS: ClassVar[dict[str, Option]] = {}
    """The settings that it offers, which `with_settings` adds to."""

    def __init__(self, output_type: str = "vtkDataObject") -> None:
        super().__init__(output_type)
        self._given: dict[Any, Any] = dict(OWN_DEFAULTS)
        self._cache = FitCache()
        self._facts: Facts | None = None
        self._layers: dict[Any, Any] = {}
        """The rasters among the covariates, from a caller that can read files."""

    def RequestData(self, request: Any, inInfo: Any, outInfo: Any) -> int:
        status = super().RequestData(request, inInfo, outInfo)
        if self._failure is None and not self.GetAbortOutput():
            self._cache.finish_run()
        return status

    def _settings(self, arrays: list[Array]) -> Settings:
        given: dict[str, Any] = {
            each.name: self._given.get(each.name) for each in options_of(Settings)
        }
        given["fields"] = tuple(array.name for array in arrays)
        if given["smooth"] is None:  # To name a method is to ask for that method's values.
            given["smooth"] = given["method"] not in (None, "auto")
        return Settings(**given)

    def _blocks(self, data: Any) -> list[Any]:
        if not (blocks := blocks_of(with_refinement_marked(data))):
            raise InputError("The samples have no points, but a field needs one. Check the input.")
        return blocks

    def _named(self, blocks: list[Any]) -> list[Array]:
        named = [selection.named(blocks, name) for name in self._given.get("fields", ())]
        return named or selection.to_process(self, blocks)

    def _arrays(self, blocks: list[Any], excluded: tuple[str, ...] = ()) -> list[Array]:
        """The fields: those that were named, or else every floating-point array."""
        if not (named := self._named(blocks)):
            return selection.measured(
                blocks, {*excluded, *self._other_columns(), *self._covariate_names()}, self.notes
            )
        if not (kept := {array.name: array for array in named if array.name not in excluded}):
            raise InputError("Every chosen array is also excluded. Call ClearExcludedArrays.")
        return list(kept.values())

    def _other_columns(self) -> list[str]:
        """The arrays that settings name for another use than as fields, such as the weights."""
        keys = {each.name for each in options_of(Settings) if each.kind is Column} - {"fields"}
        return [name for key in keys for name in items(self._given.get(key) or ())]

    def _covariate_names(self) -> list[str]:
        return [name for name in self._given.get("covariates") or () if isinstance(name, str)]

    def _covariates_in(self, blocks: list[Any]) -> list[Array]:
        """Those that these blocks have. The pipeline says what is missing."""
        names, found = self._covariate_names(), selection.all_arrays(blocks)
        return [array for array in found if array.name in names and found[array].IsNumeric()]

    def _samples(self, blocks: list[Any], arrays: list[Array]) -> Data:
        columns: dict[int, dict[str, Any]] = {POINTS: {}, CELLS: {}}
        places, others = {array.on for array in arrays}, self._other_columns()
        besides = [selection.named(blocks, name, (on,)) for name in others for on in places]
        for array in (*arrays, *besides, *self._covariates_in(blocks)):
            columns[array.on][array.name] = selection.values_of(blocks, array)
        facts = self._facts or Facts(layers=self._layers)
        return Data(positions(blocks), columns[POINTS], columns[CELLS], Blocks(blocks), facts)


@with_settings("Samples", "Fit")
class FittingFilter(SamplesFilter):
    def __init__(self, output_type: str = "vtkDataObject") -> None:
        super().__init__(output_type)
        self._fields: dict[str, Any] = {}

    def GetFields(self) -> dict[str, Any]:
        """The `Field` of each array, from the latest execution."""
        return dict(self._fields)

    def RequestData(self, request: Any, inInfo: Any, outInfo: Any) -> int:
        self._fields = {}
        return super().RequestData(request, inInfo, outInfo)
