"""A recipe made to fit its files: a first one for a file, and columns as it spells them."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from itertools import islice

import numpy as np

from amls_viz import io, pipeline
from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.notes import Note, Use
from amls_viz.core.runtime.parallel import Progress
from amls_viz.jobs.cache import Cache
from amls_viz.jobs.covariates import spelled
from amls_viz.jobs.datasets import data_of
from amls_viz.jobs.examples import EXAMPLES
from amls_viz.jobs.recipe import Recipe, Source
from amls_viz.pipeline.choices import choose_dims

_RASTERS = (".tif", ".tiff", ".asc")


def default_recipe(source: Source, data: io.Dataset) -> Recipe:
    """A job that runs on `data` with no questions asked; it has no field if `data` has none."""
    if source.example in EXAMPLES:
        return EXAMPLES[source.example].recipe
    recipe = Recipe(source, tuple(islice(likely_fields(data), 1)))
    if is_surface(data):
        recipe = replace(recipe, target=source)
    samples = data_of(data)
    return replace(
        recipe, dims=choose_dims(samples, recipe, samples if recipe.target else None, [])
    )


def likely_fields(data: io.Dataset) -> Iterator[str]:
    """The likeliest first. Beside other columns, one of 0 and 1 only marks a cloud's points."""
    flags = []
    for name in dict.fromkeys(filter(None, [data.default_field, *data.measured, data.height_name])):
        if not data.has_cells and _is_flag(data.field(name)):
            flags.append(name)
        else:
            yield name
    yield from flags


def _is_flag(values: Floats) -> bool:
    return bool(((values == 0) | (values == 1) | np.isnan(values)).all())


def is_surface(data: io.Dataset) -> bool:
    """Whether `data` is a mesh of faces."""
    return data.raster is None and data_of(data).dimension == 2


def read_target(
    recipe: Recipe, source: io.Dataset, cache: Cache, progress: Progress
) -> io.Dataset | None:
    """Coordinates that were named for the source count for a table that has the same columns."""
    target, named = recipe.target, recipe.source.options
    if target is None or target == recipe.source:
        return source if target else None
    if (named.x or named.y) and not (target.example or target.options.x or target.options.y):
        x, y = source.axis_names[:2]
        z: str | None = (*source.axis_names, "none")[2]
        with contextlib.suppress(InputError):  # Reading the target says it below.
            preview = io.preview(target.path, target.options)
            if preview and {x, y} <= set(preview.names):
                z = target.options.z or (z if z in (*preview.names, "none") else None)
                target = replace(target, options=replace(target.options, x=x, y=y, z=z))
    try:
        return cache.dataset(target, progress)
    except InputError as error:
        reading = [option.name for option in fields(io.ReadOptions)]
        raise _about(error, lambda use: use._replace(of_target=use.setting in reading)) from None


def settled(
    recipe: Recipe, source: io.Dataset, target: io.Dataset | None, notes: list[str]
) -> Recipe:
    """`recipe` with its columns spelled as in the file, and its fields and dims chosen."""
    try:
        weights = recipe.weights and source.field_name(recipe.weights)
    except InputError as error:
        raise _about(error, lambda _: Use("weights")) from None
    recipe = replace(recipe, weights=weights, fields=tuple(map(source.field_name, recipe.fields)))
    recipe = replace(recipe, covariates=tuple(spelled(recipe.covariates, source, target)))
    data, contours = recipe.outputs.data, recipe.outputs.contours
    raster = bool(contours or (data and data.suffix.lower() in _RASTERS))
    targets = data_of(target) if target else None
    return pipeline.settled(data_of(source, recipe.source.name), recipe, targets, notes, raster)


def _about(error: InputError, change: Callable[[Use], Use]) -> InputError:
    """The same refusal, naming other settings."""
    note = error.message
    return InputError(note.with_uses(change)) if isinstance(note, Note) else error
