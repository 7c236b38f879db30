"""`amls-viz info`."""

from pathlib import Path
from typing import Any

from amls_viz import jobs
from amls_viz.cli import flags
from amls_viz.cli.terminal import figure, in_words, progress_bar, show, show_json, show_table
from amls_viz.core.errors import InputError


def info(
    input: Path, /, *, json: flags.Switch = False, reading: flags.Reading | None = None
) -> None:
    """Show how a file is read: its points, coordinates, CRS and fields, and each decision taken.

    Args:
        input: A table, point cloud, mesh or raster.
        json: Print JSON, with points, bounds, fields, crs and notes.
    """
    source = flags.source_of(input, reading)
    cache = jobs.Cache()
    with progress_bar(source.name) as progress:
        data = cache.dataset(source, progress)
    summary = data.summary()
    if json:
        show_json(summary)
        return
    cells = f", {summary['cells']:,} cells" if summary["cells"] else ""
    show(f"{source.name}: {summary['points']:,} points{cells}")
    for axis, name, (low, high) in zip("xyz", summary["axes"], summary["bounds"], strict=False):
        column = "" if name == axis else f" ({name})"
        show(f"{axis}{column}: {figure(low, 10)} to {figure(high, 10)}")
    show(f"CRS: {summary['crs_name'] or 'none'}")
    if steps := _steps(cache, source):
        show(f"Steps: {steps}")
    if data.classes:
        show("Classes: " + ", ".join(f"{code} ({n:,})" for code, n in data.classes.items()))
    if summary["fields"]:
        show("")
        rows = [_row(name, summary) for name in summary["fields"]]
        show_table(("Field", "Min", "Max", "Missing", ""), rows)
    if data.notes:
        show("\n" + "\n".join(map(in_words, data.notes)))


def _steps(cache: jobs.Cache, source: jobs.Source) -> str:
    try:
        series = cache.series(source)
    except InputError as error:  # The rest of the report may be what settles it.
        return in_words(error.message)
    return f"{len(series.times):,}, {series.times}" if series else ""


def _row(name: str, summary: dict[str, Any]) -> list[str]:
    facts = summary["fields"][name]
    remarks = {
        "the default": name == summary["default_field"],
        "used only if named": name in summary["labels"],
        f"{facts.get('components')} components": "components" in facts,
        "on cells": "on" in facts,
    }
    said = ", ".join(remark for remark, holds in remarks.items() if holds)
    return [name, figure(facts["min"], 7), figure(facts["max"], 7), f"{facts['missing']:,}", said]
