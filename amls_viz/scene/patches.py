"""The patch that each local scale comes from, and the reach of a sample's generating function."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyvista as pv

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.domains.globe import GlobeChart
from amls_viz.core.domains.patch.recognise import lattice_of
from amls_viz.core.methods.amls.options import AmlsOptions
from amls_viz.core.runtime.parallel import Progress
from amls_viz.pipeline.data import POINTS
from amls_viz.pipeline.geography import in_degrees
from amls_viz.scene import geometry
from amls_viz.scene.subject import Subject
from amls_viz.scene.voronoi import voronoi_edges
from amls_viz.vtk_common.cells import cell_dimension

# By trial: the cells that stay quick to slice, and those whose edges leave their colours visible.
_MOST_CELLS, _MOST_EDGED = 300_000, 20_000
_FADED = 0.01  # A Gaussian has no end, so its reach is where it has fallen to this share.


@dataclass(frozen=True, eq=False)
class Lit:
    """One sample's patch and reach. The shapes are in view coordinates, and may be empty."""

    row: int | None
    """None for a sample that a breakline gave."""
    scale: float
    radius: float | None
    """Of the reach; None if the method has no generating function."""
    in_cells: bool
    """The function takes the cells' shape, so the radius counts cells."""
    patch: pv.PolyData
    rim: pv.PolyData
    reach: pv.PolyData


class Patches:
    """A grid's or a mesh's own cells; otherwise the part of the target nearest to each sample."""

    cells: Any = None
    """The samples' own, with the mean scale of their corners as the cell array "paint"."""
    on_shape: Floats | None = None
    """The nearest sample's scale at each point of the subject's shape."""
    edges: pv.PolyData | None = None

    def __init__(self, subject: Subject, progress: Progress = None) -> None:
        self._subject, self._fit = subject, subject.field._fits[0]
        # Rounded, or a regular grid's scales would get all the colours from their last digits.
        self.scales = self._fit.scales().astype(np.float32).astype(float)
        self.unit = _unit(subject, self._fit.chart)
        mesh = _own_mesh(subject)
        if subject.kind == "volume" or (mesh is None and subject.kind != "points"):
            self._by_nearest(progress)
        if mesh is not None:
            self._by_cells(mesh)
        elif subject.relief:
            self.edges = voronoi_edges(subject)

    def light(self, place: Floats, progress: Progress = None) -> Lit | None:
        """Of the sample that is nearest to a place in true coordinates, if any is in reach."""
        samples, method = self._fit.samples, self._fit.model.method
        sample = int(samples.index.query(self._located(place[None]), 1)[1][0, 0])
        if sample < 0:
            return None
        radius, in_cells = _reach(method, self.scales[sample])
        patch = reach = pv.PolyData()
        if self._subject.kind != "points":
            away = self._distances(sample, progress)
            patch = self._patch(sample, away)
            if radius is not None:
                away = self._steps(sample, method) if in_cells else away
                reach = geometry.contour(geometry.carrying(self._shape, d=away), "d", [radius])
        rim = _rim(patch) if patch.n_cells else patch
        row = next(map(int, np.flatnonzero(samples.rows == sample)), None)
        return Lit(row, float(self.scales[sample]), radius, in_cells, patch, rim, reach)

    def _by_nearest(self, progress: Progress) -> None:
        subject = self._subject
        self._shape, self._known = subject.shape, np.isfinite(subject.values)
        self._places = self._located(subject.places[self._known])
        self._apart, nearest = self._fit.samples.index.query(self._places, 2, progress)
        self._owners: Ints = np.full(len(self._known), -1)
        self._owners[self._known] = nearest[:, 0]
        self.on_shape = np.append(self.scales, np.nan)[self._owners]

    def _by_cells(self, mesh: pv.DataSet) -> None:
        subject, samples = self._subject, self._fit.samples
        cells = geometry.bare(mesh, subject.spots(subject.sample_places))
        self._owners = samples.rows
        if subject.kind != "volume":
            cells, rows = geometry.skin(cells)
            self._owners, self.edges = samples.rows[rows], cell_edges(cells)
        corners = geometry.carrying(cells, paint=np.append(self.scales, np.nan)[self._owners])
        cells.cell_data.set_array(corners.point_data_to_cell_data().cell_data["paint"], "paint")
        self.cells = self._shape = cells
        self._known = self._owners >= 0
        self._places = samples.places[self._owners[self._known]]

    def _located(self, places: Floats) -> Floats:
        targets = np.ascontiguousarray(places[:, : self._subject.result.recipe.dims])
        return self._fit.chart.locate(targets)

    def _spread(self, values: Floats) -> Floats:
        """From the known points to all; NaN at the others, and where there is no way."""
        spread = np.full(len(self._known), np.nan)
        spread[self._known] = np.where(np.isfinite(values), values, np.nan)
        return spread

    def _distances(self, sample: int, progress: Progress) -> Floats:
        """As the domain measures them: along a surface, or around barriers."""
        alone = self._fit.samples.picked(np.array([sample]))
        return self._spread(alone.index.query(self._places, 1, progress)[0][:, 0])

    def _steps(self, sample: int, method: Any) -> Floats:
        """Distances in the lattice's own coordinates."""
        found = lattice_of(self._fit.samples, thorough=True)
        assert found is not None
        lattice, members = found
        nodes = np.full((len(self.scales) + 1, lattice.rank), np.nan)
        nodes[members[members >= 0]] = np.argwhere(members.reshape(lattice.shape) >= 0)
        steps = np.abs(nodes[self._owners] - nodes[sample])
        steps = np.where(lattice.periodic, np.minimum(steps, lattice.shape - steps), steps)
        return np.asarray(np.linalg.norm(steps, np.inf if method.weight == "bspline" else 2, 1))

    def _patch(self, sample: int, away: Floats) -> pv.PolyData:
        owned = self._owners == sample
        if not owned.any():
            return pv.PolyData()
        if self.cells is not None:
            return self.cells.extract_points(owned).extract_surface(algorithm=None)
        # This passes through 0 exactly where another sample is as near.
        first, second = map(self._spread, self._apart.T)
        lead = np.where(owned, second - first, first - away)
        usual = np.nanmax(np.abs(lead[owned]), initial=self.scales[sample])
        lead = np.where(np.isnan(lead), np.where(owned, usual, -usual), lead)
        around = geometry.carrying(self._shape, lead=lead).extract_points(owned)
        if not around.n_cells:
            return pv.PolyData()
        return around.clip_scalar(scalars="lead", invert=False).extract_surface(algorithm=None)


