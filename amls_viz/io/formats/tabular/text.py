"""Text tables, in: CSV, TSV, XYZ, PTS, GSLIB and their kin, packed or not."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

from amls_viz.core.errors import InputError
from amls_viz.core.runtime.parallel import Progress, portion, tell
from amls_viz.io.advice import refusal
from amls_viz.io.crs import sidecar_crs
from amls_viz.io.limits import require_memory
from amls_viz.io.options import ReadOptions
from amls_viz.io.table import Table
from amls_viz.io.tables.text import footer
from amls_viz.io.tables.text.careful import CarefulReader
from amls_viz.io.tables.text.cells import plain_lines
from amls_viz.io.tables.text.clean import read_clean
from amls_viz.io.tables.text.columns import take_wkt_points
from amls_viz.io.tables.text.layout import Layout, find_layout
from amls_viz.io.tables.text.source import Source

_LINE_END = re.compile(rb"\r\n?|\n")
_COLOURS = ("red", "green", "blue")
_PTS_COLUMNS = {4: ("intensity",), 6: _COLOURS, 7: ("intensity", *_COLOURS)}
_CLEAN_BYTES, _CAREFUL_BYTES = 24, 56
"""The memory that a cell takes at the peak."""


def read(path: Path, options: ReadOptions, progress: Progress) -> Table:
    return _described(path, parse(Source(path, options.encoding), options, progress))


def read_start(path: Path, options: ReadOptions) -> Table:
    source = Source(path, options.encoding)
    layout, start = _look(source, options)
    if start is None:
        return read(path, options, None)
    return _described(path, _finish(CarefulReader(layout).read([start], options), layout, source))


def parse(source: Source, options: ReadOptions, progress: Progress) -> Table:
    layout, start = _look(source, options)
    table: Table | None = None
    below: list[str] = []
    claimed = layout.claimed
    if start is not None:
        table = read_clean(
            start, _body(source, layout, below, _CLEAN_BYTES, progress), layout, options
        )
    if table is None:
        reader, below = CarefulReader(layout), []
        slabs = _body(source, layout, below, _CAREFUL_BYTES, portion(progress, 0, 0.7))
        table, claimed = reader.read(slabs, options, portion(progress, 0.7, 1)), reader.claimed
    table.notes += below
    _check_count(table, claimed)
    footer.drop_sums(table)
    return _finish(table, layout, source)


def _look(source: Source, options: ReadOptions) -> tuple[Layout, bytes | None]:
    """The layout and the first rows; None for a file so small that it has no others."""
    with contextlib.closing(source.slabs()) as slabs:
        head = next(slabs)
    _refuse_other_content(head[:4096])
    layout = find_layout(plain_lines(head), options)
    return layout, None if source.finished else _from_line(head, layout.first_line)


def _refuse_other_content(start: bytes) -> None:
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > 2 + len(start) // 50:
        raise refusal(
            "binary-data",
            "It holds binary data, not a text table. If it is packed, unpack it; if it is text, "
            "give {encoding}.",
        )
    if re.match(rb"\s*(?i:<!doctype|<html|<\?xml|version https://git-lfs)", start):
        raise InputError(
            "It holds a web page, XML or a Git LFS pointer, not a table. Download the data again."
        )


def _from_line(slab: bytes, line: int) -> bytes:
    ends = zip(range(line - 1), _LINE_END.finditer(slab), strict=False)
    return slab[max((end.end() for _, end in ends), default=0) :]


def _body(
    source: Source, layout: Layout, notes: list[str], cell_bytes: int, progress: Progress
) -> Iterator[bytes]:
    """The slabs from the first row to the last."""
    with contextlib.closing(source.slabs()) as slabs:
        slab = _from_line(next(slabs), layout.first_line)
        rows = max(slab.count(b"\n"), slab.count(b"\r")) / max(source.fraction, 1e-9)
        require_memory(rows, cell_bytes * layout.width, "rows")
        while not source.finished:
            yield slab
            tell(progress, source.fraction)
            slab = next(slabs)
    yield footer.without_footer(slab, layout, notes)


def _check_count(table: Table, claimed: int | None) -> None:
    count = len(next(iter(table.columns.values())))
    if claimed is not None and claimed > count:
        template = (
            "The count line announces {:,} rows, but the file holds {:,}, so it is cut short. Copy "
            "it again; if that line is no count, pass over it with {skip}."
        )
        raise refusal("cut-short", template, claimed, count)
    if claimed is not None and claimed < count:
        table.notes.append(
            f"The count line announces {claimed:,} rows, but all {count:,} are read."
        )


def _finish(table: Table, layout: Layout, source: Source) -> Table:
    table.named = layout.named
    table.notes[:0] = source.notes + layout.notes
    take_wkt_points(table)
    return table


def _described(path: Path, table: Table) -> Table:
    """Adds what the file's name and its neighbours tell."""
    table.crs = table.crs or sidecar_crs(path, table.notes)
    if ".pts" in map(str.lower, path.suffixes[-2:]) and not table.named:
        names = [*list(table.columns)[:3], *_PTS_COLUMNS.get(len(table.columns), ())]
        if len(names) == len(table.columns):
            table.columns = dict(zip(names, table.columns.values(), strict=True))
            table.scan = True
    return table
