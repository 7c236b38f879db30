"""Dask: a cluster on this machine's loopback, or a client of somebody's scheduler."""

import contextlib
import logging
import os
import queue
import signal
import tempfile
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from amls_viz import __version__
from amls_viz.core.errors import InputError
from amls_viz.core.notes import Note, Use
from amls_viz.core.runtime.memory import free_memory
from amls_viz.core.runtime.parallel import Progress, tell, thread_count

_Key = TypeVar("_Key")

_WORKER_BYTES = 2 << 30
_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.2
_LOOPBACK = "127.0.0.1"
_LOCAL_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    # Dask's default makes every array a fresh request to the system, which is slow.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 1 << 28,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 1 << 25,
}
_log = logging.getLogger("amls_viz")


class ClusterFailure(RuntimeError):
    """The cluster could not do a task, through no mistake in input."""


def require_dask() -> None:
    try:
        import distributed  # noqa: F401
    except ImportError:
        raise InputError(
            "A mosaic runs on Dask, which is not installed. "
            "Install it with: pip install 'amls-viz[mosaic]'"
        ) from None


@contextlib.contextmanager
def connected(scheduler: str | None, workers: int | None, folder: Path) -> Iterator[Any]:
    """A client whose workers see `folder`."""
    from distributed.utils import silence_logging_cmgr

    with silence_logging_cmgr(logging.CRITICAL), contextlib.ExitStack() as stack:
        client = stack.enter_context(_remote(scheduler)) if scheduler else _local(workers, stack)
        _require_fit(client, folder)
        yield client


def _remote(address: str) -> Any:
    from distributed import Client

    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        text = (
            "No Dask scheduler answers at {address}: {error}. Give the address that "
            "`dask scheduler` prints, or leave {cure} out to work on this machine."
        )
        note = Note("no-scheduler", text, address=address, error=str(error), cure=Use("scheduler"))
        raise InputError(note) from None
    if not client.nthreads():
        _log.warning("The scheduler has no workers yet; waiting for one.")
    return client


def _local(workers: int | None, stack: contextlib.ExitStack) -> Any:
    import dask
    from distributed import Client, LocalCluster, Security

    try:
        # Every user of this machine can reach its loopback, and a scheduler runs what it is sent.
        security = Security.temporary()
    except ImportError:
        raise InputError(
            "A local cluster needs the package cryptography, to keep other users out. "
            "Install it with: pip install 'amls-viz[mosaic]'"
        ) from None
    workers = workers or max(1, min(thread_count(), free_memory() // _WORKER_BYTES))
    threads = str(max(1, thread_count() // workers))
    scratch = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
    with _deaf_to_interrupts(), dask.config.set(_LOCAL_SETTINGS):
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            memory_limit=0,
            host=_LOOPBACK,
            protocol="tls://",
            security=security,
            dashboard_address=None,
            # Dask serves its health pages even with no dashboard, by default on a fixed port.
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
            local_directory=scratch,
            silence_logs=logging.CRITICAL,
            env={"AMLS_VIZ_THREADS": threads, "RAYON_NUM_THREADS": threads},
        )
        stack.enter_context(cluster)
        return stack.enter_context(Client(cluster, security=security, set_as_default=False))


@contextlib.contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Workers inherit this, so that Ctrl-C reaches only the process that stops them in order."""
    if os.name != "posix":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Starting it would unblock the signal.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _guarded() -> Callable[[bytes], Any]:
    """Runs a pickled call on a worker that has this version, whenever that worker joined."""
    wanted = __version__

    def task(call: bytes) -> Any:
        """Local, so that it travels whole, and runs even where this package is missing."""
        import pickle
        import socket
        from importlib import import_module, util

        found = util.find_spec("amls_viz") and import_module("amls_viz").__version__
        if found != wanted:
            raise ImportError(
                f"A worker on {socket.gethostname()} has amls-viz {found or 'missing'}, but needs "
                f"{wanted}. Install the same version on every machine."
            )
        return pickle.loads(call)()

    return task


def _pickled(work: Callable[..., Any], *arguments: Any) -> bytes:
    from distributed.protocol.pickle import dumps

    return bytes(dumps(partial(work, *arguments)))


def _require_fit(client: Any, folder: Path) -> None:
    try:
        answers = client.run(_guarded(), _pickled(os.path.isdir, str(folder)))
    except ImportError as error:
        raise InputError(str(error)) from None
    for worker, sees in answers.items():
        if not sees:
            raise InputError(
                f"The worker {worker} does not see {folder}. Put the inputs and the output on a "
                "file system that every machine has under the same path."
            )


def each(
    client: Any,
    work: Callable[..., Any],
    tasks: Mapping[_Key, tuple[Any, ...]],
    progress: Progress = None,
) -> Iterator[tuple[_Key, Any]]:
    """`work(*arguments)` for each task, as it ends. Dask hands a lost worker's tasks to others."""

    from distributed import KilledWorker

    if not tasks:
        return
    task = _guarded()
    futures = [
        client.submit(task, _pickled(work, *arguments), pure=False, priority=-rank)
        for rank, arguments in enumerate(tasks.values())
    ]
    keys, ended = dict(zip(futures, tasks, strict=True)), queue.SimpleQueue[Any]()
    while futures:
        futures.pop().add_done_callback(ended.put)
    while keys:
        tell(progress, 1 - len(keys) / len(tasks))
        try:
            future = ended.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            continue
        key = keys.pop(future)
        try:
            result = future.result()
        except ImportError as error:
            raise InputError(str(error)) from None
        except KilledWorker:
            text = (
                "Workers died again and again on {task}, perhaps for lack of memory. "
                "Use fewer {cure} or a smaller {tile}."
            )
            note = Note("workers-died", text, task=str(key), cure=Use("workers"), tile=Use("tile"))
            raise ClusterFailure(note) from None
        except (CancelledError, OSError):
            if future.status == "error":  # The task's own.
                raise
            raise ClusterFailure("The connection to the scheduler was lost.") from None
        future.release()
        yield key, result
    tell(progress, 1.0)


def one(client: Any, title: str, work: Callable[..., Any], *arguments: Any) -> Any:
    return dict(each(client, work, {title: arguments}))[title]
