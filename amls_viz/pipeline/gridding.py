"""The default cell size, and the layout of a raster or volume over some samples."""

import math

import numpy as np
from numpy.typing import ArrayLike

from amls_viz.core.arrays import Floats, as_floats, finite_rows
from amls_viz.core.errors import InputError
from amls_viz.core.grid import Grid
from amls_viz.core.notes import Note, Use
from amls_viz.core.runtime.memory import free_memory

_LEAST_CELLS = 30  # About, along the longest side, so that few samples still give a picture.
_SAMPLES_PER_BIN = 8  # Of random samples, e^-8 of such bins are empty by chance.
_BYTES_PER_CELL = 96  # A value, its error, and the work on them.


def default_cell(points: Floats) -> float:
    """A round number near the spacing of `points`, (N, s), within the area that they cover."""
    points, low, high = _placed(points)
    size = high - low
    if not size.any():
        return 1.0
    spanned = np.flatnonzero(size > 0)
    # An axis thinner than the spacing adds no area.
    while size[spanned].min() < (even := _root(size[spanned], len(points))) and len(spanned) > 1:
        spanned = np.delete(spanned, size[spanned].argmin())
    bins = np.ceil(size[spanned] / (even * _SAMPLES_PER_BIN ** (1 / len(spanned)))).astype(int)
    where = np.zeros(len(points), np.int64)
    for axis, count in zip(spanned, bins, strict=True):
        along = ((points[:, axis] - low[axis]) * (count / size[axis])).astype(np.int64)
        where = where * count + np.minimum(along, count - 1)
    covered = max(np.count_nonzero(np.bincount(where)) / bins.prod(), 1 / 16)
    spacing = min(even * covered ** (1 / len(spanned)), size.max() / _LEAST_CELLS)
    return min(_round_numbers(spacing), key=lambda number: abs(math.log(number / spacing)))


def plan_grid(
    points: Floats, cell: ArrayLike | None = None, extent: ArrayLike | None = None, fields: int = 1
) -> Grid:
    """The centres of cells that cover `points`, (N, s), or `extent`. `cell` is one side, or s.

    `extent` is the lowest corner and then the highest; the cells start at the lowest. Four
    numbers leave a volume's heights to the points. Without it, edges are multiples of the cell,
    so that rasters line up. A grid whose `fields` would not fit in memory is refused;
    0 fields are for a grid that is never held whole.
    """
    points, low, high = _placed(points)
    sides = np.asarray(default_cell(points) if cell is None else cell, np.float64)
    given = np.zeros(len(low), bool)
    if extent is not None:
        corners = _corners(extent, len(low))
        given[: corners.shape[1]] = True
        low[given], high[given] = corners
    if not ((sides > 0) & (sides < math.inf)).all():
        raise InputError(
            f"The cell size is {sides.min():g}, but must be above 0 and finite. "
            f"Try {default_cell(points):g}, which is near the sample spacing."
        )
    with np.errstate(over="ignore", invalid="ignore"):
        slack = 1e-9 + 4 * np.spacing(np.maximum(-low, high)) / sides
        start = np.where(given, low, np.floor(low / sides + slack) * sides)
        shape = np.maximum(np.ceil((high - start) / sides - slack), 1)
    if fields:
        counts, least = np.maximum(shape, (high - low) // sides), float(sides.min())
        _refuse_if_too_large(counts, (high - low) * (least / sides), least, fields)
    # The one layer of a flat axis passes through the samples.
    return Grid(np.where(high > low, start + sides / 2, low), sides, shape)


def _refuse_if_too_large(shape: Floats, size: Floats, cell: float, fields: int) -> None:
    room = max(free_memory() // (_BYTES_PER_CELL * fields), 2 ** len(shape))
    if (count := math.prod(shape.tolist())) <= room:
        return
    fitting = _root(size[size > 0], room)
    while np.prod(np.ceil(size / fitting) + 1) > room:
        fitting = min(number for number in _round_numbers(fitting) if number > fitting)
    fitting = min(number for number in _round_numbers(fitting) if number >= fitting)
    raise InputError(
        Note(
            "memory_grid",
            "A cell size of {cell:g} gives {sides} = {count:,.0f} cells, but the free memory holds "
            "about {room:,}. Use a cell size of {fitting:g} or more, or a smaller extent.",
            cell=cell,
            sides=" × ".join(f"{side:,.0f}" for side in shape),
            axes=len(shape),
            count=count,
            room=room,
            fitting=fitting,
            cure=Use("cell", fitting),
        )
    )


def _placed(points: Floats) -> tuple[Floats, Floats, Floats]:
    """The rows that have a position, and their lowest and highest corner."""
    if not (finite := finite_rows(points)).any():
        raise InputError(
            f"None of the {len(points):,} samples has a position, but a grid needs one. "
            "Check which columns are the coordinates."
        )
    points = points if finite.all() else points[finite]
    low, high = np.array([(axis.min(), axis.max()) for axis in points.T], np.float64).T
    return points, low, high


def _corners(extent: ArrayLike, axes: int) -> Floats:
    numbers = as_floats(extent, "The extent's numbers").ravel()
    if len(numbers) in (2 * axes, 2 * min(axes, 2)) and np.isfinite(numbers).all():
        corners = numbers.reshape(2, -1)
        if (corners[0] < corners[1]).all():
            return corners
    rule = "XMIN YMIN XMAX YMAX" + " or XMIN YMIN ZMIN XMAX YMAX ZMAX" * (axes == 3)
    raise InputError(
        f"The extent is {' '.join(f'{number:.12g}' for number in numbers)}, but must be {rule}, "
        "with each minimum below its maximum. Leave it out to cover the samples."
    )


def _root(sides: Floats, count: float) -> float:
    """The edge of `count` equal cubes that fill a box."""
    return math.exp((np.log(sides).sum() - math.log(count)) / len(sides))


def _round_numbers(near: float) -> list[float]:
    power = math.floor(math.log10(near))
    return [float(f"{digit}e{power + step}") for step in (-1, 0, 1) for digit in (1, 2, 5)]
