"""A mosaic's covariates: rasters, with one trend for the whole survey."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.covariates.trend import Trend
from amls_viz.core.errors import InputError
from amls_viz.core.names import shown
from amls_viz.core.notes import Note, Use
from amls_viz.jobs.covariates import read_layers
from amls_viz.jobs.recipe import Recipe
from amls_viz.pipeline import Data, Facts
from amls_viz.pipeline.covariates import Covariates
from amls_viz.pipeline.layers import Layer

Layers = Mapping[Path, Layer]


def layers_of(recipe: Recipe, notes: list[str]) -> Layers:
    if names := [item for item in recipe.covariates if isinstance(item, str)]:
        text = "The covariate {name} is no raster, but a mosaic needs one. Give {cure} a file."
        raise InputError(Note("no-raster", text, name=shown(names[0]), cure=Use("covariates")))
    return read_layers(recipe.covariates, None, notes)


def covariates_of(recipe: Recipe, layers: Layers, crs: str | None) -> Covariates:
    """To be read at any places."""
    return Covariates(recipe, Data(np.empty((0, 2)), facts=Facts(crs=crs, layers=layers)), None)


def detrended(
    recipe: Recipe, covariates: Covariates, windows: list[Floats], sketch: Floats
) -> tuple[Trend | None, list[Floats]]:
    """One field's trend, and what it leaves of the `windows`. Rows are x, y and the value."""
    from amls_viz.core.covariates.finding import find_trend
    from amls_viz.core.domains.space import Space
    from amls_viz.core.inputs import Inputs
    from amls_viz.core.rejecting import rejected_rows

    rows = np.concatenate([*windows, sketch])
    if (known := covariates.at(rows[:, :2])) is None:
        return None, windows
    if not np.isfinite(np.c_[rows, known]).all(axis=1).any():
        text = "No sample lies on every covariate. Check their CRS, or leave {cure} out."
        raise InputError(Note("no-covariate", text, cure=Use("covariates")))
    points = rows[:, :2] * (recipe.axis_scales or 1.0)
    inputs = Inputs(points, rows[:, 2], Space(), covariates=known, outliers=recipe.outliers)
    trend = find_trend(inputs, recipe.method, rejected_rows(inputs, None))
    assert trend is not None
    rows[:, 2:] -= trend(known)
    parts = np.split(rows, np.cumsum([*map(len, windows)]))
    parts = [part[np.isfinite(part[:, 2])] for part in parts]
    return trend, [part for part in parts[:-1] if len(part)] or parts[-1:]
