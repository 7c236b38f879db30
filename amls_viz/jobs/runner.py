"""Runs a recipe: reads its files, hands them to the pipeline, and gathers the result."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from amls_viz import io, pipeline
from amls_viz.core.errors import InputError
from amls_viz.core.names import listed, unused
from amls_viz.core.notes import Note
from amls_viz.core.runtime.parallel import Progress, portion, tell
from amls_viz.jobs.cache import Cache
from amls_viz.jobs.datasets import vtk_of
from amls_viz.jobs.mosaic.advice import mosaic_instead
from amls_viz.jobs.outputs import check_outputs
from amls_viz.jobs.preparing import Job, prepare
from amls_viz.jobs.recipe import Recipe
from amls_viz.jobs.result import Result


def run(recipe: Recipe, progress: Progress = None, cache: Cache | None = None) -> Result:
    """Computes the result; `write_outputs` saves it. Outputs that cannot be are refused first.

    Whatever `progress` raises stops the work. A `cache` keeps files and fits between runs.
    """
    return _run(recipe, progress, cache or Cache(), None)


def run_filters(recipe: Recipe, progress: Progress = None, cache: Cache | None = None) -> Result:
    """As `run`, but through the VTK filters, whose output is the result's. For the window."""
    return _run(recipe, progress, cache or Cache(), _filter_for)


def fit_samples(recipe: Recipe, progress: Progress = None) -> tuple[dict[str, Any], list[str]]:
    """Each name's `Field`, with its residuals computed, and the notes. No target is evaluated."""
    job, fields = prepare(recipe, Cache(), None), {}
    plan = pipeline.Plan(job.recipe, job.samples, job.samples, notes=job.notes)
    for name, field, rest in pipeline.fit_fields(plan, job.notes, progress):
        field._hold_out(rest)
        fields[name] = field
    return fields, job.notes


def _run(
    recipe: Recipe, progress: Progress, cache: Cache, filter_for: Callable[..., Any] | None
) -> Result:
    check_outputs(recipe)
    try:
        job = prepare(recipe, cache, portion(progress, 0, 0.15))
        options, work, drawn = job.plan_options(), portion(progress, 0.15, 1), None
        plan = pipeline.plan(job.samples, job.recipe, job.targets, **options)
    except InputError as error:
        if advice := mosaic_instead(recipe, error):
            raise InputError(advice) from None
        raise
    blank = _blank(job, plan)
    check_outputs(job.recipe, blank.kind)
    if filter_for:
        algorithm = filter_for(job, blank)
        target_facts = job.targets and job.targets.facts
        algorithm.Adopt(job.recipe, job.samples.facts, target_facts, cache.fits, **options)
        drawn, outcome = algorithm.Run(work), algorithm.GetOutcome()
    else:
        outcome = pipeline.execute(plan, work, cache.fits)
        cache.fits.finish_run()
    arrays = {**blank.arrays, **outcome.arrays, "vtkValidPointMask": outcome.valid}
    # The last is active: the file's own active scalars, or else the first field.
    fields, default = job.recipe.fields, job.source.default_field
    active = (*fields[::-1], *(n for n in fields if n == default and job.samples.mesh))
    content = replace(blank, arrays=arrays, active=active)
    notes = list(dict.fromkeys([*job.notes, *outcome.notes]))
    tell(progress, 1.0)
    inputs = (job.recipe, job.source, job.target, job.samples)
    return Result(*inputs, content, outcome.fields, job.crs, notes, drawn)


def _filter_for(job: Job, blank: io.Content) -> Any:
    from amls_viz import filters

    samples = vtk_of(job.source, job.samples)
    algorithm: Any = filters.ApproximateFilter() if job.target else filters.GridFilter()
    algorithm.SetInputData(blank.to_vtk() if job.target else samples)
    if job.target:
        algorithm.SetSourceData(samples)
    return algorithm


def _blank(job: Job, plan: pipeline.Plan) -> io.Content:
    """The output before it has the fields: a grid, or the target with its own arrays."""
    target = job.target
    if target is None or plan.grid:
        content = io.Content(plan.layout, {})
        if job.samples.mesh:  # Its field data, such as the time, hold here too.
            content = replace(content, mesh=content.to_vtk())
            content.mesh.GetFieldData().ShallowCopy(job.source.mesh.GetFieldData())
        return content
    if target.has_cells:
        content = io.Content(target.points, {}, target.to_vtk(target=True))
    else:
        own = {**target.fields, **target.text}
        content = io.Content(target.points, {n: own[n] for n in own if n != target.height_name})
    new = [array for arrays in plan.names.values() for array in arrays.values()]
    own = content.point_arrays()
    renamed: dict[str, str] = {}
    for name in (name for name in new if name in own):
        renamed[name] = unused(f"{name}_original", [*new, *own, *renamed.values()])
        content.arrays.pop(name, None)
        content.arrays[renamed[name]] = own[name].copy()
        if content.mesh is not None:
            content.mesh.GetPointData().RemoveArray(name)
    if renamed:
        text = "The target's own {old}: kept as {new}."
        job.notes.append(Note("renamed", text, old=listed(renamed), new=listed(renamed.values())))
    return content
