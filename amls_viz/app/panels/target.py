"""The second step: where the field is wanted."""

from typing import Any

from qtpy.QtWidgets import QWidget

from amls_viz.app.commands import Commands
from amls_viz.app.state import recipes
from amls_viz.app.state.session import Session
from amls_viz.app.state.wording import numbers_text, parse_number, parse_numbers
from amls_viz.app.widgets import Choice, Entry, Fold, Form, check, label, stack
from amls_viz.jobs.checks import METRES
from amls_viz.jobs.defaults import is_surface
from amls_viz.jobs.filling import KEPT

_BROWSE = "browse"
_OUTSIDE = [("Leave empty", "nan"), ("Extrapolate", "extrapolate")]


class TargetStep(QWidget):
    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__()
        self._session, self._commands, edit = session, commands, session.edit
        self.kind = Choice(self._choose, "A new raster or volume, or the points of a dataset.")
        self.cell = Entry(
            self._set_cell,
            "The edge of a cell: in the coordinates' unit, or as 10m, 2km or 30ft.",
            "automatic",
        )
        self.extent = Entry(
            lambda text: edit("extent", extent=parse_numbers(text)),
            "XMIN YMIN XMAX YMAX; for a volume also XMIN YMIN ZMIN XMAX YMAX ZMAX.",
            "all samples",
        )
        self.outside = Choice(
            lambda way: edit("extrapolation", outside=way), "What to do beyond the samples' reach."
        )
        self.reach = Entry(
            lambda text: edit("distance limit", max_distance=parse_number(text)),
            "Leave empty whatever is farther than this from every sample.",
            "no limit",
        )
        self.mask = Choice(self._set_mask, "Polygons; whatever is outside them is left empty.")
        self.gradient = check(
            "Export it too", lambda on: edit("gradient", gradient=on), "Adds NAME_gradient."
        )
        self.smooth = check(
            "Smooth them",
            lambda on: edit("smoothing", smooth=on),
            "The fit replaces the known values too. Otherwise it only fills in the missing.",
        )
        self._form = Form(("Onto", self.kind), ("Cell size", self.cell), ("Known", self.smooth))
        self._rare = Form(
            ("Extent", self.extent),
            ("Outside", self.outside),
            ("Reach", self.reach),
            ("Mask", self.mask),
            ("Gradient", self.gradient),
        )
        self.more = Fold("More", self._rare)
        stack(self, label("2  Target", "heading"), self._form, self.more)

    def refresh(self) -> None:
        document = self._session.current
        assert document is not None
        recipe = document.recipe
        outcome = self._session.outcome
        dims = recipe.dims or (outcome and outcome.subject.result.recipe.dims) or 2
        self.kind.offer(self._targets(), recipe.target or dims)
        self._form.reveal(self.cell, recipe.target is None)
        self._rare.reveal(self.extent, recipe.target is None)
        cell = recipe.cell
        self.cell.show_text(cell if isinstance(cell, str) else numbers_text(cell))
        fills = outcome and KEPT in outcome.subject.result.notes
        self._form.reveal(self.smooth, bool(fills or recipe.smooth))
        self.smooth.setChecked(recipe.smooth)
        if outcome and outcome.asked.cell is None and outcome.asked.target is None:
            spacing = outcome.subject.result.output.GetSpacing()[0]
            self.cell.setPlaceholderText(f"automatic ({spacing:g})")
        self.extent.show_text(numbers_text(recipe.extent))
        self.outside.offer(_OUTSIDE, recipe.outside)
        self.reach.show_text(numbers_text(recipe.max_distance))
        own = [(recipe.mask.name, recipe.mask)] if recipe.mask else []
        self.mask.offer([("None", None), *own, ("Choose a file…", _BROWSE)], recipe.mask)
        self.gradient.setChecked(recipe.gradient)
        hidden = recipe.extent, recipe.outside != "nan", recipe.max_distance, recipe.mask
        self.more.count(sum(map(bool, (*hidden, recipe.gradient))))

    def _targets(self) -> list[tuple[str, Any]]:
        document = self._session.current
        assert document is not None
        data, recipe = document.data, document.recipe
        entries: list[tuple[str, Any]] = [("Raster", 2)]
        if recipe.dims == 3 or (
            data.points.shape[1] == 3 and data.height_name not in recipe.fields
        ):
            entries.append(("Volume", 3))
        meshed = recipes.has_cells(data)
        own = (
            "The surface itself"
            if is_surface(data)
            else "Its own nodes"
            if meshed
            else "Its own points"
        )
        entries.append((own, document.source))
        sources = [*(other.source for other in self._session.documents), recipe.target]
        others = dict.fromkeys(s for s in sources if s is not None and s != document.source)
        return [*entries, *((other.name, other) for other in others), ("Another file…", _BROWSE)]

    def _choose(self, target: Any) -> None:
        recipe = self._session.recipe
        if target == _BROWSE:
            self._commands.browse_target()
        elif recipe and target != (recipe.target or recipe.dims):
            self._session.set_target(target)

    def _set_cell(self, text: str) -> None:
        document = self._session.current
        assert document is not None
        cell: float | str | None
        if text.strip().lower().endswith(tuple(METRES)):
            cell = text.replace(",", ".")
        elif (cell := parse_number(text)) is None:
            cell = recipes.smooth_cell(document.data, document.recipe.dims or 2)
        self._session.edit("cell size", cell=cell)
        self.refresh()

    def _set_mask(self, mask: Any) -> None:
        self._commands.browse_mask() if mask == _BROWSE else self._session.edit("mask", mask=mask)
