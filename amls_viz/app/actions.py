"""Everything that the menus and the toolbar offer, and when each is available."""

from collections.abc import Callable
from functools import partial
from typing import Any

from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QCursor, QKeySequence
from qtpy.QtWidgets import QAction, QApplication, QMainWindow, QMenu, QToolBar

from amls_viz import jobs
from amls_viz.app import asking
from amls_viz.app.canvas import Canvas
from amls_viz.app.commands import Commands
from amls_viz.app.manual import open_manual
from amls_viz.app.state.viewer import ERROR
from amls_viz.app.theme import icon
from amls_viz.app.widgets import literal, tip
from amls_viz.scene.palette import Palette

_OVERLAYS = {
    "value": ("Value", "The field itself."),
    "error": ("Error", "The half-width of the 90 % band: how far to trust each value."),
    "residuals": ("Residuals", "At each sample: its prediction from the others, minus its value."),
    "truth": ("True error", "The field minus a reference dataset, or an example's function."),
    "scales": (
        "Scales",
        "The patches, coloured by local scale. Click one for its scale and reach.",
    ),
    "weights": ("Weights", "How much each sample counts in the integral of the field."),
    "unsupported": ("Unsupported", "Where the samples say nothing, and the field has no value."),
    "chance": ("Chance", "The chance that a measurement exceeds a value, which it asks for."),
}
_LOOKS = {
    "samples": ("Samples", "S", "Show the samples."),
    "contours": ("Contours", "C", "Show lines of equal value."),
    "arrows": ("Arrows", "A", "Show a vector field, or else the gradient, as arrows."),
}
_MENUS = {
    "&File": "open import recent examples - save save_as - export report export_contours "
    "export_isosurface export_residuals export_truth export_profile export_shapes screenshot - "
    "volumes - close quit",
    "&Edit": "undo redo - command python copy_picture - options include - compute cancel",
    "&View": f"{' '.join(_OVERLAYS)} reference - {' '.join(_LOOKS)} - "
    "split profile draw - play earlier later - fit map - theme",
    "&Help": "manual controls about",
}
_TOOLBAR = (
    f"open save export report - undo redo - {' '.join(_OVERLAYS)} - {' '.join(_LOOKS)} - "
    "split profile draw - fit map"
)
_RARE = ("weights", "unsupported")
"""Overlays that are in the menu, and on the toolbar only while they are shown."""


