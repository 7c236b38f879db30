"""From a plan to fitted fields."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import amls_viz as av
from amls_viz.core.arrays import Floats
from amls_viz.core.notes import Note, about
from amls_viz.core.report import Report, row_notes
from amls_viz.core.runtime.parallel import Progress, portion
from amls_viz.core.validation.cautions import OF_RESULT
from amls_viz.pipeline.cache import FitCache
from amls_viz.pipeline.data import valued
from amls_viz.pipeline.domains import choose_domain
from amls_viz.pipeline.planning import Plan
from amls_viz.pipeline.regions import region_for
from amls_viz.pipeline.settings import Settings


def fit_fields(
    plan: Plan, notes: list[str], progress: Progress = None, cache: FitCache | None = None
) -> Iterator[tuple[str, Any, Progress]]:
    """Each field's name and `Field`, with the progress of what the caller does with it."""
    samples, names, cache = plan.samples, plan.settings.fields, cache or FitCache()
    domains = {}
    for on in sorted(set(map(samples.on, names))):
        known = [valued(samples.values(name)) for name in names if samples.on(name) == on]
        domains[on] = choose_domain(plan, on, np.logical_or.reduce(known), cache, notes)
    for i, name in enumerate(names):
        on, share = samples.on(name), portion(progress, i / len(names), (i + 1) / len(names))
        arrays = plan.points(name), samples.values(name), plan.weights(on)
        domain = region_for(samples, plan.settings, name, cache, notes) or domains[on]
        settings = replace(plan.settings, kind=plan.kinds[name])
        covariates = plan.covariates.of_samples(name)
        field = fit_values(*arrays, settings, domain, portion(share, 0, 0.6), cache, covariates)
        told = map(plan.covariates.named, _notes_of(field.report, samples.facts.off_ground or 0))
        notes += [about(name, note) if len(names) > 1 else note for note in told]
        yield name, field, portion(share, 0.6, 1)


def _notes_of(report: Report, off_ground: int) -> Iterator[Note]:
    """But for those about a result, and for the rows that the ground's own note has counted."""
    for note in (*report.notes, *report.warnings):
        if note.code == "rows-dropped":
            yield from row_notes(report.dropped - off_ground, 0, note.values["rows"] - off_ground)
        elif note.code not in OF_RESULT:
            yield note


def fit_values(
    points: Floats,
    values: Floats,
    weights: Floats | None,
    settings: Settings,
    domain: Any = None,
    progress: Progress = None,
    cache: FitCache | None = None,
    covariates: Floats | None = None,
) -> Any:
    """One `Field`. Every setting that bears on a fit passes here, and so into the cache's key."""
    method, scales = settings.method, settings.axis_scales
    options = {
        "domain": domain,
        "weights": weights,
        "axis_scales": scales and scales[: points.shape[1]],
        "bounds": settings.bounds,
        "covariates": covariates,
        "kind": settings.kind,
        "outliers": settings.outliers,
    }

    def fit() -> Any:
        return av.fit(points, values, method, progress=progress, **options)

    key = (points, values, method, *options.values())
    return cache.cached(key, fit) if cache else fit()
