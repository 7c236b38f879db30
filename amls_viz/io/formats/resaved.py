"""Formats in text that an editor has saved again, with a byte-order mark or old Mac line ends."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from amls_viz.io.formats.records import content_of
from amls_viz.io.tables.text.source import marked_encoding, to_utf8

_SUFFIXES = (
    *(".asc", ".grd", ".msh", ".obj", ".pcd", ".ply", ".stl", ".vtk"),
    *(".zmap", ".gxf", ".gpx", ".kml", ".dxf"),
)


@contextlib.contextmanager
def as_first_saved(path: Path) -> Iterator[Path]:
    """`path`, or a copy of it in plain UTF-8. Tables need none: their reader decodes as it goes."""
    with path.open("rb") as file:
        start = file.read(512)
    resaved = marked_encoding(start) or (b"\r" in start[:-1] and b"\n" not in start)
    if resaved and path.suffix.lower() in _SUFFIXES:
        content = to_utf8(content_of(path, 4))
        if b"\0" not in content:  # Else binary data follow a header.
            with tempfile.TemporaryDirectory() as folder:
                copy = Path(folder, path.name)
                copy.write_bytes(content.replace(b"\r\n", b"\n").replace(b"\r", b"\n"))
                if path.with_suffix(".prj").is_file():
                    shutil.copy(path.with_suffix(".prj"), folder)
                yield copy
            return
    yield path
