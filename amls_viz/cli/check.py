"""`amls-viz check`."""

from pathlib import Path

from amls_viz import jobs
from amls_viz.cli import flags, terminal
from amls_viz.cli.performing import in_brief


def check(
    input: Path,
    /,
    *,
    json: flags.Switch = False,
    settings: flags.ForCheck | None = None,
    method: flags.Methods | None = None,
    reading: flags.Reading | None = None,
) -> None:
    """The hold-out error of each method on a file, best first.

    All are scored on the same folds. --method and its options add one more row.

    Args:
        input: A table, point cloud, mesh or raster.
        json: Print JSON.
    """
    recipe = flags.recipe_of(flags.source_of(input, reading), settings, method)
    notes: list[str] = []
    with terminal.progress_bar(recipe.source.name) as progress:
        scores = jobs.compare_methods(recipe, progress, notes=notes)
    notes = terminal.tell_all(notes)
    if json:
        terminal.show_json({"scores": [score._asdict() for score in scores], "notes": notes})
        return
    header = ("Field", "Method", "RMSE", "In gaps", "Seconds", "Settings")
    terminal.show_table(header, map(_row, scores))


def _row(score: jobs.Score) -> list[str]:
    errors = map(terminal.figure, (score.rmse, score.gap_rmse))
    settings = in_brief(score.method) if score.method else score.settings
    return [score.field, score.name, *errors, f"{score.seconds:.2f}", settings]
