"""Ordinary space."""

import numpy as np

from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.domains.base import Domain
from amls_viz.core.domains.flatness import nearly_flat
from amls_viz.core.grid import lattice_nodes
from amls_viz.core.notes import Caution, Note, Use
from amls_viz.core.runtime.parallel import run_each
from amls_viz.core.samples import Chart, Index, Samples
from amls_viz.core.spatial.hull import Hull
from amls_viz.core.spatial.morton import bounding_box
from amls_viz.core.spatial.neighbors import Tree

# Set by hand: the ratio of metres to kilometres, the mildest usual mix of units.
_SUSPECT_ASPECT = 1000


class Space(Domain):
    """The default domain, in which distances are straight."""

    def _chart(self, points: Floats, used: Bools, axis_scales: Floats | None) -> Chart:
        return SpaceChart(points if used.all() else points[used], axis_scales)


class SpaceChart(Chart):
    """Samples in a plane or on a line get coordinates within it, then the distance from it."""

    merges_twins = True

    def __init__(self, points: Floats, axis_scales: Floats | None) -> None:
        self.ambient = self.dimension = width = points.shape[1]
        self._scales = np.ones(width) if axis_scales is None else axis_scales
        self._origin: Floats = np.zeros(width)
        self._axes: Floats | None = None
        self._thickness = 0.0
        low, high = (corner * self._scales for corner in bounding_box(points))
        size = high - low
        rounding = 1e-11 * size.max() + 8 * np.spacing(np.maximum(-low, high).max())
        caution = None
        if size.max() > rounding:
            self._flatten(points, low, size > rounding, rounding)
            caution = self._flatten_nearly(points)
        flat = Note("flat", "The samples lie {where}.", where=_where(self.ambient))
        spanned = size[size > rounding]
        if len(spanned) and (aspect := spanned.max() / spanned.min()) > _SUSPECT_ASPECT:
            text = (
                "The samples extend {aspect:.3g} times as far along one axis as along another. "
                "If the axes are in different units, give {cure} to make them comparable."
            )
            caution = Caution("aspect", text, aspect=float(aspect), cure=Use("axis_scales"))
        self.notes = [] if self._axes is None else [flat]
        if caution:
            self.notes.append(caution)

    def _flatten(self, points: Floats, low: Floats, spanned: Bools, rounding: float) -> None:
        for some in (points[:: len(points) // 1000 + 1], points):
            offsets = some * self._scales - points[0] * self._scales
            axes = np.linalg.svd(np.vstack([offsets, 0 * np.eye(len(low))]), full_matrices=False)[2]
            thick = np.abs(offsets @ axes.T).max(axis=0) > rounding
            if thick.all():
                return
        self.ambient = self.dimension = max(1, int(thick.sum()))
        if spanned.sum() == self.ambient:
            self._axes = np.eye(len(low))[np.argsort(~spanned, kind="stable")]
            self._origin = np.where(spanned, 0.0, low)
        else:
            self._axes = _axes_within(axes[: self.ambient], axes[self.ambient :])
            self._origin = low - (low - points[0] * self._scales) @ axes[~thick].T @ axes[~thick]

    def _flatten_nearly(self, points: Floats) -> Caution | None:
        """Flatten samples that only rounding lifts off a plane or line; warn of others near one."""
        flat = nearly_flat(points, self._scales) if self.ambient > 1 else None
        if flat is None or flat.rank >= self.ambient:
            return None
        if not flat.rounded:
            text = (
                "The samples lie nearly {where}, within {thickness:.2g} of it, "
                "so values beside it may be far off. Ask only along it, or use Shepard's method."
            )
            facts = {"where": _where(flat.rank), "thickness": float(flat.thickness)}
            return Caution("nearly-flat", text, **facts, cure=Use("method", "shepard"))
        self.ambient = self.dimension = flat.rank
        normals, self._thickness = flat.axes[flat.rank :], flat.thickness
        self._axes = _axes_within(flat.axes[: flat.rank], normals)
        # Start from a corner: the mean's rounding would depend on the order of the samples.
        corner = points.min(axis=0) * self._scales
        self._origin = corner - (corner - flat.centre) @ normals.T @ normals
        return None

    def locate(self, points: Floats) -> Floats:
        places = points if (self._scales == 1).all() else points * self._scales
        if self._axes is not None:
            places = (places - self._origin) @ self._axes.T
        return np.ascontiguousarray(places)

    def locate_axes(self, axes: list[Floats]) -> list[Floats] | None:
        if self._axes is not None:
            return None
        return [axis * scale for axis, scale in zip(axes, self._scales, strict=True)]

    def user_gradients(self, places: Floats, gradients: Floats) -> Floats:
        if self._axes is not None:
            gradients = gradients @ self._axes[: self.ambient]
        return gradients * self._scales

    def own_index(self, samples: Samples) -> Index:
        return Tree(samples.coordinates, samples.box)

    def measures(self, samples: Samples) -> Floats:
        from amls_viz.core.spatial.voronoi import cell_measures

        return samples.cached("measures", lambda: cell_measures(samples.coordinates))

    def hull(self, samples: Samples) -> Hull:
        return samples.cached("hull", lambda: Hull(samples.coordinates, samples.box))

    def supported(self, samples: Samples, places: Floats) -> Bools:
        hull = self.hull(samples)
        supported = hull.contains(places)
        off = np.zeros(len(places))
        if self._axes is not None:
            off = np.linalg.norm(places[:, self.ambient :], axis=1)
            supported &= off <= 1e-6 * (hull.high - hull.low).max() + 2 * self._thickness
        if len(rest := np.flatnonzero(~supported)):
            supported[rest] = samples.near(places[rest], off[rest])
        return supported

    def supported_on_lattice(self, samples: Samples, axes: list[Floats]) -> Bools:
        # Nodes outside the hull need the index. It builds on one thread, so build both at once.
        run_each(lambda build: build(), [lambda: samples.index, lambda: self.hull(samples)])
        hull = self.hull(samples)
        supported = hull.contains_lattice(axes).ravel()
        if len(rest := np.flatnonzero(~supported)):
            supported[rest] = samples.near(lattice_nodes(axes, rest))
        return supported.reshape([len(axis) for axis in axes])

    def probes(self, samples: Samples, count: int) -> Floats | None:
        hull = self.hull(samples)
        unit = np.random.default_rng(0).random((4 * count, self.ambient))
        probes = np.zeros((len(unit), samples.places.shape[1]))
        probes[:, : self.ambient] = hull.low + unit * (hull.high - hull.low)
        return probes[hull.contains(probes)][:count]


def _where(rank: int) -> str:
    return "on a line" if rank == 1 else "in a plane"


def _axes_within(span: Floats, normals: Floats) -> Floats:
    """Axes for a plane or line that depend on it alone, not on the order of the samples."""
    projector, axes = span.T @ span, []
    for _ in span:
        longest = projector[np.argmax(np.diag(projector) > 0.3)]
        axes.append(longest / np.linalg.norm(longest))
        projector = projector - np.outer(axes[-1], axes[-1])
    return np.vstack([axes, normals])
