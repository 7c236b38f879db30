"""Parquet, and GeoParquet with points."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import parquet

from amls_viz.core.names import shown
from amls_viz.core.runtime.parallel import Progress, tell
from amls_viz.io.crs import stored_crs
from amls_viz.io.formats.tabular import geoparquet
from amls_viz.io.limits import as_damage, require_held, require_memory
from amls_viz.io.names import distinct
from amls_viz.io.options import ReadOptions
from amls_viz.io.table import Table, tidy
from amls_viz.io.tables.text.columns import as_text, parse_text_columns, take_wkt_points


def read(path: Path, options: ReadOptions, progress: Progress, groups: int | None = None) -> Table:
    with path.open("rb") as stream:
        with as_damage():
            file = parquet.ParquetFile(stream, page_checksum_verification=True)
            parts = [file.schema_arrow.empty_table()]
            geometry = geoparquet.find_geometry(file)
        require_memory(file.metadata.num_rows, 24 * file.metadata.num_columns, "rows")
        for group in range(file.num_row_groups)[:groups]:
            with as_damage():
                parts.append(file.read_row_group(group))
                parts[-1].validate(full=True)
            tell(progress, group / file.num_row_groups)
    with as_damage():
        whole = pa.concat_tables(parts)
    require_held(0 if groups else file.metadata.num_rows, whole.num_rows, "rows")
    table, shapes = Table({}, ids=_pandas_index(whole.schema)), None
    # A program that selects columns may leave the metadata of those it dropped.
    if geometry and geometry.column in whole.column_names:
        shapes = whole.column(whole.column_names.index(geometry.column))
        taken = (geometry.column, *geometry.spare)
        whole = whole.select([i for i, name in enumerate(whole.column_names) if name not in taken])
    whole = whole.flatten()
    for name, column in zip(distinct(whole.column_names), whole.columns, strict=True):
        if (values := _values(column)) is not None:
            table.columns[name] = values
        else:
            table.notes.append(f"Column {shown(name)} holds {column.type}, and is skipped.")
    if geometry:
        table.crs = stored_crs(geometry.crs, table.notes)
    parse_text_columns(table, options)
    if geometry is None or shapes is None:
        take_wkt_points(table)
    else:
        geoparquet.place(table, shapes, geometry.encoding)
    return table


def read_start(path: Path, options: ReadOptions) -> Table:
    return read(path, options, None, groups=1)


def _pandas_index(schema: Any) -> tuple[str, ...]:
    try:
        index = json.loads((schema.metadata or {})[b"pandas"])["index_columns"]
        return tuple(name for name in index if name in schema.names)  # A range is not stored.
    except (KeyError, TypeError, ValueError):
        return ()


def _values(column: Any) -> NDArray[Any] | None:
    kind, types = column.type, pa.types
    if types.is_dictionary(kind):
        return _values(column.cast(kind.value_type))
    if types.is_decimal(kind):  # By way of text, which rounds correctly.
        column = column.cast(pa.string()).cast(pa.float64())
    elif types.is_boolean(kind) or types.is_null(kind):
        column = column.cast(pa.uint8())
    if types.is_integer(column.type) or types.is_floating(column.type):
        return tidy(np.array(column))
    if types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        lists = column.combine_chunks()
        sizes, items = lists.value_lengths().unique(), _values(lists.flatten())
        even = len(sizes) == 1 and sizes[0].as_py() and items is not None and items.dtype != object
        return np.reshape(items, (len(lists), -1)) if even and items.ndim == 1 else None  # type: ignore
    try:
        return as_text(column.cast(pa.large_string()))
    except pa.ArrowException:
        return None
