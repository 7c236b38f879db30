"""CSV, out: UTF-8, commas, decimal points, and as many digits as the numbers need."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from amls_viz.core.names import unused
from amls_viz.core.runtime.parallel import tell
from amls_viz.core.spatial.crs import crs_name
from amls_viz.io.output import Output
from amls_viz.io.table import Columns, is_text
from amls_viz.io.tables.text.numbers import FORMULA_START
from amls_viz.io.timing.times import Times

_ROWS = 2**18


def write(path: Path, output: Output) -> list[str]:
    return write_steps(path, None, [output])


def write_steps(path: Path, times: Times | None, outputs: Iterable[Output]) -> list[str]:
    """A long table: the rows of each step in turn, with its date or time after the coordinates."""
    with path.open("wb") as file:
        for step, output in enumerate(outputs):
            columns = _columns(output, times, step)
            names = _defused(pa.array(list(columns))).to_pylist()
            if step == 0:
                file.write((",".join(map(_quoted, names)) + "\n").encode())
            for start in range(0, count := len(next(iter(columns.values()))), _ROWS):
                rows = [_cells(column[start : start + _ROWS]) for column in columns.values()]
                csv.write_csv(pa.table(rows, names), file, csv.WriteOptions(include_header=False))
                tell(output.progress, start / count)
    notes = [f"CSV has no room for the CRS, which is {crs_name(output.crs)}."] if output.crs else []
    if output.content.has_cell_values:
        notes.append("CSV holds the points' values but not the cells'; .vtu holds both.")
    return notes


def _columns(output: Output, times: Times | None, step: int) -> Columns:
    points, axes = output.points(), output.axis_names or ("x", "y")
    columns = output.with_coordinates((*axes, unused("z", axes)), points, joint=":")
    if times is None:
        return columns
    title, time = ("date", times.labels[step]) if times.units else ("time", times.numbers[step])
    own = unused(title, columns), np.full(len(points), time, object if times.units else float)
    pairs = list(columns.items())
    return dict([*pairs[: points.shape[1]], own, *pairs[points.shape[1] :]])


def _cells(column: NDArray[Any]) -> Any:
    if is_text(column):
        return _defused(pa.array(column, pa.string()))
    return pa.array(column, from_pandas=True)  # NaN becomes an empty cell.


def _defused(text: Any) -> Any:
    """A spreadsheet would run =1+1; behind an apostrophe it stays text."""
    return pc.replace_substring_regex(text, f"^({FORMULA_START})", r"'\1")


def _quoted(name: str) -> str:
    plain = name.replace("_", "").replace(":", "").isalnum()
    return name if plain else '"' + name.replace('"', '""') + '"'
