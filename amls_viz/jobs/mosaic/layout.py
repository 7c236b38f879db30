"""The raster, cut into tiles that overlap. It follows from the samples, never from their files."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.errors import InputError
from amls_viz.core.grid import Grid
from amls_viz.core.notes import Note, Use
from amls_viz.jobs.mosaic.parts import samples_in
from amls_viz.jobs.mosaic.survey import Survey
from amls_viz.jobs.recipe import Recipe
from amls_viz.pipeline.cell_sizes import cell_sides
from amls_viz.pipeline.dumped import dumped_grid, lattice_through
from amls_viz.pipeline.gridding import default_cell, plan_grid

MOST_TILE = 4096
_TILES = (1024, 768, 512, 384, 256, 192, 128, 96, 64, 48, 32, 16, 8, 4)
_MOST_TILES = 1_000_000
_TILE_SPACINGS = 1000  # So a tile holds up to a million samples.
_HALO_SPACINGS = 48  # By choice: it adds about a fifth to the samples of a full tile.
_PROBE_CELLS = 128
_NEIGHBORS = 32
_PROBES = 2000

Tile = tuple[int, int]


@dataclass(frozen=True)
class Layout:
    grid: Grid
    tile: int
    """The edge of a tile, in cells."""
    halo: float
    """How far beyond its cells a tile takes samples."""

    @property
    def fade(self) -> int:
        """The cells by which a tile reaches into each neighbour."""
        return min(math.ceil(self.halo / 4 / self.grid.spacing[0]), self.tile // 2)

    def tiles(self, across: range | None = None, up: range | None = None) -> Iterator[Tile]:
        """Those that have cells in the ranges, or all."""
        spans = []
        for cells, count in zip((across, up), self.grid.shape, strict=True):
            cells = cells or range(count)
            first, last = max(cells[0] - self.fade, 0), min(cells[-1] + self.fade, count - 1)
            spans.append(range(first // self.tile, last // self.tile + 1))
        return ((i, j) for j in spans[1] for i in spans[0])

    def cells(self, tile: Tile) -> tuple[range, ...]:
        """Along x and y, with the overlap."""
        return tuple(
            range(max(i * self.tile - self.fade, 0), min((i + 1) * self.tile + self.fade, count))
            for i, count in zip(tile, self.grid.shape, strict=True)
        )

    def grid_of(self, tile: Tile) -> Grid:
        cells = self.cells(tile)
        offset = np.multiply(self.grid.spacing, [span.start for span in cells])
        return Grid(self.grid.origin + offset, self.grid.spacing, [len(span) for span in cells])

    def window(self, tile: Tile) -> Floats:
        """The corners of the box whose samples the tile takes."""
        ends = np.array([(span[0], span[-1]) for span in self.cells(tile)]).T
        return self.grid.origin + ends * self.grid.spacing + np.array([[-self.halo], [self.halo]])

    def owns(self, tile: Tile, points: Floats) -> Bools:
        """Each point belongs to one tile: that of its nearest cell."""
        cells = np.rint((points - self.grid.origin) / self.grid.spacing)
        cells = cells.clip(0, np.subtract(self.grid.shape, 1))
        return np.asarray((cells // self.tile == tile).all(axis=1))

    def weights(self, index: int, cells: range) -> Floats:
        """A tile's share of `cells` along one axis; it and its neighbour's sum to 1."""
        centres = np.add(cells, 0.5) - index * self.tile
        inward = np.minimum(centres, self.tile - centres) + self.fade
        ramp = np.clip(inward / max(2 * self.fade, 1e-9), 0, 1)
        return ramp * ramp * (3 - 2 * ramp)


def own_grid(survey: Survey) -> Grid | None:
    """That of a raster that was dumped as points.

    The sketch shows its lines; only a window at full density shows that its nodes adjoin.
    """
    points = np.vstack([survey.sketch[:, :2], survey.frame])
    if (grid := lattice_through(points, survey.rows)) is None:
        return None
    box = points[0] + np.outer([-_PROBE_CELLS, _PROBE_CELLS], grid.spacing)
    near = samples_in(survey.parts_in(box), box, _TILE_SPACINGS**2)[0]
    return grid if dumped_grid(near[:, :2]) else None


def new_grid(survey: Survey, recipe: Recipe, notes: list[str]) -> Grid:
    points, share = survey.sketch[:, :2], len(survey.sketch) / survey.count
    sides = cell_sides(recipe, survey.crs, survey.box, notes)
    cell = min(sides) if sides else default_cell(points * math.sqrt(share))
    spans = np.ptp(np.reshape(recipe.extent or survey.box, (2, 2)), axis=0)
    if spans.max() > cell * 2e9:  # GDAL counts pixels in 32 bits.
        raise _too_many(spans / cell, cell, MOST_TILE)
    return plan_grid(survey.box, sides or cell, recipe.extent, fields=0)


def lay_out(
    survey: Survey, grid: Grid, tile: int | None, halo: float | None, bridged: float = 0
) -> Layout:
    """The default halo is at least `bridged`, the width of a void that must be filled."""
    points, share = survey.sketch[:, :2], len(survey.sketch) / survey.count
    cell = min(grid.spacing)
    x, y = (survey.corners - survey.corners[0]).T
    area = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
    spacing = max(math.sqrt(area / survey.count), np.ptp(survey.box, axis=0).max() / survey.count)
    # What limits a tile is its densest place; a small survey fits into any tile.
    small = survey.count <= _TILE_SPACINGS**2
    widest = math.inf if small else _TILE_SPACINGS * max(_densest(points, share), spacing / 1000)
    tile = tile or next((size for size in _TILES if size * cell <= widest), _TILES[-1])
    if math.prod(math.ceil(count / tile) for count in grid.shape) > _MOST_TILES:
        raise _too_many(np.array(grid.shape), cell, tile)
    return Layout(
        grid,
        tile,
        halo or _rounded(max(min(_HALO_SPACINGS * spacing, widest / 4), cell, 1.05 * bridged)),
    )


def spacings(sketch: Floats, at: Floats, share: float) -> Floats:
    """The survey's spacing at some places, from a `sketch` that is that `share` of it."""
    from scipy.spatial import KDTree

    radii = KDTree(sketch, balanced_tree=False).query(at, [_NEIGHBORS + 1])[0][:, 0]
    return radii * math.sqrt(math.pi * share / _NEIGHBORS)


def _densest(points: Floats, share: float) -> float:
    return float(np.quantile(spacings(points, points[:_PROBES], share), 0.01))


def _rounded(length: float) -> float:
    return float(f"{length:.2g}")


def _too_many(shape: Floats, cell: float, tile: int) -> InputError:
    growth = max(math.sqrt(shape.prod() / _MOST_TILES) / tile, shape.max() / 1e9)
    coarser = _rounded(1.2 * cell * growth)
    text = (
        "A cell size of {cell:g} gives {shape[0]:,.0f} × {shape[1]:,.0f} cells, but a mosaic takes "
        "at most {most:,} tiles of {edge}. Use a cell size of {coarser:g} or more, a larger {tile} "
        "or a smaller {extent}."
    )
    facts = {"cell": cell, "shape": shape, "most": _MOST_TILES, "edge": tile, "coarser": coarser}
    return InputError(
        Note(
            "too-many-tiles",
            text,
            **facts,
            tile=Use("tile"),
            extent=Use("extent"),
            cure=Use("cell", coarser),
        )
    )
