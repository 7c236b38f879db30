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
from amls_viz.core.docstrings import add_section, described
from amls_viz.core.methods.catalog import as_method
from amls_viz.core.notes import Caution
from amls_viz.core.runtime.parallel import Progress

Names = str | Sequence[str] | None
_NAMES = "One point or cell array, or several. With none, every floating-point array."


def _setters(kind: Any) -> dict[str, str]:
    """For each argument that a filter takes, what follows Set and Get."""
    return {name: each.vtk for name, each in kind._OPTIONS.items() if name != "fields"}


def _with_options_of(kind: Any) -> Callable[[Any], Any]:
    """Lists the settings of the filter `kind` in a method's signature and docstring."""

    def decorate(method: Any) -> Any:
        *own, rest = inspect.signature(method).parameters.values()
        fresh, about = kind(), {"names": _NAMES} if "names" in [each.name for each in own] else {}
        for name, setter in _setters(kind).items():
            about[name] = described(kind._OPTIONS[name])
            if name not in [parameter.name for parameter in own]:
                default = getattr(fresh, f"Get{setter}")()
                own.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default))
        method.__signature__ = inspect.Signature([*own, rest])
        add_section(method, "Args", about | {"**options": "`progress_bar=True` shows progress."})
        return method

    return decorate


@pv.register_dataset_accessor("amls", pv.DataObject)
class Accessor:
    """Fields from scattered samples, as `dataset.amls`. Each method returns a new dataset.

    A mistake raises `InputError`. Doubts about the data are Python warnings, and notes go to the
    logger "amls_viz" at the level INFO.

    Examples:
        >>> cloud = pv.Plane(i_size=2, j_size=2).cast_to_poly_points()
        >>> cloud["T"] = 20 + 10 * cloud.points[:, 0]
        >>> cloud.amls.grid("T", cell=0.5).array_names
        ['T', 'T_error', 'vtkValidPointMask']
    """

    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset

    @_with_options_of(filters.ApproximateFilter)
    def approximate(self, source: Any = None, names: Names = None, **options: Any) -> Any:
        """The fields of the samples in `source`, at this dataset's points.

        Args:
            source: The samples. With none, the NaN points of this dataset's own arrays are filled.

        Returns:
            This dataset with NAME, NAME_error and vtkValidPointMask.

        Examples:
            >>> cloud = pv.Plane(i_size=2, j_size=2).cast_to_poly_points()
            >>> cloud["T"] = 20 + 10 * cloud.points[:, 0]
            >>> line = pv.Line((-0.5, 0, 0), (0.5, 0, 0))
            >>> line.amls.approximate(cloud, "T")["T"].round(2).tolist()
            [15.0, 25.0]
        """
        algorithm = filters.ApproximateFilter()
        algorithm.SetSourceData(self._dataset if source is None else source)
        return self._run(algorithm, names=names, **options)

    @_with_options_of(filters.GridFilter)
    def grid(self, names: Names = None, cell: float | str | None = None, **options: Any) -> Any:
        """This dataset's fields as a raster for a terrain, and else as a volume.

        Returns:
            An image with NAME, NAME_error and vtkValidPointMask, and a point at each cell's centre.

        Examples:
            >>> cloud = pv.Plane(i_size=2, j_size=2).cast_to_poly_points()
            >>> cloud["T"] = 20 + 10 * cloud.points[:, 0]
            >>> cloud.amls.grid("T", cell=0.5, extent=(-1, -1, 1, 1)).dimensions
            (4, 4, 1)
        """
        return self._run(filters.GridFilter(), names=names, cell=cell, **options)

    @_with_options_of(filters.LocalScalesFilter)
    def local_scales(self, **options: Any) -> Any:
        """The spacing around each point.

        Returns:
            This dataset with local_scale.

        Examples:
            >>> image = pv.ImageData(dimensions=(9, 9, 1), spacing=(2, 2, 1))
            >>> print(image.amls.local_scales()["local_scale"][40].round(3))
            2.0
        """
        return self._run(filters.LocalScalesFilter(), **options)

    @_with_options_of(filters.ResidualFilter)
    def residuals(self, names: Names = None, **options: Any) -> Any:
        """How far each sample lies from what the others predict.

        Returns:
            This dataset with NAME_residual: the held-out prediction minus the value.

        Examples:
            >>> cloud = pv.Plane(i_size=2, j_size=2).cast_to_poly_points()
            >>> cloud["T"] = 20 + 10 * cloud.points[:, 0]
            >>> cloud["T"][60] += 5  # A wrong reading.
            >>> print(cloud.amls.residuals("T", method="mls")["T_residual"].argmin())
            60
        """
        return self._run(filters.ResidualFilter(), names=names, **options)

    @_with_options_of(filters.IntegrationFilter)
    def integrate(self, names: Names = None, region: Any = None, **options: Any) -> Any:
        """Integrals and means of this dataset's arrays.

        Args:
            region: A dataset, a `Box`, a `Polygon` or a `Surface`. By default this surface, or the
                samples' convex hull.
            degree: The rule is exact up to this degree; by default 3, or that of `method`.
            method: Only its degree counts.

        Returns:
            This dataset with integration_weight, and NAME_integral and NAME_mean as field data.

        Examples:
            >>> cloud = pv.Plane(i_size=2, j_size=2).cast_to_poly_points()
            >>> cloud["T"] = 20 + 10 * cloud.points[:, 0]
            >>> total = cloud.amls.integrate("T", region=av.Box((0, 0), (1, 1)))
            >>> total.field_data["T_mean"].round(3).tolist()
            [25.0]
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
