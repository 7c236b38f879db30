"""`dataset.amls`, which PyVista loads through an entry point."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pyvista as pv
from numpy.typing import ArrayLike
from vtkmodules.vtkCommonDataModel import vtkDataObject

from amls_viz import filters
from amls_viz.core.methods.catalog import as_method
from amls_viz.core.runtime.parallel import Progress

Names = str | Sequence[str] | None

_SETTERS = {
    "names": "SetArrayNames",
    "method": "SetMethod",
    "weights": "SetWeightsArrayName",
    "axis_scales": "SetAxisScales",
    "bounds": "SetValueBounds",
    "dims": "SetDimensions",
    "domain": "SetDomain",
    "along_surface": "SetAlongSurface",
    "outside": "SetOutside",
    "error": "SetComputeError",
    "gradient": "SetComputeGradient",
    "cell": "SetCellSize",
    "extent": "SetExtent",
    "degree": "SetDegree",
}
_WARNING = "Warning: "


@pv.register_dataset_accessor("amls", pv.DataObject)
class Accessor:
    """Fields from scattered samples. Each method returns a new dataset.

    `names` are point or cell arrays; with none, every floating-point array is taken. Besides
    their own, the methods that fit take these options:

        method: "auto", a method such as `amls_viz.Mls(degree=4)`, or its name.
        weights: The name of an array of relative trust in each sample.
        axis_scales: A factor per axis, applied before distances are measured.
        bounds: (low, high), either of which may be None; results stay within them.
        dims: 2 measures distance in x and y alone, 3 in space.
        domain: Such as `amls_viz.Globe()`.
        outside: "nan", or "extrapolate" to answer far from the samples too.
        progress_bar: Whether to show one.
    """

    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset

    def approximate(
        self,
        source: Any = None,
        names: Names = None,
        *,
        along_surface: bool | None = None,
        error: bool = True,
        gradient: bool = False,
        **options: Any,
    ) -> Any:
        """This dataset with NAME, NAME_error and vtkValidPointMask, from the samples in `source`.

        With no `source`, the NaN points of this dataset's own arrays are filled. Distance runs
        `along_surface` by default if this is a curved surface and the samples lie on it.
        """
        algorithm = filters.ApproximateFilter()
        algorithm.SetSourceData(self._dataset if source is None else source)
        options |= {"along_surface": along_surface, "error": error, "gradient": gradient}
        return self._run(algorithm, names=names, **options)

    def grid(
        self,
        names: Names = None,
        cell: float | None = None,
        *,
        extent: ArrayLike | None = None,
        error: bool = True,
        gradient: bool = False,
        **options: Any,
    ) -> Any:
        """An image with a point at each cell's centre: a raster for a terrain, else a volume.

        `extent` is the lowest corner and then the highest, as (xmin, ymin, xmax, ymax).
        """
        options |= {"cell": cell, "extent": extent, "error": error, "gradient": gradient}
        return self._run(filters.GridFilter(), names=names, **options)

    def local_scales(self, **options: Any) -> Any:
        """This dataset with local_scale, the spacing around each point."""
        return self._run(filters.LocalScalesFilter(), **options)

    def residuals(self, names: Names = None, **options: Any) -> Any:
        """This dataset with NAME_residual: the held-out prediction minus the value."""
        return self._run(filters.ResidualFilter(), names=names, **options)

    def integrate(self, names: Names = None, region: Any = None, **options: Any) -> Any:
        """This dataset with integration_weight, and NAME_integral and NAME_mean as field data.

        `region` is a dataset, a Box, a Polygon or a Surface; by default this surface, or the
        samples' convex hull. The rule is exact up to `degree`, or up to that of `method`.
        """
        algorithm = filters.IntegrationFilter()
        is_data = isinstance(region, vtkDataObject)
        (algorithm.SetRegionData if is_data else algorithm.SetRegion)(region)
        method = as_method(options.pop("method", "auto"))
        options.setdefault("degree", getattr(method, "degree", algorithm.GetDegree()))
        return self._run(algorithm, names=names, **options)

    def _run(self, algorithm: Any, progress_bar: bool = False, **options: Any) -> Any:
        known = [name for name, setter in _SETTERS.items() if hasattr(algorithm, setter)]
        for name, value in options.items():
            if name in known:
                getattr(algorithm, _SETTERS[name])(value)
            elif name != "outside":  # No sample is outside the samples.
                raise TypeError(f"There is no option {name!r}; there are {', '.join(known)}.")
        algorithm.SetInputData(self._dataset)
        with _bar(progress_bar) as progress:
            output = algorithm.Run(progress)
        for note in algorithm.GetNotes():
            if note.startswith(_WARNING):
                warnings.warn(note.removeprefix(_WARNING), stacklevel=3)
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
