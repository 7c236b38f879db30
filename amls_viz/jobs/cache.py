"""Keeps the latest datasets and fits, so that a changed recipe redoes only what changed."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from amls_viz import io
from amls_viz.core.runtime.parallel import Progress
from amls_viz.jobs.examples import example_dataset
from amls_viz.jobs.recipe import Source

_Cached = TypeVar("_Cached")

# Enough to show two methods side by side, and to go back one step.
_MOST = {"dataset": 6, "samples": 3, "target": 2, "filter": 3}


class Cache:
    """For one job at a time."""

    def __init__(self) -> None:
        self._shelves: dict[str, OrderedDict[Hashable, Any]] = {k: OrderedDict() for k in _MOST}

    def dataset(self, source: Source, progress: Progress = None) -> io.Dataset:
        """Read again if the file has changed."""
        if (example := source.example) is not None:
            return self.cached("dataset", example, lambda: example_dataset(example))
        try:
            status = source.path.stat()
        except OSError:
            return io.read(source.path, source.options, progress)  # Which says what is wrong.
        key = (source.path.absolute(), source.options, status.st_size, status.st_mtime_ns)
        return self.cached("dataset", key, lambda: io.read(source.path, source.options, progress))

    def cached(self, shelf: str, key: Hashable, make: Callable[[], _Cached]) -> _Cached:
        items = self._shelves[shelf]
        found: _Cached = items.pop(key) if key in items else make()
        items[key] = found
        while len(items) > _MOST[shelf]:
            items.popitem(last=False)
        return found

    def clear(self) -> None:
        for items in self._shelves.values():
            items.clear()
