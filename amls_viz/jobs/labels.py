"""Labels between files and the pipeline, which knows them as numbers."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from amls_viz import io, pipeline
from amls_viz.core.kinds.labels import coded
from amls_viz.io.content import Classes
from amls_viz.io.names import matching
from amls_viz.jobs.recipe import Recipe

_TABLES = (".csv", ".parquet", ".gpkg", ".shp", ".geojson", ".json")


def with_lone_labels(recipe: Recipe, source: io.Dataset) -> Recipe:
    """Labels that are asked for, but not named, are the file's only column of text or codes."""
    choices = [*source.text, *source.labels]
    if recipe.kind == "label" and not recipe.fields and len(choices) == 1:
        return replace(recipe, fields=tuple(choices))
    return recipe


def with_text_coded(source: io.Dataset, recipe: Recipe) -> io.Dataset:
    """The recipe's fields that are text become numbers too, from 1 in the order of the alphabet.

    Numbers that a typing mistake made text are no labels, unless the recipe says so.
    """
    fields, label_names = dict(source.fields), {}
    for given in recipe.fields:
        name = matching(given, [*source.fields, *source.cell_fields, *source.text])
        if name is None or name not in source.text:
            continue
        if name not in source.spoiled or recipe.kind == "label":
            codes, names = coded(source.text[name])
            fields[name], label_names[name] = codes + 1, names or ()
    return replace(source, fields=fields, label_names=label_names) if label_names else source


def classes_of(outcome: pipeline.Outcome) -> dict[str, Classes]:
    """For each field of labels."""
    plan, found = outcome.plan, {}
    for name, field in outcome.fields.items():
        if plan.kinds[name] == "label":
            text, codes = plan.samples.facts.label_names.get(name), field.labels.tolist()
            names = {code: text[code - 1] if text else str(code) for code in codes}
            found[name] = Classes(names, bool(text), plan.names[name].get("probability"))
    return found


def with_text(content: io.Content, path: Path) -> io.Content:
    """A table gets its labels back as text."""
    arrays = dict(content.arrays)
    for name, classes in content.classes.items():
        if classes.is_text and path.suffix.lower() in _TABLES:
            arrays[name] = np.full(len(arrays[name]), "", object)
            for code, label in classes.names.items():
                arrays[name][content.arrays[name] == code] = label
    return replace(content, arrays=arrays)
