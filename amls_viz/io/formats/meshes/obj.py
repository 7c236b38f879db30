"""Wavefront OBJ. VTK's reader splits vertices at texture seams, which would cut the surface."""

import re
from pathlib import Path

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.runtime.parallel import Progress, portion
from amls_viz.io.formats import records
from amls_viz.io.limits import damaged
from amls_viz.io.options import ReadOptions
from amls_viz.io.table import Table
from amls_viz.vtk_common import convert


def read(path: Path, options: ReadOptions, progress: Progress) -> Table:
    content = records.content_of(path, 12)
    content = b"\n" + content.replace(b"\r\n", b"\n").replace(b"\\\n", b" ")
    sizes, numbers = _rows(content, b"v", portion(progress, 0, 0.5))
    starts = np.cumsum(sizes) - sizes
    table = Table({}, numbers[starts[:, None] + np.arange(3)])
    if len(sizes) and sizes.min() >= 6:
        colours = enumerate(("red", "green", "blue"), 3)
        table.columns = {name: numbers[starts + index] for index, name in colours}
    sizes, corners = _rows(content, b"f", portion(progress, 0.5, 1))
    if (corners < 0).any():  # These count back from the vertices so far.
        is_vertex = np.array(re.findall(rb"\n[ \t]*([vf])[ \t]", content)) == b"v"
        so_far = np.repeat(np.cumsum(is_vertex)[~is_vertex], sizes)
        corners = np.where(corners < 0, corners + so_far + 1, corners)
    if len(sizes):
        table.mesh = convert.polygons(table.points, sizes, corners - 1)  # type: ignore[arg-type]
    return table


def _rows(content: bytes, key: bytes, progress: Progress) -> tuple[Ints, Floats]:
    """How many numbers each line of this kind has, and all of them."""
    lines = re.findall(rb"\n[ \t]*" + key + rb"[ \t]([^\n#]*)", content)
    sizes = np.fromiter(map(len, map(bytes.split, lines)), np.int64, len(lines))
    text = b" ".join(lines)
    # A corner's texture and normal follow it after slashes.
    numbers = records.text_numbers(
        re.sub(rb"/\S*", b"", text) if key == b"f" else text, 0, progress
    )
    if (sizes < 3).any() or sizes.sum() != len(numbers):
        raise damaged(f"a line that starts with {key.decode()} has fewer than three numbers")
    return sizes, numbers
