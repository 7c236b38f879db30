"""The main window. It lays the panels out, and has them follow the session."""

from pathlib import Path
from typing import Any

from qtpy.QtCore import QSettings, Qt, QTimer
from qtpy.QtWidgets import QMainWindow, QScrollArea, QSplitter, QStackedWidget, QVBoxLayout

from amls_viz.app import theme
from amls_viz.app.actions import Actions
from amls_viz.app.canvas import Canvas
from amls_viz.app.commands import Commands
from amls_viz.app.panels.datasets import DatasetPanel
from amls_viz.app.panels.display import DisplayStrip
from amls_viz.app.panels.method import MethodStep
from amls_viz.app.panels.profile import ProfileStrip
from amls_viz.app.panels.result import ResultPanel
from amls_viz.app.panels.samples import SampleStep
from amls_viz.app.panels.shapes import ShapeStrip
from amls_viz.app.panels.status import Banner, StatusBar
from amls_viz.app.panels.target import TargetStep
from amls_viz.app.panels.timeline import TimeStrip
from amls_viz.app.preferences import Preferences
from amls_viz.app.repainting import WholeRepaints
from amls_viz.app.state.hub import Problem, explain
from amls_viz.app.state.session import Session
from amls_viz.app.welcome import Welcome
from amls_viz.app.widgets import box
from amls_viz.scene.palette import PALETTES

_POLL_MS = 30
_SIDES = (276, 316)


class MainWindow(QMainWindow):
    def __init__(self, settings: QSettings) -> None:
        super().__init__()
        self.preferences = Preferences(settings)
        self.session = session = Session(self.preferences.theme)
        self.commands = commands = Commands(self, session, self.preferences)
        self.canvas = Canvas(session.viewer, session.drawing)
        WholeRepaints(self, self.canvas)
        self.welcome = Welcome(
            commands.browse, lambda path: commands.open_files([path]), session.open_example
        )
        self.datasets = DatasetPanel(session, commands)
        self.samples, self.target = SampleStep(session, commands), TargetStep(session, commands)
        self.method = MethodStep(session, commands)
        self.result = ResultPanel(session, commands, self.canvas.fly_to)
        self.display = DisplayStrip(session.viewer, commands.export_isosurface)
        self.profile = ProfileStrip(session, commands)
        self.time, self.shapes = TimeStrip(session), ShapeStrip(session, commands, self.canvas)
        self.banner, self.status = Banner(session, commands), StatusBar(session)
        self.tools = Actions(self, commands, self.canvas)
        self._lay_out()
        self._theme = ""
        self._stopped: bool | None = None
        self._timer = QTimer(self, interval=_POLL_MS, timeout=self._poll)
        self._timer.start()
        session.hub.listeners.append(self.refresh)
        session.opened, commands.point_at = self._remember, self._point_at
        self.welcome.set_recent(self.preferences.recent)
        self.refresh()

    def _lay_out(self) -> None:
        steps = (self.datasets, self.samples, self.target, self.method)
        self.steps = left = QScrollArea(widgetResizable=True, minimumWidth=240)
        left.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        left.setWidget(box(QVBoxLayout, *steps, 1, margin=12, spacing=14, style="panel"))
        strips = self.shapes, self.time, self.display, self.profile
        middle = box(QVBoxLayout, self.canvas, *strips, spacing=0, grow=0)
        self._desk = QSplitter(handleWidth=1, childrenCollapsible=False)
        for part in (left, middle, self.result):
            self._desk.addWidget(part)
        self._desk.setStretchFactor(1, 1)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.welcome)
        self._pages.addWidget(self._desk)
        self.setCentralWidget(box(QVBoxLayout, self.banner, self._pages, spacing=0, grow=1))
        self.setStatusBar(self.status)
        self.setAcceptDrops(True)
        if not self.restoreGeometry(self.preferences.geometry):
            room = self.screen().availableGeometry()
            self.resize(min(room.width(), 1500), min(room.height() - 30, 920))
        roomy = max(self.width() - 1400, 0)
        self._desk.setSizes([_SIDES[0] + roomy // 20, 1, _SIDES[1] + roomy // 6])

    def refresh(self) -> None:
        session, document = self.session, self.session.current
        if self._theme != session.viewer.look.theme:
            self._restyle(session.viewer.look.theme)
        self._pages.setCurrentWidget(self._desk if session.documents else self.welcome)
        name = document and (document.file.name if document.file else document.source.name)
        self.setWindowTitle(
            f"{name.replace('[*]', '[*][*]')}[*] – amls-viz" if name else "amls-viz[*]"
        )
        self.setWindowModified(bool(document and document.modified))
        steps = (self.datasets, self.samples, self.target, self.method) if document else ()
        views = (self.canvas, self.shapes, self.time, self.display, self.profile, self.result)
        with self.canvas.held():
            for part in (*steps, *views, self.banner, self.status, self.tools):
                part.refresh()

    def report_fault(self, error: BaseException) -> None:
        """Qt would abort on an exception in a slot, and unsaved work would be lost."""
        self.session.hub.problem = Problem(explain(error))
        self.banner.refresh()

    def shut_down(self) -> bool:
        """Whether the background work stopped. Calling it again does no harm."""
        if self._stopped is None:
            self._timer.stop()
            self.preferences.keep("geometry", self.saveGeometry())
            self.status.shut_down()
            self._stopped = self.session.close()
            self.canvas.shut_down()
        return self._stopped

    def closeEvent(self, event: Any) -> None:
        writing = any(task.kind.startswith("export") for task in self.session.hub.worker.tasks)
        if not self.commands.may_close(self.session.documents, writing):
            return event.ignore()
        self.shut_down()

    def dragEnterEvent(self, event: Any) -> None:
        if _dropped(event):
            event.acceptProposedAction()

    def dropEvent(self, event: Any) -> None:
        event.acceptProposedAction()
        self.commands.open_files(_dropped(event))

    def _poll(self) -> None:
        self.session.poll()
        self.status.refresh()

    def _restyle(self, name: str) -> None:
        self._theme, palette = name, PALETTES[name]
        self.setStyleSheet(theme.style_sheet(palette))
        self.setWindowIcon(theme.icon("amls-viz", palette))
        for part in (self.tools, self.welcome, self.datasets, self.banner):
            part.set_palette(palette)

    def _point_at(self, setting: str) -> None:
        """Bring a setting's control into view, with the focus."""
        own = {"fields": self.samples.field, "dims": self.target.kind, "method": self.method.choice}
        control = own.get(setting)
        for step in (self.samples, self.target, self.method):
            if setting in step.settings.controls:
                control = step.settings.unfold(setting)
        if control is not None:
            control.setFocus()
            QTimer.singleShot(0, lambda: self.steps.ensureWidgetVisible(control))

    def _remember(self, path: Path) -> None:
        self.preferences.add_recent(path)
        self.preferences.set_folder("inputs", path.parent)
        self.welcome.set_recent(self.preferences.recent)


def _dropped(event: Any) -> list[Path]:
    return [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
