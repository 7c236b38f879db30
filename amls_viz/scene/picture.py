"""A result as a picture: its value beside its error."""

from collections.abc import Sequence
from pathlib import Path

import pyvista as pv
from matplotlib.image import imsave
from vtkmodules.vtkCommonCore import vtkObject

from amls_viz import io
from amls_viz.jobs import Result
from amls_viz.scene import opengl
from amls_viz.scene.flat import save_flat
from amls_viz.scene.look import first_look
from amls_viz.scene.overlays import Layer, chance_layer, error_layer, value_layer
from amls_viz.scene.painter import Pane
from amls_viz.scene.stage import PLOTTER_OPTIONS, Stage
from amls_viz.scene.subject import Subject

_PANE = (900, 720)


def save_picture(result: Result, path: str | Path) -> None:
    """A PNG of the first field. It needs no display, and is flat where there is no OpenGL."""
    io.check_output(path, "file", result.recipe.inputs)
    subject = Subject(result)
    layers = [value_layer(subject)]
    if result.recipe.error and not result.recipe.conserve:  # Moved loads have no band.
        layers.append(error_layer(subject))
    if result.recipe.exceeds and subject.is_ordered and result.values(subject.name).ndim == 1:
        layers[1:] = [chance_layer(subject, result.recipe.exceeds[0])]
    with io.atomic(path) as draft:
        save = _save_lit if opengl.can_draw() else save_flat
        save(layers, draft, (_PANE[0] * len(layers), _PANE[1]))


def _save_lit(layers: Sequence[Layer], path: Path, size: tuple[int, int]) -> None:
    warned = vtkObject.GetGlobalWarningDisplay()
    vtkObject.GlobalWarningDisplayOff()  # VTK complains of each backend that it tries in vain.
    try:
        plotter = pv.Plotter(off_screen=True, window_size=list(size), **PLOTTER_OPTIONS)
        stage = Stage(plotter)
        try:
            plotter.render_window.SetDPI(90)
            panes = [Pane(layer, layer.scale, layer.title) for layer in layers]
            stage.show(panes, first_look(layers[0].subject))
            stage.reset_view()
            pixels = plotter.screenshot(return_img=True)
        finally:
            stage.close()
            plotter.close()
    finally:
        vtkObject.SetGlobalWarningDisplay(warned)
    imsave(path, pixels, format="png")
