"""Reads a file that the user opens, and chooses the job that it starts with."""

import contextlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from amls_viz import io, jobs
from amls_viz.app.state import recipes
from amls_viz.app.state.worker import Tell
from amls_viz.core.errors import InputError
from amls_viz.core.notes import Note, Use
from amls_viz.io.formats import reader_for
from amls_viz.jobs import Recipe, Source
from amls_viz.jobs.defaults import likely_fields


def read(
    path: Path, options: io.ReadOptions | None, cache: jobs.Cache, tell: Tell
) -> tuple[Recipe, io.Dataset]:
    try:
        if options is None:
            source, data = recipes.read_first(path, cache, tell)
        else:
            source, data = Source(path, options), cache.dataset(Source(path, options), tell)
    except InputError as error:
        raise _as_outline(path) or error from None
    data, steps = recipes.first_step(source, data, cache)
    likely = data
    if steps and (series := cache.series(source)) and series.layout != "frames":
        likely = replace(data, default_field=_changing_field(series, data))
    return recipes.first_recipe(source, likely, steps), data


def _changing_field(series: io.Series, data: io.Dataset) -> str | None:
    """What is measured again at each step, as opposed to what describes a station."""
    other = series.step(series.fullest - 1 if series.fullest else 1)
    for name in likely_fields(data):
        if name in other.fields and (np.abs(data.fields[name] - other.fields[name]) > 0).any():
            return name
    return data.default_field


def _as_outline(path: Path) -> InputError | None:
    """What to say of a file that gives no samples, if it holds polygons."""
    with contextlib.suppress(InputError, OSError):
        shapes = hasattr(reader_for(path), "read_figures")
        if shapes and io.read_figures(path, True, None, []).polygons:
            text = (
                "{name} holds polygons, and no samples. As a boundary, they keep the fit from "
                "passing over what is outside, such as land; as a mask, they only hide it."
            )
            uses = {"cure": Use("boundary", path), "mask": Use("mask", path)}
            return InputError(Note("outline", text, name=path.name, **uses))
    return None
