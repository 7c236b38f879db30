"""`amls-viz ground`."""

from pathlib import Path

from amls_viz import io
from amls_viz.cli import flags, terminal
from amls_viz.jobs import Source
from amls_viz.jobs.ground import label_ground
from amls_viz.pipeline.ground import ground_note


def ground(
    input: Path, output: Path, /, *, crs: str | None = None, json: flags.Switch = False
) -> None:
    """Copy a cloud with its bare earth in class 2, and all else kept.

    Points that were in class 2 and are not found to be ground go to class 1.

    Args:
        input: A LAS or LAZ file.
        output: .las or .laz.
        crs: The CRS that the input is in, which gives the units of x, y and z.
        json: Print JSON, with points and ground.
    """
    with terminal.progress_bar(input.name) as progress:
        found = label_ground(Source(input, io.ReadOptions(crs=crs)), output, progress)
    if json:
        terminal.show_json({"points": len(found), "ground": int(found.sum())})
    else:
        terminal.show(f"{ground_note(int(found.sum()), len(found))} Wrote {output}")
