"""The boundary, barriers and breaklines in a recipe's files, the source's own among them."""

from pathlib import Path

from amls_viz import io
from amls_viz.core.figures import Figures
from amls_viz.io.figures import in_crs
from amls_viz.jobs.recipe import Recipe
from amls_viz.pipeline.regions import OWN_LINES, WALLS


def read_walls(
    recipe: Recipe, source: io.Dataset, crs: str | None, notes: list[str]
) -> dict[str, Figures]:
    """By the setting's name, in `crs`."""
    files = {name: path for name in WALLS if isinstance(path := getattr(recipe, name), Path)}
    walls = {
        name: io.read_figures(path, name == "boundary", crs, notes) for name, path in files.items()
    }
    if source.lines:
        walls[OWN_LINES] = in_crs(Figures(source.lines, []), source.crs, crs, [])
    return walls
