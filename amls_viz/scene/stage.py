"""One or two panes that share a camera, in the window or off screen."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyvista as pv
from matplotlib.colors import to_rgb
from vtkmodules.vtkRenderingCore import vtkCellPicker

from amls_viz.core.arrays import Floats
from amls_viz.scene.camera import FROM_ABOVE, FROM_ASIDE, Rig, Viewpoint
from amls_viz.scene.look import Look
from amls_viz.scene.painter import Marks, Painter
from amls_viz.scene.palette import PALETTES
from amls_viz.scene.pane import Pane

PLOTTER_OPTIONS = {"shape": (1, 2), "border": False, "lighting": "none"}
"""What a stage needs of its plotter."""


class Stage:
    def __init__(self, plotter: Any) -> None:
        self._painters = [Painter(renderer) for renderer in plotter.renderers]
        first, second = plotter.renderers
        second.SetActiveCamera(first.GetActiveCamera())
        self.rig = Rig(first)
        self._viewpoint = Viewpoint()
        self._box: Floats | None = None
        self._whole: Floats | None = None
        self._kind, self._look, self._count = "", Look(), 0
        self._observers = [
            painter.renderer.AddObserver("StartEvent", self._before_render)
            for painter in self._painters
        ]

    def show(self, panes: Sequence[Pane], look: Look, marks: Marks | None = None) -> None:
        self._look, self._count = look, max(len(panes), 1)
        for i, painter in enumerate(self._painters):
            painter.renderer.SetDraw(i < self._count)
            painter.renderer.SetViewport(
                min(i / self._count, 0.5), 0, min((i + 1) / self._count, 1), 1
            )
            painter.renderer.SetBackground(*to_rgb(PALETTES[look.theme].canvas))
            if i < len(panes):
                painter.draw(panes[i], look, marks)
            else:
                painter.clear()
        self._box = panes[0].layer.subject.box if panes else None
        if panes and (kind := panes[0].layer.subject.kind) != self._kind:
            self._kind = kind
            for painter in self._painters:
                _light(painter.renderer, kind == "relief")

    def look_from(self, viewpoint: Viewpoint) -> None:
        """Leave the camera's pose with the last viewpoint, and take up that of this one."""
        if viewpoint is self._viewpoint:
            return
        self._viewpoint.pose, self._viewpoint = self.rig.pose, viewpoint
        self.reset_view()
        if viewpoint.pose is not None:
            self.rig.pose = viewpoint.pose

    def reset_view(self, overhead: bool | None = None) -> None:
        """Show everything, from the usual corner or as a map; by default, a map if it is flat."""
        overhead = self._look.is_flat if overhead is None else overhead
        sides = np.ones(3) if self._box is None else np.ptp(self._box, axis=0)
        flat = self._kind == "relief" or sides[2] < sides[:2].min() / 4
        self.rig.turn_to(*((0, 90) if overhead else FROM_ABOVE if flat else FROM_ASIDE))
        self.rig.shows_all, self._whole = True, self._box

    def pick(self, pixel: Floats) -> Floats | None:
        """What is drawn at a pixel of the whole stage, in view coordinates before stretching."""
        painter = self._painter_at(pixel)
        picker = vtkCellPicker()
        picker.PickFromListOn()
        solids = painter.solids()
        # Faces first and exactly; dots only where the click missed them.
        for dotted, tolerance in ((False, 1e-6), (True, 0.006)):
            picker.InitializePickList()
            for actor in solids:
                if bool(actor.GetMapper().GetInput().GetNumberOfVerts()) == dotted:
                    picker.AddPickList(actor)
            picker.SetTolerance(tolerance)
            if picker.Pick(*pixel, 0, painter.renderer):
                point = np.array(picker.GetPickPosition()) / (1, 1, self._look.exaggeration)
                return (
                    np.array(picker.GetDataSet().GetPoint(picker.GetPointId())) if dotted else point
                )
        return None

    def from_middle(self, pixel: Floats) -> Floats:
        """A pixel of the whole stage, counted from the middle of its pane."""
        return pixel - np.array(self._painter_at(pixel).renderer.GetCenter())

    def close(self) -> None:
        for painter, observer in zip(self._painters, self._observers, strict=True):
            painter.renderer.RemoveObserver(observer)
            painter.clear()
        self._painters, self._observers = [], []
        del self.rig

    def _painter_at(self, pixel: Floats) -> Painter:
        return self._painters[
            int(self._count > 1 and pixel[0] > self._painters[0].renderer.GetSize()[0])
        ]

    def _before_render(self, renderer: Any, _: str) -> None:
        if self._box is None:
            return
        stretch = (1, 1, self._look.exaggeration)
        if self.rig.shows_all and self._whole is not None:
            self.rig.show_whole(self._whole * stretch)
        room = self._box * stretch + np.array([[-0.3], [0.3]])
        renderer.ResetCameraClippingRange(*room.T.ravel())
        next(painter for painter in self._painters if painter.renderer is renderer).arrange()


def _light(renderer: Any, outdoors: bool) -> None:
    """A landscape is lit from the north-west, as maps are; anything else from the viewer's side."""
    renderer.RemoveAllLights()
    if outdoors:
        lights = [
            pv.Light(position=(-1, 0.7, 1.25), intensity=0.95),
            pv.Light(light_type="headlight", intensity=0.28),
        ]
    else:
        lights = [
            pv.Light(position=(-0.5, 0.7, 1), light_type="camera light", intensity=0.75),
            pv.Light(position=(0.8, -0.3, 0.6), light_type="camera light", intensity=0.2),
            pv.Light(light_type="headlight", intensity=0.2),
        ]
    for light in lights:
        renderer.AddLight(light)
