"""What the workers do: choose one method for the survey, and fit one tile with it."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

import amls_viz as av
from amls_viz import io
from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.grid import Grid
from amls_viz.core.methods.base import Method
from amls_viz.core.methods.catalog import method_from_data, method_to_data
from amls_viz.core.spatial.hull import Hull
from amls_viz.jobs import geography, masks
from amls_viz.jobs.mosaic.layout import Layout, Tile, spacings
from amls_viz.jobs.mosaic.parts import Part, samples_in
from amls_viz.jobs.mosaic.survey import Survey
from amls_viz.jobs.recipe import Recipe

MOST_SAMPLES = 2_500_000
"""In a tile and its halo; more are thinned, which bounds a worker's memory."""
_WINDOWS = 4
_WINDOW_SAMPLES = 5000


@dataclass(frozen=True)
class Plan:
    """All that a tile needs, but for its parts."""

    recipe: Recipe
    layout: Layout
    methods: tuple[Method, ...]
    """One for each field."""
    corners: Floats
    crs: str | None
    polygons: masks.Polygons | None
    folder: Path

    @property
    def bands(self) -> list[str]:
        ends = ["", *["_error"] * self.recipe.error]
        ends += ["_gradient_0", "_gradient_1"] * self.recipe.gradient
        return [name + end for name in self.recipe.fields for end in ends]

    def file(self, tile: Tile, suffix: str = ".npy") -> Path:
        return self.folder / "tiles" / f"{tile[1]}" / f"{tile[0]}{suffix}"


@dataclass(frozen=True)
class Fit:
    """Of one field in one tile."""

    unbridged: bool = False
    """It has cells in the survey's hull that no sample is near enough to."""
    rmse: float = math.nan
    """NaN where nothing was held out."""
    merged: int = 0
    """The tile's own rows, without the halo's, that joined another at the same position."""
    warnings: Sequence[str] = ()
    sampled: Sequence[float] = (math.nan, math.nan)
    """The least and the greatest sample."""
    reached: Sequence[float] = (math.nan, math.nan)
    """The least and the greatest cell."""


@dataclass(frozen=True)
class Outcome:
    """Of one tile."""

    samples: int
    """In its window, before any thinning."""
    centre: list[float]
    fits: list[Fit]


def tune(survey: Survey, recipe: Recipe, file: Path) -> tuple[Method, ...]:
    """For each field, a method that is tied to the survey's lattice; kept in `file`."""
    from amls_viz.core.validation.tuning.anchoring import anchored

    if not file.exists():
        scales, methods = np.array(recipe.axis_scales or 1.0), []
        tables = [samples_in(survey.parts_in(b), b, 8 * _WINDOW_SAMPLES)[0] for b in _boxes(survey)]
        for column in range(2, 2 + len(recipe.fields)):
            known = [table[np.isfinite(table[:, column])] for table in (*tables, survey.sketch)]
            known = [table for table in known[:-1] if len(table)] or known[-1:]
            windows = [(table[:, :2] * scales, table[:, column]) for table in known]
            methods.append(anchored(recipe.method, windows, *survey.box * scales))
        with io.atomic(file) as draft:
            draft.write_text(json.dumps([method_to_data(method) for method in methods]))
    return tuple(map(method_from_data, json.loads(file.read_text())))  # type: ignore[arg-type]


def _boxes(survey: Survey) -> list[Floats]:
    """Windows at full density, around samples that lie far apart."""
    if survey.count <= 8 * _WINDOW_SAMPLES:
        return [survey.box]
    points = survey.sketch[:, :2]
    candidates, centres = points[: 4 * _WINDOWS], points[:1]
    while len(centres) < _WINDOWS:
        apart = np.linalg.norm(candidates[:, None] - centres, axis=2).min(axis=1)
        centres = np.vstack([centres, candidates[apart.argmax()]])
    halves = spacings(points, centres, len(points) / survey.count) * math.sqrt(_WINDOW_SAMPLES) / 2
    return [np.array([at - half, at + half]) for at, half in zip(centres, halves, strict=True)]


