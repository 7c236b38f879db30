"""Fills the cache of compiled kernels ahead of need, in child processes that run the workouts."""

import contextlib
import gc
import hashlib
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Generator, Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from amls_viz.core.runtime.memory import free_memory
from amls_viz.core.runtime.parallel import thread_count
from amls_viz.jobs.workouts import WORKOUTS

PACKAGE = Path(__file__).parents[1]
_CHILD_BYTES = 2**30


def start(names: Iterable[str] = WORKOUTS) -> subprocess.Popen[bytes] | None:
    """Runs those workouts that the cache lacks in the background, for as long as this process.

    It takes only idle time. AMLS_VIZ_WARMING=0 turns it off.
    """
    if os.environ.get("AMLS_VIZ_WARMING") == "0" or os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
        return None
    with contextlib.suppress(OSError):  # Then each job compiles what it needs.
        if (wanted := [name for name in names if not is_done(name)]) and cache_folder():
            child = _child(wanted, idle=True, stderr=subprocess.DEVNULL)
            threading.Thread(target=child.wait, daemon=True).start()
            return child
    return None


def run_all(names: Iterable[str]) -> Generator[tuple[str, str | None], None, None]:
    """Runs the workouts on all cores. Yields each as it ends, with the reason if it failed."""
    children: list[subprocess.Popen[bytes]] = []

    def run(name: str) -> tuple[str, str | None]:
        children.append(child := _child([name], idle=False, stderr=subprocess.PIPE))
        said = child.communicate()[1].decode(errors="replace").strip().rpartition("\n")[2]
        return name, (said or f"status {child.returncode}") if child.returncode else None

    pool = ThreadPoolExecutor(max(min(thread_count(), free_memory() // _CHILD_BYTES), 1))
    try:
        yield from (ended.result() for ended in as_completed([pool.submit(run, n) for n in names]))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for child in children:
            child.kill()


def cache_folder() -> Path | None:
    """The first of Numba's choices that can be written to."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    folders = [Path(chosen).absolute()] if chosen else []
    return next(filter(_is_writable, [*folders, PACKAGE / "__pycache__", *_users_cache()]), None)


def is_done(name: str) -> bool:
    """Also if the owner of a read-only install has done it, whose kernels serve everyone."""
    shared = None if os.environ.get("NUMBA_CACHE_DIR") else PACKAGE / "__pycache__"
    for folder in filter(None, (cache_folder(), shared)):
        with contextlib.suppress(OSError):
            if _record(folder, name).read_text() == _version():
                return True
    return False


def _users_cache() -> list[Path]:
    usual = {
        "win32": "$LOCALAPPDATA/numba/Cache",
        "darwin": "~/Library/Caches/numba",
    }.get(sys.platform, f"{os.environ.get('XDG_CACHE_HOME') or '~/.cache'}/numba")
    folder = Path(os.path.expanduser(os.path.expandvars(usual)))  # noqa: PTH111 (Path's raises)
    return [folder] if folder.is_absolute() else []


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _record(folder: Path, name: str) -> Path:
    """It lies among the kernels, so that whatever clears them takes it along."""
    key = hashlib.sha256(os.fsencode(f"{PACKAGE} {sys.version} {name}")).hexdigest()[:16]
    return folder / f"workout.{key}"


@cache
def _version() -> str:
    """Changes with the core's source and with Numba, as the kernels do."""
    numba = find_spec("numba")
    files = [*sorted(PACKAGE.glob("core/**/*.py")), Path(str(numba and numba.origin))]
    states = [(state.st_size, state.st_mtime_ns) for state in map(Path.stat, files)]
    return hashlib.sha256(repr(states).encode()).hexdigest()


def _child(names: list[str], idle: bool, stderr: int) -> subprocess.Popen[bytes]:
    # -P keeps the modules of the user's folder out.
    command = [sys.executable, "-P", "-m", __name__, str(os.getpid()), str(int(idle)), *names]
    alone = {"AMLS_VIZ_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    nothing: dict[str, Any] = dict.fromkeys(("stdin", "stdout"), subprocess.DEVNULL)
    return subprocess.Popen(command, env=os.environ | alone, stderr=stderr, **nothing)


def _work(parent: int, idle: bool, names: list[str]) -> None:
    import psutil

    def follow(process: Any) -> None:
        process.wait()
        os._exit(1)

    if idle:
        with contextlib.suppress(psutil.Error):
            psutil.Process().nice(getattr(psutil, "IDLE_PRIORITY_CLASS", 19))
    threading.Thread(target=follow, args=[psutil.Process(parent)], daemon=True).start()
    gc.set_threshold(50_000)  # The compiler makes millions of objects.
    version = _version()
    for name in names:
        if not (idle and is_done(name)):  # Another window's child may have got there first.
            WORKOUTS[name]()
        if folder := cache_folder():
            _record(folder, name).write_text(version)


if __name__ == "__main__":
    _work(int(sys.argv[1]), sys.argv[2] == "1", sys.argv[3:])
