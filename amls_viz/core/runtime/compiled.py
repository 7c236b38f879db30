"""The one way to compile a kernel, and the sizes below which a job does without any.

Numba takes a third of a second to load, and half a second or more to compile each kernel. So
where the commonest jobs are small, plain NumPy stands beside a kernel. The choice goes by size
alone, so that a job gives the same numbers every time.
"""

import hashlib
import pickle
import sys
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
# By trial: up to these, NumPy takes no longer than loading the kernels would.
_FEW_SAMPLES, _FEW_TARGETS = 500, 8000
_loading = threading.Lock()


def is_small(samples: int = 0, targets: int = 0) -> bool:
    """Whether work on this many is left to NumPy."""
    return samples <= _FEW_SAMPLES and targets <= _FEW_TARGETS


class _Kernel:
    """Stands for Numba's dispatcher, in Python and in other kernels, and loads it on first use."""

    def __init__(self, function: Callable[..., Any], stamp: bytes | None, options: Any) -> None:
        self.__module__, self._given, self._dispatcher = (
            function.__module__,
            (function, stamp, options),
            None,
        )

    def _loaded(self) -> Any:
        if self._dispatcher is None:
            from amls_viz.core.runtime.jit import dispatcher

            with _loading:
                self._dispatcher = self._dispatcher or dispatcher(*self._given)
        return self._dispatcher

    def __call__(self, *arguments: Any) -> Any:
        return (self._dispatcher or self._loaded())(*arguments)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # As when doctest or pickle look a module over.
            raise AttributeError(name)
        return getattr(self._loaded(), name)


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
    is_code = isinstance(value, _Kernel) or type(value).__module__.startswith("numba")
    return str(value.__module__) if is_record or is_code else ""


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    # Stamped now: the source may be upgraded before the kernel is first used.
    try:
        stamp = _stamp(__name__) + _stamp(function.__module__)
    except OSError:  # No source to read.
        stamp = None
    return _Kernel(function, stamp, {"nogil": True, **options})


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
    """A `kernel` that closes over whole numbers, and has a name of its own for each set of them."""

    def named(function: Callable[..., Any]) -> Any:
        function.__qualname__ = "_".join([function.__name__, *map(str, constants)])
        return lean_kernel(function) if lean else kernel(function)

    return named


def inlined(function: Callable[..., Any]) -> Any:
    """A small helper that becomes part of the kernels that call it."""
    return _Kernel(function, None, {"inline": "always"})
