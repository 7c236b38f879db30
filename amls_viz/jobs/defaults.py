"""What a job does where its recipe leaves the choice: which fields, and in how many dimensions."""

import contextlib
import re
from dataclasses import fields, replace

import numpy as np

from amls_viz import io
from amls_viz.core.errors import InputError
from amls_viz.core.runtime.parallel import Progress
from amls_viz.io.names import listed, shown
from amls_viz.jobs.cache import Cache
from amls_viz.jobs.examples import EXAMPLES
from amls_viz.jobs.recipe import Recipe, Source

_RASTERS = (".tif", ".tiff", ".asc")


def default_recipe(source: Source, data: io.Dataset) -> Recipe:
    """A job that runs on `data` with no questions asked; it has no field if `data` has none."""
    if source.example in EXAMPLES:
        return EXAMPLES[source.example].recipe
    choices = [data.default_field, *data.measured, data.height_name]
    recipe = Recipe(source, tuple(filter(None, choices))[:1])
    if is_surface(data):
        recipe = replace(recipe, target=source)
    return replace(recipe, dims=_dims(recipe, data, data if recipe.target else None, []))


def is_surface(data: io.Dataset) -> bool:
    """Whether `data` is a mesh of faces."""
    return data.raster is None and _cell_dimension(data) == 2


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
        flags = "|".join(option.name for option in fields(io.ReadOptions))
        raise InputError(re.sub(rf"(?<=\s)--({flags})\b", r"--target-\1", str(error))) from None


def settled(
    recipe: Recipe, source: io.Dataset, target: io.Dataset | None, notes: list[str]
) -> Recipe:
    """`recipe` with its fields and dims chosen, and its columns spelled as in the file."""
    try:
        weights = recipe.weights and source.field_name(recipe.weights)
    except InputError as error:
        raise InputError(str(error).replace("with --field", "with --weights")) from None
    recipe = replace(recipe, weights=weights)
    names = [source.field_name(name) for name in recipe.fields]
    recipe = replace(recipe, fields=tuple(dict.fromkeys(names or _fields(recipe, source, target))))
    if not names and source.mesh is not None and set(source.measured) - set(recipe.fields):
        notes.append(f"The file holds {listed(source.measured)}; --field chooses among them.")
    return replace(recipe, dims=_dims(recipe, source, target, notes))


def _fields(recipe: Recipe, source: io.Dataset, target: io.Dataset | None) -> list[str]:
    measured = [name for name in source.measured if name != recipe.weights]
    default, height = source.default_field, source.height_name
    if default and default == height and recipe.dims != 3:
        return [default]
    if measured and target is not None and target.raster is None:
        return measured
    if default in measured:
        return [default]
    # Beside one measurement, z is a rival only where it could be the ground's height.
    if len(measured) == 1 and (not height or _dims(recipe, source, target, []) == 3):
        return measured
    if choices := [*measured, *filter(None, [height])]:
        raise InputError(
            f"{recipe.source.name} has no evident field to use: it holds {listed(choices)}. "
            f"Name one, as in --field {shown(choices[0])}, or repeat the flag for several."
        )
    reasons = " ".join(source.spoiled.values())
    cure = f"Name one of {listed(source.labels)} with --field. " if source.labels else ""
    raise InputError(
        f"{recipe.source.name} holds positions, but no measurements. {reasons}{cure}"
        "`amls-viz info` shows how it is read."
    )


def _dims(recipe: Recipe, source: io.Dataset, target: io.Dataset | None, notes: list[str]) -> int:
    flat_target = target is not None and target.points.shape[1] == 2
    if recipe.dims == 3 and (source.points.shape[1] == 2 or flat_target):
        name, flag = ("target", "--target-z") if flat_target else ("source", "--z")
        raise InputError(
            f"--dims is 3, but the {name} has only x and y. Name its third coordinate with {flag}."
        )
    if recipe.dims:
        return recipe.dims
    if source.points.shape[1] == 2 or source.height_name in recipe.fields:
        return 2
    if recipe.axis_scales:
        return len(recipe.axis_scales)
    if recipe.extent and len(recipe.extent) == 6:
        return 3
    heights = source.points[:, 2]
    level = np.fmin.reduce(heights) == np.fmax.reduce(heights)
    if target is not None and target.raster is None:
        spatial = not flat_target
    else:
        output = recipe.outputs.data
        raster = target or recipe.outputs.contours or (output and output.suffix.lower() in _RASTERS)
        spatial = not (raster or level) and _fills_space(source)
    if not spatial and not level:
        cure = "--dims 3 takes it in" + ", for a volume such as .vti" * bool(recipe.outputs.data)
        if target is not None:
            cure = "the target is a raster" if target.raster else "--target-z names the target's"
        notes.append(f"The samples' z, {shown(source.axis_names[2])}, is not used; {cure}.")
    return 3 if spatial else 2


def _fills_space(data: io.Dataset) -> bool:
    """Whether z is a coordinate of its own, and not the height of a landscape."""
    from amls_viz.filters.shapes import is_terrain

    if data.classes or data.geographic:
        return False
    return _cell_dimension(data) >= 2 or not is_terrain(data.points)


def _cell_dimension(data: io.Dataset) -> int:
    from amls_viz.filters.shapes import cell_dimension

    return 0 if data.mesh is None else cell_dimension([data.mesh])
