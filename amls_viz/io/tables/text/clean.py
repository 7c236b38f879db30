"""The quick way through a large table: Arrow's parser, for as long as nothing is in doubt."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from amls_viz.core.errors import InputError
from amls_viz.core.runtime.parallel import run_each, thread_count
from amls_viz.io.options import ReadOptions
from amls_viz.io.table import Table, is_text
from amls_viz.io.tables.text import columns
from amls_viz.io.tables.text.careful import CarefulReader
from amls_viz.io.tables.text.dialect import COMMENTS
from amls_viz.io.tables.text.layout import Layout

_SPACE = ord(" ")
_SUSPECT = np.isin(np.arange(256), [*range(_SPACE), *f'"{"".join(COMMENTS)}'.encode()])
_BLOCK = 2**26
"""Larger than any slab, so that Arrow does not cut one within a quoted cell."""


class _StoredText:
    """Stands in for an array of text. Making Python's strings costs more than all the parsing,
    and most jobs never look at them."""

    dtype, ndim = np.dtype(object), 1

    def __init__(self, cells: Any) -> None:
        self._cells = cells

    def __len__(self) -> int:
        return len(self._cells)

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        return columns.as_text(pc.utf8_trim_whitespace(self._cells[rows]))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return self[:]


def read_clean(
    start: bytes, slabs: Iterable[bytes], layout: Layout, options: ReadOptions
) -> Table | None:
    """None unless all of `slabs` are like the rows in `start`, which are read carefully."""
    try:
        model = CarefulReader(layout).read([start], options)
    except InputError:  # What the first rows leave open, later ones may settle.
        return None
    if model.spoiled:
        return None
    text = [name for name, column in model.columns.items() if is_text(column)]
    settings = {
        "read_options": csv.ReadOptions(
            column_names=layout.names, use_threads=False, block_size=_BLOCK
        ),
        "parse_options": csv.ParseOptions(delimiter=layout.delimiter),
        "convert_options": csv.ConvertOptions(
            column_types={n: pa.string() if n in text else pa.float64() for n in layout.names},
            null_values=["", "NA", "N/A", "n/a", "NULL", "null", "#N/A"],
            decimal_point=model.decimal,
            check_utf8=False,
        ),
    }

    def parse(slab: bytes) -> Any:
        try:
            content = _squeezed(slab) if layout.delimiter == " " else slab
            part = csv.read_csv(pa.BufferReader(pa.py_buffer(content)), **settings)
        except pa.ArrowInvalid:
            return None
        return part if _is_plain(part, text, layout) else None

    parts = []
    for part in _in_parallel(parse, slabs):
        if part is None:
            return None
        parts.append(part)
    whole = pa.concat_tables(parts)

    def finish(name: str) -> Any:
        return _StoredText(whole[name]) if name in text else np.asarray(whole[name])

    values = run_each(finish, layout.names)
    return Table(dict(zip(layout.names, values, strict=True)), notes=model.notes)


def _in_parallel(work: Callable[[bytes], Any], slabs: Iterable[bytes]) -> Iterator[Any]:
    """In order. This thread reads on while others parse, but never far ahead of them."""
    threads = thread_count()
    with ThreadPoolExecutor(threads) as pool:
        waiting: deque[Future[Any]] = deque()
        for slab in slabs:
            waiting.append(pool.submit(work, slab))
            if len(waiting) > 2 * threads:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)


def _is_plain(part: Any, text: list[str], layout: Layout) -> bool:
    """False if the careful way might find a comment, a blank row or a stray quote."""
    for name in text:
        letters = (
            np.frombuffer(chunk.buffers()[2] or b"", np.uint8) for chunk in part[name].chunks
        )
        if not any(_SUSPECT.take(run).any() for run in letters):
            continue
        words = part[name].unique()
        if pc.any(pc.match_substring_regex(words, r'[\x00-\x1f]|^ +"')).as_py():
            return False
        first = pc.utf8_trim_whitespace(words) if name == layout.names[0] else words[:0]
        if pc.any(pc.match_substring_regex(first, layout.comment.pattern)).as_py():
            return False
    return any(part[name].null_count == 0 for name in layout.names if name not in text)


def _squeezed(slab: bytes) -> Any:
    """One space for each run of spaces and tabs between cells, and none around a line."""
    letters = np.frombuffer(slab.replace(b"\t", b" ") + b"\n", np.uint8)
    spare = (letters[:-1] == _SPACE) & (letters[1:] <= _SPACE)
    if spare.any():
        letters = letters[np.append(~spare, True)]
    leading = (letters == _SPACE) & np.append(True, letters[:-1] < _SPACE)
    return letters[~leading] if leading.any() else letters
