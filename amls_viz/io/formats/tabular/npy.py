"""NumPy's .npy: one row a point, or records with named fields. Never a pickle."""

from pathlib import Path

import numpy as np

from amls_viz.core.errors import InputError
from amls_viz.core.runtime.parallel import Progress
from amls_viz.io.limits import as_damage, require_memory
from amls_viz.io.names import distinct
from amls_viz.io.options import ReadOptions
from amls_viz.io.table import Table, tidy
from amls_viz.io.tables.text.columns import parse_text_columns

_MOST_COLUMNS = 1000


def read(path: Path, options: ReadOptions, progress: Progress) -> Table:
    with as_damage():
        array = np.lib.format.open_memmap(path, "r")
    require_memory(array.nbytes / 8, 24, "numbers")
    fields = array.dtype.names
    if fields and array.ndim == 1 and all(_is_plain(array[name]) for name in fields):
        columns = [tidy(np.array(array[name])) for name in fields]
        table = Table(dict(zip(distinct(fields), columns, strict=True)))
        parse_text_columns(table, options)
        return table
    notes = []
    if array.ndim == 2 and 2 <= len(array) <= 4 and array.shape[1] >= 10:
        array = array.T
        notes.append("The array is far wider than long, so each of its columns is read as a point.")
    if array.dtype.kind not in "iuf" or array.ndim != 2 or not 2 <= array.shape[1] <= _MOST_COLUMNS:
        raise InputError(
            f"The array has shape {array.shape} and type {array.dtype}, but must hold real "
            "numbers with one row a point, as np.column_stack([x, y, values]) does."
        )
    if array.shape[1] > 20:
        notes.append(f"The array's {array.shape[1]} columns are read as a table, not as a raster.")
    columns = [tidy(np.array(column)) for column in array.T]
    names = distinct([""] * len(columns))
    return Table(dict(zip(names, columns, strict=True)), named=False, notes=notes)


def read_start(path: Path, options: ReadOptions) -> Table:
    return read(path, options, None)


def _is_plain(field: np.ndarray) -> bool:
    if field.ndim == 1:
        return field.dtype.kind in "biufSUmM"
    return field.ndim == 2 and field.shape[1] > 1 and field.dtype.kind in "iuf"
