"""Runs one of `peers`' tools in a process of its own, which can be ended at a time limit."""

import multiprocessing
import os
import signal
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
from numba.core.event import install_timer

from benchmarks.rivals import TOOLS, Job, is_ours
from benchmarks.timing import best_time

_QUICK = 0.3
"""A run of fewer seconds is repeated."""

# A fork of a process that has run threads can hang, and a fresh one is slow to import.
_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(["benchmarks.contests", "benchmarks.rivals"])


def _warm_time(work: Callable[[], np.ndarray]) -> tuple[float, np.ndarray]:
    """New data can call for new kernels, and a run that waited for them is repeated too."""
    waits: list[float] = []
    with install_timer("numba:compiler_lock", waits.append):
        seconds, nodes = best_time(work, 1)
    if sum(waits) > 0.05 * seconds:
        seconds, nodes = best_time(work, 1)
    if seconds < _QUICK:
        seconds = min(seconds, best_time(work, 2)[0])
    return seconds, np.asarray(nodes)


def _serve(name: str, pipe: Connection) -> None:
    os.setpgid(0, 0)  # So that the programs that it starts end with it.
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # Some peers chatter.
    warnings.simplefilter("ignore")
    tool, settings = TOOLS[name]
    with suppress(EOFError):
        while True:
            job, setting, timed = pipe.recv()
            work = partial(tool, job, *settings[setting])
            try:
                pipe.send(_warm_time(work) if timed else work())
            except Exception as error:
                pipe.send(error)


class Runner:
    def __init__(self, name: str, small: Job) -> None:
        """Each new process first runs the `small` job, to import and compile."""
        self.name, self._small = name, small
        self._process = None

    def time(self, job: Job, setting: str, limit: float) -> tuple[float, np.ndarray]:
        """The seconds and the grid. Raises what the tool does, or TimeoutError."""
        if self._process is None:
            self._pipe, theirs = _PROCESSES.Pipe()
            self._process = _PROCESSES.Process(target=_serve, args=(self.name, theirs))
            self._process.start()
            theirs.close()
            self._ask((self._small, setting, False), None)
        # Ours may have to compile on any data, so its run is judged when it is over.
        seconds, nodes = self._ask((job, setting, True), None if is_ours(self.name) else limit)
        if seconds > limit:
            raise TimeoutError
        return seconds, nodes

    def close(self) -> None:
        if self._process is not None:
            self._pipe.close()
            self._process.join(0.5)  # An idle one leaves by itself, and cleans up.
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.kill()  # It may not have a group yet.
            self._process.join()
            self._process = None

    def _ask(self, request: tuple[Job, str, bool], limit: float | None) -> Any:
        self._pipe.send(request)
        try:
            if not self._pipe.poll(limit):
                raise TimeoutError
            answer = self._pipe.recv()
        except (TimeoutError, EOFError):
            self.close()
            raise
        if isinstance(answer, Exception):
            raise answer
        return answer
