"""Whether a recipe runs step by step, and what is said where it does not."""

from dataclasses import replace
from pathlib import Path

from amls_viz import io
from amls_viz.core.errors import InputError
from amls_viz.core.notes import Caution, Note, Use
from amls_viz.core.runtime.parallel import Progress
from amls_viz.io.formats import HOLD_STEPS
from amls_viz.io.names import matching
from amls_viz.jobs.cache import Cache
from amls_viz.jobs.recipe import Recipe

_MADE_FOR_STEPS = (".nc", ".pvd")
_TIME, _WHEN = Use("time"), Use("when")


def series_of(recipe: Recipe, cache: Cache, progress: Progress = None) -> io.Series | None:
    """None also if the recipe names a field that steps do not have, such as one date's column."""
    series = cache.series(recipe.source, progress)
    if series is None or series.layout == "frames":
        return series
    whole, step = cache.dataset(recipe.source), series.step(series.fullest)
    spent = [name for name in whole.fields if name not in step.fields]
    return None if any(matching(name, spent) for name in recipe.fields) else series


def takes_steps(recipe: Recipe, series: io.Series, path: Path | None) -> bool:
    """Whether the file at `path` gets every step.

    Unasked, a run's last step and a wide table's columns stay what the older formats get.
    """
    suffix = path.suffix.lower() if path else _MADE_FOR_STEPS[0]
    if suffix in _MADE_FOR_STEPS or suffix not in HOLD_STEPS:
        return suffix in HOLD_STEPS
    if _asked(recipe) or series.layout == "rows":
        return True
    return series.layout == "columns" and (recipe.target is None or suffix != ".csv")


def series_to_run(
    recipe: Recipe, cache: Cache, notes: list[str], progress: Progress
) -> io.Series | None:
    """None if the file is to be taken whole; `notes` then says what that means."""
    series, path = series_of(recipe, cache, progress), recipe.outputs.data
    if series is None or len(series.times) == 1 or takes_steps(recipe, series, path):
        return series
    assert path is not None
    facts = {"count": len(series.times), "suffix": path.suffix, "all": " ".join(HOLD_STEPS)}
    if _asked(recipe):
        text = (
            "There are {count:,} steps, but a {suffix} file holds one. End the name with one of "
            "{all}, or choose one step with {cure}."
        )
        raise InputError(Note("one-step-only", text, cure=_WHEN, **facts))
    if series.layout == "rows":
        text = (
            "A {suffix} file holds one step, so this is the mean of all {count:,}, and its error "
            "is not that of any one. End the name with one of {all}, or choose with {cure}."
        )
        notes.append(Caution("steps-averaged", text, cure=_WHEN, **facts))
    else:
        text = "A name that ends with .nc or .pvd gets all {count:,} steps"
        text += "; so does this one with {cure}." if path.suffix.lower() in HOLD_STEPS else "."
        notes.append(Note("steps-unused", text, cure=Use("time", "all"), **facts))
    return None


def at_one_step(recipe: Recipe, cache: Cache) -> Cache:
    """For work on a single field, such as a check: the fullest step stands for the series."""
    series = series_of(recipe, cache)
    if series is None or not (
        series.layout == "rows" or _asked(recipe) or _unnamed(recipe, series)
    ):
        return cache
    data, times = series.step(series.fullest), series.times
    if len(times) > 1:
        text = "This is for {label}, of {count:,} steps from {times}; {cure} chooses another."
        label, span = times.labels[series.fullest], str(times)
        note = Note("one-step", text, label=label, count=len(times), times=span, cure=_WHEN)
        data = replace(data, notes=[*data.notes, note])
    return cache.holding({recipe.source: data})


def with_time(recipe: Recipe, time: str) -> Recipe:
    """With this `time` among the source's options, such as "all" or "none"."""
    source = replace(recipe.source, options=replace(recipe.source.options, time=time))
    target = source if recipe.target == recipe.source else recipe.target
    return replace(recipe, source=source, target=target)


def for_all_steps(recipe: Recipe, series: io.Series) -> Recipe:
    """So that its output gets every step, if the format can hold them."""
    path = recipe.outputs.data
    unasked = path and path.suffix.lower() in HOLD_STEPS and not takes_steps(recipe, series, path)
    return with_time(recipe, "all") if unasked else recipe


def steps_note(series: io.Series) -> Note:
    text = "There are {count:,} steps, {times}" if len(series.times) > 1 else "The step is {times}"
    if series.layout == "rows" and len(series.times) > 1:
        text += ", and each is fitted by itself; {cure} gives the mean of all instead"
    facts = {"count": len(series.times), "times": str(series.times)}
    return Note("steps", text + ".", cure=_TIME._replace(value="none"), **facts)


def _asked(recipe: Recipe) -> bool:
    return bool(recipe.source.options.time or recipe.source.options.when)


def _unnamed(recipe: Recipe, series: io.Series) -> bool:
    return series.layout == "columns" and not recipe.fields
