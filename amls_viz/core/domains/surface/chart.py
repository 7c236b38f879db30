"""A mesh made ready for one set of samples."""

from functools import cached_property

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.domains.surface.cleaning import diameter
from amls_viz.core.domains.surface.graph import link
from amls_viz.core.domains.surface.nearest import MeshIndex
from amls_viz.core.domains.surface.places import (
    EDGE,
    FACE,
    NORMAL,
    OFF,
    SHARES,
    Projector,
    anchors,
    on_faces,
)
from amls_viz.core.domains.surface.refinement import Rooms, refine
from amls_viz.core.domains.surface.remarks import remarks
from amls_viz.core.domains.surface.slivers import cut_slivers
from amls_viz.core.domains.surface.topology import Mesh
from amls_viz.core.notes import Caution
from amls_viz.core.samples import Chart, Index, Samples

# All set by hand. Cells are measured by counting points: this many, within limits for each.
_USUAL_POINTS, _FEWEST_PER_CELL, _PER_CELL = 200_000, 8, 100
# Support reaches this many edge lengths off the mesh, or for sparse samples this share of its size.
_NEAR_EDGES, _FARTHEST = 2.0, 0.1


class MeshChart(Chart):
    """The chart of a `Surface`: its mesh, `refined` where the samples are dense, and the `graph`
    along which distances run. `places.py` has the columns of a place.

    `scales` are applied to the mesh already; `counted` is the share of each face's area.
    """

    ambient, dimension, straight = 3, 2, False

    def __init__(
        self,
        projector: Projector,
        counted: Floats,
        scales: Floats,
        points: Floats,
        known_rooms: Floats | None,
    ) -> None:
        self._scales = scales
        points = self._in_space(points)
        places = projector.places(points)
        self.notes = remarks(points, places, projector.mesh.vertices)
        rooms = Rooms(np.ascontiguousarray(places[:, :3]), projector.mesh, known_rooms)
        if not len(projector.normals) and (cut := cut_slivers(projector.mesh, rooms)):
            projector, counted = Projector.onto(cut[0]), counted[cut[1]]
            places = projector.places(points)
        self._projector, self._counted = projector, counted
        self.refined = refine(projector.mesh, rooms)
        self.mesh = self.refined.mesh
        self.graph, self.part_of = link(self.mesh), self.mesh.parts()
        sampled = self._sampled(self.refined.adopt(places))
        if not sampled.all():
            bare = self.areas[~sampled[self.part_of[self.mesh.faces[:, 0]]]].sum()
            text = (
                "{bare:,} of the surface's {parts:,} connected parts, with "
                "{percent:.3g} % of its area, hold no sample and are NaN."
            )
            counts = {"bare": int((~sampled).sum()), "parts": len(sampled)}
            percent = float(100 * bare / self.areas.sum())
            self.notes.append(Caution("bare-parts", text, **counts, percent=percent))
        # `fit` asks for these places next.
        self._located: tuple[Floats, Floats] | None = (points, places)

    def _in_space(self, points: Floats) -> Floats:
        result = np.zeros((len(points), 3))
        result[:, : len(self._scales)] = points * self._scales
        return result

    @cached_property
    def areas(self) -> Floats:
        return self.mesh.areas() * self._counted[self.refined.origins]

    def _sampled(self, places: Floats) -> Bools:
        return np.bincount(self.parts(places), minlength=self.part_of.max() + 1) > 0

    def parts(self, places: Floats) -> Ints:
        """The connected part of each place."""
        return self.part_of[self.mesh.faces[places[:, FACE].astype(np.intp), 0]]

    def locate(self, points: Floats) -> Floats:
        points, known, self._located = self._in_space(points), self._located, None
        if known is not None and np.array_equal(known[0], points):
            return known[1]
        return self.refined.adopt(self._projector.places(points))

    def user_gradients(self, places: Floats, gradients: Floats) -> Floats:
        normals, width = places[:, None, NORMAL : NORMAL + 3], len(self._scales)
        gradients = gradients - (gradients * normals).sum(axis=2, keepdims=True) * normals
        if width < 3 or (self._scales == 1).all():
            return gradients[:, :, :width] * self._scales
        gradients, normals = gradients * self._scales, normals * self._scales
        across = (gradients * normals).sum(axis=2) / (normals * normals).sum(axis=2)
        return gradients - across[:, :, None] * normals

    def tangents(self, places: Floats) -> Floats:
        normals = places[:, NORMAL : NORMAL + 3]
        first = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])
        first /= np.linalg.norm(first, axis=1, keepdims=True)
        return np.stack([first, np.cross(normals, first)], axis=1)

    def index(self, places: Floats) -> Index:
        return MeshIndex(self.mesh, self.graph, places)

    def supported(self, samples: Samples, places: Floats) -> Bools:
        held = samples.cached("parts", lambda: self._sampled(samples.places))[self.parts(places)]
        off = places[:, OFF]
        supported = held & (off <= _NEAR_EDGES * places[:, EDGE])
        if len(rest := np.flatnonzero(held & ~supported)):
            rest = rest[off[rest] <= _FARTHEST * diameter(self.mesh.vertices)]
        if len(rest):
            supported[rest] = samples.near(places[rest], off[rest])
        return supported

    def probes(self, samples: Samples, count: int) -> Floats:
        """A field is wanted at the vertices, so each face counts alike."""
        faces = np.flatnonzero(self._sampled(samples.places)[self.part_of[self.mesh.faces[:, 0]]])
        return on_faces(self.mesh, np.random.default_rng(0).choice(faces, count), _pieces(1))

    def measures(self, samples: Samples) -> Floats:
        """Vertex areas if every vertex is a sample; else the area that is nearest to each."""
        return samples.cached("measures", lambda: self._measure(samples))

    def _measure(self, samples: Samples) -> Floats:
        given = self._projector.mesh
        if len(samples) == len(given.vertices):
            places = self._projector.places(np.ascontiguousarray(samples.coordinates))
            vertices = anchors(given, places)
            at_vertices = (places[:, SHARES : SHARES + 3].max(axis=1) > 0.99).all()
            if at_vertices and np.bincount(vertices).max() == 1:
                thirds = (given.areas() * self._counted / 3).repeat(3)
                return np.bincount(given.faces.ravel(), thirds)[vertices].astype(np.float64)
        return cell_areas(self.mesh, self.areas, samples)