class Actions(dict[str, QAction]):
    def __init__(self, window: QMainWindow, commands: Commands, canvas: Canvas) -> None:
        self._window, self._commands, self._canvas = window, commands, canvas
        self._session = commands.session
        self._icons: dict[str, str] = {}
        self._add_files()
        self._add_edits()
        self._add_views()
        self._add("manual", "&Manual", partial(open_manual, window), "F1")
        self._add("controls", "Mouse and &keys", partial(asking.controls, window))
        self._add("about", "&About", partial(asking.about, window))
        for title, names in _MENUS.items():
            self._fill(window.menuBar().addMenu(title), names)
        self.toolbar = QToolBar("Tools")
        self.toolbar.setMovable(False)
        self.toolbar.toggleViewAction().setVisible(False)
        self.toolbar.setIconSize(QSize(22, 22))
        self.toolbar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
        self._on_toolbar = ""
        window.addToolBar(self.toolbar)

    def set_palette(self, palette: Palette) -> None:
        for name, drawing in self._icons.items():
            self[name].setIcon(icon(drawing, palette))

    def refresh(self) -> None:
        session, viewer = self._session, self._session.viewer
        document, subject = session.current, viewer.subject
        undo, redo = session.drawing.labels(document.history) if document else (None, None)
        seen = "export export_residuals screenshot copy_picture reference split profile fit map"
        available = {
            "save save_as close command python compute volumes": document,
            f"{seen} {' '.join((*_OVERLAYS, *_LOOKS))}": subject,
            "report": session.outcome and session.outcome.subject.result.kind == "grid",
            "export_contours": subject and subject.relief and subject.is_ordered,
            "export_isosurface": subject and subject.kind == "volume" and viewer.look.isosurface,
            "export_truth": viewer.true_error,
            "export_profile": viewer.pointer.profile,
            "export_shapes": subject and session.drawing.shapes,
            "draw": session.drawing.is_possible,
            "contours": subject and subject.kind != "points" and subject.is_ordered,
            "chance": subject and subject.is_ordered,
            "options": document and not document.source.example,
            "include": document and document.recipe.exclude,
            "play earlier later": session.timeline.times,
            "undo": undo,
            "redo": redo,
        }
        for names, condition in available.items():
            for name in names.split():
                self[name].setEnabled(bool(condition))
        self["undo"].setText(f"&Undo {undo or ''}".strip())
        self["redo"].setText(f"&Redo {redo or ''}".strip())
        checked = {
            **{name: name == viewer.overlay for name in _OVERLAYS},
            **{name: getattr(viewer.look, name) for name in _LOOKS},
            "split": viewer.beside is not None,
            "profile": viewer.pointer.drawing,
            "draw": session.drawing.is_on,
            "play": session.timeline.playing,
            "map": self._canvas.stage.rig.overhead,
        }
        for name, state in checked.items():
            self[name].setChecked(bool(state and subject))
        self["theme"].setChecked(viewer.look.theme == "dark")
        self._fill_toolbar()

    def _fill_toolbar(self) -> None:
        """With what these data have a use for, so that it fits a small screen."""
        session, viewer = self._session, self._session.viewer
        if session.current is not None and viewer.subject is None and self._on_toolbar:
            return  # It holds still between two results.
        others = (each for each in session.documents if each is not session.current)
        idle = {name for name in _RARE if name != viewer.overlay}
        names = _TOOLBAR
        if viewer.subject and viewer.subject.kind != "relief":
            names = names.replace("report", "screenshot")
        if not (viewer.knows_truth or any(each.data.measured for each in others)):
            idle.add("truth")
        if not session.drawing.is_possible:
            idle.add("draw")
        names = " ".join(name for name in names.split() if name not in idle)
        if names != self._on_toolbar:
            self._on_toolbar = names
            self.toolbar.clear()
            self._fill(self.toolbar, names)

    def _add_files(self) -> None:
        commands, add = self._commands, self._add
        add("open", "&Open…", commands.browse, "Ctrl+O", "Open samples, a target or a recipe.")
        add("import", "&Import with options…", commands.browse_with_options, "Ctrl+Shift+O")
        self._submenu("recent", "Open &recent", self._list_recent)
        self._submenu("examples", "Open an e&xample", self._list_examples)
        add("save", "&Save recipe", commands.save, "Ctrl+S", "Save this job, to reopen or replay.")
        add("save_as", "Save recipe &as…", partial(commands.save, True), "Ctrl+Shift+S")
        add("export", "&Export field…", commands.export_result, "Ctrl+E", "Write value and error.")
        add("report", "Export &map…", commands.export_map, "Ctrl+M", "Save a map for a report.")
        self["report"].setIconText("Map")
        add("export_contours", "Export con&tours…", commands.export_contours)
        add("export_isosurface", "Export is&osurface…", commands.export_isosurface)
        add("export_residuals", "Export resi&duals…", commands.export_residuals)
        add("export_truth", "Export tr&ue error…", commands.export_true_error)
        add("export_profile", "Export &profile…", commands.export_profile)
        add("screenshot", "Scree&nshot…", self._save_picture, "Ctrl+P", "Save the view.")
        add("export_shapes", "Export drawn s&hapes…", commands.export_shapes)
        add("volumes", "Area, mean and &volume…", commands.measure_volumes)
        add("close", "&Close dataset", commands.close_dataset, "Ctrl+W")
        add("quit", "&Quit", self._window.close, "Ctrl+Q")

    def _add_edits(self) -> None:
        session, commands, add = self._session, self._commands, self._add
        for name, step, keys in (("undo", -1, "Ctrl+Z"), ("redo", 1, "Ctrl+Shift+Z; Ctrl+Y")):
            add(name, "", partial(session.step, step), keys, f"{name.title()} a change to the job.")
        add("command", "Copy as &command", partial(commands.copy, "command"), "Ctrl+Shift+C")
        add("python", "Copy as &Python", partial(commands.copy, "Python"), "Ctrl+Shift+P")
        self._icons |= {"command": "command", "python": "python", "options": "table"}
        add("copy_picture", "Copy the &view", self._copy_picture)
        add("options", "&Import options…", commands.import_options, "Ctrl+I")
        add("include", "Include &all samples", partial(session.edit, "inclusion", exclude=()))
        add("compute", "Compute a&gain", session.compute, "F5")
        add("cancel", "Ca&ncel", session.escape, "Esc")

    def _add_views(self) -> None:
        viewer, add = self._session.viewer, self._add
        for key, (name, (title, hint)) in enumerate(_OVERLAYS.items(), 1):
            add(name, title, lambda _, name=name: self._show(name), str(key), hint, switch=True)
        self._submenu("reference", "True values &from", self._list_references)
        for name, (title, keys, hint) in _LOOKS.items():
            add(name, title, lambda on, name=name: viewer.set_look(**{name: on}), keys, hint, True)
        hint = "Show the error, or another method, beside the field."
        add("split", "Side by side", self._split, "B", hint, True)
        hint = "Click two places for the field and its band between them."
        add("profile", "Profile", viewer.pointer.set_drawing, "L", hint, True)
        hint = "Draw an outline to measure its volume, or draw a mask, a boundary or a barrier."
        add("draw", "Draw", self._session.drawing.switch, "D", hint, True)
        hint = "See everything."
        add("fit", "Zoom to all", lambda: self._reset_view(self["map"].isChecked()), "F", hint)
        self["fit"].setIconText(self["fit"].text())
        add("map", "Top view", self._reset_view, "M", "Look straight down, with north up.", True)
        timeline = self._session.timeline
        add("play", "&Play the steps", timeline.play, "P", switch=True)
        add("earlier", "&Earlier step", lambda: timeline.go_to(timeline.step - 1), ",")
        add("later", "&Later step", lambda: timeline.go_to(timeline.step + 1), ".")
        add("theme", "&Dark theme", self._commands.set_dark, "Ctrl+D", switch=True)

    def _add(
        self,
        name: str,
        text: str,
        run: Callable[..., object],
        keys: str = "",
        hint: str = "",
        switch: bool = False,
    ) -> None:
        """Those with a `hint` are on the toolbar. A `switch` passes its new state to `run`."""
        self[name] = action = QAction(text, self._window)
        action.setCheckable(switch)
        action.setShortcuts(QKeySequence.listFromString(keys))
        action.triggered.connect(lambda on: run(on) if switch else run())
        if hint:
            self._icons[name] = name
            action.setIconText(text if switch else name.title())
            shortcut = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
            action.setToolTip(tip(f"{hint} ({shortcut})"))

    def _submenu(self, name: str, title: str, fill: Callable[[QMenu], None]) -> None:
        menu = QMenu(title, self._window)
        menu.aboutToShow.connect(menu.clear)
        menu.aboutToShow.connect(partial(fill, menu))
        self[name] = menu.menuAction()

    def _fill(self, holder: Any, names: str) -> None:
        for name in names.split():
            holder.addSeparator() if name == "-" else holder.addAction(self[name])

    def _list_recent(self, menu: QMenu) -> None:
        for path in self._commands.preferences.recent:
            menu.addAction(literal(str(path)), partial(self._commands.open_files, [path]))
        if menu.isEmpty():
            menu.addAction("None yet").setEnabled(False)

    def _list_examples(self, menu: QMenu) -> None:
        for name, example in jobs.EXAMPLES.items():
            menu.addAction(example.title, partial(self._session.open_example, name))

    def _list_references(self, menu: QMenu) -> None:
        session = self._session
        for document in session.documents:
            if document is not session.current and document.data.fields:
                choose = partial(session.viewer.set_reference, document.data)
                menu.addAction(literal(document.source.name), choose)
        menu.addAction("Open a file of true values…", self._commands.browse_reference)

    def _show(self, overlay: str) -> None:
        if overlay == "truth" and not self._session.viewer.knows_truth:
            self.refresh()
            self["reference"].menu().popup(QCursor.pos())
        elif overlay == "chance":
            self._commands.ask_threshold()
            self.refresh()
        else:
            self._session.viewer.set_overlay(overlay)

    def _split(self, on: bool) -> None:
        self._session.viewer.set_beside(ERROR if on else None)

    def _reset_view(self, overhead: bool) -> None:
        self._canvas.reset_view(overhead)
        self.refresh()

    def _save_picture(self) -> None:
        self._commands.save_picture(self._canvas.picture_sizes(), self._canvas.picture)

    def _copy_picture(self) -> None:
        QApplication.clipboard().setImage(self._canvas.picture())
        self._session.hub.say("Copied the view.")
