"""What `grid` would say of its one fit, put together from a mosaic's tiles."""

import re
from collections.abc import Sequence

import numpy as np

from amls_viz.io.crs import angle_unit
from amls_viz.jobs import geography
from amls_viz.jobs.mosaic.tiles import MOST_SAMPLES, Outcome, Plan
from amls_viz.jobs.runner import overshoot

_EVEN_SCALE = 1.1


def rmse_of(outcomes: list[Outcome], fields: int) -> list[float]:
    squares = np.square([[fit.rmse for fit in o.fits] for o in outcomes]).reshape(-1, fields)
    counts = np.array([outcome.samples for outcome in outcomes])[:, None] * np.isfinite(squares)
    with np.errstate(invalid="ignore"):
        return list(np.sqrt(np.nansum(squares * counts, axis=0) / counts.sum(axis=0)))


def merged_of(outcomes: list[Outcome], fields: int) -> list[int]:
    return [sum(outcome.fits[i].merged for outcome in outcomes) for i in range(fields)]


def warnings_of(plan: Plan, outcomes: list[Outcome], filled: int) -> list[str]:
    warnings = []
    if not filled:
        warnings.append("No cell has a value. Check --extent and any mask against the samples.")
    if any(fit.unbridged for outcome in outcomes for fit in outcome.fits):
        warnings.append(
            f"Some gaps are wider than the halo of {plan.layout.halo:g}, and stay empty in the "
            "middle. A larger --halo bridges them."
        )
    if crowded := sum(outcome.samples > MOST_SAMPLES for outcome in outcomes):
        warnings.append(
            f"{crowded:,} tiles were thinned to {MOST_SAMPLES:,} samples, halo included. "
            "With a smaller --tile or --halo, all are used."
        )
    if geography.in_degrees(plan.recipe.domain, plan.crs):
        widths = np.cos(np.radians(plan.corners[:, 1] * angle_unit(plan.crs)))
        if widths.max() > _EVEN_SCALE * widths.min():
            warnings.append(
                "The survey spans so much latitude that east-west distances are off by over 5 % "
                "at its ends. Project the inputs first."
            )
    for index, name in enumerate(plan.recipe.fields):
        fits = [outcome.fits[index] for outcome in outcomes]
        spans = _span([fit.sampled for fit in fits]), _span([fit.reached for fit in fits])
        warnings += [*_of_fits(plan, outcomes, index), *filter(None, [overshoot(name, *spans)])]
    return warnings


def _span(spans: list[Sequence[float]]) -> tuple[float, float]:
    ends = np.append(spans, np.nan)
    return np.fmin.reduce(ends), np.fmax.reduce(ends)


def _of_fits(plan: Plan, outcomes: list[Outcome], index: int) -> list[str]:
    """Each kind once, from the first tile that has it."""
    kinds: dict[str, list[tuple[Outcome, str]]] = {}
    for outcome in outcomes:
        for warning in outcome.fits[index].warnings:
            kind = " ".join(re.findall("[a-z]{4,}", warning))
            kinds.setdefault(kind, []).append((outcome, warning))
    label = f"{plan.recipe.fields[index]}: " * (len(plan.recipe.fields) > 1)
    warnings = []
    for (first, warning), *others in kinds.values():
        where = "In the tile around {:.7g}, {:.7g}".format(*first.centre)
        where += f" and {len(others):,} more" * bool(others)
        # A tile's rows are no file's rows.
        warnings.append(f"{label}{where}: " + re.sub(r" in row \d+ \(from 0\)", "", warning))
    return warnings
