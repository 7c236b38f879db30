"""Which region samples are integrated over, and by which weights."""

from typing import Any, Protocol, cast

import numpy as np

import amls_viz as av
from amls_viz.core.arrays import Bools, Floats, finite_rows
from amls_viz.core.notes import Caution, Note
from amls_viz.core.runtime.parallel import Progress
from amls_viz.core.spatial.neighbors import Tree
from amls_viz.pipeline.cache import FitCache
from amls_viz.pipeline.choices import choose_dims
from amls_viz.pipeline.data import CELLS, POINTS, Data, Mesh
from amls_viz.pipeline.domains import surface_of
from amls_viz.pipeline.settings import Settings


class Cells(Mesh, Protocol):
    """What integration asks of a mesh besides."""

    def has_holes(self) -> bool:
        """Whether some cells are blanked."""

    def absent_points(self) -> Bools:
        """Those that are no samples, such as ghosts."""

    def cell_volumes(self) -> Floats:
        """0 for cells that are not solid, or do not count."""

    def point_volumes(self) -> Floats:
        """Each cell's volume, shared equally among its corners."""

    def enclosed(self) -> Any:
        """A solid as a `Box`; faces or closed lines as the polygons that they cover in x and y."""


class Integration:
    """Settles the region and the dimensions, and then gives each field's `weights`.

    `region` is a Box, polygons, a Surface or the `Data` of a mesh. With none, it is the samples'
    own faces, or else their convex hull.
    """

    def __init__(
        self, samples: Data, settings: Settings, region: Any, cache: FitCache, notes: list[str]
    ) -> None:
        self._samples, self._settings, self._cache, self._notes = samples, settings, cache, notes
        self._cells = cast(Cells, samples.mesh)
        self._region = self._chosen_region(region)
        self._dims = self._chosen_dims(self._region)
        self._solid = self._region is None and self._dims == samples.dimension == 3
        self._volumes = self._cells.cell_volumes() if self._solid else np.empty(0)

    def weights(self, name: str | None, degree: int, progress: Progress) -> tuple[Floats, float]:
        """One for each row of a field, or with no `name` for each point; and the region's size."""
        on = POINTS if name is None else self._samples.on(name)
        points, volumes = self._samples.positions(on, self._dims), self._volumes
        if name is None:
            known = finite_rows(points) & ~self._cells.absent_points()
        else:
            known = finite_rows(points) & finite_rows(np.atleast_2d(self._samples.values(name).T).T)
        if self._solid and on == CELLS and volumes[known].any():
            weights = np.where(known, volumes, 0.0)
        elif on == POINTS and known.any() and volumes.any() and self._cells.has_holes():
            weights = _gathered(self._cells.point_volumes(), points, known)
        else:
            weights, measure = self._rule(points, known, degree, progress)
            if name and self._solid and measure > 1.01 * volumes.sum():
                self._notes.append(_hull_too_large(name, measure, float(volumes.sum())))
            return weights, measure
        if name:
            text = "{field}: each cell counts by its volume."
            self._notes.append(Note("by_volume", text, field=name))
        return weights, float(weights.sum())

    def _rule(
        self, points: Floats, known: Bools, degree: int, progress: Progress
    ) -> tuple[Floats, float]:
        from amls_viz.core.integration import integration_rule

        used, region = points[known], self._region
        # The entry holds on to the region, so that no other can take its id.
        _, rule = self._cache.cached(
            ("rule", used, id(region), degree),
            lambda: (region, integration_rule(used, region, degree=degree, progress=progress)),
        )
        self._notes += rule.warnings
        weights = np.zeros(len(points))
        weights[known] = rule.weights
        return weights, rule.measure

    def _chosen_region(self, given: Any) -> Any:
        dims = self._settings.dims
        if given is None and self._samples.dimension == 2:
            if dims != 2:
                return surface_of(self._samples, self._cache)
            vertices, faces = self._cells.triangles()
            return av.Surface(vertices[:, :2], faces)
        if not isinstance(given, Data):
            return given
        if given.dimension == 2:
            dims = dims or (3 if np.ptp(given.points[:, 2]) else self._chosen_dims(None))
        if given.dimension == 2 and dims == 3:
            return surface_of(given, self._cache)
        # Samples beyond an outline count where they are; a Surface would draw them onto itself.
        return cast(Cells, given.mesh).enclosed()

    def _chosen_dims(self, region: Any) -> int:
        if region is None:
            return choose_dims(self._samples, self._settings, None, self._notes)
        if isinstance(region, av.Box):
            return len(region.lower)
        return region._width if isinstance(region, av.Surface) else 2


def _gathered(shares: Floats, points: Floats, known: Bools) -> Floats:
    """A point with no value gives its share to the nearest with one, as a ghost to its original."""
    weights, givers = np.where(known, shares, 0.0), ~known & (shares > 0)
    if givers.any():
        nearest = Tree(points[known]).query(points[givers], 1)[1][:, 0]
        np.add.at(weights, np.flatnonzero(known)[nearest], shares[givers])
    return weights


def _hull_too_large(name: str, hull: float, cells: float) -> Caution:
    text = (
        "{name} is integrated over the convex hull, of volume {hull:.4g}, but the cells fill only "
        "{cells:.4g}. Convert it to cell data to integrate over the cells."
    )
    return Caution("hull-too-large", text, name=name, hull=hull, cells=cells)
