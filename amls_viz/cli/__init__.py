"""The command line: one module a command. Nothing heavy loads until a command runs."""

import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from amls_viz.cli.process import lighten_process
from amls_viz.cli.terminal import in_words, note
from amls_viz.core.errors import InputError
from amls_viz.core.notes import Note


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status: 0, 2 for a mistake in input, 130 on interrupt, and 1 otherwise."""
    if arguments is None:
        lighten_process()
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
