"""The command line: one module a command. Nothing heavy loads until a command runs."""

import atexit
import gc
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from amls_viz.cli.terminal import in_words, note
from amls_viz.core.errors import InputError
from amls_viz.core.notes import Note


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status: 0, 2 for a mistake in input, 130 on interrupt, and 1 otherwise."""
    if arguments is None:
        _lighten_process()
    try:
        with _notices():
            from amls_viz.cli.commands import parse

            return parse(sys.argv[1:] if arguments is None else arguments)() or 0
    except InputError as error:
        note(f"Error: {in_words(error.message)}")
        return 2
    except KeyboardInterrupt as interrupt:
        note(f"Interrupted. {interrupt}".strip())
        return 130
    except MemoryError:
        note("Error: The memory ran out. Use a larger --cell, or `amls-viz mosaic`.")
        return 1
    except BrokenPipeError:  # As after `| head`; Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def _lighten_process() -> None:
    """Savings that a library could not make, since they touch the whole process."""
    # Imports make a million lasting objects, which need no looking over; most jobs end sooner.
    gc.set_threshold(1_000_000)
    gc.callbacks.append(lambda *_: gc.set_threshold(50_000))
    atexit.register(gc.freeze)
    # The work has threads of its own. Those of BLAS would only spin against them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.meta_path.insert(0, _WithoutPandas)


class _WithoutPandas:
    """Arrow and pyogrio import pandas wherever it is installed, which outlasts most reading."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("amls-viz runs without pandas", name=name)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.msg if isinstance(record.msg, Note) else record.getMessage())


@contextmanager
def _notices() -> Iterator[None]:
    logger, handler = logging.getLogger("amls_viz"), _Notices()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
