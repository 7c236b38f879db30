"""A file's dataset as the pipeline's data, and back."""

from dataclasses import replace
from typing import Any

from amls_viz import io, pipeline
from amls_viz.core.arrays import Floats
from amls_viz.core.names import listed
from amls_viz.core.notes import Note, Use


def data_of(source: io.Dataset, name: str = "The file") -> pipeline.Data:
    """It shares the arrays. VTK loads only for a mesh, which it has read already."""
    mesh = None
    if not source.raster and source.mesh is not None:
        from amls_viz.vtk_common.mesh import Blocks

        mesh = Blocks([source.mesh])
    facts = pipeline.Facts(
        name=name,
        axis_names=source.axis_names,
        crs=source.crs,
        raster=source.raster,
        measured=source.measured,
        default_field=source.default_field,
        height_name=source.height_name,
        label_names=source.label_names,
        is_ground=bool(source.classes or source.geographic),
        unmeasured=_unmeasured(source),
    )
    return pipeline.Data(source.points, source.fields, source.cell_fields, mesh, facts)


def moved(source: io.Dataset, points: Floats) -> io.Dataset:
    """The same rows and cells at other points. A raster becomes a structured mesh."""
    if points is source.points:
        return source
    fields, mesh = dict(source.fields), None
    if source.height_name and points.shape[1] == 3:
        fields[source.height_name] = points[:, 2].copy()
    if source.has_cells:
        from amls_viz.vtk_common.convert import shallow_copy, to_points
        from amls_viz.vtk_common.recast import as_structured

        mesh = as_structured(shallow_copy(source.mesh))
        mesh.SetPoints(to_points(points))
    return replace(source, points=points, fields=fields, mesh=mesh, raster=None)


def vtk_of(source: io.Dataset, data: pipeline.Data) -> Any:
    """`data`, which came from `source`, as a vtkDataSet."""
    arrays = {"fields": dict(data.columns), "cell_fields": dict(data.cell_columns)}
    return replace(moved(source, data.points), **arrays).to_vtk()  # type: ignore[arg-type]


def _unmeasured(source: io.Dataset) -> Note:
    reasons = {f"reason{i}": reason for i, reason in enumerate(source.spoiled.values())}
    text = "".join(f"{{{key}}} " for key in reasons)
    text += "Name one of {labels} with {cure}. " * bool(source.labels)
    text += "`amls-viz info` shows how it is read."
    return Note("unmeasured", text, labels=listed(source.labels), cure=Use("fields"), **reasons)
