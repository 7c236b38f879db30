"""The rows of one PLY element, whose lists may differ in length from row to row."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from amls_viz.core.arrays import Ints
from amls_viz.core.names import shown
from amls_viz.io.formats.records import as_declared
from amls_viz.io.limits import damaged, require_held
from amls_viz.io.names import distinct
from amls_viz.io.table import Columns, tidy

Bytes = NDArray[np.uint8]
_DOUBLE = np.dtype(np.float64)


@dataclass(frozen=True)
class Property:
    name: str
    kind: np.dtype[Any]
    counter: np.dtype[Any] | None = None
    """For a list, the type of its length."""

    @property
    def least_bytes(self) -> int:
        return (self.kind if self.counter is None else self.counter).itemsize

    def in_doubles(self) -> "Property":
        return Property(self.name, _DOUBLE, None if self.counter is None else _DOUBLE)


@dataclass
class Element:
    name: str
    count: int
    properties: list[Property] = field(default_factory=list)
    columns: Columns = field(default_factory=dict)
    lists: dict[str, tuple[Ints, NDArray[Any]]] = field(default_factory=dict)
    """How many items each row has, and all the items."""

    def read(self, body: Bytes, from_text: bool) -> Bytes:
        """Fills the columns and lists, and returns the rest of `body`. Text comes as doubles."""
        stored = [p.in_doubles() if from_text else p for p in self.properties]
        least = sum(p.least_bytes for p in stored)
        if not least:
            return body
        require_held(self.count, len(body) // least, f"rows of {shown(self.name)}")
        lengths = _list_lengths(body, self.count, stored)
        sizes = np.full(self.count, least)
        for index, items in lengths.items():
            sizes += items * stored[index].kind.itemsize
        places = np.cumsum(sizes) - sizes
        for index, name in enumerate(distinct(p.name for p in stored)):
            kind, declared = stored[index].kind, self.properties[index].kind
            starts, places = places, places + stored[index].least_bytes
            if (length := lengths.get(index)) is not None:
                firsts = places - (np.cumsum(length) - length) * kind.itemsize
                starts = np.repeat(firsts, length) + np.arange(length.sum()) * kind.itemsize
                places += length * kind.itemsize
            values = _gather(body, starts, kind)
            values = as_declared(values, declared) if from_text else tidy(values)
            if length is None:
                self.columns[name] = values
            else:
                self.lists[name] = (length, values)
        return body[sizes.sum() :]


def _gather(body: Bytes, places: Any, kind: np.dtype[Any]) -> NDArray[Any]:
    """The values that start at these bytes, aligned or not."""
    return np.ndarray(max(len(body) - kind.itemsize + 1, 0), kind, body, 0, (1,))[places]


def _list_lengths(body: Bytes, count: int, properties: list[Property]) -> dict[int, Ints]:
    """By the index of each list property. Rows that are alike are measured in runs."""
    counters = {index: p.counter for index, p in enumerate(properties) if p.counter is not None}
    lengths: dict[int, Ints] = {index: np.empty(count, np.int64) for index in counters}
    row = start = run = 0
    while counters and row < count:
        at, found = start, {}
        for index, p in enumerate(properties):
            place, at = at, at + p.least_bytes
            if index in counters:
                require_held(at, len(body), "bytes")
                length = _gather(body, place, counters[index]).item()
                if not 0 <= length <= len(body) or length % 1:
                    raise damaged(f"a list has the length {length}")
                found[index], at = (place, length), at + int(length) * p.kind.itemsize
        require_held(at, len(body), "bytes")
        step = at - start
        run = min(4 * run + 16, count - row, (len(body) - start) // step)
        for index, (place, length) in found.items():
            lengths[index][row : row + run] = length
            differs = np.ndarray(run, counters[index], body, place, (step,)) != length
            run = int(differs.argmax()) or run
        row, start = row + run, start + run * step
    return lengths
