"""Keeps BLAS to one thread during a fit.

NumPy and SciPy each bring a pool whose idle threads spin, against each other and against ours.
That made the small solves of kriging six times slower.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

_counting, _limit, _users = threading.Lock(), ExitStack(), 0


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  Only a loaded library can be found.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit holds for the whole process, so the last fit to end restores what was set."""
    global _users
    if (
        os.environ.get("OPENBLAS_NUM_THREADS") == "1"
    ):  # As in the command line, which is spared SciPy.
        yield
        return
    with _counting:
        if not _users:
            _limit.enter_context(_libraries().limit(limits=1))
        _users += 1
    try:
        yield
    finally:
        with _counting:
            _users -= 1
            if not _users:
                _limit.close()
