"""Caches fits and surfaces by their content, so that only a real change repeats the work."""

import hashlib
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

_Cached = TypeVar("_Cached")


class FitCache:
    """Holds what the latest `runs` executions used. Filters may share one, one at a time."""

    def __init__(self, runs: int = 1) -> None:
        self._runs, self._run = runs, 0
        self._cached: dict[Hashable, tuple[int, Any]] = {}

    def cached(self, parts: tuple[Any, ...], make: Callable[[], _Cached]) -> _Cached:
        """What `make` derives from `parts`, which are arrays or hashable."""
        key = tuple(_digest(part) if isinstance(part, np.ndarray) else part for part in parts)
        found: _Cached = self._cached[key][1] if key in self._cached else make()
        self._cached[key] = self._run, found
        return found

    def finish_run(self) -> None:
        self._run += 1
        oldest = self._run - self._runs
        self._cached = {key: entry for key, entry in self._cached.items() if entry[0] >= oldest}


def _digest(array: Any) -> Hashable:
    return array.shape, hashlib.sha256(np.ascontiguousarray(array).data).digest()
