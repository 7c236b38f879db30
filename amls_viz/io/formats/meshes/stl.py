"""STL. VTK's reader rounds text to single precision and takes a cut file for a smaller one."""

import re
from pathlib import Path

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.runtime.parallel import Progress
from amls_viz.io.formats import records
from amls_viz.io.limits import damaged, require_held
from amls_viz.io.options import ReadOptions
from amls_viz.io.table import Table
from amls_viz.vtk_common import convert

_HEADER = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def read(path: Path, options: ReadOptions, progress: Progress) -> Table:
    content, table = records.content_of(path, 8), Table({})
    count = int.from_bytes(content[80:_HEADER], "little")
    # Binary files may start with "solid" too, but their count holds a zero byte.
    if re.match(rb"\s*(?i:solid)", content) and b"\0" not in content[80:_HEADER]:
        corners = _from_text(content.lower(), progress)
    else:
        require_held(_HEADER, len(content), "bytes")
        held = (len(content) - _HEADER) // _FACET.itemsize
        require_held(count, held, "triangles")
        with np.errstate(invalid="ignore"):
            facets = np.frombuffer(content, _FACET, count or held, _HEADER)
            corners = facets["corners"].reshape(-1, 3).astype(np.float64)
        records.note_single_precision(corners, table.notes)
    # Each triangle repeats its corners. They are joined, in the order of their first use.
    _, first, inverse = np.unique(records.row_keys(corners), return_index=True, return_inverse=True)
    table.points = corners[np.sort(first)]
    numbers = np.argsort(np.argsort(first))[inverse]
    table.mesh = convert.polygons(table.points, np.full(len(numbers) // 3, 3), numbers)
    return table


def _from_text(content: bytes, progress: Progress) -> Floats:
    if b"endsolid" not in content[content.rfind(b"endloop") + 1 :]:
        raise damaged("it does not end with endsolid")
    lines = re.findall(rb"\n\s*?vertex[ \t]([^\n]*)", content)
    numbers = records.text_numbers(b" ".join(lines), progress=progress)
    if len(numbers) != 3 * len(lines) or len(lines) != 3 * content.count(b"endloop"):
        raise damaged("a facet does not have three vertices of three numbers")
    return numbers.reshape(-1, 3)
