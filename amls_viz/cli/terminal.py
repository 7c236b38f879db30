"""Results go to standard output, the rest to standard error. No text is ever read as markup."""

import contextlib
import json
import math
import re
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TextIO

from amls_viz.core.notes import Caution, Note, worded

# A column's name could otherwise move the cursor or retitle the terminal.
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def _write(text: str, stream: TextIO) -> None:
    plain = _CONTROLS.sub(lambda found: f"\\x{ord(found[0]):02x}", text)
    encoding = getattr(stream, "encoding", None) or "utf-8"
    print(plain.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def show(text: object) -> None:
    _write(str(text), sys.stdout)


def note(text: str) -> None:
    _write(in_words(text), sys.stderr)


def in_words(text: str) -> str:
    """With each setting that it names as a flag."""
    if not isinstance(text, Note):
        return text
    from amls_viz.jobs.wording import as_flag  # `--help` must not wait for the jobs.

    return worded(text, as_flag)


def tell_all(notes: Iterable[str]) -> list[str]:
    """Each once, with the warnings last. Returns the lines."""
    told = by_level(notes)
    lines = [*dict.fromkeys([*told["notes"], *(f"Warning: {text}" for text in told["warnings"])])]
    for line in lines:
        note(line)
    return lines


def by_level(notes: Iterable[str]) -> dict[str, list[str]]:
    told: dict[str, list[str]] = {"notes": [], "warnings": []}
    for text in notes:
        told["warnings" if isinstance(text, Caution) else "notes"].append(in_words(text))
    return told


def show_json(data: Any) -> None:
    show(json.dumps(_finite(data), indent=2))


def _finite(data: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(data, str):
        return in_words(data)
    data = data.tolist() if hasattr(data, "tolist") else data
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data


def figure(value: Any, digits: int = 4) -> str:
    """One number, or one for each component; a dash for none."""
    value = _finite(value)
    if isinstance(value, list):
        return ", ".join(figure(item, digits) for item in value)
    return "-" if value is None else f"{value:.{digits}g}"


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        show("  ".join(map(str.ljust, line, widths)).rstrip())


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None] | None]:
    """A `progress` for the block: a bar on a terminal, and nothing in a log."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=1.0)
        yield lambda fraction: bar.update(task, completed=fraction)


@contextlib.contextmanager
def termination_as_interrupt() -> Iterator[None]:
    """So that `kill` and batch systems leave no draft file or worker behind either."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
