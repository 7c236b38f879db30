"""The way on from a job that is too large for one process."""

from dataclasses import replace

from amls_viz.core.errors import InputError
from amls_viz.core.notes import Note
from amls_viz.jobs import copying
from amls_viz.jobs.recipe import Outputs, Recipe

CLOUDS = (".las", ".laz")
"""The formats that a mosaic reads in pieces."""


def mosaic_instead(recipe: Recipe, refusal: InputError) -> Note | None:
    """The refusal with a `mosaic` command, if it is of a raster job that lacks memory."""
    note, source = refusal.message, recipe.source
    helped = ["memory_samples", "memory_grid"]
    helped += ["memory_file"] * (source.path.suffix.lower() in CLOUDS)
    if not isinstance(note, Note) or note.code not in helped or source.example:
        return None
    if recipe.target or 3 in (recipe.dims, note.values.get("axes")):
        return None
    out = copying.output_of(recipe).with_suffix(".tif")
    flags = copying.flags(replace(recipe, outputs=Outputs(), dims=None, exclude=()), "mosaic")
    command = copying.shell_line(["mosaic", copying.location(source), "--out", str(out), *flags])
    text = "{refusal} Or make the raster tile by tile:\n{command}"
    return Note(note.code, text, refusal=note, command=command)