def cell_edges(cells: pv.PolyData) -> pv.PolyData | None:
    return cells.extract_all_edges(clear_data=True) if cells.n_cells <= _MOST_EDGED else None


def _rim(patch: pv.PolyData) -> pv.PolyData:
    return patch.clean().extract_feature_edges(50, non_manifold_edges=False, clear_data=True)


def _own_mesh(subject: Subject) -> pv.DataSet | None:
    """The samples' cells, if they are of the kind that is drawn, and not too many."""
    result, places = subject.result, subject.sample_places
    if subject.kind == "points" or not result.source.has_cells or len(places) > _MOST_CELLS:
        return None
    if result.data.on(subject.name) != POINTS or not np.isfinite(places).all():
        return None
    mesh = pv.wrap(result.samples)
    alike = cell_dimension([mesh]) == (3 if subject.kind == "volume" else 2)
    return mesh if alike and mesh.n_cells <= _MOST_CELLS else None


def _unit(subject: Subject, chart: object) -> str | None:
    """That in which the fit measures distances."""
    recipe = subject.result.recipe
    if recipe.axis_scales:
        return None
    if isinstance(chart, GlobeChart):
        return "°"
    return "m" if in_degrees(recipe.domain, subject.result.crs) else subject.axis_units[0]


def _reach(method: object, scale: float) -> tuple[float | None, bool]:
    """The radius, and whether it counts cells."""
    if not isinstance(method, AmlsOptions) or method.D is None:
        return None, False
    if method.weight == "bspline":
        return (method.order + 1) / 2, True
    widths = math.sqrt(method.D * (-math.log(_FADED) if method.weight == "gaussian" else 1))
    return (widths, True) if method.straighten else (widths * scale, False)
