"""The one way to compile a kernel, and the notice that a first run is doing so."""

import logging
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    try:
        return numba.njit(function, cache=True, nogil=True, error_model="numpy", **options)
    except RuntimeError:  # Numba found no folder that it may write its cache to.
        return numba.njit(function, nogil=True, error_model="numpy", **options)


def kernel(function: Callable[..., Any]) -> Any:
    """Compiled on first use, cached on disk, and free of the GIL."""
    return _compile(function, fastmath=_FAST_MATH)


def exact_kernel(function: Callable[..., Any]) -> Any:
    """A `kernel` that rounds exactly as written."""
    return _compile(function, fastmath=False)


def lean_kernel(function: Callable[..., Any]) -> Any:
    """A `kernel` that allocates nothing, and so counts no references to arrays.

    Counting is atomic, and takes most of the time of a loop that hands arrays to helpers.
    """
    return _compile(function, fastmath=_FAST_MATH, _nrt=False)


def lean_helper(function: Callable[..., Any]) -> Any:
    """A `lean_kernel` that LLVM merges into its callers, where their constants unroll it."""
    return _compile(function, fastmath=_FAST_MATH, _nrt=False, forceinline=True)


def kernel_for(*constants: int, lean: bool = False) -> Callable[[Callable[..., Any]], Any]:
    """A `kernel` that closes over whole numbers, with a cache file for each set of them.

    In a shared file, two processes that compile at once can be handed each other's code.
    """

    def named(function: Callable[..., Any]) -> Any:
        function.__qualname__ = "_".join([function.__name__, *map(str, constants)])
        return lean_kernel(function) if lean else kernel(function)

    return named


def inlined(function: Callable[..., Any]) -> Any:
    """A small helper that becomes part of the kernels that call it."""
    return numba.njit(function, inline="always", error_model="numpy")


class _FirstRunNotice(event.Listener):
    given = False

    def on_start(self, started: Any) -> None:
        if not self.given and started.data["dispatcher"].py_func.__module__.startswith("amls_viz"):
            self.given = True
            logging.getLogger("amls_viz").warning(
                "First run: compiling for this machine. Later runs start at once."
            )

    def on_end(self, ended: Any) -> None:
        """Numba requires both halves of a listener."""


event.register("numba:compile", _FirstRunNotice())
