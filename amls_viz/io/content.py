"""Values and where they are, in plain arrays. VTK loads only for a mesh, or when asked for."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.grid import Grid, lattice_points
from amls_viz.io.table import Columns


class Classes(NamedTuple):
    """What the numbers in an array of labels stand for."""

    names: dict[float, str]
    is_text: bool
    probability: str | None
    """The array that holds each label's."""


@dataclass(frozen=True)
class Content:
    """What `write` puts in a file, and what a `Dataset` or a result becomes for VTK."""

    positions: Grid | Floats | None
    """A grid's nodes, x fastest, or (N, 2) or (N, 3) points. A mesh has its own."""
    arrays: Columns
    """(N,) or (N, k); text is an array of objects."""
    mesh: Any = None
    """A vtkDataSet, whose own arrays are kept."""
    active: tuple[str, ...] = ()
    """The arrays that VTK is to take for its scalars, vectors or tensors."""
    classes: dict[str, Classes] = field(default_factory=dict)
    """For each array of labels."""

    @classmethod
    def of(cls, data: Any) -> "Content":
        """`data` is a vtkDataSet, or content already."""
        return data if isinstance(data, Content) else cls(None, {}, data)

    @property
    def kind(self) -> str:
        """One of the keys of `WRITABLE`."""
        if (mesh := self.mesh) is None:
            if not isinstance(self.positions, Grid):
                return "points"
            return "grid" if self.positions.shape[2:] in ((), (1,)) else "volume"
        if mesh.IsA("vtkImageData"):
            return "grid" if mesh.GetDimensions()[2] == 1 else "volume"
        if mesh.IsA("vtkStructuredGrid") or mesh.IsA("vtkRectilinearGrid"):
            return "patch"
        bare = mesh.IsA("vtkPolyData") and mesh.GetNumberOfCells() == mesh.GetNumberOfVerts()
        return "points" if bare else "mesh"

    @property
    def has_cell_values(self) -> bool:
        return self.mesh is not None and self.mesh.GetCellData().GetNumberOfArrays() > 0

    def points(self) -> Floats:
        """(N, 3)."""
        if self.mesh is not None:
            return _convert().points_of(self.mesh)  # type: ignore[no-any-return]
        at: Any = self.positions
        points = lattice_points(at.axes()[::-1])[:, ::-1] if isinstance(at, Grid) else at
        return np.pad(np.asarray(points, np.float64), ((0, 0), (0, 3 - np.shape(points)[1])))

    def raster(self) -> Grid:
        """The two axes of content of the kind "grid"."""
        return self.lattice(2)

    def lattice(self, axes: int | None = None) -> Grid:
        """The axes of content of the kind "grid" or "volume"."""
        at: Any = self.positions if self.mesh is None else _convert().grid_of(self.mesh)
        axes = axes or 2 + (self.kind == "volume")
        return Grid(at.origin[:axes], at.spacing[:axes], at.shape[:axes])

    def point_arrays(self) -> Columns:
        own = {} if self.mesh is None else _convert().arrays_of(self.mesh.GetPointData())
        return {**own, **self.arrays}

    def to_vtk(self) -> Any:
        """A new vtkDataSet that shares the arrays."""
        from amls_viz.vtk_common.blocks import activate

        convert = _convert()
        if self.mesh is not None:
            data = self.mesh.NewInstance()
            data.ShallowCopy(self.mesh)
        else:
            make = convert.image if isinstance(self.positions, Grid) else convert.cloud
            data = make(self.positions)
        for name, values in self.arrays.items():
            data.GetPointData().AddArray(convert.to_array(name, values))
        for name in self.active:
            activate([data], name)
        return data


def _convert() -> Any:
    from amls_viz.vtk_common import convert

    return convert
