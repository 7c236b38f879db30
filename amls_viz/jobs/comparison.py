"""How well each method predicts held-out samples."""

import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from amls_viz import pipeline
from amls_viz.core.errors import InputError
from amls_viz.core.methods.catalog import METHOD_NAMES, make_method, method_to_data
from amls_viz.core.runtime.parallel import Progress, portion
from amls_viz.jobs.cache import Cache
from amls_viz.jobs.defaults import is_surface
from amls_viz.jobs.preparing import prepare
from amls_viz.jobs.recipe import Recipe
from amls_viz.jobs.timing import at_one_step


class Score(NamedTuple):
    field: str
    name: str
    """Of the method, or "yours" for the recipe's own."""
    rmse: float
    """Of single held-out samples, over all components; NaN if the method failed."""
    gap_rmse: float
    """Of held-out blocks as wide as the survey's gaps; NaN if it has none."""
    seconds: float
    """To fit and to validate."""
    settings: str
    """What the method resolved to, or why it failed."""
    method: dict[str, Any] | None = None
    """The same in full, as a recipe holds it."""


def compare_methods(
    recipe: Recipe,
    progress: Progress = None,
    cache: Cache | None = None,
    *,
    notes: list[str] | None = None,
) -> list[Score]:
    """For each field, best first. `notes` receives what was decided on the way."""
    job = prepare(recipe, at_one_step(recipe, cache or Cache()), portion(progress, 0, 0.05))
    # Only a surface bears on the fit; of any other target, one point will do.
    target = job.targets or job.samples
    if not is_surface(job.target or job.source):
        target = pipeline.Data(job.samples.positions()[:1])
    fits = pipeline.FitCache()
    methods = {name: make_method(name) for name in ("auto", *METHOD_NAMES)}
    methods |= {} if recipe.method in methods.values() else {"yours": recipe.method}
    trials = [(field, name) for field in job.recipe.fields for name in methods]
    scores, step = [], 0.95 / len(trials)
    for i, (field, name) in enumerate(trials):
        plan = pipeline.plan(
            job.samples, replace(job.recipe, fields=(field,), method=methods[name]), target
        )
        share = portion(progress, 0.05 + i * step, 0.05 + (i + 1) * step)
        scores.append(_score(plan, name, share, fits))
        fits.finish_run()
        job.notes.extend(plan.notes if name == "auto" else ())
    if notes is not None:
        notes += dict.fromkeys(job.notes)
    order = job.recipe.fields.index
    return sorted(
        scores, key=lambda score: (order(score.field), np.nan_to_num(score.rmse, nan=np.inf))
    )


def _score(plan: pipeline.Plan, name: str, progress: Progress, fits: pipeline.FitCache) -> Score:
    start, field = time.perf_counter(), plan.settings.fields[0]
    try:
        _, fitted, rest = next(pipeline.fit_fields(plan, plan.notes, progress, fits))
        fitted._hold_out(rest)
    except InputError as error:
        if name == "auto":  # Then the fault is in the samples, and every method would fail.
            raise
        return Score(field, name, np.nan, np.nan, time.perf_counter() - start, error.message)
    report, method = fitted.report, method_to_data(fitted.method)
    rmse, gap_rmse = (float(np.linalg.norm(r)) for r in (report.holdout_rmse, report.gap_rmse))
    return Score(field, name, rmse, gap_rmse, time.perf_counter() - start, report.method, method)
