"""LAS 1.0 to 1.4, LAZ and COPC."""

import contextlib
import struct
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import laspy
import numpy as np

from amls_viz.core.errors import InputError
from amls_viz.core.names import listed
from amls_viz.core.runtime.parallel import Progress, tell, thread_count
from amls_viz.io.crs import sidecar_crs, stored_crs
from amls_viz.io.dataset import Header
from amls_viz.io.formats.geokeys import crs_of_keys
from amls_viz.io.limits import as_damage, damaged, require_held, require_memory
from amls_viz.io.names import distinct
from amls_viz.io.options import ReadOptions
from amls_viz.io.table import Table

_CHUNK = 1_000_000
_STEP = 100_000
"""Points for each thread at a time. lazrs holds the GIL meanwhile, which stalls the window."""
_KEPT = (
    *("intensity", "classification", "return_number", "number_of_returns", "scan_angle_rank"),
    *("scan_angle", "user_data", "point_source_id", "gps_time", "red", "green", "blue", "nir"),
)
_WKT, _KEYS, _DOUBLES, _ASCII = 2112, 34735, 34736, 34737
_VLR_BYTES, _EVLR_BYTES = 54, 60
_VARYING = 2**32 - 1
"""The chunk size of COPC, whose chunks differ."""


def read_header(path: Path) -> Header:
    with _opened(path) as reader:
        header = reader.header
        bounds = np.column_stack([header.mins, header.maxs])
        return Header(header.point_count, bounds, _crs(path, header, []))


def read(path: Path, options: ReadOptions, progress: Progress) -> Table:
    notes: list[str] = []
    with _opened(path) as reader:
        count, point_bytes = reader.header.point_count, reader.header.point_format.size + 12
        if count == 0:
            raise InputError("It counts no points, so it is empty or damaged. Export it again.")
        require_memory(0 if options.classes else count, 2 * point_bytes)
        parts, kept = [], 0
        classes: Counter[int] = Counter()
        for part in _parts(reader, options, _STEP * thread_count()):
            parts.append(part)
            classes.update(part.classes)
            kept += len(part.columns["intensity"])
            # The share that a class filter keeps shows only as the points come.
            require_memory(kept * count / reader.points_read, point_bytes)
            tell(progress, reader.points_read / count)
        crs = _crs(path, reader.header, notes)
    notes += count_notes(count, classes, options)
    table = Table({}, crs=crs, notes=notes, classes=dict(sorted(classes.items())), scan=True)
    table.points = np.concatenate([np.asarray(part.points) for part in parts])
    for name in list(parts[0].columns):
        table.columns[name] = np.concatenate([part.columns.pop(name) for part in parts])
    return table


def count_notes(count: int, classes: Counter[int], options: ReadOptions) -> list[str]:
    """On `count` points, of which `classes` counts those that are not withheld."""
    notes = []
    if withheld := count - classes.total():
        notes.append(f"Withheld points, which are left out: {withheld:,}.")
    if options.classes:
        kept = sum(classes[code] for code in set(options.classes))
        notes.append(f"Class {listed(options.classes)}: {kept:,} of {count:,} points.")
    return notes


def read_chunks(path: Path, options: ReadOptions) -> Iterator[Table]:
    notes: list[str] = []
    with _opened(path) as reader:
        crs = _crs(path, reader.header, notes)
        for part in _parts(reader, options, _CHUNK):
            part.crs, part.notes = crs, list(notes)
            yield part


def _parts(reader: Any, options: ReadOptions, size: int) -> Iterator[Table]:
    header = reader.header
    extra = list(header.point_format.extra_dimension_names)
    names = [name for name in _KEPT if name in set(header.point_format.dimension_names)] + extra
    while (left := header.point_count - reader.points_read) > 0:
        with as_damage():
            records = reader.read_points(min(left, size))
        if len(records) < min(left, size):
            raise damaged(f"it holds fewer than the {header.point_count:,} points that it claims")
        codes, keep = np.asarray(records.classification), np.asarray(records.withheld) == 0
        classes = {code: n for code, n in enumerate(np.bincount(codes[keep]).tolist()) if n}
        if options.classes:
            keep &= np.isin(codes, options.classes)
        if not keep.all():
            records = records[keep]
        points = np.column_stack([records.array[axis] for axis in "XYZ"]) * header.scales
        points += header.offsets
        values = [_dimension(records, name, header) for name in names]
        yield Table(
            dict(zip(distinct(names), values, strict=True)), points, classes=classes, scan=True
        )


