"""`amls-viz integrate`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from amls_viz import jobs
from amls_viz.cli import flags, terminal


def integrate(
    input: Path,
    /,
    *,
    over: Path | None = None,
    extent: Annotated[str | None, Parameter(metavar="XMIN YMIN XMAX YMAX")] = None,
    degree: int = 3,
    json: flags.Switch = False,
    settings: flags.ForIntegrate | None = None,
    reading: flags.Reading | None = None,
) -> None:
    """The integral and mean of a field, by Levin's rules on the samples themselves.

    The region is the samples' convex hull, or their own surface if they are a mesh.
    The cell arrays of a solid mesh are summed over its cells.

    Args:
        input: A table, point cloud, mesh or raster.
        over: Integrate over the polygons or the surface mesh in this file, or well-known text.
        extent: Integrate over this box; in 3-D, XMIN YMIN ZMIN XMAX YMAX ZMAX.
        degree: Polynomials up to this degree come out exact.
        json: Print JSON.
    """
    recipe = flags.recipe_of(flags.source_of(input, reading), settings, extent=extent)
    notes: list[str] = []
    with terminal.progress_bar(recipe.source.name) as progress:
        found = jobs.integrate(recipe, over, degree, progress, notes=notes)
    notes = terminal.tell_all(notes)
    keys = ("integral", "mean", "measure", "stability")
    figures = {one.field: {key: getattr(one, key) for key in keys} for one in found}
    if json:
        terminal.show_json({"region": found[0].region, "fields": figures, "notes": notes})
        return
    terminal.show(f"Over {found[0].region}:")
    terminal.show_table(
        ("Field", "Integral", "Mean", "Area or volume", "Sum of |weights| / that"),
        ([name, *(terminal.figure(row[key], 8) for key in keys)] for name, row in figures.items()),
    )
