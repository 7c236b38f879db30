"""Keeps the latest datasets and fits, so that a changed recipe redoes only what changed."""

import copy
from collections.abc import Callable, Hashable
from dataclasses import replace
from pathlib import Path
from typing import Self, TypeVar

from amls_viz import io
from amls_viz.core.runtime.parallel import Progress
from amls_viz.jobs.examples import example_dataset, example_file
from amls_viz.jobs.recipe import Source
from amls_viz.pipeline import FitCache

# Enough to show two methods side by side, and to go back one step.
_MOST_DATASETS, _MOST_RUNS = 6, 3

_Read = TypeVar("_Read")


class Cache:
    """For one job at a time."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self._datasets: dict[Hashable, io.Dataset] = {}
        self._series: dict[Hashable, io.Series | None] = {}
        self._held: dict[Source, io.Dataset] = {}
        self.fits = FitCache(_MOST_RUNS)

    def dataset(self, source: Source, progress: Progress = None) -> io.Dataset:
        """Read again if the file has changed."""
        if source in self._held:
            return self._held[source]
        source = _on_disk(source)
        if (example := source.example) is not None:
            return _cached(self._datasets, example, lambda: example_dataset(example))
        return _cached(
            self._datasets, _key(source), lambda: io.read(source.path, source.options, progress)
        )

    def series(self, source: Source, progress: Progress = None) -> io.Series | None:
        """The file's steps, if it has any."""
        if (stored := _on_disk(source)).example:
            return None
        file = stored.path, source.options, lambda: self.dataset(source, progress)
        return _cached(self._series, _key(stored), lambda: io.read_series(*file))

    def holding(self, datasets: dict[Source, io.Dataset]) -> Self:
        """The same cache, but with these datasets, such as one step's, in place of the files'."""
        other = copy.copy(self)
        other._held = datasets
        return other


def _on_disk(source: Source) -> Source:
    file = example_file(source.example or "")
    return replace(source, path=file) if file else source


def _key(source: Source) -> Hashable:
    files = filter(None, (source.path, source.options.positions))
    return source.options, *map(_state, files)


def _state(path: Path) -> Hashable:
    try:
        status = path.stat()
    except OSError:
        return path  # Reading it says what is wrong.
    return path.absolute(), status.st_size, status.st_mtime_ns


def _cached(store: dict[Hashable, _Read], key: Hashable, read: Callable[[], _Read]) -> _Read:
    store[key] = found = store.pop(key) if key in store else read()
    for old in list(store)[:-_MOST_DATASETS]:
        del store[old]
    return found
