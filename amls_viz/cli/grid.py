"""`amls-viz grid`."""

from pathlib import Path

from amls_viz.cli import flags
from amls_viz.cli.performing import perform


def grid(
    input: Path,
    output: Path,
    /,
    *,
    settings: flags.ForGrid | None = None,
    extras: flags.Extras | None = None,
    method: flags.Methods | None = None,
    reading: flags.Reading | None = None,
) -> None:
    """Samples to a raster or a volume. A GeoTIFF has the value in band 1 and its error in band 2.

    To take the grid of an existing raster, use `amls-viz map INPUT RASTER OUTPUT`.

    Args:
        input: A table, point cloud, mesh or raster.
        output: .tif or .asc for a raster, .vti for a volume; also .nc, .csv, .vtp and others.
            Steps go to .nc, .tif, .pvd or .csv.
    """
    perform(
        flags.recipe_of(flags.source_of(input, reading), settings, extras, method, out=output),
        extras,
    )
