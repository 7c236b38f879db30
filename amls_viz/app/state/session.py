"""The open datasets, the recipe at work, and its result."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from amls_viz import io, jobs
from amls_viz.app.state import opening, recipes
from amls_viz.app.state.analysis import Analysis, Outcome, outcome_of
from amls_viz.app.state.document import Document
from amls_viz.app.state.drawing import Drawing
from amls_viz.app.state.hub import Hub, Problem, explain
from amls_viz.app.state.offers import Offers
from amls_viz.app.state.timeline import Timeline
from amls_viz.app.state.viewer import Viewer
from amls_viz.app.state.worker import Tell
from amls_viz.core.errors import InputError
from amls_viz.core.options import Option
from amls_viz.jobs import Recipe, Source
from amls_viz.jobs.defaults import is_surface, read_target

PAUSE = 0.35
"""Seconds between an edit and the work on it."""


class Session:
    """All that the window knows, with no Qt. Panels call its methods, and refresh from it.

    An edit replaces the recipe of the `current` document, and the worker runs that through the
    VTK filters. The `outcome` then goes to the `viewer` to draw and the `analysis` to judge.
    Every method returns at once; the results of slow work arrive through `poll`.
    """

    def __init__(self, theme: str = "light") -> None:
        self.hub = Hub()
        self.viewer, self.analysis = Viewer(self.hub, theme), Analysis(self.hub)
        self.timeline, self.offers = Timeline(self.hub, self._present), Offers(self.hub)
        self.drawing = Drawing(self.hub, self.viewer, lambda: self.recipe, self.edit)
        self.documents: list[Document] = []
        self.current: Document | None = None
        self.outcome: Outcome | None = None
        self.component: int | None = None
        self.opened: Callable[[Path], None] = lambda path: None
        """Told of each file that opens well."""

    @property
    def recipe(self) -> Recipe | None:
        return self.current.recipe if self.current else None

    @property
    def up_to_date(self) -> bool:
        return self.outcome is not None and self.outcome.asked == self._fitted

    @property
    def _fitted(self) -> Recipe | None:
        """The recipe without its outlines to measure, which do not bear on the field."""
        return self.recipe and replace(self.recipe, over=None)

    def poll(self) -> None:
        self.hub.worker.deliver()
        self.timeline.advance()
        if not self.timeline.playing:  # Its plots would take longer than the steps.
            self.analysis.validate()
        if self.outcome and self.analysis.validation and self.up_to_date:
            others = [each for each in self.documents if each.data is not self.viewer.reference]
            rasters = [(each.source, each.data) for each in others if each.data.raster]
            self.offers.look(self.outcome, self.analysis.validation, rasters, PAUSE)

    def cancel(self) -> None:
        self.hub.worker.cancel()
        self.timeline.stop()
        self.analysis.interrupt()
        self.viewer.settle()
        if self.current and not self.up_to_date:
            earlier = " The view shows the earlier result." * (self.outcome is not None)
            self.hub.problem = Problem(f"Cancelled.{earlier}", outdated=True)
        self.hub.say("Cancelled.")

    def escape(self) -> None:
        """Back out of one thing: drawing, playing, work, the probe, or the profile."""
        if self.drawing.back_out():
            return
        pointer = self.viewer.pointer
        if pointer.prompt:
            pointer.set_drawing(False)
        elif self.timeline.playing:
            self.timeline.play(False)
        elif self.hub.worker.tasks:
            self.cancel()
        elif pointer.probe is not None:
            pointer.set_probe(None)
        else:
            pointer.set_drawing(False)

    def close(self, timeout: float = 3.0) -> bool:
        """Whether the background work stopped in time."""
        self._forget_result()
        self.documents, self.current, self.opened = [], None, lambda path: None
        return self.hub.close(timeout)

    # Getting data in.

    def open(
        self,
        path: Path,
        options: io.ReadOptions | None = None,
        then: Callable[[Document], None] | None = None,
    ) -> None:
        """Read a file, and work on it unless `then` has another use for it."""
        path, cache = path.absolute(), self.hub.cache
        if options is None and (known := self.document_of(path)):
            options = known.source.options

        def work(tell: Tell) -> tuple[Recipe, io.Dataset]:
            return opening.read(path, options, cache, tell)

        def done(read: tuple[Recipe, io.Dataset]) -> None:
            recipe, data = read
            if (document := self.document_of(path)) is None:
                document = self._add(Document(recipe, data))
            elif recipe.source != document.source:
                new = recipes.with_source(document.recipe, document.data, recipe, data)
                document.data = data
                document.history.push(new, "import options")
            self.opened(path)
            with self._keeping_unread():
                (then or self._use)(document)

        def failed(_: str) -> None:
            assert self.hub.problem is not None
            source = Source(path, options or io.ReadOptions()) if path.is_file() else None
            self.hub.problem = replace(self.hub.problem, source=source, unread=True)

        self.hub.start(f"open {path}", f"Reading {path.name}", work, done, failed)
        self.hub.complain(None)

    def open_example(self, name: str) -> None:
        self._open_recipe(jobs.EXAMPLES[name].recipe, None)

    def open_recipe(self, path: Path, locate: Callable[[Path], Path | None]) -> None:
        """`locate` is asked where each missing input went, and gives None to give up."""
        moved: dict[Path, Path] = {}
        while True:
            try:
                return self._open_recipe(Recipe.load(path, moved), path.absolute(), bool(moved))
            except jobs.MovedInput as missing:
                if missing.path in moved.values() or (found := locate(missing.path)) is None:
                    return self.hub.complain(Problem(explain(missing), unread=True))
                moved[missing.path] = found
            except InputError as error:
                return self.hub.complain(Problem(explain(error), unread=True))

    def _open_recipe(self, recipe: Recipe, file: Path | None, mended: bool = False) -> None:
        def work(tell: Tell) -> list[Document]:
            source = self.hub.cache.dataset(recipe.source, tell)
            documents = [Document(recipe, source, file)]
            if recipe.target and recipe.target != recipe.source:
                target = read_target(recipe, source, self.hub.cache, tell)
                assert target is not None
                documents.append(Document(recipes.first_recipe(recipe.target, target), target))
            return documents

        def done(documents: list[Document]) -> None:
            own = documents[0]
            if mended:
                own.saved = None
            old = self.document_of(own.source.path)
            if old is not None:  # Its unsaved recipe stays one undo away.
                if old.recipe != own.recipe:
                    old.history.push(own.recipe, "opening")
                own.history = old.history
                self.documents[self.documents.index(old)] = own
            for document in documents:
                if self.document_of(document.source.path) is None:
                    self._add(document)
            if file is not None:
                self.opened(file)
            with self._keeping_unread():
                self.select(own)

        self.hub.start("open", f"Reading {recipe.source.name}", work, done)
        self.hub.complain(None)

    @contextmanager
    def _keeping_unread(self) -> Iterator[None]:
        """Of files that are opened together, the good ones must not hide a bad one's message."""
        problem = self.hub.problem
        yield
        if problem is not None and problem.unread:
            self.hub.problem = problem

    def document_of(self, path: Path) -> Document | None:
        return next((found for found in self.documents if found.source.path == path), None)

    def _add(self, document: Document) -> Document:
        self.documents.append(document)
        return document

    def keep(self, document: Document) -> None:
        """Leave it in the list, unless there is nothing else to work on or it is a bare target."""
        if self.current is None or _is_bare(self.current):
            if self.current is not None and not _is_bare(document):
                onto = recipes.with_target(document.recipe, self.current.source)
                document.history.push(onto, "target")
            self.select(document)
        elif _is_bare(document):
            self.set_target(document.source)

    def _use(self, document: Document) -> None:
        if self.current is not None and (_is_bare(document) or _is_bare(self.current)):
            self.keep(document)
        elif document.data.raster and self.offers.want_a_raster:
            self.hub.message = f"{document.source.name} is in the list of datasets."
        else:
            self.select(document)

    def select(self, document: Document | None) -> None:
        if document is not self.current:
            self._forget_result()
            self.viewer.turn_to(document)
            self.hub.problem = None
        self.current = document
        self.compute()

    def remove(self, document: Document) -> None:
        self.documents.remove(document)
        self.hub.start(
            "free", "Closing", lambda _: self.hub.cache.clear(), lambda _: None, urgent=True
        )
        self.viewer.drop_reference(document.data)
        if document is self.current:
            self.select(self.documents[-1] if self.documents else None)
        self.hub.changed()

    # Editing the recipe.

    def edit(self, label: str, **changes: Any) -> None:
        """Raises `InputError` for a value that no recipe can hold."""
        assert self.recipe is not None
        self._apply(replace(self.recipe, **changes), label)

    def set_setting(self, setting: Option, value: Any) -> None:
        assert self.current is not None
        if setting.name == "cell" and value is None:
            dims, steps = self.current.recipe.dims or 2, bool(self.timeline.times)
            value = recipes.smooth_cell(self.current.data, dims, steps)
        self.edit(setting.label.lower(), **{setting.name: value})
        self.hub.changed()

    def set_field(self, name: str) -> None:
        assert self.current is not None
        self._apply(recipes.with_field(self.current.recipe, self.current.data, name), "field")

    def set_target(self, target: Source | int) -> None:
        """A dataset, or the number of dimensions of a new grid."""
        assert self.current is not None
        recipe, data = self.current.recipe, self.current.data
        if isinstance(target, int):
            self._apply(
                recipes.with_grid(recipe, data, target, bool(self.timeline.times)), "target"
            )
        else:
            self._apply(recipes.with_target(recipe, target), "target")

    def exclude(self, rows: Iterable[int]) -> None:
        assert self.recipe is not None
        self.edit("exclusion", exclude=(*self.recipe.exclude, *rows))

    def set_component(self, component: int | None) -> None:
        self.component = component
        self.compute()

    def step(self, by: int) -> None:
        """Undo for -1, redo for 1."""
        if self.current is not None and not self.drawing.step(by):
            self._follow(partial(self.current.history.step, by))

    def _apply(self, recipe: Recipe, label: str) -> None:
        assert self.current is not None
        if recipe != self.current.recipe:
            self._follow(partial(self.current.history.push, recipe, label))

    def _follow(self, change: Callable[[], None]) -> None:
        """Make a change to the recipe, and compute again if it bears on the field."""
        before = self._fitted
        change()
        if self._fitted == before:
            return self.hub.changed()
        self.hub.problem = None
        self.compute(PAUSE)

    # Computing.

    def compute(self, pause: float = 0.0) -> None:
        document, previous = self.current, self.outcome
        self.timeline.interrupt()
        self.analysis.interrupt()
        self.offers.interrupt()
        if document is not None and (recipe := self._fitted) is not None:
            component = self.component

            def work(tell: Tell) -> Outcome:
                return outcome_of(recipe, component, previous, self.hub.cache, tell)

            def done(outcome: Outcome) -> None:
                document.data = outcome.subject.result.source
                self.timeline.show(outcome)
                self._present(outcome)

            def failed(_: str) -> None:
                assert self.hub.problem is not None
                self.hub.problem = replace(self.hub.problem, outdated=True)

            self.viewer.preview(recipe, document.data)
            label = f"Fitting {document.source.name}"
            self.hub.start("fit", label, work, done, failed, delay=pause)
        if self.hub.problem and self.hub.problem.outdated:
            self.hub.problem = None
        self.hub.say("")

    def _present(self, outcome: Outcome) -> None:
        self.outcome, self.component = outcome, outcome.subject.component
        self.viewer.show(outcome.subject)
        self.analysis.show(outcome)
        self.offers.show(outcome)

    def _forget_result(self) -> None:
        self.hub.worker.cancel("fit")
        self.outcome = self.component = None
        self.timeline.show(None)
        self.viewer.clear()
        self.drawing.clear()
        self.analysis.clear()
        self.offers.clear()


def _is_bare(document: Document) -> bool:
    """A surface or a list of places with no measurements can only be meant as a target."""
    data = document.data
    return not data.measured and (is_surface(data) or not data.height_name)
