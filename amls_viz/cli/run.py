"""`amls-viz run`."""

from dataclasses import replace
from pathlib import Path

from amls_viz import io, jobs
from amls_viz.cli import flags
from amls_viz.cli.performing import perform
from amls_viz.core.errors import InputError
from amls_viz.jobs import replacing


def run(
    recipe: Path,
    /,
    *,
    out: Path | None = None,
    png: Path | None = None,
    drawing: flags.MapFlags | None = None,
    json: flags.Switch = False,
    overwrite: flags.Switch = False,
) -> None:
    """Replay a job that was saved from the window, or with --save-recipe.

    Args:
        recipe: The JSON file.
        out: Write the result here, in place of all the outputs that the recipe names.
        png: Save a picture here.
        json: Print the report as JSON.
        overwrite: Let the recipe replace files outside its folder that it did not make.
    """
    job = jobs.Recipe.load(recipe)
    outputs = job.outputs if out is None else jobs.Outputs(out)
    map = drawing and drawing.map
    if map and out:  # It looks as the recipe's own would.
        outputs = replace(job.outputs, data=out, png=None, contours=None, residuals=None)
    outputs = flags.with_outputs(replace(outputs, png=png or outputs.png), drawing)
    for path in outputs.paths:
        io.check_output(path, "file", [recipe])
    job = replace(job, outputs=outputs)
    named = [path for path in outputs.paths if path not in (out, png, map)]
    if not overwrite:
        for path in replacing.endangered(job, recipe):
            if path in named:
                raise InputError(
                    f"{recipe} would replace {path.resolve()}, which is outside its folder and "
                    "not known as its own result. Allow that with --overwrite, or name another "
                    "output with --out."
                )
    if job.base is None:
        perform(job, flags.Extras(json=json))
    else:
        from amls_viz.cli.volume import report_volumes

        report_volumes(job, json)
    replacing.remember(named, recipe)
