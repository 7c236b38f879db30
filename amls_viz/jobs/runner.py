"""Runs a recipe on the VTK filters."""

from typing import TYPE_CHECKING, Any

import numpy as np

from amls_viz.core.errors import InputError
from amls_viz.core.runtime.memory import free_memory
from amls_viz.core.runtime.parallel import Progress, portion, tell
from amls_viz.io.names import listed, unused
from amls_viz.jobs.cache import Cache
from amls_viz.jobs.mosaic.advice import mosaic_instead
from amls_viz.jobs.outputs import check_outputs
from amls_viz.jobs.recipe import Recipe
from amls_viz.jobs.result import Result

if TYPE_CHECKING:
    from amls_viz.jobs.preparing import Job

_WARNING = "Warning: "
_BYTES_PER_SAMPLE = 200
_WILD = 2  # Times the range of the samples, beyond it.


def run(recipe: Recipe, progress: Progress = None, cache: Cache | None = None) -> Result:
    """Computes the result; `write_outputs` saves it. Outputs that cannot be are refused first.

    Whatever `progress` raises stops the work. A `cache` keeps files and fits between runs.
    """
    check_outputs(recipe)
    try:
        return _run(recipe, progress, cache or Cache())
    except InputError as error:
        if command := mosaic_instead(recipe, error):
            raise InputError(f"{error} Or make the raster tile by tile:\n{command}") from None
        raise


def _run(recipe: Recipe, progress: Progress, cache: Cache) -> Result:
    from amls_viz.jobs import filling, hiding
    from amls_viz.jobs.preparing import prepare

    job = prepare(recipe, cache, portion(progress, 0, 0.15))
    _require_memory(job)
    polygons = hiding.polygons_of(job)
    algorithm, kind = _filter_for(job, cache)
    check_outputs(job.recipe, kind)
    job.set_up(algorithm)
    algorithm.SetOutside(recipe.outside)
    algorithm.SetComputeError(recipe.error)
    algorithm.SetComputeGradient(recipe.gradient)
    made = algorithm.Run(portion(progress, 0.15, 0.95))
    output = made.NewInstance()
    output.ShallowCopy(made)
    filling.keep_known(output, job, algorithm.GetGrid() if _gridded(job) else None)
    hiding.hide(output, job, polygons, portion(progress, 0.95, 1))
    told = [*job.notes, *algorithm.GetNotes()]
    notes = [note for note in told if not note.startswith(_WARNING)]
    warnings = [note.removeprefix(_WARNING) for note in told if note.startswith(_WARNING)]
    inputs = (job.recipe, job.source, job.target, job.samples)
    result = Result(*inputs, output, algorithm.GetFields(), job.crs, notes, warnings)
    if all(result.empty(name) == output.GetNumberOfPoints() for name in result.fields):
        warnings.append(_nothing_covered(result))
    warnings += filter(None, (_overshoot(result, name) for name in result.fields))
    tell(progress, 1.0)
    return result


def _require_memory(job: "Job") -> None:
    count = job.samples.GetNumberOfPoints()
    if count > (room := free_memory() // _BYTES_PER_SAMPLE):
        raise InputError(
            f"There are {count:,} samples, but the free memory can fit about {room:,}. "
            "Thin or split the file."
        )


def _gridded(job: "Job") -> bool:
    return job.target is None or (job.target.raster is not None and job.recipe.dims == 2)


def _filter_for(job: "Job", cache: Cache) -> tuple[Any, str]:
    """The filter, with its inputs, and the kind of result that it will give."""
    from amls_viz import filters, io
    from amls_viz.jobs.preparing import grid_for

    recipe, target = job.recipe, job.target
    gridded = _gridded(job)
    # A filter holds its latest fit, and reuses it for the same samples and settings.
    key = (gridded, recipe.source, recipe.fields, recipe.method)
    algorithm = cache.cached(
        "filter", key, filters.GridFilter if gridded else filters.ApproximateFilter
    )
    if target is None or gridded:
        algorithm.SetInputData(job.samples)
        algorithm.SetGrid(grid_for(job) if target is None else target.raster)
        return algorithm, "grid" if len(algorithm.GetGrid().shape) == 2 else "volume"
    kept = cache.cached("target", target, lambda: target.to_vtk(target=True))
    algorithm.SetInputData(_with_names_free(kept, job))
    algorithm.SetSourceData(job.samples)
    return algorithm, io.kind_of(kept)


def _with_names_free(target: Any, job: "Job") -> Any:
    """A copy of `target` whose own arrays are out of the way of the new ones."""
    data = target.NewInstance()
    data.ShallowCopy(target)
    arrays = data.GetPointData()
    new = [array for name in job.recipe.fields for array in job.arrays(name)]
    renamed = {}
    for name in filter(arrays.HasArray, new):
        own = arrays.GetAbstractArray(name).NewInstance()
        own.DeepCopy(arrays.GetAbstractArray(name))
        taken = [*new, *map(arrays.GetArrayName, range(arrays.GetNumberOfArrays()))]
        own.SetName(unused(f"{name}_original", taken))
        arrays.RemoveArray(name)
        arrays.AddArray(own)
        renamed[name] = own.GetName()
    if renamed:
        job.notes.append(f"The target's own {listed(renamed)}: kept as {listed(renamed.values())}.")
    return data


def _overshoot(result: Result, name: str) -> str | None:
    from amls_viz.jobs.preparing import sample_values

    given, found = (
        (np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None))
        for values in (result.values(name), sample_values(result.output, name))
    )
    return overshoot(name, given, found)


def overshoot(name: str, given: tuple[float, float], found: tuple[float, float]) -> str | None:
    """A warning, from the ranges of the samples and of the result.

    No hold-out sees beside a lone track, where a slope across it is a guess.
    """
    (low, high), (least, most) = given, found
    if not max(low - least, most - high) > _WILD * (high - low) > 1e-9 * abs(high):
        return None
    return (
        f"{name} runs from {least:.4g} to {most:.4g}, but its samples only from {low:.4g} to "
        f"{high:.4g}. If that is not a real trend, give bounds or a greatest distance, or use "
        "Shepard's method."
    )


def _nothing_covered(result: Result) -> str:
    def span(data: Any) -> str:
        ends = [f"{end:.7g}" for end in data.GetBounds()]
        axes = "xyz"[: result.recipe.dims]
        return ", ".join(f"{a} {ends[2 * i]} to {ends[2 * i + 1]}" for i, a in enumerate(axes))

    return (
        f"No target has a value. The samples span {span(result.samples)}, and the targets "
        f"{span(result.output)}. Check their units and CRS, and any mask."
    )
