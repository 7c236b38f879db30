"""Keeps the latest datasets and fits, so that a changed recipe redoes only what changed."""

from collections.abc import Callable, Hashable

from amls_viz import io
from amls_viz.core.runtime.parallel import Progress
from amls_viz.jobs.examples import example_dataset
from amls_viz.jobs.recipe import Source
from amls_viz.pipeline import FitCache

# Enough to show two methods side by side, and to go back one step.
_MOST_DATASETS, _MOST_RUNS = 6, 3


class Cache:
    """For one job at a time."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self._datasets: dict[Hashable, io.Dataset] = {}
        self.fits = FitCache(_MOST_RUNS)

    def dataset(self, source: Source, progress: Progress = None) -> io.Dataset:
        """Read again if the file has changed."""
        if (example := source.example) is not None:
            return self._cached(example, lambda: example_dataset(example))
        try:
            status = source.path.stat()
        except OSError:
            return io.read(source.path, source.options, progress)  # Which says what is wrong.
        key = (source.path.absolute(), source.options, status.st_size, status.st_mtime_ns)
        return self._cached(key, lambda: io.read(source.path, source.options, progress))

    def _cached(self, key: Hashable, read: Callable[[], io.Dataset]) -> io.Dataset:
        self._datasets[key] = found = self._datasets.pop(key, None) or read()
        self._datasets = dict(list(self._datasets.items())[-_MOST_DATASETS:])
        return found
