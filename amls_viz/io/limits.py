"""Refusals that come before the work: too little memory, or too few bytes in the file."""

import contextlib
from collections.abc import Iterator

from amls_viz.core.errors import InputError
from amls_viz.core.runtime.memory import free_memory
from amls_viz.io.advice import refusal

_ALWAYS_FITS = 2**24


def require_memory(count: float, bytes_each: float, what: str = "points") -> None:
    needed = count * bytes_each
    if needed > _ALWAYS_FITS and needed > (free := free_memory()):
        reason = (
            f"Its {int(count):,} {what} need about {needed / 1e9:.3g} GB of memory, but "
            f"{free / 1e9:.3g} GB are free: about {int(free / bytes_each):,} would fit. "
            "Thin or split the file; `amls-viz mosaic` grids many tiles as one."
        )
        raise refusal("memory_file", "{}", reason)


def damaged(reason: object) -> InputError:
    return InputError(
        f"The file is damaged or cut short: {str(reason).strip().rstrip('.')[:300]}. "
        "Copy or export it again."
    )


def require_held(claimed: int, held: int, what: str = "points") -> None:
    if not 0 <= claimed <= held:
        raise damaged(f"its header claims {claimed:,} {what}, but it holds {max(held, 0):,}")


@contextlib.contextmanager
def as_damage() -> Iterator[None]:
    """Around a library's parser, which may meet a damaged file with any exception at all."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        raise damaged(str(error).strip().split("\n")[0] or type(error).__name__) from error
