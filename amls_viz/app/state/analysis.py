"""How good a result is: its report, its residuals, other methods' scores, and convergence."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from amls_viz import jobs
from amls_viz.app.state.hub import Hub
from amls_viz.app.state.wording import method_brief
from amls_viz.app.state.worker import Tell
from amls_viz.core.errors import InputError
from amls_viz.core.methods.base import Method
from amls_viz.core.notes import Note
from amls_viz.core.report import Report
from amls_viz.core.runtime.parallel import Progress, portion
from amls_viz.core.study.convergence import CASES, Series, convergence
from amls_viz.jobs import Recipe
from amls_viz.scene.ranges import Ranges
from amls_viz.scene.subject import Subject
from amls_viz.scene.validation import Validation, validate

_CURVES_KEPT = 3


@dataclass(frozen=True, eq=False)
class Outcome:
    """A recipe as the user gave it, its result made ready to draw, and how good that is."""

    asked: Recipe
    subject: Subject
    report: Report
    rmse: float
    """That of a typical target."""
    apart: tuple[float, float] | None
    """That among the samples and that in gaps, if there are any. Each is a pass over all rows."""
    empty: int
    """Targets that have no value."""
    seconds: float

    @property
    def cures(self) -> set[str]:
        """The settings that the notes and warnings advise."""
        notes = self.subject.result.messages
        return {note.cure.setting for note in notes if isinstance(note, Note) and note.cure}


def outcome_of(
    recipe: Recipe, component: int | None, previous: Outcome | None, cache: jobs.Cache, tell: Tell
) -> Outcome:
    start = time.perf_counter()
    if previous and previous.asked == recipe and previous.subject.component != component:
        result = previous.subject.result
    else:
        result = jobs.run_filters(recipe, portion(tell, 0, 0.9), cache)
        label = previous.subject.time if previous else None
        result = at_time(result, label, portion(tell, 0.9, 0.92))
    same_field = previous and previous.subject.result.recipe.fields == result.recipe.fields
    component = component if same_field else None
    like = previous.subject if previous and previous.subject.component == component else None
    stage = _stage(result.recipe)
    transform = like.transform if like and _stage(like.result.recipe) == stage else None
    ranges = Ranges.of(result, component, portion(tell, 0.92, 0.97))
    return _judged(recipe, Subject(result, None, component, transform, ranges), start, tell)


def outcome_at(other: Outcome, step: int, tell: Tell) -> Outcome:
    """Another step of the same series."""
    start, like = time.perf_counter(), other.subject
    result = like.result.series.result(step, portion(tell, 0, 0.97))
    return _judged(other.asked, like.twin(result), start, tell)


def at_time(result: jobs.Result, label: str | None, progress: Progress) -> jobs.Result:
    """The step of that time, if it has one that can be fitted."""
    if result.series and label in (labels := result.series.times.labels):
        with contextlib.suppress(InputError):
            return result.series.result(labels.index(label), progress)
    return result


def _judged(recipe: Recipe, subject: Subject, start: float, tell: Tell) -> Outcome:
    tell(0.97)
    if not recipe.error:  # Otherwise the error band has done this.
        subject.field._hold_out(portion(tell, 0.97, 1))
    report = subject.field.report

    def shown(rmse: ArrayLike) -> float:
        return float(subject.scalar(np.asarray(rmse)[None])[0])

    rmse, in_gaps = shown(report.rmse), shown(report.gap_rmse)
    apart = (shown(report.holdout_rmse), in_gaps) if np.isfinite(in_gaps) else None
    empty = subject.result.empty(subject.name)
    return Outcome(recipe, subject, report, rmse, apart, empty, time.perf_counter() - start)


def _stage(recipe: Recipe) -> tuple[object, ...]:
    """While this stays the same, so does the transform, and with it the view."""
    return recipe.source, recipe.fields, recipe.target, recipe.dims, recipe.extent


class Analysis:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self.clear()

    def clear(self) -> None:
        self.interrupt()
        self._hub.worker.cancel("scores", "study")
        self._outcome: Outcome | None = None
        self.validation: Validation | None = None
        self.scores: list[jobs.Score] | None = None
        self.study: tuple[str, list[Series]] | None = None

    def interrupt(self) -> None:
        self._hub.worker.cancel("validation")
        self._begun = True

    def show(self, outcome: Outcome) -> None:
        """Scores outlive a change of method, since they are what one chooses a method by."""
        before, self._outcome, self.validation = self._outcome, outcome, None
        if before is None or replace(before.asked, method=outcome.asked.method) != outcome.asked:
            self._hub.worker.cancel("scores")
            self.scores = None
        self._begun = False

    def validate(self) -> None:
        """Start on the residuals of what is shown, unless that has been done."""
        if self._outcome is not None and not self._begun:
            self._begun = True
            work = partial(validate, self._outcome.subject)
            self._start("validation", "Holding out samples", work)

    def compare(self) -> None:
        assert self._outcome is not None
        recipe = replace(self._outcome.subject.result.recipe, fields=(self._outcome.subject.name,))
        cache = self._hub.cache
        self._start(
            "scores", "Comparing methods", lambda tell: jobs.compare_methods(recipe, tell, cache)
        )

    def converge(self, case: str, method: Method | str) -> None:
        """Refine one of the papers' point sets under `method`, beside its last few curves."""
        title, name = CASES[case].title, method_brief(method)
        earlier = self.study[1] if self.study and self.study[0] == title else []
        earlier = [series for series in earlier if series.label != name][-_CURVES_KEPT:]

        def work(tell: Tell) -> tuple[str, list[Series]]:
            return title, [*earlier, replace(convergence(case, method, progress=tell), label=name)]

        self._start("study", "Studying convergence", work)

    def _start(self, kind: str, label: str, work: Callable[[Tell], object]) -> None:
        """The result of `work` becomes the attribute `kind`."""
        self._hub.start(kind, label, work, lambda found: setattr(self, kind, found), patient=True)
        self._hub.changed()
