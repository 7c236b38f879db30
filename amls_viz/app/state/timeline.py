"""Which step of a series is shown, and playing them in turn."""

import time
from collections.abc import Callable
from functools import partial

from amls_viz import io
from amls_viz.app.state.analysis import Outcome, outcome_at
from amls_viz.app.state.hub import Hub, Problem

FRAME = 0.1
"""The fewest seconds that a step is shown for, while playing."""
_AWAITED = ("fit", "step", "view", "probe", "profile")


class Timeline:
    """One step is computed at a time, so a dragged slider skips those that it has passed."""

    def __init__(self, hub: Hub, present: Callable[[Outcome], None]) -> None:
        self._hub, self._present = hub, present
        self._outcome: Outcome | None = None
        self._problem: Problem | None = None
        self.step = self._tried = 0
        """The one that is wanted. The view follows when it is ready."""
        self.playing, self._due = False, 0.0

    @property
    def times(self) -> io.Times | None:
        """None unless there are several."""
        steps = self._outcome and self._outcome.subject.steps
        return steps.times if steps else None

    @property
    def label(self) -> str | None:
        return self.times.labels[self.step] if self.times else None

    def show(self, outcome: Outcome | None) -> None:
        """A new fit keeps the time that is wanted, if it has that."""
        label, self._outcome = self.label, outcome
        self._hub.worker.cancel("step")
        self.step = self._tried = outcome.subject.result.step if outcome else 0
        if self.times is None:
            self.playing = False
        elif label is not None and label in self.times.labels:
            self.step = self.times.labels.index(label)

    def go_to(self, step: int) -> None:
        if self.times:
            self.step = min(max(step, 0), len(self.times) - 1)
            self.advance()
            self._hub.changed()

    def play(self, playing: bool) -> None:
        self.playing = playing and self.times is not None
        self._hub.changed()

    def interrupt(self) -> None:
        """Drop the work on a step, and stay ready to take it up again."""
        self._hub.worker.cancel("step")
        self._tried = self._outcome.subject.result.step if self._outcome else 0

    def stop(self) -> None:
        """At the step that is shown."""
        self.interrupt()
        self.step, self.playing = self._tried, False

    def advance(self) -> None:
        """Start on the wanted step, or while playing on the next, once the last has been drawn."""
        outcome, times = self._outcome, self.times
        if not (outcome and times) or any(t.kind in _AWAITED for t in self._hub.worker.tasks):
            return
        if self.playing and self.step == self._tried and time.monotonic() >= self._due:
            self.step = (self.step + 1) % len(times)
        if (step := self.step) == self._tried:
            return
        self._tried, self._due, label = step, time.monotonic() + FRAME, times.labels[step]

        def done(found: Outcome) -> None:
            self._outcome = found
            if self._hub.problem is self._problem:
                self._hub.problem = None
            self._present(found)

        def failed(text: str) -> None:
            text = f"{label} has no field, so the view shows {outcome.subject.time}. {text}"
            self._hub.problem = self._problem = None if self.playing else Problem(text)

        work = partial(outcome_at, outcome, step)
        self._hub.start("step", f"Fitting {label}", work, done, failed, urgent=True)
