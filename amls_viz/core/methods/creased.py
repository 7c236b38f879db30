"""Any model on a region, bent so that it passes through the breaklines along their whole length."""

import numpy as np

from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.domains.region.chart import RegionChart
from amls_viz.core.domains.surface.places import FACE, SHARES
from amls_viz.core.errors import InputError
from amls_viz.core.methods import maps
from amls_viz.core.methods.base import Model
from amls_viz.core.runtime.parallel import Progress
from amls_viz.core.samples import Samples

# Samples within a level outline are ripples if this many lie no farther from the level than
# this many times their difference from the next. For pure noise that is 0.71. Set by hand.
_FEWEST_RIPPLES, _RIPPLE = 20, 0.9


class CreasedModel(Model):
    """What `model` misses on a line is added there, and fades across the faces beside it.

    The miss at the vertices is blended linearly. What is left along an edge shrinks toward the
    corner that faces it, and is 0 on the other two edges, so the field stays continuous.
    """

    def __init__(self, model: Model, samples: Samples) -> None:
        assert isinstance(samples.chart, RegionChart)
        self._model, self._chart = model, samples.chart
        self.method, self.notes = model.method, model.notes
        mesh, creases = self._chart.mesh, self._chart.creases
        edges = np.arange(len(creases.corners))
        self._edge_of = np.full(mesh.faces.size, -1, np.int32)
        self._edge_of[creases.corners] = edges
        self._at_vertices = np.zeros(len(mesh.vertices))
        """The model's values, on the lines."""
        for end in (0, 1):
            found = model.values(creases.places(mesh, edges, end), None)
            self._at_vertices[creases.ends[:, end]] = found[:, 0]
        self._misses = np.nan_to_num(creases.heights - self._at_vertices)
        self._lakes = _lake_levels(self._chart, samples)

    def scales(self) -> Floats | None:
        return self._model.scales()

    def values(self, places: Floats, progress: Progress) -> Floats:
        values, levels = (
            self._model.values(places, progress),
            self._lakes[self._chart.parts(places)],
        )
        values[:, 0] += self._bend(places, False)
        return np.where(np.isnan(levels)[:, None], values, levels[:, None])

    def gradients(self, places: Floats, progress: Progress) -> Floats:
        gradients = self._model.gradients(places, progress)
        gradients[:, 0] += self._bend(places, True)
        gradients[np.isfinite(self._lakes[self._chart.parts(places)])] = 0
        return gradients

    def operator(self, samples: Samples, places: Floats) -> maps.Map:
        raise InputError(
            "Breaklines give heights of their own, so the field is not linear in the values and "
            "has no operator. Give the lines as barriers, or leave them out."
        )

    def _bend(self, places: Floats, sloped: bool) -> Floats:
        """What is added, (M,), or its gradient, (M, 2)."""
        mesh, creases = self._chart.mesh, self._chart.creases
        faces, shares = places[:, FACE].astype(np.intp), places[:, SHARES : SHARES + 3]
        corners = mesh.faces[faces]
        # The slope is found along the three shares first.
        bend = self._misses[corners] if sloped else (self._misses[corners] * shares).sum(axis=1)
        for corner in range(3):
            edges, second = self._edge_of[3 * faces + corner], (corner + 2) % 3
            if not len(rows := np.flatnonzero((edges >= 0) & (shares[:, corner] < 1))):
                continue
            edges, near = edges[rows], 1 - shares[rows, corner]
            along = (shares[rows, second] / near).clip(0, 1)
            feet = creases.places(mesh, edges, along)
            left = creases.blend(self._at_vertices, edges, along)
            left -= self._model.values(feet, None)[:, 0]
            if not sloped:
                bend[rows] += near**2 * left
                continue
            start, stop = creases.ends[edges].T
            step = (mesh.vertices[stop] - mesh.vertices[start])[:, :2]
            rise = self._at_vertices[stop] - self._at_vertices[start]
            rise -= (self._model.gradients(feet, None)[:, 0] * step).sum(axis=1)
            bend[rows, corner] += near * (along * rise - 2 * left)
            bend[rows, second] += near * rise
        return _in_the_plane(bend, mesh.vertices[corners, :2]) if sloped else bend


def _in_the_plane(slopes: Floats, corners: Floats) -> Floats:
    """Slopes along the shares of a triangle's `corners`, as slopes along x and y."""
    far = np.roll(corners, -2, axis=1) - np.roll(corners, -1, axis=1)
    doubled = far[:, 0, 0] * far[:, 1, 1] - far[:, 0, 1] * far[:, 1, 0]
    turned = np.einsum("ij,ijk->ik", slopes, far)[:, ::-1] * [-1, 1]
    return np.asarray(turned / np.where(doubled > 0, doubled, np.inf)[:, None])


def _lake_levels(chart: RegionChart, samples: Samples) -> Floats:
    """For each part that a level line encloses with nothing but ripples in it, that level."""
    count, walls = len(chart.part_sizes), chart.walls
    heights = chart.creases.heights[chart.mesh.faces[walls // 3, (walls + 1) % 3]]
    low, high = np.full(count, np.inf), np.full(count, -np.inf)
    with np.errstate(invalid="ignore"):  # A wall with no height makes both NaN.
        np.minimum.at(low, chart.part_of[walls // 3], heights)
        np.maximum.at(high, chart.part_of[walls // 3], heights)
    level: Bools = high - low <= 1e-9 * np.abs(high)
    parts = chart.parts(samples.places)
    rows = np.flatnonzero(level[parts] & ~chart.fixed(samples.places))
    rows = rows[np.argsort(parts[rows], kind="stable")]
    parts, offsets = parts[rows], samples.values[rows, 0] - low[parts[rows]]
    steps = np.diff(offsets) * (parts[1:] == parts[:-1])
    held, spread = (np.bincount(parts, weights, count) for weights in (None, offsets**2))
    rippled = spread <= _RIPPLE**2 * np.bincount(parts[1:], steps**2, count)
    return np.where(level & ((held == 0) | ((held >= _FEWEST_RIPPLES) & rippled)), low, np.nan)
