"""How well each method predicts held-out samples, or checkpoints."""

import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from amls_viz import pipeline
from amls_viz.core.errors import InputError
from amls_viz.core.methods.catalog import (
    METHOD_NAMES,
    make_method,
    method_from_data,
    method_to_data,
)
from amls_viz.core.notes import about
from amls_viz.core.runtime.parallel import Progress, portion
from amls_viz.jobs.cache import Cache
from amls_viz.jobs.checkpoints import Accuracy, Checkpoints, checkpoints_of
from amls_viz.jobs.defaults import is_surface, read_target
from amls_viz.jobs.preparing import Job, prepare
from amls_viz.jobs.recipe import Recipe, Source
from amls_viz.jobs.timing import at_one_step


class Score(NamedTuple):
    field: str
    name: str
    """Of the method, or "yours" for the recipe's own."""
    rmse: float
    """At a typical target or at the checkpoints, over all components; NaN if the method failed."""
    gap_rmse: float
    """Of held-out lines or holes like the survey's own; NaN if it has none."""
    seconds: float
    """To fit and to validate."""
    settings: str
    """What the method resolved to, or why it failed."""
    method: dict[str, Any] | None = None
    """The same in full, as a recipe holds it."""
    holdout_rmse: float = np.nan
    """Of single held-out samples."""
    accuracy: Accuracy = Accuracy()
    """At the checkpoints, if there are any."""


def compare_methods(
    recipe: Recipe,
    progress: Progress = None,
    cache: Cache | None = None,
    *,
    notes: list[str] | None = None,
    against: Source | None = None,
) -> list[Score]:
    """For each field, best first. `notes` receives what was decided on the way.

    `against` is a file of checkpoints, which then decide the order.
    """
    cache = cache or Cache()
    job = prepare(recipe, at_one_step(recipe, cache), portion(progress, 0, 0.05))
    # Only a surface bears on the fit; of any other target, one point will do.
    target = job.targets or job.samples
    if not is_surface(job.target or job.source):
        target = pipeline.Data(job.samples.positions()[:1])
    checkpoints = _checkpoints(job, against, cache) if against else {}
    fits = pipeline.FitCache()
    methods = {name: make_method(name) for name in ("auto", *METHOD_NAMES)}
    methods |= {} if recipe.method in methods.values() else {"yours": recipe.method}
    trials = [(field, name) for field in job.recipe.fields for name in methods]
    scores, step = list[Score](), 0.95 / len(trials)
    for i, (field, name) in enumerate(trials):
        plan = pipeline.plan(
            job.samples, replace(job.recipe, fields=(field,), method=methods[name]), target
        )
        share = portion(progress, 0.05 + i * step, 0.05 + (i + 1) * step)
        auto = None if name == "auto" else scores[i - i % len(methods)]
        scores.append(_score(plan, name, share, fits, auto, checkpoints.get(field)))
        fits.finish_run()
        job.notes.extend(plan.notes if name == "auto" else ())
    if notes is not None:
        notes += dict.fromkeys(job.notes)
    order = job.recipe.fields.index
    return sorted(
        scores, key=lambda score: (order(score.field), np.nan_to_num(score.rmse, nan=np.inf))
    )


def _checkpoints(job: Job, file: Source, cache: Cache) -> dict[str, Checkpoints]:
    given = read_target(replace(job.recipe, target=file), job.source, cache, None)
    assert given is not None
    job.notes.extend(about(file.name, note) for note in given.notes)
    return {
        name: checkpoints_of(given, name, job.samples, job.recipe, job.notes)
        for name in job.recipe.fields
    }


def _score(
    plan: pipeline.Plan,
    name: str,
    progress: Progress,
    fits: pipeline.FitCache,
    auto: Score | None,
    checkpoints: Checkpoints | None,
) -> Score:
    """At the checkpoints, or on the rows that "auto" held out, which is scored first."""
    start, field, accuracy = time.perf_counter(), plan.settings.fields[0], Accuracy()
    try:
        _, fitted, rest = next(pipeline.fit_fields(plan, plan.notes, progress, fits))
        if checkpoints:
            accuracy = checkpoints.score(fitted, plan.settings, rest)[0]
        else:
            if auto and auto.method:
                fitted._validate_like(method_from_data(auto.method))
            fitted._hold_out(rest)
    except InputError as error:
        if auto is None:  # Then the fault is in the samples, and every method would fail.
            raise
        return Score(field, name, np.nan, np.nan, time.perf_counter() - start, error.message)
    report, method = fitted.report, method_to_data(fitted.method)
    figures = accuracy.rmse if checkpoints else report.rmse, report.gap_rmse, report.holdout_rmse
    rmse, in_gaps, single = (float(np.linalg.norm(each)) for each in figures)
    seconds = time.perf_counter() - start
    return Score(field, name, rmse, in_gaps, seconds, report.method, method, single, accuracy)
