"""`amls-viz check`."""

from pathlib import Path
from typing import Any

from amls_viz import jobs
from amls_viz.cli import flags, terminal
from amls_viz.cli.performing import in_brief
from amls_viz.core.errors import InputError


def check(
    input: Path,
    /,
    *,
    against: Path | None = None,
    json: flags.Switch = False,
    settings: flags.ForCheck | None = None,
    method: flags.Methods | None = None,
    reading: flags.Reading | None = None,
    target_reading: flags.TargetReading | None = None,
) -> None:
    """The hold-out error of each method on a file, best first.

    All are scored on the same rows, held out as far from the others as targets are.
    --method and its options add one more row.

    Args:
        input: A table, point cloud, mesh or raster.
        against: Score on these independent checkpoints. The --target flags say how to read them.
        json: Print JSON.
    """
    recipe = flags.recipe_of(flags.source_of(input, reading), settings, method)
    if target_reading and not against:
        raise InputError("The --target flags are for the checkpoints. Name those with --against.")
    checkpoints = flags.source_of(against, target_reading) if against else None
    notes: list[str] = []
    with terminal.progress_bar(recipe.source.name) as progress:
        scores = jobs.compare_methods(recipe, progress, notes=notes, against=checkpoints)
    notes = terminal.tell_all(notes)
    if json:
        terminal.show_json({"scores": [_data(s, bool(against)) for s in scores], "notes": notes})
        return
    more = ("Bias", "95 %", "In band", "Checkpoints", "Unsupported") if against else ()
    header = ("Field", "Method", "RMSE", *more, "Seconds", "Settings")
    terminal.show_table(header, (_row(score, bool(against)) for score in scores))


def _data(score: jobs.Score, checked: bool) -> dict[str, Any]:
    data = score._asdict()
    accuracy = data.pop("accuracy")
    return data | (accuracy._asdict() if checked else {})


def _row(score: jobs.Score, checked: bool) -> list[str]:
    found, figures = score.accuracy, [terminal.figure(score.rmse)]
    if checked:
        cover = f"{100 * found.cover:.0f} %" if found.cover >= 0 else "-"
        figures += [terminal.figure(found.bias), terminal.figure(found.p95), cover]
        figures += [f"{found.checkpoints:,}", f"{found.unsupported:,}"]
    settings = in_brief(score.method) if score.method else terminal.in_words(score.settings)
    return [score.field, score.name, *figures, f"{score.seconds:.2f}", settings]
