"""Runs a recipe: reads its files, hands them to the pipeline, and gathers the result."""

from collections.abc import Callable
from typing import Any

from amls_viz import io, pipeline
from amls_viz.core.errors import InputError
from amls_viz.core.runtime.parallel import Progress, portion, tell
from amls_viz.jobs.cache import Cache
from amls_viz.jobs.datasets import vtk_of
from amls_viz.jobs.gathering import blank_of, result_of
from amls_viz.jobs.mosaic.advice import mosaic_instead
from amls_viz.jobs.outputs import check_outputs
from amls_viz.jobs.preparing import Job, prepare
from amls_viz.jobs.recipe import Recipe
from amls_viz.jobs.result import Result
from amls_viz.jobs.series import Steps
from amls_viz.jobs.timing import at_one_step, series_to_run


def run(recipe: Recipe, progress: Progress = None, cache: Cache | None = None) -> Result:
    """Computes the result; `write_outputs` saves it. Outputs that cannot be are refused first.

    Args:
        recipe: What to read and compute.
        progress: Called with a fraction from 0 to 1; whatever it raises stops the work.
        cache: Keeps files and fits between runs.

    Returns:
        A `Result`. Nothing is written.

    Examples:
        >>> from amls_viz import jobs
        >>> job = {"format": 2, "source": {"path": "example:halton"}, "method": {"name": "mls"}}
        >>> result = jobs.run(jobs.Recipe.from_dict(job))
        >>> result.fields["franke"]([[0.5, 0.5]]).round(2)
        array([0.23])
    """
    if recipe.base is not None:
        raise InputError("The recipe has a base. Run it with `jobs.volumes.measure_volumes`.")
    return _run(recipe, progress, cache or Cache(), None)


def run_filters(recipe: Recipe, progress: Progress = None, cache: Cache | None = None) -> Result:
    """As `run`, but through the VTK filters, whose output is the result's. For the window."""
    if recipe.conserve:
        raise InputError(
            "The recipe conserves loads, which leaves no field to examine here. "
            "Run it with `amls-viz run`, and open what that writes."
        )
    return _run(recipe, progress, cache or Cache(), _filter_for)


def fit_samples(recipe: Recipe, progress: Progress = None) -> tuple[dict[str, Any], list[str]]:
    """Each name's `Field`, with its residuals computed, and the notes. No target is evaluated."""
    job, fields = prepare(recipe, at_one_step(recipe, Cache()), None), {}
    plan = pipeline.Plan(job.recipe, job.samples, job.samples, notes=job.notes)
    for name, field, rest in pipeline.fit_fields(plan, job.notes, progress):
        field._hold_out(rest)
        fields[name] = field
    return fields, job.notes


def _run(
    recipe: Recipe, progress: Progress, cache: Cache, filter_for: Callable[..., Any] | None
) -> Result:
    check_outputs(recipe)
    notes: list[str] = []
    try:
        if series := series_to_run(recipe, cache, notes, portion(progress, 0, 0.1)):
            steps = Steps(recipe, series, cache)
            check_outputs(recipe, steps.kind)
            return steps.result(series.fullest, portion(progress, 0.1, 1))
        job = prepare(recipe, cache, portion(progress, 0.1, 0.15))
        job.notes.extend(notes)
        options, work, drawn = job.plan_options(), portion(progress, 0.15, 1), None
        plan = pipeline.plan(job.samples, job.recipe, job.targets, **options)
    except InputError as error:
        if advice := mosaic_instead(recipe, error):
            raise InputError(advice) from None
        raise
    blank = blank_of(job, plan)
    check_outputs(job.recipe, blank.kind)
    if filter_for:
        algorithm = filter_for(job, blank)
        target_facts = job.targets and job.targets.facts
        algorithm.Adopt(job.recipe, job.samples.facts, target_facts, cache.fits, **options)
        drawn, outcome = algorithm.Run(work), algorithm.GetOutcome()
    else:
        outcome = pipeline.execute(plan, work, cache.fits)
        cache.fits.finish_run()
    tell(progress, 1.0)
    return result_of(job, blank, outcome, drawn)


def _filter_for(job: Job, blank: io.Content) -> Any:
    from amls_viz import filters

    samples = vtk_of(job.source, job.samples)
    algorithm: Any = filters.ApproximateFilter() if job.target else filters.GridFilter()
    algorithm.SetInputData(blank.to_vtk() if job.target else samples)
    if job.target:
        algorithm.SetSourceData(samples)
    return algorithm
