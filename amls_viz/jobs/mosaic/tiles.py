"""What a worker does with one tile: the pipeline's steps, on the samples in its window."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from amls_viz import io, pipeline
from amls_viz.core.arrays import Bools, Floats, finite_rows
from amls_viz.core.methods.base import Method
from amls_viz.core.spatial.hull import Hull
from amls_viz.core.spatial.voids import Voids
from amls_viz.core.validation.cautions import span
from amls_viz.jobs.mosaic import gaps, records
from amls_viz.jobs.mosaic.covariates import Layers, covariates_of
from amls_viz.jobs.mosaic.layout import Layout, Tile
from amls_viz.jobs.mosaic.parts import Part, samples_in
from amls_viz.jobs.mosaic.records import FieldRecord, TileRecord
from amls_viz.jobs.recipe import Recipe
from amls_viz.pipeline.filling import keep_known
from amls_viz.pipeline.masks import within

MOST_SAMPLES = 2_500_000
"""In a tile and its halo; more are thinned, which keeps a worker under 2 GB."""


@dataclass(frozen=True)
class Tiling:
    """What is decided once for the whole survey. Each tile makes its `pipeline.Plan` from this."""

    recipe: Recipe
    layout: Layout
    methods: tuple[Method, ...]
    """One for each field."""
    corners: Floats
    """Of the survey's convex hull."""
    crs: str | None
    onto_itself: bool
    shapes: Mapping[str, Any]
    folder: Path
    layers: Layers
    kinds: dict[str, str | None]
    voids: dict[str, Voids]
    """Of each field, if real gaps are to be emptied."""

    @property
    def bands(self) -> list[str]:
        """A gradient has one for x and one for y."""
        return [
            name + end
            for names in pipeline.array_names(self.recipe, self.kinds).values()
            for role, name in names.items()
            for end in (("_0", "_1") if role == "gradient" else ("",))
        ]

    def lack_covariates(self, places: Floats) -> Bools:
        known = covariates_of(self.recipe, self.layers, self.crs).at(places)
        return np.zeros(len(places), bool) if known is None else ~finite_rows(known)

    def file(self, tile: Tile, suffix: str = ".npy") -> Path:
        return self.folder / "tiles" / f"{tile[1]}" / f"{tile[0]}{suffix}"

    def plan(self, tile: Tile, rows: Floats, index: int) -> pipeline.Plan:
        """For one field, from the rows of the parts."""
        name, weights = self.recipe.fields[index], self.recipe.weights
        columns = {name: rows[:, 2 + index]} | ({weights: rows[:, -1]} if weights else {})
        points, facts = (
            np.ascontiguousarray(rows[:, :2]),
            pipeline.Facts(crs=self.crs, layers=self.layers),
        )
        method = self.methods[index]
        kind = self.kinds[name] or method.kind or "plain"
        settings = replace(self.recipe, fields=(name,), method=method, kind=kind)
        if self.voids:  # The survey's gaps count, and not a tile's own.
            settings = replace(settings, max_distance=None)
        samples, grid = pipeline.Data(points, columns, facts=facts), self.layout.grid_of(tile)
        plan = pipeline.Plan(settings, samples, None, grid, self.onto_itself, self.shapes)
        # A projection of its own would part a tile from the next. The axis scales stand in for it.
        plan.domain = None
        return plan


def finished(tiling: Tiling, tile: Tile) -> TileRecord | None:
    file = tiling.file(tile, ".json")
    return records.loads(file.read_text()) if file.exists() else None


def make_tile(tiling: Tiling, tile: Tile, parts: list[Part]) -> TileRecord:
    """Saves the tile's bands, if it has any value, and then the record that it is finished."""
    layout, count = tiling.layout, len(tiling.recipe.fields)
    grid, fields = layout.grid_of(tile), [FieldRecord()] * count
    rows, found = samples_in(parts, layout.window(tile), MOST_SAMPLES)
    bare = tiling.lack_covariates(rows[:, :2])
    dropped, rows = (
        int(layout.owns(tile, rows[bare, :2]).sum()),
        rows[~bare] if bare.any() else rows,
    )
    bands = np.full((count, len(tiling.bands) // count, grid.size), np.nan)
    covered = np.zeros((count, grid.size), bool)
    for i in range(count if found else 0):
        if (known := np.isfinite(rows[:, 2 + i])).any():
            plan = tiling.plan(tile, rows if known.all() else rows[known], i)
            fields[i], covered[i] = _fill(bands[i], plan, tiling, tile)
    if np.isfinite(bands).any():
        with io.atomic(tiling.file(tile)) as draft:
            np.save(draft, bands.reshape(-1, *grid.shape[::-1]).transpose(0, 2, 1))
    own = covered.all(axis=0) & layout.owns(tile, grid.points()).reshape(grid.shape).ravel("F")
    lacking = tiling.lack_covariates(grid.points()).reshape(grid.shape).ravel("F") & own
    hidden = own & ~lacking & np.isnan(bands[:, 0]).any(axis=0)
    centre = layout.window(tile).mean(axis=0).tolist()
    record = TileRecord(
        found, centre, fields, int(own.sum()), int(hidden.sum()), (dropped, int(lacking.sum()))
    )
    if tiling.recipe.ground:
        record = replace(record, ground=dropped + int(layout.owns(tile, rows[:, :2]).sum()))
    with io.atomic(tiling.file(tile, ".json")) as draft:
        draft.write_text(records.dumps(record))
    return record


def _fill(
    bands: Floats, plan: pipeline.Plan, tiling: Tiling, tile: Tile
) -> tuple[FieldRecord, Bools]:
    """Fills one field's bands. Also returns the cells that have a value but for the masks.

    The survey's hull says where there is support, since a tile's own ends at its halo.
    """
    (name,), nodes, points = plan.settings.fields, plan.targets, plan.samples.points
    notes: list[str] = []
    unmasked, in_hull = pipeline.unmasked(plan, name, notes), Hull(tiling.corners).contains(nodes)
    if tiling.voids:
        unmasked &= gaps.outside_gaps(plan, tiling.voids[name], tiling.layout, tile)
    # Within half the halo of a sample, a cell sees both sides of a gap as wide as the halo.
    covered = within(tiling.layout.halo / 2, points, nodes, degrees=None)
    unbridged = bool((unmasked & in_hull & ~covered).any())
    rim = covered & ~in_hull & (plan.settings.outside == "nan")
    if not (covered & unmasked | rim).any():
        return FieldRecord(unbridged), covered
    _, field, _ = next(pipeline.fit_fields(plan, notes))
    if rim.any():
        covered[rim] = field.supported(nodes[rim])
    arrays = pipeline.evaluate(plan, name, field, wanted=covered & unmasked)
    if plan.onto_itself:
        keep_known(plan, name, arrays[name], field.outliers)
        arrays[name][~unmasked] = np.nan
    bands[:] = np.vstack([np.atleast_2d(array.T)[:2] for array in arrays.values()])
    report = field.report
    own = points[tiling.layout.owns(tile, points)] if report.merged else points[:0]
    return FieldRecord(
        unbridged,
        report.holdout_rmse if plan.settings.error else math.nan,
        len(own) - len(np.unique(own[:, 0] + 1j * own[:, 1])),
        notes if report.used > 1 else (),  # A lone sample in a halo is no news.
        span(plan.samples.values(name)),
        span(bands[0]),
        int(tiling.layout.owns(tile, points[field.outliers]).sum()),
        report.rmse if plan.settings.error else math.nan,
    ), covered
