"""What reading a file step by step gives."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

from amls_viz.io.dataset import Dataset
from amls_viz.io.timing.times import Times


@dataclass(frozen=True, eq=False)
class Series:
    """A table's steps all have one row a station, with NaN where it did not report."""

    times: Times
    load: Callable[[Sequence[int]], Iterator[Dataset]]
    """The datasets of these steps, one at a time."""
    layout: Literal["rows", "columns", "frames"]
    """A long table, a wide table, or a format that has steps of its own."""
    counts: tuple[int, ...] = ()
    """Of the values in each step, where that is known beforehand."""
    name: str = "time"

    @property
    def fullest(self) -> int:
        """The step that stands for the series: the last of those with the most values."""
        counts = self.counts or (0,) * len(self.times)
        return max(range(len(counts)), key=lambda step: (counts[step], step))

    def step(self, index: int) -> Dataset:
        [data] = self.load([index])
        return data

    def taken(self, steps: Sequence[int]) -> Self:
        return replace(
            self,
            times=self.times.taken(steps),
            load=lambda wanted: self.load([steps[k] for k in wanted]),
            counts=self.counts and tuple(self.counts[k] for k in steps),
        )
