"""The commands that ask the user something: opening, saving, exporting and closing."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from qtpy.QtGui import QImage
from qtpy.QtWidgets import QApplication, QWidget

from amls_viz import io, jobs
from amls_viz.app import asking
from amls_viz.app.import_dialog import ImportDialog
from amls_viz.app.preferences import Preferences
from amls_viz.app.state import exports, recipes
from amls_viz.app.state.cures import SETTINGS, Cure
from amls_viz.app.state.document import Document, usual_extension, writable
from amls_viz.app.state.hub import Problem, explain
from amls_viz.app.state.session import Session
from amls_viz.core.errors import InputError
from amls_viz.core.options import ColumnOrRaster, Option
from amls_viz.scene.colors import round_ticks

_Use = Callable[[Document], None]
_RECIPES = {"Recipes": (".json",)}


class Commands:
    def __init__(self, parent: QWidget, session: Session, preferences: Preferences) -> None:
        self._parent, self.session, self.preferences = parent, session, preferences
        self.point_at: Callable[[str], None] = lambda setting: None
        """Shows the user a setting's control."""

    def set_dark(self, dark: bool) -> None:
        self.preferences.keep("theme", theme := "dark" if dark else "light")
        self.session.viewer.set_look(theme=theme)

    def browse(self) -> None:
        self.open_files(self.ask_inputs("Open", many=True))

    def open_files(self, paths: Sequence[Path]) -> None:
        """The first is worked on; the others join the list, or become its target."""
        session = self.session
        for i, path in enumerate(paths):
            with self._reporting():
                if (example := jobs.Source(path).example) in jobs.EXAMPLES:
                    session.open_example(example)
                elif recipes.is_recipe(path):
                    session.open_recipe(path, self._locate)
                else:
                    session.open(path, then=session.keep if i else None)

    def browse_with_options(self) -> None:
        for path in self.ask_inputs("Import"):
            self.import_options(jobs.Source(path))

    def import_options(self, source: jobs.Source | None = None, then: _Use | None = None) -> None:
        """For a file that is open, or that failed to open; by default, the one at work."""
        session = self.session
        if source is None:
            assert session.current is not None
            source = session.current.source
        document = session.document_of(source.path)
        dialog = ImportDialog(self._parent, source, document.data if document else None)
        if dialog.exec():
            session.open(source.path, dialog.options, then)
        dialog.deleteLater()

    def browse_target(self) -> None:
        self._browse_for("Choose the target", lambda found: self.session.set_target(found.source))

    def browse_reference(self) -> None:
        viewer = self.session.viewer
        self._browse_for("Choose the true values", lambda found: viewer.set_reference(found.data))

    def browse_setting(self, setting: Option) -> None:
        if paths := self.ask_inputs(setting.help.removesuffix("."), setting.repeated):
            assert self.session.current is not None
            if setting.kind is ColumnOrRaster:
                paths = [
                    *dict.fromkeys([*getattr(self.session.current.recipe, setting.name), *paths])
                ]
            self.session.set_setting(setting, paths if setting.repeated else paths[0])
        self.session.hub.changed()

    def cure(self, cure: Cure, unread: jobs.Source | None = None) -> None:
        """As one step that can be undone. `unread` is a file that failed to open."""
        session, (name, value, of_target) = self.session, cure.uses[0]
        with self._reporting():
            if cure.reads_again:
                self._read_again(cure, unread, of_target)
            elif value is None and SETTINGS[name].kind in (Path, ColumnOrRaster):
                self.browse_setting(SETTINGS[name])
            elif value is None:
                self.point_at(name)
            elif name == "dims":
                session.set_target(value)
            else:
                assert session.recipe is not None
                session.hub.problem = None
                session.edit(SETTINGS[name].label.lower(), **cure.changes(session.recipe))

    def _read_again(self, cure: Cure, source: jobs.Source | None, of_target: bool) -> None:
        session, then = self.session, None
        if source is None and session.recipe is not None:
            source = session.recipe.target if of_target else session.recipe.source
            if of_target:
                then = self._for_asker(lambda found: session.set_target(found.source))
        assert source is not None
        if cure.values:
            session.open(source.path, replace(source.options, **cure.values), then)
        else:
            self.import_options(source, then)

    def save(self, ask: bool = False) -> bool:
        document = self.session.current
        assert document is not None
        path = document.file
        if ask or path is None:
            path = self.ask_output("Save the recipe", "-recipe.json", _RECIPES, path)
        with self._reporting():
            if path is not None:
                exports.save_recipe(self.session, path)
                return True
        return False

    def export_result(self) -> None:
        assert self.session.outcome is not None
        subject = self.session.outcome.subject
        kind, steps = subject.result.kind, subject.steps is not None
        ending, title = (
            f"-field{usual_extension(kind, steps)}",
            "all steps" if steps else "the field",
        )
        if path := self.ask_output(f"Export {title}", ending, writable(kind, steps)):
            exports.export(self.session, jobs.Outputs(data=path))

    def export_contours(self) -> None:
        usual = self.session.viewer.interval
        if (interval := asking.number(self._parent, "Contour interval", usual, positive=True)) and (
            path := self.ask_output("Export contours", "-contours.gpkg", io.WRITABLE["contours"])
        ):
            with suppress(InputError):  # A file holds more lines than the view can show.
                self.session.viewer.set_interval(interval)
            exports.export(self.session, jobs.Outputs(contours=path, interval=interval))

    def export_map(self) -> None:
        from amls_viz.app.map_dialog import MapDialog

        dialog = MapDialog(self._parent, self)
        dialog.exec()
        dialog.deleteLater()

    def export_isosurface(self) -> None:
        formats = io.WRITABLE["mesh"]
        if path := self.ask_output("Export the isosurface", "-isosurface.vtp", formats):
            self.session.viewer.shell.export(path)

    def ask_threshold(self) -> None:
        viewer = self.session.viewer
        subject = viewer.subject
        assert subject is not None
        ticks = round_ticks(*subject.value_range, 5)
        usual = [*subject.result.recipe.exceeds, *ticks[len(ticks) // 2 :], 0.0][0]
        usual = viewer.threshold if viewer.overlay == "chance" else float(usual)
        asked = f"Chance that {subject.name} exceeds"
        if (threshold := asking.number(self._parent, asked, usual)) is None:
            return
        recipe = self.session.recipe
        if (
            recipe
            and threshold not in recipe.exceeds
            and subject.result.values(subject.name).ndim == 1
        ):
            # What is seen is what is exported; a threshold that was only tried gives way.
            tried = viewer.threshold if viewer.overlay == "chance" else None
            kept = [each for each in recipe.exceeds if each != tried]
            self.session.edit("threshold", exceeds=(*kept, threshold))
        viewer.show_chance(threshold)

    def measure_volumes(self) -> None:
        from amls_viz.app.volume_dialog import VolumeDialog

        VolumeDialog(self._parent, self.session, self.ask_inputs, self.ask_output).open()

    def export_shapes(self) -> None:
        if path := self.ask_output("Export the shapes", "-shapes.gpkg", io.WRITABLE["contours"]):
            with self._reporting():
                self.session.drawing.export(path)

    def export_residuals(self) -> None:
        if path := self.ask_output("Export residuals", "-residuals.csv", io.WRITABLE["points"]):
            exports.export(self.session, jobs.Outputs(residuals=path))

    def export_true_error(self) -> None:
        layer = self.session.viewer.true_error
        assert layer is not None
        kind = exports.true_error_kind(layer)
        ending = "-true-error" + usual_extension(kind)
        if path := self.ask_output("Export the true error", ending, io.WRITABLE[kind]):
            exports.export_true_error(self.session, layer, path)

    def export_profile(self) -> None:
        if path := self.ask_output("Export the profile", "-profile.csv", io.WRITABLE["points"]):
            with self._reporting():
                exports.export_profile(self.session, path)

    def save_picture(self, sizes: Sequence[tuple[int, int]], take: Callable[[int], QImage]) -> None:
        """`sizes` are those of the view, of twice the view, and so on; `take` gets the factor."""
        assert self.session.recipe is not None
        titles = [f"{width} × {height} pixels" for width, height in sizes]
        if (chosen := asking.choice(self._parent, "Screenshot", "Resolution:", titles)) is None:
            return
        formats = {"PNG": (".png",), "JPEG": (".jpg", ".jpeg")}
        if path := self.ask_output("Save a screenshot", ".png", formats):
            with self._reporting():
                io.check_output(path, "file", self.session.recipe.inputs)
                with io.atomic(path) as draft:
                    if not take(chosen + 1).save(str(draft)):
                        raise InputError(f"Cannot write {path}. Check that the disk has room.")
                self.session.hub.say(f"Wrote {path.name}.")

    def copy(self, form: str) -> None:
        """`form` is "command" or "Python"."""
        job = exports.job_of(self.session)
        QApplication.clipboard().setText(job.command() if form == "command" else job.python())
        self.session.hub.say(f"Copied as {form}.")

    def close_dataset(self) -> None:
        document = self.session.current
        if document is not None and self.may_close([document]):
            self.session.remove(document)

    def may_close(self, documents: Sequence[Document], writing: bool = False) -> bool:
        """Asks once about the changed recipes, and about a file that is still being written."""
        changed = [document for document in documents if document.modified]
        if not (changed or writing):
            return True
        names = [document.source.name for document in changed]
        if (answer := asking.save_changes(self._parent, names, writing)) != "save":
            return answer == "discard"
        for document in sorted(changed, key=lambda each: each is not self.session.current):
            if document is not self.session.current:
                self.session.select(document)
            if not self.save():
                return False
        return True

    def _browse_for(self, title: str, use: _Use) -> None:
        for path in self.ask_inputs(title):
            self.session.open(path, then=self._for_asker(use))
        self.session.hub.changed()

    def _for_asker(self, use: _Use) -> _Use:
        """A file that arrives after the user has turned to another dataset only joins the list."""
        asker = self.session.current
        return lambda document: use(document) if self.session.current is asker else None

    def _locate(self, missing: Path) -> Path | None:
        if not asking.look_for(self._parent, missing):
            return None
        return next(iter(self.ask_inputs(f"Where is {missing.name}?")), None)

    def ask_inputs(self, title: str, many: bool = False) -> list[Path]:
        formats = {**io.READABLE, **_RECIPES}
        known = tuple(dict.fromkeys(ending for group in formats.values() for ending in group))
        formats = {"All known formats": known, **formats, "All files": ("",)}
        recent = next((path.parent for path in self.preferences.recent), Path.cwd())
        folder = self.preferences.folder("inputs") or recent
        if paths := asking.inputs(self._parent, title, folder, formats, many):
            self.preferences.set_folder("inputs", paths[0].parent)
        return paths

    def ask_output(
        self,
        title: str,
        ending: str,
        formats: Mapping[str, Sequence[str]],
        last: Path | None = None,
    ) -> Path | None:
        stem = exports.stem_of(self.session)
        usual = (self.preferences.folder("outputs") or stem.parent) / (stem.name + ending)
        if path := asking.output(self._parent, title, last or usual, formats):
            self.preferences.set_folder("outputs", path.parent)
        return path

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except (InputError, OSError) as error:
            self.session.hub.complain(Problem(explain(error)))
