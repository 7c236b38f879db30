"""A recipe's covariates: their files, their spelling, and a DEM that could be one."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from amls_viz import io, pipeline
from amls_viz.core.errors import InputError
from amls_viz.core.figures import file_and_layer
from amls_viz.core.names import listed, shown
from amls_viz.core.notes import Note, Use, about
from amls_viz.io.names import choose, matching
from amls_viz.jobs.recipe import Recipe, Source
from amls_viz.pipeline.layers import Layer

_PROBES, _FEWEST = 2000, 5
_ALIKE = 0.8  # Stations' heights and a coarse DEM correlate at least this well.


def read_layers(
    covariates: tuple[str | Path, ...],
    crs: str | None,
    notes: list[str],
    read: Callable[[Source], io.Dataset] = lambda source: io.read(source.path),
) -> dict[Path, Layer]:
    """For each that is FILE or FILE:BAND. `crs` is that of the places where they will be read."""
    layers = {}
    for item in (item for item in covariates if isinstance(item, Path)):
        file, band = file_and_layer(item)
        data = read(Source(file))
        names = list(data.fields)
        name = names[choose(band, names, "covariates", "bands")] if band else _first_band(data)
        if not band and len(names) > 1:
            text = "{file} holds {names}, and {name} is the covariate; {file}:BAND names another."
            notes.append(Note("band", text, file=file.name, names=listed(names), name=shown(name)))
        if crs and not data.crs:
            text = "It has no CRS, and is taken to be in {crs} too."
            notes.append(about(file.name, Note("crs-assumed", text, crs=io.crs_name(crs))))
        layers[item] = _layer(data, name)
    return layers


def _first_band(data: io.Dataset) -> str:
    return data.default_field or next(iter(data.measured or data.fields))


def _layer(data: io.Dataset, name: str) -> Layer:
    values = np.asarray(data.fields[name], np.float64)
    return Layer(name, data.raster or data.points[:, :2], values, data.crs)


def spelled(
    covariates: tuple[str | Path, ...], source: io.Dataset, target: io.Dataset | None
) -> Iterator[str | Path]:
    """Columns as the source spells them, or else the target."""
    names = [*source.fields, *source.cell_fields], [*(target.fields if target else ())]
    for item in covariates:
        if isinstance(item, Path):
            yield item
        elif name := matching(item, names[0]) or matching(item, names[1]):
            yield name
        else:
            text = (
                "The covariate {name} is no column of numbers, and no raster's file name. "
                "The columns are {names}; give {cure} one of them, or a raster such as dem.tif."
            )
            known, cure = listed(dict.fromkeys([*names[0], *names[1]])), Use("covariates")
            raise InputError(Note("no-covariate", text, name=shown(item), names=known, cure=cure))


def offer_of_dem(
    recipe: Recipe, samples: pipeline.Data, target: io.Dataset | None
) -> Iterator[Note]:
    """If the target is a raster that agrees with the samples' heights, which go unused."""
    height = samples.facts.height_name
    if not (height and recipe.target and target and target.raster and target.fields):
        return
    if recipe.covariates or height in recipe.fields:
        return
    some = samples.points[:: len(samples.points) // _PROBES + 1]
    pairs = np.array([some[:, 2], _layer(target, _first_band(target)).at(some, None)])
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    varied = pairs.shape[1] >= _FEWEST and np.ptp(pairs, axis=1).all()
    if varied and np.corrcoef(pairs)[0, 1] > _ALIKE:
        text = "The target agrees with the samples' {z}. If height matters, {cure} uses it."
        cure = Use("covariates", str(recipe.target.path))
        yield Note("dem-offered", text, z=shown(height), cure=cure)
