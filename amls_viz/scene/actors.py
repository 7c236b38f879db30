"""VTK actors for surfaces, lines, dots and text."""

from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pyvista as pv
from matplotlib.colors import to_rgb
from vtkmodules.vtkCommonCore import VTK_FONT_FILE, vtkLookupTable
from vtkmodules.vtkCommonDataModel import vtkPolyData
from vtkmodules.vtkRenderingCore import vtkActor, vtkPolyDataMapper, vtkTextActor, vtkTextRenderer

from amls_viz.core.arrays import Bools, Floats
from amls_viz.scene.colors import ColorScale

_FONT = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")


def surface(shape: pv.PolyData, color: str, shading: float = 1) -> Any:
    """With less `shading`, shape is harder to see and colours are easier to read; 0 is exact."""
    actor = _actor(shape, color)
    paint = actor.GetProperty()
    paint.SetAmbient(1 - 0.66 * shading)
    paint.SetDiffuse(0.74 * shading)
    paint.SetSpecular(0.06 * shading)
    paint.SetSpecularPower(20)
    actor.GetMapper().SetRelativeCoincidentTopologyPolygonOffsetParameters(1, 2)
    return actor


def lines(
    shape: pv.PolyData, color: str, width: float = 1, opacity: float = 1, lift: float = 0
) -> Any:
    actor = _actor(shape, color)
    if lift:
        bring_nearer(actor, lift)
    paint = actor.GetProperty()
    paint.SetLighting(False)
    paint.SetLineWidth(width)
    paint.SetOpacity(opacity)
    return actor


def dots(points: Floats, color: str, size: float, lift: float, hole: float = 0) -> Any:
    """Discs of `size` pixels, with a `hole` of that share; `lift` is as for `bring_nearer`."""
    actor = _actor(pv.PolyData(points.astype(np.float32)) if len(points) else pv.PolyData(), color)
    paint = actor.GetProperty()
    paint.SetLighting(False)
    paint.SetPointSize(size)
    if size > 3:
        out = "2.0 * length(gl_PointCoord - 0.5)"
        cut = f"if ({out} > 1.0 || {out} < {hole:.2f}) discard;\n//VTK::Color::Impl"
        shader = actor.GetShaderProperty()
        shader.AddFragmentShaderReplacement("//VTK::Color::Impl", True, cut, False)
    bring_nearer(actor, lift)
    return actor


def bring_nearer(actor: Any, depth: float) -> None:
    """So that the surface that it lies on does not hide half of it. The depth range is 2."""
    depth_now = "gl_Position.z / gl_Position.w"
    nearer = (
        "//VTK::PositionVC::Impl\n"
        f"if ({depth_now} > -1.0)\n"
        f"  gl_Position.z = max({depth_now} - {depth}, -0.9999) * gl_Position.w;"
    )
    shader = actor.GetShaderProperty()
    shader.AddVertexShaderReplacement("//VTK::PositionVC::Impl", True, nearer, False)


def flagged(actor: Any, flags: Bools, color: str, otherwise: str) -> Any:
    """`actor`, painted in one of two colours at each of its points."""
    colors = np.array([to_rgb(otherwise), to_rgb(color)])[flags.astype(int)] * 255
    mapper = actor.GetMapper()
    scalars = pv.convert_array(colors.astype(np.uint8), "color", deep=True)
    mapper.GetInput().GetPointData().SetScalars(scalars)
    mapper.ScalarVisibilityOn()
    return actor


def colored(
    actor: Any, values: Floats, scale: ColorScale, missing: str, by_cell: bool = False
) -> Any:
    """`actor`, painted by a value at each of its points, or else in each of its cells."""
    table = vtkLookupTable()
    table.SetTable(pv.convert_array(scale.colors(np.linspace(0, 1, 256), bytes=True), deep=True))
    table.SetNanColor(*to_rgb(missing), 1)
    mapper = actor.GetMapper()
    fractions = scale.fractions(values).clip(-1, 2).astype(np.float32)
    arrays = mapper.GetInput().GetCellData() if by_cell else mapper.GetInput().GetPointData()
    arrays.SetScalars(pv.convert_array(fractions, "color", deep=True))
    mapper.SetScalarModeToUseCellData() if by_cell else mapper.SetScalarModeToUsePointData()
    mapper.SetLookupTable(table)
    mapper.SetScalarRange(0, 1)
    smooth = scale.is_ordered and not by_cell and mapper.GetInput().GetNumberOfVerts() == 0
    mapper.SetInterpolateScalarsBeforeMapping(smooth)
    mapper.ScalarVisibilityOn()
    return actor


def text(words: str, color: str, size: int) -> Any:
    # Otherwise a name that holds $ or | would be read as a formula or a table.
    vtkTextRenderer.GetInstance().SetDefaultBackend(vtkTextRenderer.FreeType)
    actor = vtkTextActor()
    actor.SetInput(words)
    font = actor.GetTextProperty()
    font.SetFontFamily(VTK_FONT_FILE)
    font.SetFontFile(str(_FONT))
    font.SetFontSize(size)
    font.SetColor(*to_rgb(color))
    return actor


def _actor(shape: pv.PolyData, color: str) -> Any:
    own = vtkPolyData()
    own.ShallowCopy(shape)
    mapper = vtkPolyDataMapper()
    mapper.SetResolveCoincidentTopologyToPolygonOffset()
    mapper.SetInputData(own)
    mapper.ScalarVisibilityOff()
    actor = vtkActor()
    actor.SetMapper(mapper)
    actor.GetProperty().SetColor(*to_rgb(color))
    return actor
