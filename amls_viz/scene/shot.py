"""A picture of a mesh, a volume or points, as the window would show them."""

from collections.abc import Sequence
from pathlib import Path

import pyvista as pv
from matplotlib.image import imsave
from vtkmodules.vtkCommonCore import vtkObject

from amls_viz.jobs import Result
from amls_viz.scene import opengl
from amls_viz.scene.flat import save_flat
from amls_viz.scene.look import first_look
from amls_viz.scene.overlays import Layer, chance_layer, error_layer, value_layer
from amls_viz.scene.pane import first_pane
from amls_viz.scene.stage import PLOTTER_OPTIONS, Stage
from amls_viz.scene.subject import Subject


def save_shot(result: Result, path: Path, pane: tuple[int, int]) -> None:
    """Flat where there is no OpenGL."""
    subject = Subject(result)
    layers = [value_layer(subject)]
    if result.recipe.error and not result.recipe.conserve:  # Moved loads have no band.
        layers.append(error_layer(subject))
    if result.recipe.exceeds and subject.is_ordered and result.values(subject.name).ndim == 1:
        layers[1:] = [chance_layer(subject, result.recipe.exceeds[0])]
    save = _save_lit if opengl.can_draw() else save_flat
    save(layers, path, (pane[0] * len(layers), pane[1]))


def _save_lit(layers: Sequence[Layer], path: Path, size: tuple[int, int]) -> None:
    warned = vtkObject.GetGlobalWarningDisplay()
    vtkObject.GlobalWarningDisplayOff()  # VTK complains of each backend that it tries in vain.
    try:
        plotter = pv.Plotter(off_screen=True, window_size=list(size), **PLOTTER_OPTIONS)
        stage = Stage(plotter)
        try:
            plotter.render_window.SetDPI(90)
            look = first_look(layers[0].subject)
            panes = [first_pane(layer, look) for layer in layers]
            stage.show(panes, look)
            stage.reset_view()
            pixels = plotter.screenshot(return_img=True)
        finally:
            stage.close()
            plotter.close()
    finally:
        vtkObject.SetGlobalWarningDisplay(warned)
    imsave(path, pixels, format="png")
