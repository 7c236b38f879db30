"""The Point Cloud Library's PCD: text, binary or compressed."""

import re
import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from amls_viz.core.runtime.parallel import Progress
from amls_viz.io.formats import records
from amls_viz.io.limits import damaged, require_held, require_memory
from amls_viz.io.names import distinct
from amls_viz.io.options import ReadOptions
from amls_viz.io.table import Table, tidy

_TYPES = {"F4", "F8", *(f"{kind}{size}" for kind in "IU" for size in (1, 2, 4, 8))}
_MOST_EXPANSION = 90
"""Three bytes of LZF give 264 at the most."""
_Field = tuple[np.dtype[Any], int]


def read(path: Path, options: ReadOptions, progress: Progress) -> Table:
    content = records.content_of(path, 5)
    end = re.search(rb"\nDATA[ \t]+(ascii|binary|binary_compressed)[ \t]*\r?\n", content[: 2**16])
    if end is None:
        raise damaged("it has no PCD header")
    names, fields, count = _parse_header(content[: end.start()].decode("utf-8", "replace"))
    if end[1] == b"ascii":
        values = _from_text(records.text_numbers(content, end.end(), progress), fields, count)
    else:
        values = _from_binary(content[end.end() :], fields, count, end[1] != b"binary")
    table = Table({}, scan=True)
    for name, title, column, (kind, width) in zip(
        names, distinct(names), values, fields, strict=True
    ):
        if name in ("rgb", "rgba") and width == 1 and kind.itemsize == 4:
            table.columns.update(_colours(column[:, 0]))
        elif name != "_":  # Padding.
            table.columns[title] = column[:, 0] if width == 1 else column
    table.points = records.take_positions(table.columns, table.notes)
    return table


def _parse_header(header: str) -> tuple[list[str], list[_Field], int]:
    entries = {words[0].upper(): words[1:] for words in map(str.split, header.split("\n")) if words}
    names = entries.get("FIELDS") or entries.get("COLUMNS", [])
    sizes, kinds, widths = (
        entries.get(key, [usual] * len(names))
        for key, usual in (("SIZE", "4"), ("TYPE", "F"), ("COUNT", "1"))
    )
    if not len(names) == len(sizes) == len(kinds) == len(widths) > 0:
        raise damaged("its header's FIELDS, SIZE, TYPE and COUNT differ in length")
    fields = []
    for kind, size, width in zip(kinds, sizes, widths, strict=True):
        if kind + size not in _TYPES or not 0 < records.whole_number(width, "COUNT") < 2**20:
            raise damaged(f"a field has the type {kind[:9]!r}, size {size[:9]!r} and count {width}")
        fields.append((np.dtype(f"<{kind.lower()}{size}"), int(width)))
    counts = {
        key: records.whole_number(" ".join(entries[key]), key)
        for key in ("POINTS", "WIDTH", "HEIGHT")
        if key in entries
    }
    lattice = counts.get("WIDTH", 0) * counts.get("HEIGHT", 1)
    if lattice not in (0, count := counts.get("POINTS", lattice)):
        raise damaged(f"its header claims {count:,} points, but WIDTH and HEIGHT make {lattice:,}")
    return names, fields, count


def _from_text(numbers: NDArray[Any], fields: list[_Field], count: int) -> list[NDArray[Any]]:
    ends = np.cumsum([width for _, width in fields])
    require_held(count, len(numbers) // ends[-1])
    if len(numbers) > count * ends[-1]:
        raise damaged(f"it holds more than the {count:,} points that its header claims")
    parts = np.split(numbers.reshape(count, ends[-1]), ends[:-1], axis=1)
    return [records.as_declared(part, kind) for part, (kind, _) in zip(parts, fields, strict=True)]


def _from_binary(body: bytes, fields: list[_Field], count: int, packed: bool) -> list[NDArray[Any]]:
    sizes = [kind.itemsize * width for kind, width in fields]
    starts, row = np.cumsum([0, *sizes[:-1]]).tolist(), sum(sizes)
    if not packed:
        require_held(count, len(body) // row)
        rows = np.frombuffer(body, np.uint8, count * row).reshape(count, row)
        parts = [rows[:, start : start + size] for start, size in zip(starts, sizes, strict=True)]
    else:  # One field after another.
        unpacked = _unpack(body, count, row)
        parts = [
            unpacked[count * start : count * (start + size)].reshape(count, size)
            for start, size in zip(starts, sizes, strict=True)
        ]
    return [tidy(part.copy().view(kind)) for part, (kind, _) in zip(parts, fields, strict=True)]


def _unpack(body: bytes, count: int, row: int) -> NDArray[np.uint8]:
    from amls_viz.io.formats.clouds.lzf import decompress

    require_held(8, len(body), "bytes")
    packed, size = struct.unpack_from("<II", body)
    require_held(packed, len(body) - 8, "bytes")
    require_held(count, min(size, packed * _MOST_EXPANSION) // row)
    require_memory(count, 4 * row)
    unpacked = np.empty(count * row, np.uint8)
    if (
        size != len(unpacked)
        or decompress(np.frombuffer(body, np.uint8, packed, 8), unpacked) != size
    ):
        raise damaged("its compressed points do not unpack to the size that it claims")
    return unpacked


def _colours(column: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """PCL packs three bytes into one number, which text shows as a float or as an integer."""
    with np.errstate(all="ignore"):
        if column.dtype == np.float64:
            whole = column >= 1
            column = np.where(
                whole, column.astype(np.uint32), column.astype(np.float32).view(np.uint32)
            )
    packed = np.ascontiguousarray(column).view(np.uint32)
    shifts = {"red": 16, "green": 8, "blue": 0}
    return {name: (packed >> shift).astype(np.uint8) for name, shift in shifts.items()}
