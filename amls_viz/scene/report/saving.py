"""Maps and plain pictures, as files."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from amls_viz import io
from amls_viz.core.errors import InputError
from amls_viz.core.notes import Caution
from amls_viz.jobs import Outputs, Recipe, Result
from amls_viz.jobs.outputs import check_outputs
from amls_viz.jobs.paper import paper_of
from amls_viz.scene.report.layout import plain_page, report_page
from amls_viz.scene.report.page import plain_text
from amls_viz.scene.report.sheet import Making, Sheet, sheet_of, sheet_of_volumes, with_facts


def save_report(result: Result, path: str | Path | None, making: Making | None = None) -> list[str]:
    outputs = result.recipe.outputs
    if not (path := path or outputs.map):
        raise InputError("The recipe names no map. Give a path that ends in .pdf, .svg or .png")
    outputs = replace(outputs, map=Path(path), data=None, png=None, contours=None, residuals=None)
    check_outputs(recipe := replace(result.recipe, outputs=outputs), result.kind)
    return _save(with_facts(sheet_of(result), result, making), recipe)


def save_volume_report(recipe: Recipe, earthwork: Any) -> list[str]:
    return _save(sheet_of_volumes(recipe, earthwork), recipe)


def _save(sheet: Sheet, recipe: Recipe) -> list[str]:
    path, paper = Path(str(recipe.outputs.map)), paper_of(recipe.outputs.map_size)
    with plain_text(), io.atomic(path) as draft:
        page = report_page(sheet, paper, to_scale=path.suffix.lower() != ".png")
        page.save(draft, sheet.title)
    notes: list[str] = []
    asked, drawn = recipe.outputs.interval, max(panel.interval for panel in sheet.panels)
    if asked and drawn > asked:
        text = "Contours every {asked:g} would run together, so the map has them every {drawn:g}."
        notes.append(Caution("dense-contours", text, asked=asked, drawn=drawn))
    if page.lacking and path.suffix.lower() != ".svg":
        text = (
            "No installed font has {letters}, so the map shows boxes. Install one, or write an SVG."
        )
        notes.append(Caution("no-font", text, letters=page.lacking[:20]))
    return notes


def save_plain(result: Result, path: Path, pane: tuple[int, int]) -> None:
    """The value beside its error, or beside its chance if it has one."""
    # The interval and the range are those of other outputs.
    sheet = sheet_of(replace(result, recipe=replace(result.recipe, outputs=Outputs())))
    panels = sheet.panels[1::-1] if sheet.has_chance else sheet.panels
    with plain_text():
        plain_page(replace(sheet, panels=panels), pane).save(path, sheet.title)
