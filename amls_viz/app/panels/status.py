"""Progress and news in the status bar, and problems in a banner."""

import logging
import time

from qtpy.QtCore import QSize
from qtpy.QtWidgets import QFrame, QHBoxLayout, QLabel, QProgressBar, QSizePolicy, QStatusBar

from amls_viz.app.commands import Commands
from amls_viz.app.panels.advice import CureRow
from amls_viz.app.state.cures import Cure
from amls_viz.app.state.hub import Problem
from amls_viz.app.state.session import Session
from amls_viz.app.theme import icon
from amls_viz.app.widgets import button, label, stack
from amls_viz.jobs import Recipe
from amls_viz.scene.palette import Palette

_HINT = "Drag to turn or move the view, scroll to zoom, click to probe."
_UNNOTICED = 0.2
"""Seconds of work that need no progress bar."""


class _Notices(logging.Handler):
    """Keeps the library's latest warning, such as that of the first compile, from any thread."""

    latest = ""

    def emit(self, record: logging.LogRecord) -> None:
        self.latest = record.getMessage() if record.levelno == logging.WARNING else self.latest


class StatusBar(QStatusBar):
    def __init__(self, session: Session) -> None:
        super().__init__(sizeGripEnabled=False)
        self._session, self._notices = session, _Notices()
        logging.getLogger("amls_viz").addHandler(self._notices)
        self.text = label(style="muted")
        self.text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.progress = QProgressBar(maximum=1000, textVisible=False)
        self.progress.setFixedWidth(200)
        self.cancel = button("Cancel", session.cancel, "Stop the work (Esc).")
        self.setContentsMargins(8, 0, 8, 0)
        self.addWidget(self.text, 1)
        self.addPermanentWidget(self.progress)
        self.addPermanentWidget(self.cancel)

    def refresh(self) -> None:
        hub, now = self._session.hub, time.monotonic()
        tasks = hub.worker.tasks
        task = next((t for t in tasks if not t.urgent or now - t.created > _UNNOTICED), None)
        self.progress.setVisible(task is not None)
        self.cancel.setVisible(task is not None)
        if task is None:
            self._notices.latest = ""
            self.text.setText(hub.message or _HINT * bool(self._session.outcome))
        else:
            self.progress.setValue(round(1000 * task.fraction))
            self.text.setText(f"{task.label}…  {self._notices.latest}".strip())

    def shut_down(self) -> None:
        logging.getLogger("amls_viz").removeHandler(self._notices)


class Banner(QFrame):
    """It interrupts nothing, and offers the cure where there is one."""

    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__(objectName="banner")
        self._session, hub = session, session.hub
        self._sign, self.text = QLabel(), label(wrap=True)
        self.cures = CureRow(
            lambda cure: commands.cure(cure, hub.problem.source if hub.problem else None)
        )
        self.options = button(
            "Import options…",
            lambda: commands.import_options(hub.problem.source if hub.problem else None),
        )
        self.retry = button("Compute", session.compute)
        self.dismiss = button("Dismiss", lambda: hub.complain(None))
        parts = (self._sign, self.text, self.cures, self.options, self.retry, self.dismiss)
        stack(self, *parts, kind=QHBoxLayout, margin=8, spacing=10, grow=1)

    def set_palette(self, palette: Palette) -> None:
        self._sign.setPixmap(icon("warning", palette, palette.warning).pixmap(QSize(22, 22)))

    def refresh(self) -> None:
        problem, recipe = self._session.hub.problem, self._session.recipe
        self.setVisible(problem is not None)
        if problem is not None:
            self.text.setText(problem.text[:900])
            cures = [cure for cure in problem.cures if _applies(cure, problem, recipe)]
            self.cures.offer(cures)
            other_use = any(not cure.reads_again for cure in cures)
            self.options.setVisible(problem.source is not None and not other_use)
            self.retry.setVisible(problem.outdated and not cures)


def _applies(cure: Cure, problem: Problem, recipe: Recipe | None) -> bool:
    if problem.unread and cure.reads_again:  # "Import options…" is there anyway.
        return bool(cure.values and problem.source)
    if problem.unread and not cure.values:
        return False
    return recipe is not None and cure.acts_on(recipe)
