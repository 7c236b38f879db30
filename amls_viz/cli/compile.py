"""`amls-viz compile`."""

import compileall
import contextlib
import os
import time
from pathlib import Path

from amls_viz.cli import terminal
from amls_viz.core.errors import InputError
from amls_viz.core.runtime.parallel import tell
from amls_viz.jobs import warming
from amls_viz.jobs.workouts import WORKOUTS


@terminal.termination_as_interrupt()
def compile() -> int:
    """Compile every method for this machine now, so that no later job waits for it.

    It takes a few minutes on all cores, and is needed again after an upgrade. What is done is
    kept if it is interrupted. The code goes beside the program, or to NUMBA_CACHE_DIR if that is
    set.
    """
    if (folder := warming.cache_folder()) is None:
        raise InputError(
            f"Neither {warming.PACKAGE} nor your home can be written to, so nothing compiled "
            "could be kept. Set NUMBA_CACHE_DIR to a folder that can, here and for later runs."
        )
    compileall.compile_dir(warming.PACKAGE, quiet=2)
    began, failed = time.monotonic(), 0
    with (
        terminal.progress_bar("Compiling") as progress,
        contextlib.closing(warming.run_all(WORKOUTS)) as ended,
    ):
        for count, (name, reason) in enumerate(ended, 1):
            failed += reason is not None
            outcome = f"Failed at {name}: {reason}" if reason else f"Compiled {name}."
            terminal.note(f"[{count}/{len(WORKOUTS)}] {outcome}")
            tell(progress, count / len(WORKOUTS))
    seconds = time.monotonic() - began
    terminal.show(f"Compiled {len(WORKOUTS) - failed} of {len(WORKOUTS)} parts in {seconds:.0f} s.")
    terminal.show(_whereabouts(folder))
    return 1 if failed else 0


def _whereabouts(folder: Path) -> str:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    if chosen and folder == Path(chosen).absolute():
        return f"The code is in {folder}. Keep NUMBA_CACHE_DIR set to that for later runs."
    ignored = f"NUMBA_CACHE_DIR, {chosen}, cannot be written to. " if chosen else ""
    if folder.is_relative_to(warming.PACKAGE):
        return f"{ignored}The code is in the __pycache__ folders of {warming.PACKAGE}."
    return (
        f"{ignored}The program's folder is read-only, so the code is in {folder}, for you alone. "
        f"For all users, run this as the owner of {warming.PACKAGE}."
    )
