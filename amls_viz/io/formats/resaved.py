"""Formats in text that an editor has saved again, with a byte-order mark or old Mac line ends."""

import contextlib
import shutil
from collections.abc import Iterator
from pathlib import Path

from amls_viz.io.formats.records import content_of, scratch_copy, start_of
from amls_viz.io.tables.text.source import marked_encoding, to_utf8

_SUFFIXES = (
    *(".asc", ".grd", ".msh", ".obj", ".pcd", ".ply", ".stl", ".vtk"),
    *(".zmap", ".gxf", ".gpx", ".kml", ".dxf"),
)


@contextlib.contextmanager
def as_first_saved(path: Path) -> Iterator[Path]:
    """`path`, or a copy of it in plain UTF-8. Tables need none: their reader decodes as it goes."""
    start = start_of(path, 512)
    resaved = marked_encoding(start) or (b"\r" in start[:-1] and b"\n" not in start)
    if resaved and path.suffix.lower() in _SUFFIXES:
        content = to_utf8(content_of(path, 4))
        if b"\0" not in content:  # Else binary data follow a header.
            content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            with scratch_copy(content, path.name) as copy:
                if path.with_suffix(".prj").is_file():
                    shutil.copy(path.with_suffix(".prj"), copy.parent)
                yield copy
            return
    yield path