def cell_areas(mesh: Mesh, areas: Floats, samples: Samples) -> Floats:
    """How much of the faces' `areas` is nearest to each sample."""
    count = np.clip(_USUAL_POINTS, _FEWEST_PER_CELL * len(samples), _PER_CELL * len(samples))
    shares, index = _pieces(count / len(areas)), samples.index
    pieces, cells = areas / len(shares), np.zeros(len(samples) + 1)
    step = 1 + _USUAL_POINTS // len(shares)
    for start in range(0, len(pieces), step):
        faces = np.arange(start, min(start + step, len(pieces)))
        nearest = index.query(on_faces(mesh, faces, shares), 1)[1][:, 0]
        cells += np.bincount(nearest + 1, pieces[faces].repeat(len(shares)), len(cells))
    # A cell may be too small to catch a point, or lie on faces without area.
    smallest = pieces[samples.places[:, FACE].astype(np.intp)] / 4 + 1e-9 * pieces.mean()
    return np.where(cells[1:] > 0, cells[1:], smallest)


def _pieces(count: float) -> Floats:
    """The barycentric centres of at least `count` equal pieces of a triangle."""
    cuts = max(1, int(np.ceil(count**0.5)))
    steps = np.argwhere(np.add.outer(np.arange(cuts), np.arange(cuts)) < cuts)
    centres = np.vstack([steps + 1 / 3, steps[steps.sum(axis=1) < cuts - 1] + 2 / 3]) / cuts
    return np.column_stack([1 - centres.sum(axis=1), centres])
