"""What the parts of a session share: the worker, the cache, messages, and who is listening."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from amls_viz import jobs
from amls_viz.app.state.cures import Cure, cures_of
from amls_viz.app.state.wording import in_window
from amls_viz.app.state.worker import Task, Tell, Worker
from amls_viz.core.errors import InputError


@dataclass(frozen=True)
class Problem:
    text: str
    source: jobs.Source | None = None
    """A file that other import options might make readable."""
    outdated: bool = False
    """What is shown is not what the recipe asks for."""
    cures: tuple[Cure, ...] = ()
    unread: bool = False
    """It is about a file that did not open, and not about the dataset at work."""

    @classmethod
    def of(cls, error: BaseException) -> "Problem":
        cures = cures_of(error.message) if isinstance(error, InputError) else ()
        return cls(explain(error), cures=cures)


class Hub:
    def __init__(self) -> None:
        self.worker, self.cache = Worker(), jobs.Cache()
        self.problem: Problem | None = None
        self.message = ""
        """The latest good news, for the status bar."""
        self.listeners: list[Callable[[], None]] = []

    def changed(self) -> None:
        for listener in self.listeners:
            listener()

    def say(self, message: str) -> None:
        self.message = message
        self.changed()

    def complain(self, problem: Problem | None) -> None:
        self.problem = problem
        self.changed()

    def start(
        self,
        kind: str,
        label: str,
        work: Callable[[Tell], Any],
        done: Callable[[Any], None],
        failed: Callable[[str], None] | None = None,
        **manner: Any,
    ) -> None:
        """Run `work` in the background. Listeners hear of it after `done` or `failed`."""

        def finish(outcome: Any) -> None:
            done(outcome)
            self.changed()

        def fail(error: Exception) -> None:
            self.problem = Problem.of(error)
            if failed is not None:
                failed(self.problem.text)
            self.changed()

        self.worker.submit(Task(kind, label, work, finish, fail, **manner))

    def write(self, path: Path, work: Callable[[Tell], list[str]]) -> None:
        """`work` writes that file in the background, and returns notes on it."""

        def done(notes: list[str]) -> None:
            self.message = " ".join([f"Wrote {path.name}.", *map(in_window, notes)])

        self.start(f"export {path}", f"Writing {path.name}", work, done)
        self.complain(None)

    def close(self, timeout: float) -> bool:
        self.listeners.clear()
        if ended := self.worker.close(timeout):
            self.cache.clear()
        return ended


def explain(error: BaseException) -> str:
    if isinstance(error, InputError):
        return in_window(error.message)
    if isinstance(error, MemoryError):
        return "The memory ran out. Choose a larger cell size, or close other datasets."
    if isinstance(error, OSError):
        return f"{error.filename or 'A file'}: {error.strerror or error}."
    logging.getLogger("amls_viz").error("A fault in amls-viz:", exc_info=error)
    return f"A fault in amls-viz stopped this step ({type(error).__name__}: {error})."
