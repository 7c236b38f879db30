"""Moves loads or counts onto the targets, and keeps their total.

It is the transpose of a fit the other way round: from the targets to where the loads act.
"""

from typing import Any

import numpy as np

import amls_viz as av
from amls_viz.core.arrays import Bools, Floats, finite_rows
from amls_viz.core.errors import InputError
from amls_viz.core.methods.base import Method
from amls_viz.core.methods.catalog import describe_method
from amls_viz.core.notes import Note, Use
from amls_viz.core.options import options_of
from amls_viz.core.runtime.parallel import Progress, portions, tell
from amls_viz.pipeline.cache import FitCache
from amls_viz.pipeline.data import valued
from amls_viz.pipeline.domains import choose_domain
from amls_viz.pipeline.planning import Plan
from amls_viz.pipeline.regions import region_for

# Each of these would change or hide some of the load, or has no meaning for one.
_REFUSED = (
    *("bounds", "kind", "weights", "outliers", "covariates", "breaklines"),
    *("mask", "max_distance", "gradient", "exceeds", "quantile"),
)


def conserved(
    plan: Plan, notes: list[str], progress: Progress, cache: FitCache
) -> tuple[dict[str, Floats], Bools]:
    """Each field's loads at the targets, and the targets that can take any."""
    settings = plan.settings
    defaults = {each.name: each.default for each in options_of(settings)}
    for setting in _REFUSED:
        if getattr(settings, setting) not in (defaults[setting], "plain"):
            text = (
                "{conserve} moves every load as it is, so it cannot go with {cure}. Leave one out."
            )
            raise InputError(
                Note("not-conserving", text, conserve=Use("conserve"), cure=Use(setting))
            )
    arrays = {}
    for name, share in zip(settings.fields, portions(progress, len(settings.fields)), strict=True):
        given = plan.samples.values(name)
        loads, domain = np.where(np.isnan(given), 0.0, given), _domain(plan, name, cache, notes)
        method = settings.method
        if isinstance(method, str):
            method = _method_for(loads, flat=settings.dims == 2 and domain is None)
        operator = _operator(plan, name, method, domain, cache)
        arrays[name] = operator.T @ loads
        before, after = (_total(table) for table in (loads, arrays[name]))
        text = "{name}: a total of {before} became {after}, by {method}."
        described = describe_method(method)
        notes.append(
            Note("conserved", text, name=name, before=before, after=after, method=described)
        )
        tell(share, 1.0)
    return arrays, finite_rows(plan.targets)


def _method_for(loads: Floats, flat: bool) -> Method:
    """Amounts stay at or above 0. Forces keep their moment, which needs shares below 0."""
    if loads.ndim == 1 and (loads >= 0).all():
        return av.Linear() if flat else av.Shepard()
    return av.Multilevel(degree=1, damping=0.01)


def _domain(plan: Plan, name: str, cache: FitCache, notes: list[str]) -> Any:
    samples, told = plan.samples, list[str]()
    if region := region_for(samples, plan.settings, name, cache, notes):
        return region
    domain = choose_domain(plan, samples.on(name), valued(samples.values(name)), cache, told)
    if isinstance(domain, av.Patch):  # That lattice is the loads', not the targets'.
        return None
    notes += told
    return domain


def _operator(plan: Plan, name: str, method: Method, domain: Any, cache: FitCache) -> Any:
    """It depends on positions alone, so a cache keeps it for the next step's loads."""
    settings, targets, places = plan.settings, plan.targets, plan.points(name)
    scales = settings.axis_scales and settings.axis_scales[: targets.shape[1]]

    def operator() -> Any:
        options = {"domain": domain, "axis_scales": scales, "kind": "plain"}
        field = av.fit(targets, np.zeros(len(targets)), method, **options)
        return field.operator(places, settings.outside)

    key = ("operator", targets, places, method, domain, scales, settings.outside)
    return cache.cached(key, operator)


def _total(loads: Floats) -> str:
    sums = ", ".join(f"{total:.10g}" for total in np.atleast_1d(loads.sum(axis=0)))
    return sums if loads.ndim == 1 else f"({sums})"
