"""`amls-viz map`."""

import os
from pathlib import Path

from amls_viz.cli import flags
from amls_viz.cli.performing import perform


def map(
    source: Path,
    target: Path,
    output: Path,
    /,
    *,
    settings: flags.ForMap | None = None,
    extras: flags.Extras | None = None,
    method: flags.Methods | None = None,
    reading: flags.Reading | None = None,
    target_reading: flags.TargetReading | None = None,
) -> None:
    """Samples onto a mesh, a table of points or a raster's grid, in the target's order.

    Every flag for reading has a twin for the target, such as --target-delimiter.

    Args:
        source: The samples. Without --field, all their measurements are mapped.
        target: Where values are wanted. Name the source again to fill in its missing values.
        output: .vtp, .vtu, .vts, .ply, .csv or .gpkg; for a raster also .tif. Steps go to .nc,
            .pvd, .csv or .tif.
    """
    given = flags.source_of(source, reading)
    itself = target_reading is None and _same_file(source, target)
    onto = given.unfiltered if itself else flags.source_of(target, target_reading)
    perform(flags.recipe_of(given, settings, extras, method, out=output, target=onto), extras)


def _same_file(first: Path, second: Path) -> bool:
    return os.path.realpath(first) == os.path.realpath(second)
