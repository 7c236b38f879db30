"""What a format hands over: named columns, not yet interpreted."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from amls_viz.core.arrays import Floats
from amls_viz.core.grid import Grid

Columns = dict[str, NDArray[Any]]


@dataclass(eq=False)
class Table:
    """A file as its format reads it. `tables.interpret` makes a `Dataset` of it."""

    columns: Columns
    """In the file's order. Text is an array of objects."""
    points: Floats | None = None
    """Where the format keeps positions apart from the columns."""
    named: bool = True
    """False if the file does not name its columns."""
    spoiled: dict[str, str] = field(default_factory=dict)
    """Why each text column that holds numbers too is text."""
    crs: str | None = None
    notes: list[str] = field(default_factory=list)
    mesh: Any = None
    cell_columns: Columns = field(default_factory=dict)
    raster: Grid | None = None
    classes: dict[int, int] | None = None
    """Given by a format that has applied the class filter itself."""
    preferred: str | None = None
    """The field that the file marks as its main one."""
    scan: bool = False
    """Whether the format holds laser scans, whose main field is the height."""
    ids: tuple[str, ...] = ()
    """The columns that the file marks as the rows' index."""
    lines: list[Floats] = field(default_factory=list)
    """The 3-D lines that the file holds among its points."""
    units: dict[str, str] = field(default_factory=dict)
    """By column, where the file states them."""

    def place_vertices(self, vertices: Floats, counts: NDArray[Any]) -> None:
        """Gives each row its `counts` next vertices, one row each; with none it is nowhere."""
        if (counts != 1).any():
            vertices = np.insert(vertices, np.cumsum(counts)[counts == 0], np.nan, axis=0)
        if (counts > 1).any():
            copies = np.maximum(counts, 1)
            self.columns = {k: np.repeat(v, copies, axis=0) for k, v in self.columns.items()}
            self.notes.append("Each vertex is a point, with its feature's attributes.")
        # GIS programs often add a z of 0 to every point.
        self.points = vertices if np.nan_to_num(vertices[:, 2:]).any() else vertices[:, :2].copy()

    def gaps(self) -> list[str]:
        """The columns with no name and no values, which spare delimiters make."""
        unnamed = filter(re.compile(r"column\d+").fullmatch, self.columns)
        return [name for name in unnamed if is_blank(self.columns[name])]


def is_text(column: NDArray[Any]) -> bool:
    return column.dtype == object


def is_blank(column: NDArray[Any]) -> bool:
    return column.dtype.kind == "f" and all(np.isnan(part).all() for part in (column[:100], column))


def is_whole(column: NDArray[Any]) -> bool:
    if column.dtype.kind != "f":
        return not is_text(column)
    return all(not np.any(part > np.floor(part)) for part in (column[:100], column))


def tidy(column: NDArray[Any]) -> NDArray[Any]:
    """Numbers in a type that VTK takes, and anything else as text."""
    kind = column.dtype.kind
    if kind == "b":
        return column.astype(np.uint8)
    if kind == "f" and column.dtype.itemsize not in (4, 8):
        return column.astype(np.float64)
    if kind in "iuf":
        return column.astype(column.dtype.newbyteorder("="), copy=False)
    if kind == "O":
        return np.where(np.equal(column, None), "", _as_text(column))  # type: ignore[call-overload]
    if kind == "S":
        return np.char.decode(column, "utf-8", "replace").astype(object)
    text = column.astype(str).astype(object)
    return np.where(np.isnat(column), "", text) if kind in "mM" else text


_as_text = np.frompyfunc(str, 1, 1)
