"""From a recipe's files to the pipeline's data, in the output's coordinates."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from amls_viz import io, pipeline
from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.errors import InputError
from amls_viz.core.figures import Drawn, file_and_layer
from amls_viz.core.notes import Note, Use, about
from amls_viz.core.runtime.parallel import Progress, portion, stoppable
from amls_viz.jobs import classes, placing
from amls_viz.jobs.cache import Cache
from amls_viz.jobs.covariates import offer_of_dem, read_layers
from amls_viz.jobs.datasets import data_of, moved
from amls_viz.jobs.defaults import read_target, settled
from amls_viz.jobs.ground import ground_rows
from amls_viz.jobs.labels import with_lone_labels, with_text_coded
from amls_viz.jobs.recipe import Recipe
from amls_viz.jobs.walls import read_walls
from amls_viz.pipeline.geography import middle_across_seam, turned
from amls_viz.pipeline.ground import bare_earth
from amls_viz.pipeline.masks import Polygons
from amls_viz.pipeline.planning import without_excluded


@dataclass(frozen=True, eq=False)
class Job:
    """A recipe with its files read and its fields and dims chosen, ready for the pipeline."""

    recipe: Recipe
    source: io.Dataset
    target: io.Dataset | None
    samples: pipeline.Data
    """The source in the output's CRS, with NaN for noise and for excluded rows."""
    targets: pipeline.Data | None
    notes: list[str]

    @property
    def crs(self) -> str | None:
        return self.samples.facts.crs

    def plan_options(self) -> dict[str, Any]:
        """What `pipeline.plan` needs of the other files that the recipe names."""
        recipe, shapes = self.recipe, {}
        if recipe.mask:
            middle = _middle(self.samples.points[:, 0])
            shapes["mask"] = read_mask(recipe.mask, self.crs, middle, self.notes)
        output = recipe.outputs.data
        square = bool(output and output.suffix.lower() == ".asc")
        return {"shapes": shapes, "square": square, "known": self.targets}


def prepare(recipe: Recipe, cache: Cache, progress: Progress) -> Job:
    share = 1.0 if recipe.target in (None, recipe.source) else 0.5
    source = cache.dataset(recipe.source, portion(progress, 0, share))
    source = with_text_coded(source, recipe := with_lone_labels(recipe, source))
    target = read_target(recipe, source, cache, portion(progress, share, 1))
    notes = [n for n in source.notes if not (source.label_names and n.startswith("Text is not"))]
    if recipe.target and target is not None and target is not source:
        notes += [about(recipe.target.name, note) for note in target.notes]
    recipe = settled(recipe, source, target, notes)
    crs, points = _in_place(recipe, source, target, notes)
    samples = data_of(moved(source, points), recipe.source.name)
    walls = read_walls(recipe, source, crs, notes)
    layers = read_layers(recipe.covariates, crs, notes, cache.dataset)
    facts = replace(samples.facts, crs=crs, raster=source.raster, layers=layers, walls=walls)
    samples = whole = replace(samples, facts=facts)
    notes += offer_of_dem(recipe, samples, target)
    noise = classes.noise_rows(source, recipe.source.options)
    notes += classes.class_notes(source.classes, int(noise.sum()), recipe)
    if noise.any():
        samples = samples.without(set(recipe.fields) & set(source.fields), noise)
    samples = without_excluded(samples, recipe, notes)

    def find_ground(points: Floats) -> Bools:
        """In the file's own coordinates, since its CRS says their units."""
        parts = source.points, source.crs, noise | np.isnan(points[:, 0])
        with stoppable(portion(progress, 1, 1)):
            return cache.fits.cached(("ground", *parts), lambda: ground_rows(*parts))

    samples = bare_earth(samples, recipe, notes, find_ground)
    if target is source:
        return Job(recipe, source, target, samples, replace(whole, facts=samples.facts), notes)
    return Job(recipe, source, target, samples, data_of(target) if target else None, notes)


def read_mask(mask: Path | Drawn, crs: str | None, middle: float, notes: list[str]) -> Polygons:
    """In `crs`; if that is in degrees, moved by whole turns to be near the longitude `middle`."""
    if isinstance(mask, Path) and file_and_layer(mask)[1] is None:
        polygons = io.read_polygons(mask, crs, notes)
    else:
        drawn = mask.figures if isinstance(mask, Drawn) else io.read_figures(mask, True, crs, notes)
        if not (polygons := drawn.areas()):
            text = "{cure} encloses no area. Give polygons or closed lines."
            raise InputError(Note("open-mask", text, cure=Use("mask")))
    near = []
    if not io.is_geographic(crs):
        return polygons
    for ring, holes in polygons:
        centre = (ring.min(axis=0, keepdims=True) + ring.max(axis=0)) / 2
        shift = turned(centre, middle) - centre
        near.append((ring + shift, [hole + shift for hole in holes]))
    return near


def _in_place(
    recipe: Recipe, source: io.Dataset, target: io.Dataset | None, notes: list[str]
) -> tuple[str | None, Floats]:
    """The output's CRS, and the samples' points in it: the source's own array if none moves."""
    uses_z = recipe.dims == 3 or source.height_name in recipe.fields
    crs, points = placing.in_common_crs(source, target, uses_z, notes)
    if io.is_geographic(crs) and target is not source:
        if target is not None:
            middle: float | None = _middle(target.points[:, 0])
        elif recipe.extent:
            middle = _middle(np.reshape(recipe.extent, (2, -1))[:, 0])
        elif (middle := middle_across_seam(points)) is not None:
            text = "Longitudes run from {west:g} to {east:g}, in one piece."
            notes.append(Note("seam", text, west=middle - 180, east=middle + 180))
        if middle is not None and (np.abs(points[:, 0] - middle) > 180).any():
            points = turned(points, middle)
    return crs, points


def _middle(longitudes: Floats) -> float:
    return float(np.fmin.reduce(longitudes) + np.fmax.reduce(longitudes)) / 2