def finished(plan: Plan, tile: Tile) -> Outcome | None:
    record = plan.file(tile, ".json")
    if not record.exists():
        return None
    facts = json.loads(record.read_text())
    return Outcome(facts["samples"], facts["centre"], [Fit(**fit) for fit in facts["fits"]])


def make_tile(plan: Plan, tile: Tile, parts: list[Part]) -> Outcome:
    """Saves the tile's bands, if it has any value, and then the record that it is finished."""
    recipe, grid = plan.recipe, plan.layout.grid_of(tile)
    rows, count = samples_in(parts, plan.layout.window(tile), MOST_SAMPLES)
    bands = np.full((len(recipe.fields), len(plan.bands) // len(recipe.fields), grid.size), np.nan)
    fits = [Fit()] * len(recipe.fields)
    for i in range(len(recipe.fields) if count else 0):
        known = np.isfinite(rows[:, 2 + i])
        if known.any():
            fits[i] = _fill(bands[i], plan, tile, rows if known.all() else rows[known], i)
    if np.isfinite(bands).any():
        with io.atomic(plan.file(tile)) as draft:
            np.save(draft, bands.reshape(-1, *grid.shape))
    outcome = Outcome(count, plan.layout.window(tile).mean(axis=0).tolist(), fits)
    with io.atomic(plan.file(tile, ".json")) as draft:
        draft.write_text(json.dumps(asdict(outcome)))
    return outcome


def _fill(bands: Floats, plan: Plan, tile: Tile, rows: Floats, index: int) -> Fit:
    """One field's bands. Which cells get a value does not depend on the tile."""
    grid = plan.layout.grid_of(tile)
    recipe, points, nodes = plan.recipe, np.ascontiguousarray(rows[:, :2]), grid.points()
    wanted, in_hull = _unmasked(plan, grid, nodes, points), Hull(plan.corners).contains(nodes)
    # Within half the halo of a sample, a cell sees both sides of a gap as wide as the halo.
    bridged = masks.within(plan.layout.halo / 2, points, nodes, degrees=None)
    gaps = bool((wanted & in_hull & ~bridged).any())
    wanted &= bridged
    if not wanted.any():
        return Fit(gaps)
    field = av.fit(
        points,
        rows[:, 2 + index],
        plan.methods[index],
        weights=rows[:, -1] if recipe.weights else None,
        axis_scales=recipe.axis_scales,
        bounds=recipe.bounds,
    )
    if recipe.outside == "nan" and (rim := wanted & ~in_hull).any():
        wanted[rim] = field.supported(nodes[rim])
    bands[0, wanted] = field.on_grid(grid, "extrapolate").ravel()[wanted]
    if recipe.error:
        bands[1, wanted] = field.error(nodes[wanted], "extrapolate")
    if recipe.gradient:
        bands[-2:, wanted] = field.gradient(nodes[wanted], "extrapolate").T
    report = field.report
    own = points[plan.layout.owns(tile, points)] if report.merged else points[:0]
    return Fit(
        gaps,
        report.holdout_rmse if recipe.error else math.nan,
        len(own) - len(np.unique(own[:, 0] + 1j * own[:, 1])),
        report.warnings if report.used > 1 else (),  # A lone sample in a halo is no news.
        _span(rows[:, 2 + index]),
        _span(bands[0]),
    )


def _span(values: Floats) -> list[float]:
    return [float(end.reduce(values)) for end in (np.fmin, np.fmax)]


def _unmasked(plan: Plan, grid: Grid, nodes: Floats, points: Floats) -> Bools:
    recipe, keep = plan.recipe, np.ones(grid.size, bool)
    if plan.polygons:
        keep = masks.nodes_inside(plan.polygons, grid).ravel()
    if recipe.max_distance:
        degrees = geography.degrees_per_unit(recipe.domain, plan.crs)
        keep &= masks.within(recipe.max_distance, points, nodes, degrees)
    return keep
