"""A surface, along which distances are measured."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from amls_viz.core.arrays import Bools, Floats, as_floats
from amls_viz.core.domains.base import Domain
from amls_viz.core.domains.surface.chart import MeshChart
from amls_viz.core.domains.surface.cleaning import clean
from amls_viz.core.domains.surface.places import Projector
from amls_viz.core.domains.surface.polygons import triangles
from amls_viz.core.domains.surface.topology import Mesh
from amls_viz.core.errors import InputError
from amls_viz.core.old_pickles import surface_state


class Surface(Domain):
    """A mesh. Samples and targets are projected onto it, and nothing crosses a wall or a fold.

    Args:
        vertices: (V, 3), or (V, 2) for a region of the plane. Repeats are welded.
        faces: A row of vertex numbers for each triangle or polygon, or VTK's flat list in
            which each row follows its length.

    Examples:
        >>> ball = pv.Icosphere(nsub=3)
        >>> surface, sensors = av.Surface(ball.points, ball.faces), ball.points[::3]
        >>> field = av.fit(sensors, sensors[:, 2], "multilevel", domain=surface)
        >>> field([[0.8, 0, 0.6]]).round(1)
        array([0.6])
    """

    __module__ = "amls_viz"  # The name that pickles store.
    _rooms: Floats | None = None
    """Only from an old pickle: the `Rooms` by which its mesh was refined, in scaled units."""

    def __init__(self, vertices: ArrayLike, faces: Any) -> None:
        vertices, self._width = _vertices(vertices)
        mesh, self._notes = clean(vertices, triangles(faces, vertices))
        self._projector, self._counted = Projector.onto(mesh), np.ones(len(mesh.faces))

    @classmethod
    def from_cloud(cls, vertices: ArrayLike) -> Surface:
        """The surface that a scan samples, from its points' neighbours and estimated normals.

        Args:
            vertices: (V, 3), the points of the scan.

        Returns:
            A `Surface`, to pass to `fit` as `domain`.

        Examples:
            >>> scan = pv.Icosphere(nsub=3).points
            >>> area = av.integration_weights(scan, av.Surface.from_cloud(scan)).sum()
            >>> print(round(area / np.pi))
            4
        """
        from amls_viz.core.domains.surface.cloud import triangulate

        surface = cls.__new__(cls)
        vertices, surface._width = _vertices(vertices)
        mesh, normals, surface._counted = triangulate(vertices)
        surface._projector, surface._notes = Projector.onto(mesh, normals), []
        return surface

    def __getstate__(self) -> dict[str, Any]:
        mesh = {"vertices": self._mesh.vertices, "faces": self._mesh.faces}
        scan = {"normals": self._projector.normals, "counted": self._counted}
        notes = [*map(str, self._notes)]
        return {**mesh, **scan, "width": self._width, "notes": notes, "rooms": self._rooms}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = surface_state(state)
        mesh = Mesh.of(state["vertices"], state["faces"])
        self._projector, self._counted = Projector.onto(mesh, state["normals"]), state["counted"]
        self._width, self._notes, self._rooms = state["width"], state["notes"], state.get("rooms")

    def __repr__(self) -> str:
        vertices, faces = len(self._mesh.vertices), len(self._mesh.faces)
        return f"<Surface of {vertices:,} vertices and {faces:,} triangles>"

    @property
    def _mesh(self) -> Mesh:
        return self._projector.mesh

    def _chart(self, points: Floats, used: Bools, axis_scales: Floats | None) -> MeshChart:
        if points.shape[1] != self._width:
            raise InputError(
                f"The points have shape {points.shape}, but must be (N, {self._width}), like the "
                "surface's vertices. Give their positions in the same coordinates."
            )
        projector, scales = self._projector, np.ones(self._width)
        if axis_scales is not None and (axis_scales != 1).any():
            scales, factors = axis_scales, np.append(axis_scales, 1.0)[:3]
            normals = projector.normals / factors
            normals /= np.linalg.norm(normals, axis=1, keepdims=True)
            mesh = self._mesh._replace(vertices=self._mesh.vertices * factors)
            projector = Projector.onto(mesh, normals)
        chart = MeshChart(projector, self._counted, scales, points[used], self._rooms)
        chart.notes = [*self._notes, *chart.notes]
        return chart


def _vertices(given: ArrayLike) -> tuple[Floats, int]:
    """A copy in three dimensions, and how many were given."""
    vertices = as_floats(given, "The vertices")
    if vertices.ndim != 2 or vertices.shape[1] not in (2, 3) or len(vertices) < 3:
        raise InputError(
            f"The vertices have shape {vertices.shape}, but must be (V, 3) or (V, 2), with V at "
            "least 3. Give one row a vertex, as np.column_stack([x, y, z]) does."
        )
    padded = np.zeros((len(vertices), 3))
    padded[:, : vertices.shape[1]] = vertices
    return padded, vertices.shape[1]
