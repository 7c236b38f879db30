"""`amls-viz volume`."""

from pathlib import Path

from amls_viz import io, jobs
from amls_viz.cli import flags, terminal
from amls_viz.jobs import replacing
from amls_viz.jobs.volumes import measure_volumes


def volume(
    input: Path,
    /,
    *,
    out: Path | None = None,
    save_recipe: Path | None = None,
    drawing: flags.MapFlags | None = None,
    json: flags.Switch = False,
    settings: flags.ForVolume | None = None,
    method: flags.Methods | None = None,
    reading: flags.Reading | None = None,
) -> None:
    """Cut, fill and net volume against --base, with a 90 % error. Fill is above the base.

    The region is each polygon of --over, or else the samples' convex hull.

    Args:
        input: A table, point cloud, mesh or raster of heights.
        out: Save a raster: the difference, its error, and 1 where it is beyond that.
        save_recipe: Also save the job, for `amls-viz run`.
        json: Print JSON.
    """
    recipe = flags.recipe_of(flags.source_of(input, reading), settings, method, drawing, out=out)
    if save_recipe:
        io.check_output(save_recipe, "file", [*recipe.inputs, *recipe.outputs.paths])
    report_volumes(recipe, json)
    if save_recipe:
        recipe.save(save_recipe)
        replacing.remember(recipe.outputs.paths, save_recipe)


@terminal.termination_as_interrupt()
def report_volumes(recipe: jobs.Recipe, as_json: bool) -> None:
    with terminal.progress_bar(recipe.source.name) as progress:
        found = measure_volumes(recipe, progress)
    if recipe.outputs.map:
        from amls_viz.scene.report.saving import save_volume_report

        found.notes.extend(save_volume_report(recipe, found))
    terminal.tell_all(found.notes)
    outputs = [str(path) for path in recipe.outputs.paths]
    if as_json:
        report = {key: value for key, value in found.total._asdict().items() if key != "name"}
        report["unit"] = found.length and f"{found.length}3"
        report["area_unit"] = found.length and f"{found.length}2"
        report["polygons"] = [each._asdict() for each in found.polygons]
        terminal.show_json(report | {"outputs": outputs} | terminal.by_level(found.notes))
        return
    header, *rows = found.table()
    terminal.show_table(header, rows)
    for path in outputs:
        terminal.show(f"Wrote {path}")
