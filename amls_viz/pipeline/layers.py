"""A covariate that is known on a raster or at points, read at any other places."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats, finite_rows
from amls_viz.core.grid import Grid
from amls_viz.core.spatial.crs import angle_unit, is_geographic, reproject
from amls_viz.pipeline.geography import turned

_CHUNK = 1 << 20
_NEIGHBORS = 4  # A point speaks for places as near as these many others are.


@dataclass(frozen=True, eq=False)
class Layer:
    """Bilinear between a raster's pixels; of points, the nearest. NaN beyond either."""

    name: str
    where: Grid | Floats
    values: Floats
    """(N,); on a grid, x runs fastest."""
    crs: str | None = None

    def at(self, places: Floats, crs: str | None) -> Floats:
        """Where the layer or the places have no CRS, they are taken to share the other's."""
        width = 2 if isinstance(self.where, Grid) else min(self.where.shape[1], places.shape[1])
        found = np.full(len(places), np.nan)
        for start in range(0, len(places), _CHUNK):
            own = self._moved(places[start : start + _CHUNK], crs)[:, :width]
            finite = finite_rows(own)
            read = self._bilinear if isinstance(self.where, Grid) else self._nearest
            found[start : start + _CHUNK][finite] = read(own if finite.all() else own[finite])
        return found

    def _moved(self, places: Floats, crs: str | None) -> Floats:
        places = reproject(places, crs, self.crs) if crs and self.crs else places
        if not is_geographic(self.crs) or angle_unit(self.crs) != 1:
            return places
        x = self.where.axes()[0] if isinstance(self.where, Grid) else self.where[:, 0]
        return turned(places, float(np.nanmin(x) + np.nanmax(x)) / 2)

    def _bilinear(self, places: Floats) -> Floats:
        assert isinstance(self.where, Grid)
        grid = self.where
        corners, shares, inside = [], [], np.ones(len(places), bool)
        for axis, stride in enumerate((1, grid.shape[0])):
            # Rounded, so that a pixel's centre gets its own value exactly.
            index = ((places[:, axis] - grid.origin[axis]) / grid.spacing[axis]).round(7)
            last = grid.shape[axis] - 1
            inside &= (index >= -0.5) & (index <= last + 0.5)
            low = (index := index.clip(0, last)).astype(np.int64)
            corners.append((stride * low, stride * np.minimum(low + 1, last)))
            shares.append((1 - (index - low), index - low))
        total, weight = np.zeros((2, len(places)))
        for i, j in np.ndindex(2, 2):
            values = self.values[corners[0][i] + corners[1][j]]
            share = np.where(known := np.isfinite(values), shares[0][i] * shares[1][j], 0)
            total += share * np.where(known, values, 0)
            weight += share
        # Beside an empty pixel the others stand in, but not within it.
        nearest = [np.where(s[1] > 0.5, c[1], c[0]) for c, s in zip(corners, shares, strict=True)]
        inside &= np.isfinite(self.values[nearest[0] + nearest[1]])
        return np.asarray(np.divide(total, weight, np.full(len(places), np.nan), where=inside))

    def _nearest(self, places: Floats) -> Floats:
        from amls_viz.core.spatial.neighbors import Tree

        assert not isinstance(self.where, Grid)
        rows, width = np.flatnonzero(finite_rows(self.where)), places.shape[1]
        if not len(rows) or not len(places):
            return np.full(len(places), np.nan)
        if width not in self._trees:
            self._trees[width] = Tree(np.ascontiguousarray(self.where[rows, :width]))
        distances, nearest = self._trees[width].query(np.ascontiguousarray(places), 1)
        rows = rows[nearest[:, 0]]
        around = self._trees[width].query(self.where[rows, :width], _NEIGHBORS + 1)[0]
        reach = np.where(np.isfinite(around), around, 0).max(axis=1)
        return np.where(distances[:, 0] <= reach, self.values[rows], np.nan)

    @cached_property
    def _trees(self) -> dict[int, Any]:
        return {}
