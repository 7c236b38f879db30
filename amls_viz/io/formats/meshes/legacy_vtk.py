"""Checks that a legacy .vtk file holds what it claims.

VTK's own reader says nothing of text that stops early, and leaves the rest as it found it in
memory; a cut within a heading crashes it.
"""

import math
import mmap
import re
from pathlib import Path

from amls_viz.core.names import shown
from amls_viz.io.formats.records import whole_number
from amls_viz.io.limits import damaged

_BYTES = {
    "bit": 1 / 8,
    **dict.fromkeys(("char", "signed_char", "unsigned_char"), 1),
    **dict.fromkeys(("short", "unsigned_short"), 2),
    **dict.fromkeys(("int", "unsigned_int", "float", "vtkidtype", "vtktypeint32"), 4),
    **dict.fromkeys(("long", "unsigned_long", "double", "vtktypeint64", "vtktypeuint64"), 8),
}
_COMPONENTS = {"vectors": 3, "normals": 3, "tensors": 9, "tensors6": 6}
_COMPONENTS |= dict.fromkeys(("global_ids", "pedigree_ids", "edge_flags"), 1)
_CELLS = ("vertices", "lines", "polygons", "triangle_strips", "cells")
_NEEDS = {
    "rectilinear_grid": "z_coordinates",
    "structured_grid": "points",
    "cells": "cell_types",
}
_NUMBER = rb"(?:\s*+[-+]?+(?:[\d.]++(?:e[-+]?\d++)?+|nan|inf(?:inity)?+)(?!\S))"
_LINE = re.compile(rb"\s*+([^\n]{0,1000})\n?")
_BATCH = 50_000


class _UncheckedError(Exception):
    """The rest is beyond this check, and is left to VTK."""


def verify(path: Path) -> None:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        start = re.match(rb"(?i)[^\n\d]*(\d?)[^\n]*\n[^\n]*\n\s*(ascii|binary)", content[:2048])
        if start is None:
            raise damaged("its third line is neither ASCII nor BINARY")
        walk = _Walk(content, start.end(), start[2].lower() == b"binary", start[1] >= b"5")
        try:
            walk.run()
        except _UncheckedError:
            return


class _Walk:
    def __init__(self, content: mmap.mmap, at: int, binary: bool, has_offsets: bool) -> None:
        self._content, self._at = content, at
        self._binary, self._has_offsets = binary, has_offsets
        self._rows = 0

    def run(self) -> None:
        seen = set()
        while words := self._words():
            seen.add(words[-1] if words[0] == "dataset" else words[0])
            self._section(words)
        for heading, needed in _NEEDS.items():
            if heading in seen and needed not in seen:
                raise damaged(f"it lacks {needed.upper()}")

    def _section(self, words: list[str]) -> None:
        match words:
            case ["points", count, kind]:
                self._skip(kind, count, "3")
            case ["x_coordinates" | "y_coordinates" | "z_coordinates", count, kind]:
                self._skip(kind, count)
            case [heading, offsets, corners] if heading in _CELLS and self._has_offsets:
                for count in (offsets, corners) if offsets != "0" else ():
                    self._skip(self._heading(2)[1], count)
            case [heading, _, count] if heading in _CELLS:
                self._skip("int", count)
            case ["cell_types", count]:
                self._skip("int", count)
            case ["point_data" | "cell_data", count]:
                self._rows = whole_number(count, "count of values")
            case ["scalars", _, kind, *components]:
                self._heading(2)
                self._skip(kind, str(self._rows), *components[:1])
            case ["color_scalars", _, components]:
                self._skip("unsigned_char", str(self._rows), components)
            case ["lookup_table", _, count]:
                self._skip("unsigned_char", count, "4")
            case ["texture_coordinates", _, components, kind]:
                self._skip(kind, str(self._rows), components)
            case [heading, _, kind] if heading in _COMPONENTS:
                self._skip(kind, str(self._rows), str(_COMPONENTS[heading]))
            case ["field", _, arrays]:
                for _ in range(whole_number(arrays, "count of arrays")):
                    _, components, count, kind = self._heading(4)
                    self._skip(kind, count, components)
            case ["dataset", _] | ["dimensions" | "origin" | "spacing" | "aspect_ratio", _, _, _]:
                pass
            case _ if words[0][0].isalpha() and self._words():
                raise _UncheckedError
            case _:
                raise damaged(f"it has {shown(' '.join(words))} where a heading should be")

    def _words(self) -> list[str]:
        """The next line that is neither blank nor metadata, in lower case."""
        while True:
            line = _LINE.match(self._content, self._at)
            self._at, text = (line.end(), line[1]) if line else (self._at, b"")
            if text.strip().lower() != b"metadata":
                return text.decode("latin-1").lower().split()
            ends = [self._content.find(end, self._at) for end in (b"\n\n", b"\n\r\n")]
            self._at = min((end for end in ends if end >= 0), default=len(self._content))

    def _heading(self, length: int) -> list[str]:
        words = self._words()
        if len(words) != length and self._words():
            raise _UncheckedError
        if len(words) != length:
            raise damaged("it ends within a heading")
        return words

    def _skip(self, kind: str, *factors: str) -> None:
        count = math.prod(whole_number(factor, "count of values") for factor in factors)
        if count / 8 > len(self._content) - self._at:
            raise damaged(f"it claims {count:,} values where fewer follow")
        if kind not in _BYTES:
            raise _UncheckedError
        if self._binary:
            self._at += math.ceil(count * _BYTES[kind])
        for done in range(0, 0 if self._binary else count, _BATCH):
            pattern = re.compile(_NUMBER + b"{%d}+" % min(_BATCH, count - done), re.IGNORECASE)
            found = pattern.match(self._content, self._at)
            self._at = found.end() if found else len(self._content) + 1
        if self._at > len(self._content):
            raise damaged(f"it claims {count:,} values where fewer follow")
