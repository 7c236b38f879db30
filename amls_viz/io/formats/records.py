"""What readers share: a file's bytes, and the numbers that follow a header, in text or binary."""

import contextlib
import re
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.names import listed
from amls_viz.core.runtime.parallel import Progress, tell
from amls_viz.io.limits import damaged, require_memory
from amls_viz.io.names import matching
from amls_viz.io.table import Columns

_SLAB = 2**20
_SPACE = re.compile(rb"\s")


def start_of(path: Path, size: int = 2**14) -> bytes:
    """By default, enough for any header that marks a format."""
    with path.open("rb") as file:
        return file.read(size)


def end_of(path: Path) -> bytes:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 256, 0))
        return file.read()


@contextlib.contextmanager
def scratch_copy(content: bytes, name: str) -> Iterator[Path]:
    """Alone in a folder, so that a library finds nothing beside it."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, name).write_bytes(content)
        yield Path(folder, name)


def row_keys(rows: NDArray[Any]) -> NDArray[Any]:
    """One item a row, for `np.unique`. Adding 0 turns -0.0 into 0.0."""
    return np.ascontiguousarray(rows + 0).view(f"V{rows.itemsize * rows.shape[1]}").ravel()


def content_of(path: Path, times: float) -> bytes:
    """The whole file, if `times` its size fits in memory."""
    require_memory(path.stat().st_size, times, "bytes")
    return path.read_bytes()


def classic_netcdf_names(path: Path) -> set[str]:
    """The NetCDF library fills a classic file that is cut short with zeros; SciPy's does not."""
    from scipy.io import netcdf_file

    if start_of(path, 4) not in (b"CDF\1", b"CDF\2"):
        return set()
    # A failure is dropped here, since SciPy warns when it collects a file that is half open.
    with warnings.catch_warnings(action="ignore"):
        try:
            with netcdf_file(path, mmap=True) as classic:
                return set(classic.variables)
        except (ValueError, TypeError, LookupError, OverflowError):
            pass
    raise damaged("it holds less than its header claims")


def whole_number(word: str, what: str) -> int:
    if not re.fullmatch("[0-9]{1,18}", word):
        raise damaged(f"its {what} is {word[:30]!r}, which is no whole number")
    return int(word)


def text_numbers(text: bytes, start: int = 0, progress: Progress = None) -> Floats:
    """Every number in `text`. Commas there can only be a locale's decimal marks."""
    parts = [np.empty(0)]
    while start < len(text):
        space = _SPACE.search(text, start + _SLAB)
        stop = space.end() if space else len(text)
        try:
            parts.append(
                np.fromiter(map(float, text[start:stop].replace(b",", b".").split()), float)
            )
        except ValueError as error:
            raise damaged(error) from None
        start = stop
        tell(progress, stop / len(text))
    return np.concatenate(parts)


def as_declared(values: Floats, kind: np.dtype[Any]) -> NDArray[Any]:
    """Whole numbers in their own type. Text keeps every digit, even if it claims to be float32."""
    if kind.kind == "f":
        return np.array(values)
    with np.errstate(invalid="ignore"):
        whole = values.astype(kind.newbyteorder("="))
    return whole if np.array_equal(whole, values) else np.array(values)


def take_positions(columns: Columns, notes: list[str]) -> Floats:
    """Moves x, y and z out of `columns`."""
    names = [name for axis in "xyz" if (name := matching(axis, list(columns)))]
    if [name.lower() for name in names[:2]] != ["x", "y"] or any(
        columns[n].ndim > 1 for n in names
    ):
        raise InputError(f"Its points have {listed(columns)}, but need x and y. Export them again.")
    stored = [columns.pop(name) for name in names]
    with np.errstate(invalid="ignore"):
        points = np.column_stack(stored).astype(np.float64)
    if stored[0].dtype == np.float32:
        note_single_precision(points, notes)
    return points


def note_single_precision(points: Floats, notes: list[str]) -> None:
    reach = np.abs(points).max(initial=0, where=np.isfinite(points))
    if reach > 1e5:
        step = np.spacing(reach) * 2**29  # A double has 29 bits more.
        notes.append(f"The file holds single precision, so positions are rounded to {step:.2g}.")
