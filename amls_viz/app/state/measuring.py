"""A volume job that starts from the recipe at work, with its result and its ways out."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from amls_viz.app.state.session import Session
from amls_viz.app.state.wording import in_window
from amls_viz.app.state.worker import Tell
from amls_viz.core.figures import Drawn
from amls_viz.jobs import Outputs, replacing
from amls_viz.jobs.volumes import Earthwork, measure_volumes, volume_recipe, write_table
from amls_viz.pipeline.settings import RIM
from amls_viz.scene.colors import round_ticks

_REGIONS = {"over": "The areas to measure", "mask": "The mask", "boundary": "The boundary"}


class Measuring:
    def __init__(self, session: Session) -> None:
        assert session.current is not None
        self._hub, self._whole = session.hub, session.current.recipe
        whole, subject, selected = self._whole, session.viewer.subject, session.drawing.selected
        if subject and subject.time:  # The step on show, and not the fullest.
            options = replace(whole.source.options, when=(subject.time,))
            self._whole = whole = replace(whole, source=replace(whole.source, options=options))
        given = {name: region for name in _REGIONS if (region := getattr(whole, name))}
        self.regions: dict[str, Path | Drawn | None] = {
            _REGIONS[name] + ("" if isinstance(own, Drawn) else f": {own.name}"): own
            for name, own in given.items()
        } | {"The extent" if whole.extent else "All samples": None}
        """What `over` may be, by title."""
        is_height = subject is None or subject.is_height
        doubt = "The field may be no height. Cut, fill and net take its values for lengths."
        self._preamble = [] if is_height else [doubt]
        ticks = round_ticks(*subject.value_range, 5) if subject and is_height else ()
        self.level = float(next(iter(ticks), 0.0))
        """The last one chosen, or else a low and round one."""
        over = given.get(selected.role if selected else "") or next(iter(self.regions.values()))
        usual = RIM if is_height else self.level
        self.recipe = volume_recipe(whole, usual if whole.base is None else whole.base, over)
        self.found: Earthwork | None = None
        self._news = ""

    @property
    def remarks(self) -> list[str]:
        notes = [*self._preamble, *map(in_window, self.found.notes)] if self.found else []
        return [*notes, *filter(None, [self._news])]

    def choose(self, **changes: Any) -> None:
        """Another `base`, or another region for `over`."""
        chosen = {"base": self.recipe.base, "over": self.recipe.over, **changes}
        self.recipe = volume_recipe(self._whole, **chosen)
        if isinstance(self.recipe.base, float):
            self.level = self.recipe.base
        if isinstance(over := self.recipe.over, Path) and over not in self.regions.values():
            self.regions[over.name] = over
        self.measure()

    def measure(self) -> None:
        def done(found: Earthwork) -> None:
            self.found, self._news = found, ""

        self.found = None
        work = partial(measure_volumes, self.recipe, cache=self._hub.cache)
        self._start("volume", "Measuring", work, done)

    def save_table(self, path: Path) -> None:
        found, inputs = self.found, self.recipe.inputs
        assert found is not None
        self._write(path, lambda _: write_table(found, path, inputs))

    def save_difference(self, path: Path) -> None:
        """From then on, the recipe and its copies write there too."""
        before, recipe = self.recipe, replace(self.recipe, outputs=Outputs(path))

        def keep() -> None:
            self.recipe = recipe if self.recipe is before else self.recipe

        self._write(path, partial(measure_volumes, recipe, cache=self._hub.cache), keep)

    def save_recipe(self, path: Path) -> None:
        recipe = self.recipe

        def work(_: Tell) -> None:
            recipe.save(path)
            replacing.remember(recipe.outputs.paths, path)

        self._write(path, work)

    def tell(self, news: str) -> None:
        self._news = news
        self._hub.changed()

    def _write(
        self, path: Path, work: Callable[[Tell], object], then: Callable[[], None] = lambda: None
    ) -> None:
        def done(_: object) -> None:
            then()
            self._news = self._hub.message = f"Wrote {path.name}."

        self._start(f"export {path}", f"Writing {path.name}", work, done)

    def _start(
        self, kind: str, label: str, work: Callable[[Tell], object], done: Callable[[Any], None]
    ) -> None:
        """A job that cannot be measured is told of here alone, and not in the window's banner."""
        problem = self._hub.problem

        def failed(text: str) -> None:
            self._news = text
            if kind == "volume":
                self._hub.problem = problem

        self._hub.start(kind, label, work, done, failed)
        self.tell(f"{label}…")
