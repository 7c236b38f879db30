"""The right panel: how good the field is, what was done, and plots."""

from collections.abc import Callable

import numpy as np
from qtpy.QtWidgets import QFrame, QHBoxLayout, QTabWidget, QVBoxLayout

from amls_viz.app.commands import Commands
from amls_viz.app.panels.advice import AdviceList, NotesPage
from amls_viz.app.panels.plot import PlotView
from amls_viz.app.panels.worst import WorstTable
from amls_viz.app.state import summary
from amls_viz.app.state.session import Session
from amls_viz.app.state.wording import METHOD_TITLES
from amls_viz.app.widgets import Choice, Form, box, button, label, stack, tip
from amls_viz.core.arrays import Floats
from amls_viz.core.study.convergence import CASES
from amls_viz.scene import plots
from amls_viz.scene.colors import number_text

_RMSE = "The miss to expect at a target: samples are held out as far from the rest as those are."
_PENDING = "The residuals come when every sample has been held out. After Cancel, press F5."
_PLAYING = "Pause to see the residuals of a step."
_COMPARE = "Scores every method on held-out samples of this field."
_MOST_CARDS = 2
_STUDY = "Refines one of the papers' point sets, and plots how fast the error falls."


class ResultPanel(QFrame):
    def __init__(
        self, session: Session, commands: Commands, fly_to: Callable[[Floats], None]
    ) -> None:
        super().__init__(objectName="panel", minimumWidth=290)
        self._session = session
        self.rmse, self.quality = label(style="figure"), label(style="muted", wrap=True)
        self._title = label(style="heading", wrap=True)
        self.rmse.setToolTip(tip(_RMSE))
        self.facts = {name: label(wrap=True) for name in ("Method", "Samples", "Targets")}
        self.findings = label(wrap=True)
        self.export = button("Export the true error…", commands.export_true_error, "", "link")
        self.advice = AdviceList(commands.cure, cards=True)
        self.more = button("", lambda: self.tabs.setCurrentIndex(self.tabs.count() - 1), "", "link")
        self.plots = {name: PlotView() for name in ("residuals", "scores", "study")}
        self.worst, self.notes = WorstTable(session, fly_to), NotesPage(commands.cure)
        self.compare = button("Compare methods", session.analysis.compare)
        self.case = Choice(lambda _: None, "The samples that are refined.")
        self.case.offer([(case.title, name) for name, case in CASES.items()], next(iter(CASES)))
        self.converge = button(
            "Run", self._converge, "Study the method that is chosen on the left."
        )
        study = box(QHBoxLayout, self.case, self.converge, grow=0)
        self.tabs = QTabWidget(usesScrollButtons=False)
        for title, parts in {
            "Plots": [self.plots["residuals"]],
            "Worst": [self.worst],
            "Methods": [self.compare, self.plots["scores"]],
            "Study": [study, self.plots["study"]],
            "Notes": [self.notes],
        }.items():
            page = box(QVBoxLayout, *parts, 0, grow=len(parts) - 1)
            page.layout().setContentsMargins(0, 8, 0, 0)
            self.tabs.addTab(page, title)
        head = box(QVBoxLayout, self._title, self.rmse, self.quality, spacing=1)
        self._form = Form(*self.facts.items())
        self._exporting = box(QHBoxLayout, self.export, 1)
        rows = head, self.findings, self._exporting, self._form, self.advice, self.more, self.tabs
        stack(self, *rows, margin=12, spacing=8, grow=len(rows) - 1)

    def refresh(self) -> None:
        session, outcome, analysis = self._session, self._session.outcome, self._session.analysis
        self.rmse.setText(number_text(outcome.rmse if outcome else np.nan))
        unit = outcome and outcome.subject.unit
        self._title.setText(f"Hold-out RMSE ({unit})" if unit else "Hold-out RMSE")
        for part in (self.rmse, self._form, self.advice, self.notes.list):
            part.setEnabled(session.up_to_date)
        lines = (summary.quality(analysis.validation), summary.caveat(outcome)) if outcome else ()
        self.quality.setText("\n".join(filter(None, lines)))
        self.findings.setText(summary.findings(session.viewer.panes))
        self.findings.setVisible(bool(self.findings.text()))
        self._exporting.setVisible(session.viewer.true_error is not None)
        facts = summary.facts(outcome) if outcome else {}
        for name, line in self.facts.items():
            line.setText(facts.get(name, "–"))
        self.facts["Method"].setToolTip(tip(outcome.report.method if outcome else ""))
        pressing, notes = summary.advice(outcome, session.offers.found) if outcome else ([], [])
        self.advice.show_advice(pressing[:_MOST_CARDS])
        self.more.setText(f"{len(pressing) - _MOST_CARDS} more in Notes")
        self.more.setVisible(len(pressing) > _MOST_CARDS)
        self.notes.show_notes(notes, summary.details(outcome) if outcome else "")
        self.tabs.setEnabled(outcome is not None)
        self.worst.refresh()
        self._show_plots()

    def _show_plots(self) -> None:
        outcome, analysis = self._session.outcome, self._session.analysis
        shown = {
            "residuals": (plots.residuals, outcome and outcome.subject, analysis.validation),
            "scores": (plots.scores, analysis.scores, METHOD_TITLES),
            "study": (plots.convergence, analysis.study),
        }
        pending = _PLAYING if self._session.timeline.playing else _PENDING
        waiting = {
            "residuals": pending * (outcome is not None),
            "scores": _COMPARE,
            "study": _STUDY,
        }
        for name, plot in shown.items():
            ready = all(part is not None for part in plot)
            drawn = plot if ready else (plots.message, waiting[name])
            self.plots[name].show_plot(self._session.viewer.look.theme, *drawn)

    def _converge(self) -> None:
        assert self._session.recipe is not None
        self._session.analysis.converge(self.case.value, self._session.recipe.method)
