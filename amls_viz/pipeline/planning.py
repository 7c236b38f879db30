"""From samples, settings and a target to a `Plan`: all that is decided before any fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats, finite_rows
from amls_viz.core.errors import InputError
from amls_viz.core.grid import Grid, lattice_points
from amls_viz.core.notes import Note, Use
from amls_viz.core.runtime.memory import free_memory
from amls_viz.pipeline.cell_sizes import cell_sides
from amls_viz.pipeline.choices import settled, with_height
from amls_viz.pipeline.covariates import Covariates
from amls_viz.pipeline.data import POINTS, Data
from amls_viz.pipeline.dumped import dumped_grid
from amls_viz.pipeline.geography import in_degrees, stated_domain
from amls_viz.pipeline.gridding import default_cell, plan_grid
from amls_viz.pipeline.ground import bare_earth
from amls_viz.pipeline.kinds import check_roles, kind_for, roles
from amls_viz.pipeline.regions import with_outlines
from amls_viz.pipeline.settings import Settings

_BYTES_PER_SAMPLE = 200  # A rough figure for a fit's peak memory.

OWN_GRID = Note(
    "own-grid",
    "The samples are a grid's nodes, so it is kept; {cure} gives another.",
    cure=Use("cell"),
)


@dataclass(eq=False)
class Plan:
    """What is to be fitted, where it is wanted, and under which names.

    `plan` makes one, cheaply, and `execute` carries it out. The targets are the nodes of `grid`
    if there is one, and else the points of `target`.
    """

    settings: Settings
    """With its fields and dims chosen."""
    samples: Data
    target: Data | None = None
    grid: Grid | None = None
    onto_itself: bool = False
    """The targets are the samples, and the fit is only to fill what they lack."""
    shapes: Mapping[str, Any] = field(default_factory=dict)
    """For each setting that names a file, such as "mask", what it holds, in the samples' CRS."""
    notes: list[str] = field(default_factory=list)
    known: Data | None = None
    """The targets with their own columns, for the covariates. A raster's are `grid`'s nodes."""

    def __post_init__(self) -> None:
        points, crs = self.samples.positions(POINTS, self.settings.dims), self.samples.facts.crs
        self.domain = stated_domain(self.settings.domain, points, crs, self.notes)
        self.covariates = Covariates(self.settings, self.samples, self.known or self.target)
        settings, notes = self.settings, self.notes
        self.kinds = {
            name: kind_for(name, self.samples, settings, notes) for name in settings.fields
        }
        check_roles(settings, self.kinds, notes)
        self.names = array_names(settings, self.kinds, notes)

    @cached_property
    def targets(self) -> Floats:
        """(M, dims). On a grid, x runs fastest."""
        if self.grid is not None:
            return lattice_points(self.grid.axes()[::-1])[:, ::-1]
        return (self.target or self.samples).positions(POINTS, self.settings.dims)

    @cached_property
    def target_covariates(self) -> Floats | None:
        """(M, c)."""
        return self.covariates.of_targets(self.targets)

    @property
    def layout(self) -> Grid | None:
        """The grid with three axes. A raster lies at the samples' height if they have just one."""
        if (grid := self.grid) is None or len(grid.shape) == 3:
            return grid
        points = self.samples.points
        heights = points[finite_rows(points), 2] if points.shape[1] == 3 else np.empty(0)
        height = float(heights[0]) if len(heights) and not np.ptp(heights) else 0.0
        return Grid((*grid.origin, height), (*grid.spacing, grid.spacing[0]), (*grid.shape, 1))

    def points(self, name: str) -> Floats:
        """Where a field's samples are, (N, dims)."""
        return self.samples.positions(self.samples.on(name), self.settings.dims)

    def weights(self, on: int) -> Floats | None:
        if not (name := self.settings.weights):
            return None
        columns = self.samples.columns if on == POINTS else self.samples.cell_columns
        if name not in columns:
            text = "The samples have no array {name!r} on their {where}. Name another with {cure}."
            where = "points" if on == POINTS else "cells"
            raise InputError(Note("no-weights", text, name=name, where=where, cure=Use("weights")))
        return np.asarray(columns[name], np.float64)


