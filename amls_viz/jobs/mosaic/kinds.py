"""The kind of each field of a survey, settled once so that its tiles agree."""

from dataclasses import replace

import numpy as np

from amls_viz import pipeline
from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.kinds.choosing import are_amounts
from amls_viz.core.notes import Note, Use
from amls_viz.jobs.mosaic.survey import Survey
from amls_viz.jobs.recipe import Recipe
from amls_viz.pipeline.kinds import check_roles, kind_for


def kinds_of(survey: Survey, recipe: Recipe, notes: list[str]) -> dict[str, str | None]:
    """From the survey's sketch."""
    if recipe.kind == "label":
        text = "A mosaic fades tiles into each other, which {cure} rules out. Use `grid`."
        raise InputError(Note("mosaic-of-labels", text, cure=Use("kind", "label")))
    columns = dict(zip(recipe.fields, survey.sketch.T[2:], strict=False))
    samples = pipeline.Data(survey.sketch[:, :2], columns)
    kinds = {name: kind_for(name, samples, recipe, notes) for name in recipe.fields}
    for name, kind in kinds.items():  # One at a time, since every field has the same bands.
        check_roles(replace(recipe, fields=(name,)), {name: kind}, notes)
    return kinds


def found_kind(recipe: Recipe, sketch: Floats) -> str | None:
    """What the method of a field with no stated kind is to carry."""
    if not isinstance(recipe.method, str):
        return recipe.method.kind
    amounts = not recipe.bounds and are_amounts(sketch[:, :2], sketch[:, 2:], np.inf)
    return "nonnegative" if amounts else None


def for_tuning(table: Floats, kind: str | None) -> Floats:
    """Rows of x, y and value, with one plain column that is like those that the tiles fit."""
    if kind == "log" and (table[:, 2] > 0).all():  # Or else a tile says what is wrong.
        return np.column_stack([table[:, :2], np.log(table[:, 2])])
    if kind == "angle":
        radians = np.radians(table[:, 2])
        mean = np.arctan2(np.sin(radians).sum(), np.cos(radians).sum())
        return np.column_stack([table[:, :2], np.sin(radians - mean)])
    return table
