"""Numba itself: its cache on disk, and the notice that a first run is compiling."""

import contextlib
import hashlib
import logging
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, event, serialize
from numba.core.runtime import rtsys


def dispatcher(function: Callable[..., Any], stamp: bytes | None, options: dict[str, Any]) -> Any:
    """Its machine code is kept on disk for as long as `stamp` stays the same."""
    compiled = numba.njit(function, error_model="numpy", **options)
    if stamp and compiled is not function:  # It is, under NUMBA_DISABLE_JIT.
        with contextlib.suppress(OSError, RuntimeError):  # No folder to write the cache to.
            compiled._cache = _Cache(function, stamp + numba.__version__.encode())
    return compiled


class _Cache(caching.FunctionCache):
    """One file for each signature, and no index.

    Through Numba's index, two processes that compile at once can be handed each other's code.
    """

    def __init__(self, function: Callable[..., Any], stamp: bytes) -> None:
        super().__init__(function)
        self._stamp = hashlib.sha256(stamp).digest()

    def _file(self, signature: Any, codegen: Any) -> Path:
        key = hashlib.sha256(repr(self._index_key(signature, codegen)).encode()).hexdigest()
        return Path(self.cache_path, f"{self._impl.filename_base}.{key[:16]}.nbc")

    def load_overload(self, signature: Any, context: Any) -> Any:
        own = self._file(signature, context.codegen())
        # Numba passes over a folder that it cannot write to, though its owner may have filled it.
        shared = Path(self._py_func.__code__.co_filename).with_name("__pycache__") / own.name
        for file in (own,) if numba.config.CACHE_DIR else (own, shared):
            with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
                # The stamp comes first, since stale code may name a class that is gone.
                if (stored := file.read_bytes()).startswith(self._stamp):
                    payload = pickle.loads(stored.removeprefix(self._stamp))
                    break
        else:
            return None
        # Numba would import its whole compiler here. Finished code needs only the allocator.
        rtsys.initialize(context)
        return self._impl.rebuild(context, payload)

    def save_overload(self, signature: Any, result: Any) -> None:
        if self._impl.check_cachable(result):
            with contextlib.suppress(OSError):  # A full disk costs only the next run's time.
                self._impl.locator.ensure_cache_path()
                path = self._file(signature, result.codegen)
                with self._cache_file._open_for_write(str(path)) as file:
                    file.write(self._stamp + serialize.dumps(self._impl.reduce(result)))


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
