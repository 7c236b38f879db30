"""The second step: where the field is wanted."""

from typing import Any

from qtpy.QtWidgets import QWidget

from amls_viz.app.commands import Commands
from amls_viz.app.forms import BROWSE, SettingsForm
from amls_viz.app.state import recipes
from amls_viz.app.state.session import Session
from amls_viz.app.state.wording import GRID_TITLES
from amls_viz.app.widgets import Choice, Form, heading, stack
from amls_viz.jobs.defaults import is_surface


class TargetStep(QWidget):
    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__()
        self._session, self._commands = session, commands
        self.kind = Choice(self._choose, "A new raster or volume, or the points of a dataset.")
        self.settings = SettingsForm(
            session, commands, "Grid", "Output", apart=["unit"], also=["boundary"]
        )
        stack(
            self, heading("2  Target", self.settings.more), Form(("Onto", self.kind)), self.settings
        )

    def refresh(self) -> None:
        recipe, outcome = self._session.recipe, self._session.outcome
        assert recipe is not None
        dims = recipe.dims or (outcome and outcome.subject.result.recipe.dims)
        self.kind.offer(self._targets(), recipe.target or dims)
        self.settings.refresh()
        if outcome and outcome.asked.cell is None and (grid := outcome.subject.result.grid):
            self.settings.controls["cell"].setPlaceholderText(f"automatic ({grid.spacing[0]:g})")

    def _targets(self) -> list[tuple[str, Any]]:
        document = self._session.current
        assert document is not None
        data, recipe = document.data, document.recipe
        entries: list[tuple[str, Any]] = [(GRID_TITLES[2], 2)]
        if recipe.dims == 3 or (
            data.points.shape[1] == 3 and data.height_name not in recipe.fields
        ):
            entries.append((GRID_TITLES[3], 3))
        own = "Its own nodes" if recipes.is_meshed(data) else "Its own points"
        entries.append(("The surface itself" if is_surface(data) else own, document.source))
        sources = [*(other.source for other in self._session.documents), recipe.target]
        others = dict.fromkeys(s for s in sources if s is not None and s != document.source)
        return [*entries, *((other.name, other) for other in others), ("Another file…", BROWSE)]

    def _choose(self, target: Any) -> None:
        recipe = self._session.recipe
        if target == BROWSE:
            self._commands.browse_target()
        elif recipe and target != (recipe.target or recipe.dims):
            self._session.set_target(target)
