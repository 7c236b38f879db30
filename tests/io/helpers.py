"""Small files, and what they should give."""

import numpy as np
import pytest
from pyproj import CRS

from amls_viz import InputError, io
from amls_viz.core.notes import worded
from amls_viz.jobs.wording import as_flag

ROWS = np.array(
    [
        [1234.5, 2000.25, 1.5],
        [1300.0, 2100.125, -2.5],
        [1500.75, 2200.5, 1200.25],
        [1100.25, 2300.0, 0.125],
    ]
)


def save(folder, content, name="table.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(folder, content, name="table.csv", **options):
    return io.read(save(folder, content, name), io.ReadOptions(**options))


def lines(template="{},{},{}", rows=ROWS):
    return "".join(template.format(*row) + "\n" for row in np.asarray(rows).tolist())


def samples(data):
    """x, y and the value that would be gridded, as rows."""
    return np.column_stack([data.points[:, :2], data.fields[data.default_field]])


def noted(data, *words):
    return any(all(word in worded(note, as_flag) for word in words) for note in data.notes)


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        io.read(path, io.ReadOptions(**options))
    assert str(path) in str(caught.value)
    return worded(caught.value.message, as_flag).replace(str(path), "")


def cut(path, keep):
    """The file with only a share of its bytes."""
    content = path.read_bytes()
    path.write_bytes(content[: int(len(content) * keep)])
    return path


def height_unit(crs):
    """The unit of heights or depths in metres; None if the CRS does not state one."""
    axes = CRS(crs).axis_info if crs else []
    units = (axis.unit_conversion_factor for axis in axes if axis.direction in ("up", "down"))
    return next(units, None)
