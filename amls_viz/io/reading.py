"""The ways into a file: whole, in chunks, its header alone, or its first rows."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from amls_viz.core.arrays import Floats, finite_rows
from amls_viz.core.errors import InputError
from amls_viz.core.names import listed
from amls_viz.core.notes import about
from amls_viz.core.runtime.parallel import Progress, portion, tell
from amls_viz.io.advice import as_notes, refusal
from amls_viz.io.atomic import AnyPath
from amls_viz.io.crs import datum_warning, reproject_ring
from amls_viz.io.dataset import Dataset, Header
from amls_viz.io.formats import reader_for
from amls_viz.io.formats.resaved import as_first_saved
from amls_viz.io.options import ReadOptions
from amls_viz.io.table import Table
from amls_viz.io.tables.axes import find_axes
from amls_viz.io.tables.interpret import interpret
from amls_viz.io.tables.positions import with_positions
from amls_viz.io.tables.where import keep_where

_NO_OPTIONS = ReadOptions()
_PREVIEW_ROWS = 20


@dataclass(frozen=True)
class Preview:
    """A table's first rows, and the columns that would be its coordinates."""

    names: list[str]
    rows: list[list[str]]
    x: str | None
    y: str | None
    z: str | None
    notes: list[str]


def read(path: AnyPath, options: ReadOptions = _NO_OPTIONS, progress: Progress = None) -> Dataset:
    with opened(path) as file:
        tell(progress, 0.0)
        data = interpreted(
            reader_for(file).read(file, options, portion(progress, 0, 0.95)), options
        )
        if len(data.points) == 0 and options.where:
            raise refusal("where", "No row has {}. Change {where}.", " and ".join(options.where))
        if len(data.points) == 0 and options.classes and data.classes:
            template = (
                "No point is in class {}; the classes are {}. Choose among them with {classes}."
            )
            raise refusal("empty-classes", template, listed(options.classes), listed(data.classes))
        if len(data.points) == 0:
            raise InputError("The file holds no points. Export it again.")
        if all(map(_is_nowhere, (data.points[:100], data.points))):
            raise refusal(
                "no-positions", "No point has a position. Export it again, or give {x} and {y}."
            )
    tell(progress, 1.0)
    return data


def interpreted(table: Table, options: ReadOptions) -> Dataset:
    data = interpret(_placed(table, options), options)
    if options.where:
        keep_where(data, options.where, options.date_order)
    return data


def _placed(table: Table, options: ReadOptions) -> Table:
    if options.positions is None:
        return table
    with opened(options.positions) as file:
        stations = reader_for(file).read(file, ReadOptions(encoding=options.encoding), None)
    return with_positions(table, stations)


def read_chunks(path: AnyPath, options: ReadOptions = _NO_OPTIONS) -> Iterator[Dataset]:
    """LAS and LAZ in pieces of bounded size, some perhaps empty; any other file in one piece."""
    with opened(path) as file:
        reader = reader_for(file)
        if hasattr(reader, "read_chunks"):
            tables = reader.read_chunks(file, options)
        else:
            tables = [reader.read(file, options, None)]
        yield from (interpreted(table, options) for table in tables)


def read_header(path: AnyPath) -> Header | None:
    """None for a format that must be read to be known."""
    with opened(path) as file:
        reader = reader_for(file)
        return reader.read_header(file) if hasattr(reader, "read_header") else None


def preview(path: AnyPath, options: ReadOptions = _NO_OPTIONS) -> Preview | None:
    """None for a file that is no table."""
    with opened(path) as file:
        reader = reader_for(file)
        if not hasattr(reader, "read_start"):
            return None
        table = _placed(reader.read_start(file, options), options)
    if table.points is not None:
        return None
    axes: list[str | None] = [None] * 3
    try:
        found = find_axes(table, options, None).names
        axes[: len(found)] = found
    except InputError as error:
        table.notes.append(error.message)
    cells = [map(str, column[:_PREVIEW_ROWS].tolist()) for column in table.columns.values()]
    rows = [list(row) for row in zip(*cells, strict=True)]
    return Preview(
        list(table.columns), rows, axes[0], axes[1], axes[2], as_notes("reading", table.notes)
    )


def read_polygons(
    path: AnyPath, crs: str | None = None, notes: list[str] | None = None
) -> list[tuple[Floats, list[Floats]]]:
    """Each polygon's ring and holes, as (n, 2), moved into `crs` if the file has another.

    A table of points is one ring. `notes` gets a warning if the move is only approximate.
    """
    with opened(path) as file:
        reader = reader_for(file)
        if hasattr(reader, "read_polygons"):
            polygons, own_crs = reader.read_polygons(file)
        else:
            outline = interpret(reader.read(file, _NO_OPTIONS, None), _NO_OPTIONS)
            corners = outline.points[:, :2]
            polygons, own_crs = [[corners[finite_rows(corners)]]], outline.crs
        if not polygons or any(len(ring) < 3 for rings in polygons for ring in rings):
            raise InputError("It holds no polygon. Give polygons, or a table of one's corners.")
        if crs and own_crs:
            if notes is not None and (doubt := datum_warning(polygons[0][0], own_crs, crs)):
                notes.append(about(file.name, doubt))
            polygons = [
                [reproject_ring(ring, own_crs, crs) for ring in rings] for rings in polygons
            ]
    return [(rings[0], rings[1:]) for rings in polygons]


def _is_nowhere(points: Floats) -> bool:
    return bool(np.isnan(points[:, :2]).any(axis=1).all())


@contextlib.contextmanager
def opened(path: AnyPath) -> Iterator[Path]:
    """Checks that `path` is a file, and puts its name before every complaint about it."""
    file = Path(path).absolute()
    try:
        if not file.exists():
            raise InputError("There is no such file. Check the path.")
        if not file.is_file():
            raise InputError("This is a folder or a device. Name a file.")
        if not os.access(file, os.R_OK):
            raise InputError("You may not read this file. Check its permissions.")
        if file.stat().st_size == 0 and file.suffix.lower() != ".foam":  # It only marks a case.
            raise InputError("The file is empty. Copy or export it again.")
        with as_first_saved(file) as plain:
            yield plain
    except InputError as error:
        raise InputError(about(path, error.message)) from error.__cause__
    except MemoryError:
        template = "{}: The memory ran out while reading. Thin or split the file."
        raise refusal("memory_file", template, str(path)) from None
