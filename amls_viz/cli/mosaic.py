"""`amls-viz mosaic`."""

from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from amls_viz.cli import flags, terminal
from amls_viz.cli.performing import tell_report
from amls_viz.core.methods.catalog import method_to_data
from amls_viz.core.notes import Note
from amls_viz.jobs import Recipe


def mosaic(
    *inputs: Path,
    out: Path,
    tile: Annotated[int | None, Parameter(metavar="CELLS")] = None,
    halo: Annotated[float | None, Parameter(metavar="DISTANCE")] = None,
    scheduler: Annotated[str | None, Parameter(metavar="ADDRESS")] = None,
    workers: int | None = None,
    png: Path | None = None,
    drawing: flags.MapFlags | None = None,
    json: flags.Switch = False,
    settings: flags.ForMosaic | None = None,
    method: flags.Methods | None = None,
    reading: flags.Reading | None = None,
) -> int:
    """Many files to one Cloud Optimized GeoTIFF, in bounded memory, on Dask.

    If it is interrupted, the same command goes on from the finished tiles.

    Args:
        inputs: Files, or folders of LAS and LAZ files.
        out: The GeoTIFF, with the value in band 1 and its error in band 2.
        tile: The edge of a tile. By default it holds up to a million samples.
        halo: How far around it a tile takes samples, and so the widest gap that is filled. By default 48 sample spacings.
        scheduler: A Dask scheduler whose workers share this file system.
        workers: Processes on this machine. By default one a core, if each has 2 GB.
        png: Also save a picture.
        json: Print the report as JSON.
    """  # noqa: E501
    from amls_viz.jobs.mosaic import cluster, folders, running

    source = flags.source_of(inputs[0] if inputs else Path(), reading)
    recipe = flags.recipe_of(source, settings, method, drawing, out=out, png=png)
    options = {"tile": tile, "halo": halo, "scheduler": scheduler, "workers": workers}
    resume = f"The same command goes on from what is in {folders.work_folder(out)}"
    try:
        with terminal.termination_as_interrupt(), terminal.progress_bar(out.name) as progress:
            made = running.mosaic(inputs, recipe, progress=progress, **options)  # type: ignore[arg-type]
    except KeyboardInterrupt:
        raise KeyboardInterrupt(resume if folders.work_folder(out).exists() else "") from None
    except cluster.ClusterFailure as failure:
        terminal.note(f"Error: {terminal.in_words(failure.args[0])} {resume}")
        return 1
    notes = _draw(made, recipe, inputs) if png or recipe.outputs.map else []
    tiling, grid = made.tiling, made.tiling.layout.grid
    fields = {
        name: {
            "method": method_to_data(tiling.methods[i]),
            "used": made.samples - made.merged[i] - made.rejected[i],
            "dropped": made.survey.dropped + made.survey.noise,
            "merged": made.merged[i],
            "rejected": made.rejected[i],
            "rmse": made.rmse[i],
            "holdout_rmse": made.holdout_rmse[i],
            "empty": grid.size - made.filled[i],
        }
        for i, name in enumerate(tiling.recipe.fields)
    }
    text = "Tiles of {edge} cells: {count:,}, with a halo of {halo:g}."
    cut = Note("tiles", text, edge=tiling.layout.tile, count=made.tiles, halo=tiling.layout.halo)
    report = {
        **{"kind": "grid", "targets": grid.size, "shape": grid.shape, "cell": grid.spacing},
        **{"tiles": made.tiles, "resumed": made.resumed, "halo": tiling.layout.halo},
        **{"crs": tiling.crs, "fields": fields, "notes": [*made.notes, cut, *notes]},
        "outputs": [str(path) for path in recipe.outputs.paths],
    }
    tell_report(report, recipe, json)
    return 0


def _draw(made: Any, recipe: Recipe, inputs: tuple[Path, ...]) -> list[str]:
    from amls_viz.jobs.mosaic.picture import overview
    from amls_viz.scene import save_picture
    from amls_viz.scene.report.saving import save_report
    from amls_viz.scene.report.sheet import Making

    outputs, tiling = recipe.outputs, made.tiling
    result = overview(made, outputs)
    if outputs.png:
        save_picture(result, outputs.png)
    used = made.samples - made.merged[0] - made.rejected[0]
    source = inputs[0].name + f" and {len(inputs) - 1:,} more" * (len(inputs) > 1)
    making = Making(tiling.methods[0], used, made.rmse[0], tiling.layout.grid.spacing, source)
    return save_report(result, None, making) if outputs.map else []
