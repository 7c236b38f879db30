"""The one way to compile a kernel, and the notice that a first run is doing so."""

import hashlib
import logging
import pickle
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import event

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


@cache
def _stamp(name: str) -> bytes:
    """A digest of what Numba may compile into the kernels of a module.

    That is its source, its constants, and the same of each module of its package from which
    it imports a kernel, a helper or a named tuple. Numba itself looks only at the source.
    """
    module, package = sys.modules[name], name.partition(".")[0]
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    for key, value in [*vars(module).items()]:
        if key.isupper() and isinstance(value, int | float | tuple | np.number | np.ndarray):
            digest.update(pickle.dumps(value))
        elif (home := _home(value)) != name and home.partition(".")[0] == package:
            digest.update(_stamp(home))
    return digest.digest()


def _home(value: Any) -> str:
    """The module that defines `value`, if a kernel can use it."""
    if isinstance(value, ModuleType):
        return value.__name__
    is_record = isinstance(value, type) and issubclass(value, tuple)
    return str(value.__module__) if is_record or type(value).__module__.startswith("numba") else ""


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    try:
        stamp = _stamp(__name__) + _stamp(function.__module__)
        compiled = numba.njit(function, cache=True, nogil=True, error_model="numpy", **options)
    except (OSError, RuntimeError):  # No source to read, or no folder to write the cache to.
        return numba.njit(function, nogil=True, error_model="numpy", **options)
    if compiled is not function:  # It is, under NUMBA_DISABLE_JIT.
        # Numba checks the version before it unpickles an index, which may name a lost class.
        compiled._cache._cache_file._version += stamp.hex()
    return compiled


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
