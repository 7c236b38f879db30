"""A mosaic as a small `Result`, for its picture."""

import math
from dataclasses import replace

import numpy as np
import rasterio

from amls_viz import io
from amls_viz.core.grid import Grid
from amls_viz.jobs.datasets import data_of
from amls_viz.jobs.mosaic.running import Mosaic
from amls_viz.jobs.recipe import Outputs
from amls_viz.jobs.result import Result

_SIDE = 1024  # Pixels.


def overview(made: Mosaic, outputs: Outputs) -> Result:
    """The written raster, coarsened, with some of the samples. It has no fitted field."""
    tiling, grid, name = made.tiling, made.tiling.layout.grid, made.tiling.recipe.fields[0]
    shape = np.ceil(np.divide(grid.shape, math.ceil(max(grid.shape) / _SIDE))).astype(int)
    spacing = np.multiply(grid.spacing, grid.shape) / shape
    coarse = Grid(grid.origin + (spacing - grid.spacing) / 2, spacing, shape)
    with rasterio.open(outputs.data) as raster:
        bands = raster.read(out_shape=(raster.count, *shape[::-1].tolist()))[:, ::-1]
    content = io.Content(coarse, dict(zip(tiling.bands, map(np.ravel, bands), strict=True)))
    rows = made.survey.sketch
    source = io.Dataset(rows[:, :2], ("x", "y"), {name: rows[:, 2]}, height_name=made.height)
    data, kinds = data_of(source), tiling.kinds
    recipe = replace(tiling.recipe, outputs=outputs)
    return Result(recipe, source, None, data, content, {}, tiling.crs, [], stated_kinds=kinds)