def plan(
    samples: Data,
    settings: Settings,
    target: Data | Grid | None = None,
    *,
    shapes: Mapping[str, Any] | None = None,
    square: bool = False,
    known: Data | None = None,
) -> Plan:
    """With no `target`, a grid is laid out over the samples. `square` is as for `cell_sides`."""
    notes: list[str] = []
    grid: Grid | None = None
    if isinstance(target, Grid):
        settings = replace(settings, dims=len(target.shape))
        grid, target = target, None
    settings = settled(samples, settings, target, notes)
    samples = without_excluded(samples, settings, notes)
    _require_memory(len(samples.points))
    onto_itself = target is not None and target.facts is samples.facts
    samples = bare_earth(with_height(samples, settings, target), settings, notes)
    known = known or target
    if target is not None and target.facts.raster and settings.dims == 2:
        grid, target = target.facts.raster, None
    elif target is None and grid is None:
        grid = own_grid(samples, settings, notes)
        # To grid a raster with a named method is to ask for that method's values.
        onto_itself = bool(grid) and (settings.method == "auto" or not samples.facts.raster)
        known = samples if grid and samples.facts.raster else None
        grid = grid or _new_grid(samples, settings, square, notes)
    onto_itself &= not settings.smooth
    return Plan(settings, samples, target, grid, onto_itself, shapes or {}, notes, known)


def array_names(
    settings: Settings, kinds: Mapping[str, str | None], notes: list[str] | None = None
) -> dict[str, dict[str, str]]:
    """For each field, the output's array for "value", and for each of its `roles`."""
    names = {name: {"value": name} for name in settings.fields}
    for name, arrays in names.items():
        for extra in roles(settings, kinds[name]):
            free = usual = f"{name}_{extra}"
            while free in names:
                free += "_"
            arrays[extra] = free
            if free != usual and notes is not None:
                text = "The samples have their own {usual!r}, so the new one is {free!r}."
                notes.append(Note("name-taken", text, usual=usual, free=free))
    return names


def without_excluded(samples: Data, settings: Settings, notes: list[str]) -> Data:
    """With NaN for the fields in the excluded rows, so that the other rows keep their numbers."""
    if not (rows := list(settings.exclude)):
        return samples
    if rows[-1] >= (count := min(len(samples.values(name)) for name in settings.fields)):
        raise InputError(
            f"Row {rows[-1]:,} is to be excluded, but the rows are 0 to "
            f"{count - 1:,}. If the file has changed, choose the rows again."
        )
    notes.append(Note("excluded", "Rows that are excluded: {count:,}.", count=len(rows)))
    return samples.without(settings.fields, rows)


def wants_own_grid(settings: Settings) -> bool:
    return settings.own_grid and not (settings.cell or settings.extent)


def own_grid(samples: Data, settings: Settings, notes: list[str]) -> Grid | None:
    """That of a raster, or of one dumped as points, unless the settings lay out another."""
    if not wants_own_grid(settings):
        return None
    if samples.facts.raster or samples.dimension > 0:
        return samples.facts.raster
    if grid := dumped_grid(samples.positions(POINTS, settings.dims)):
        notes.append(OWN_GRID)
    return grid


def _new_grid(samples: Data, settings: Settings, square: bool, notes: list[str]) -> Grid:
    points, crs = samples.positions(POINTS, settings.dims), samples.facts.crs
    arrays = sum(samples.values(name)[:1].size for name in settings.fields)
    arrays *= 1 + settings.gradient
    if settings.dims == 2 or not in_degrees(settings.domain, crs):
        sides = cell_sides(settings, crs, points, notes, square)
        cell = default_cell(points) if sides is None else sides
        return plan_grid(with_outlines(points, samples, settings), cell, settings.extent, arrays)
    # Depth is no angle, so the layers have a thickness of their own.
    corners = np.reshape(settings.extent or (), (2, -1))
    depths = corners[:, 2] if corners.shape[1] == 3 else points[:, 2]
    count = round(len(points) ** (1 / 3)) + 1
    layers = plan_grid(np.linspace(np.nanmin(depths), np.nanmax(depths), count)[:, None])
    outline = corners[:, :2].ravel() if corners.size else None
    sides = cell_sides(settings, crs, points[:, :2], notes)
    flat = plan_grid(points[:, :2], sides, outline, arrays * layers.size)
    return Grid(
        flat.origin + layers.origin, flat.spacing + layers.spacing, flat.shape + layers.shape
    )


def _require_memory(count: int) -> None:
    if count > (room := free_memory() // _BYTES_PER_SAMPLE):
        text = (
            "There are {count:,} samples, but the free memory can fit about {room:,}. "
            "Thin or split the file."
        )
        raise InputError(Note("memory_samples", text, count=count, room=room))
