"""From an open raster to a table, with each pixel a sample at its centre."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from rasterio.windows import Window

from amls_viz.core.arrays import Floats
from amls_viz.core.grid import Grid
from amls_viz.core.runtime.parallel import Progress, tell
from amls_viz.io.limits import damaged
from amls_viz.io.table import Table

_ROWS = 256


def values(image: Any, indexes: Sequence[int], progress: Progress = None) -> Floats:
    """(band, row, column), scaled, with NaN where there is no value."""
    bands = np.empty((len(indexes), image.height, image.width))
    for top in range(0, image.height, _ROWS):
        window = Window(0, top, image.width, min(_ROWS, image.height - top))
        rows = image.read(list(indexes), window=window, masked=True)
        bands[:, top : top + _ROWS] = rows.astype(np.float64).filled(np.nan)
        tell(progress, top / image.height)
    chosen = np.subtract(indexes, 1)
    bands *= np.reshape(image.scales, (-1, 1, 1))[chosen]
    bands += np.reshape(image.offsets, (-1, 1, 1))[chosen]
    return bands


def placed(bands: dict[str, Floats], transform: Any, crs: str | None, notes: list[str]) -> Table:
    first = next(iter(bands))
    height, width = bands[first].shape
    if not np.isfinite(transform[:6]).all() or transform.is_degenerate:
        raise damaged("its pixels have no size")
    if transform.is_identity:
        notes.append("The raster is not georeferenced, so its coordinates count pixels.")
    grid = None
    if transform.b or transform.d:
        notes.append("The raster is rotated, so its pixels are read as points.")
        across, down = (index.ravel() + 0.5 for index in np.indices((height, width))[::-1])
        points = (
            np.column_stack([across, down, np.ones(len(down))])
            @ np.reshape(transform[:6], (2, 3)).T
        )
    else:
        steps, corner = np.array([transform.a, transform.e]), np.array([transform.c, transform.f])
        lowest = corner + steps * np.where(steps > 0, 0.5, np.array([width, height]) - 0.5)
        grid = Grid(lowest, np.abs(steps), (width, height))
        east, north = np.sign(steps).astype(int)
        bands = {name: band[::north, ::east] for name, band in bands.items()}
        points = np.stack(np.meshgrid(*grid.axes(), copy=False), axis=-1).reshape(-1, 2)
    columns = {name: band.ravel() for name, band in bands.items()}
    return Table(columns, points, crs=crs, notes=notes, raster=grid, preferred=first)