def _dimension(records: Any, name: str, header: Any) -> Any:
    values = np.array(records[name])
    for record in header.vlrs.get("ExtraBytesVlr"):
        for extra in record.extra_bytes_structs:
            if extra.format_name() == name and extra.data_type and extra.no_data is not None:
                return np.where(records.array[name] == extra.no_data, np.nan, values)
    return values


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with path.open("rb") as file:
        _verify_records(file, size := path.stat().st_size)
        file.seek(0)
        with as_damage():
            reader = laspy.open(file, closefd=False)
        header = reader.header
        if not (np.isfinite([header.scales, header.offsets]).all() and header.scales.all()):
            raise damaged("its header has no usable scale or offset")
        if header.are_points_compressed:
            _verify_chunks(path, header, size)
        else:
            waves = header.point_format.has_waveform_packet
            end = header.start_of_first_evlr if header.number_of_evlrs else size
            held = (min(end, size) - header.offset_to_point_data) // header.point_format.size
            require_held(header.point_count, held)
            # Waveforms may follow the points, and so may a little padding.
            if held > header.point_count + 512 // header.point_format.size and not waves:
                raise damaged(f"its header counts only {header.point_count:,} of {held:,} points")
        yield reader


def _verify_records(file: BinaryIO, size: int) -> None:
    """laspy would loop over as many records as a header claims, and take a cut one as whole."""
    start = file.read(375)
    if len(start) < 227 or not start.startswith(b"LASF"):
        raise damaged("it does not start with a LAS header")
    offset, records = struct.unpack_from("<II", start, 96)
    require_held(offset, size, "bytes")
    require_held(records, offset // _VLR_BYTES, "records")
    if start[25] >= 4 and len(start) == 375:
        offset, records = struct.unpack_from("<QI", start, 235)
        require_held(records, max(size - offset, 0) // _EVLR_BYTES, "extended records")
        for _ in range(records):
            file.seek(offset + 20)
            offset += _EVLR_BYTES + int.from_bytes(file.read(8), "little")
            require_held(offset, size, "bytes")


def _verify_chunks(path: Path, header: Any, size: int) -> None:
    """lazrs allocates what the chunk table claims, and aborts the process if it cannot."""
    with path.open("rb") as file, as_damage():
        file.seek(header.offset_to_point_data)
        (table,) = struct.unpack("<q", file.read(8))
        if table == -1:  # Written to a stream, so the table's place is at the end.
            file.seek(size - 8)
            (table,) = struct.unpack("<q", file.read(8))
        if header.offset_to_point_data < table <= size - 8:
            file.seek(table + 4)
            (chunks,) = struct.unpack("<I", file.read(4))
            require_held(chunks, size // 20, "chunks")
            (each,) = struct.unpack_from("<I", header.vlrs.get("LasZipVlr")[0].record_data, 12)
            if each != _VARYING and not (chunks - 1) * each <= header.point_count <= chunks * each:
                raise damaged(
                    f"its header claims {header.point_count:,} points, but it holds {chunks:,} "
                    f"chunks of {each:,}"
                )


def _crs(path: Path, header: Any, notes: list[str]) -> str | None:
    records = {
        record.record_id: bytes(record.record_data_bytes())
        for record in [*header.vlrs, *(header.evlrs or [])]
        if record.user_id == "LASF_Projection"
    }
    complaints: list[str] = []
    crs = None
    if _WKT in records:
        crs = stored_crs(records[_WKT].decode("utf-8", "replace"), complaints)
    if crs is None and _KEYS in records:
        text = crs_of_keys(records[_KEYS], records.get(_DOUBLES, b""), records.get(_ASCII, b""))
        crs = stored_crs(text, complaints)
    crs = crs or sidecar_crs(path, notes)
    notes += [] if crs else complaints[:1]
    return crs
