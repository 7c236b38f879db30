"""Runs compiled kernels over tiles on a thread pool, with progress and cancelling."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

from amls_viz.core.errors import InputError

Progress = Callable[[float], object] | None
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_thread = threading.local()
_REPEAT_SECONDS = 0.05  # Between reports of progress, so that cancelling feels prompt.


def thread_count() -> int:
    """AMLS_VIZ_THREADS, else NUMBA_NUM_THREADS, else the cores that this process may use."""
    for variable in ("AMLS_VIZ_THREADS", "NUMBA_NUM_THREADS"):
        if text := os.environ.get(variable):
            if not text.isdecimal() or int(text) < 1:
                raise InputError(
                    f"{variable} is {text!r}, but must be a whole number from 1 up. "
                    "Unset it to use every core."
                )
            return int(text)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Keyed by process, because a forked child inherits the pool but not its threads."""
    return ThreadPoolExecutor(threads, "amls-viz", lambda: setattr(_thread, "busy", True))


def tell(progress: Progress, fraction: float) -> None:
    if progress is not None:
        progress(fraction)


def tell_again() -> None:
    """Within `stoppable`, gives the caller a chance to stop work that has no tiles."""
    tell(getattr(_thread, "repeat", None), 0.0)


def portion(progress: Progress, start: float, stop: float) -> Progress:
    """The progress of a step that takes the whole from `start` to `stop`."""
    if progress is None:
        return None
    return lambda fraction: progress(min(start + (stop - start) * fraction, stop))


def portions(progress: Progress, count: int) -> list[Progress]:
    """The progress of each of `count` equal steps."""
    return [portion(progress, i / count, (i + 1) / count) for i in range(count)]


@contextmanager
def stoppable(progress: Progress) -> Iterator[Progress]:
    """Within this, tiled work with no progress of its own repeats the latest fraction.

    So the caller can stop it as promptly. Use the function that this yields for `progress`.
    """
    if progress is None:
        yield None
        return
    latest, said = 0.0, time.monotonic()

    def report(fraction: float) -> None:
        nonlocal latest, said
        latest, said = fraction, time.monotonic()
        progress(fraction)

    def repeat(_: float) -> None:
        if time.monotonic() - said > _REPEAT_SECONDS:
            report(latest)

    outer, _thread.repeat = getattr(_thread, "repeat", None), repeat
    try:
        yield report
    finally:
        _thread.repeat = outer


def run_each(
    work: Callable[[_Item], _Result], items: Sequence[_Item], progress: Progress = None
) -> list[_Result]:
    """`work` on each item, in parallel; the results keep the items' order.

    `progress` is called on the caller's thread, and whatever it raises stops the work.
    A call from inside `work` runs in place, so nesting cannot deadlock the pool.
    """
    if progress is None:
        progress = getattr(_thread, "repeat", None)
    if len(items) == 1:  # As for every level of a small fit, which feels any overhead.
        only = work(items[0])
        tell(progress, 1.0)
        return [only]
    results: dict[int, _Result] = {}
    waiting = deque(range(len(items)))

    def drain(progress: Progress) -> None:
        try:
            while (i := _take(waiting)) is not None:
                results[i] = work(items[i])
                tell(progress, len(results) / len(items))
        finally:
            waiting.clear()

    # The caller works too: if it only waited, each wake-up would take a core from a worker.
    nested = getattr(_thread, "busy", False)
    spare = 0 if nested or len(items) < 2 else thread_count() - 1
    pool = _pool(spare, os.getpid()) if spare else None
    helpers = [pool.submit(drain, None) for _ in range(min(spare, len(items) - 1))] if pool else []
    _thread.busy = nested or bool(helpers)
    try:
        drain(progress)
    finally:
        _thread.busy = nested
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
    for helper in started:
        helper.result()
    if started:
        tell(progress, 1.0)
    return [results[i] for i in range(len(items))]


def _take(waiting: deque[int]) -> int | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


def run_tiles(
    work: Callable[[int, int], _Result], count: int, tile: int, progress: Progress = None
) -> list[_Result]:
    """`work(start, stop)` over `range(count)` in tiles that ignore the number of threads."""
    starts = range(0, count, tile)
    return run_each(lambda start: work(start, min(start + tile, count)), starts, progress)
