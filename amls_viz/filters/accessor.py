"""`dataset.amls`, which PyVista loads through an entry point."""

import inspect
import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pyvista as pv
from vtkmodules.vtkCommonDataModel import vtkDataObject

from amls_viz import filters
from amls_viz.core.methods.catalog import as_method
from amls_viz.core.notes import Caution
from amls_viz.core.runtime.parallel import Progress

Names = str | Sequence[str] | None


def _setters(kind: Any) -> dict[str, str]:
    """For each argument that a filter takes, what follows Set and Get."""
    return {name: each.vtk for name, each in kind._OPTIONS.items() if name != "fields"}


def _with_options_of(kind: Any) -> Callable[[Any], Any]:
    """Lists the settings of the filter `kind` in a method's signature and docstring."""

    def decorate(method: Any) -> Any:
        *own, rest = inspect.signature(method).parameters.values()
        fresh, lines = kind(), [inspect.getdoc(method) or "", "", "Args:"]
        for name, setter in _setters(kind).items():
            lines.append(f"    {name}: {kind._OPTIONS[name].help}")
            if name not in [parameter.name for parameter in own]:
                default = getattr(fresh, f"Get{setter}")()
                own.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default))
        method.__signature__, method.__doc__ = inspect.Signature([*own, rest]), "\n".join(lines)
        return method

    return decorate


@pv.register_dataset_accessor("amls", pv.DataObject)
class Accessor:
    """Fields from scattered samples. Each method returns a new dataset.

    `names` are point or cell arrays; with none, every floating-point array is taken. Each
    also takes `progress_bar`.
    """

    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset

    @_with_options_of(filters.ApproximateFilter)
    def approximate(self, source: Any = None, names: Names = None, **options: Any) -> Any:
        """This dataset with NAME, NAME_error and vtkValidPointMask, from the samples in `source`.

        With no `source`, the NaN points of this dataset's own arrays are filled.
        """
        algorithm = filters.ApproximateFilter()
        algorithm.SetSourceData(self._dataset if source is None else source)
        return self._run(algorithm, names=names, **options)

    @_with_options_of(filters.GridFilter)
    def grid(self, names: Names = None, cell: float | str | None = None, **options: Any) -> Any:
        """An image with a point at each cell's centre: a raster for a terrain, else a volume."""
        return self._run(filters.GridFilter(), names=names, cell=cell, **options)

    @_with_options_of(filters.LocalScalesFilter)
    def local_scales(self, **options: Any) -> Any:
        """This dataset with local_scale, the spacing around each point."""
        return self._run(filters.LocalScalesFilter(), **options)

    @_with_options_of(filters.ResidualFilter)
    def residuals(self, names: Names = None, **options: Any) -> Any:
        """This dataset with NAME_residual: the held-out prediction minus the value."""
        return self._run(filters.ResidualFilter(), names=names, **options)

    @_with_options_of(filters.IntegrationFilter)
    def integrate(self, names: Names = None, region: Any = None, **options: Any) -> Any:
        """This dataset with integration_weight, and NAME_integral and NAME_mean as field data.

        `region` is a dataset, a Box, a Polygon or a Surface; by default this surface, or the
        samples' convex hull. The rule is exact up to `degree`, or up to that of `method`.
        """
        algorithm = filters.IntegrationFilter()
        is_data = isinstance(region, vtkDataObject)
        (algorithm.SetRegionData if is_data else algorithm.SetRegion)(region)
        method = as_method(options.pop("method", "auto"))
        algorithm.SetDegree(options.pop("degree", getattr(method, "degree", algorithm.GetDegree())))
        return self._run(algorithm, names=names, **options)

    def _run(self, algorithm: Any, progress_bar: bool = False, **options: Any) -> Any:
        known = {"names": "ArrayNames", **_setters(algorithm)}
        for name, value in options.items():
            if name in known:
                getattr(algorithm, f"Set{known[name]}")(value)
            elif name != "outside":  # No sample is outside the samples.
                raise TypeError(f"There is no option {name!r}; there are {', '.join(known)}.")
        algorithm.SetInputData(self._dataset)
        with _bar(progress_bar) as progress:
            output = algorithm.Run(progress)
        for note in dict.fromkeys(algorithm.notes):
            if isinstance(note, Caution):
                warnings.warn(str(note), stacklevel=3)
            else:
                logging.getLogger("amls_viz").info(note)
        # The filter's output shares its points and arrays with the input.
        return pv.wrap(output).copy(deep=True)


@contextmanager
def _bar(shown: bool) -> Iterator[Progress]:
    """PyVista's own bar needs tqdm, which it does not install."""
    if not shown:
        yield None
        return
    from rich import console, progress

    with progress.Progress(console=console.Console(stderr=True)) as bar:
        task = bar.add_task("AMLS", total=1.0)
        yield lambda fraction: bar.update(task, completed=fraction)
