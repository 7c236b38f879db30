"""A camera that keeps z up: framing, orbiting, panning and zooming."""

import itertools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats

FROM_ABOVE, FROM_ASIDE = (-20.0, 42.0), (-32.0, 26.0)
"""Degrees east of south, and above the horizon."""
_STEEPEST = 89.99  # At 90 degrees, which way is up would be undefined.
_DEGREES_A_HEIGHT = 200.0  # The turn for a drag over the whole view, by feel.
# Left, right, bottom and top, in points: room for the axes' labels and the colour bar.
_MARGINS = np.array([66.0, 22.0, 46.0, 86.0])


def corners(box: Floats) -> Floats:
    """(8, 3), of a (2, 3) box."""
    return np.array(list(itertools.product(*box.T)))


def pixel_ratio(renderer: Any) -> float:
    return float(renderer.GetRenderWindow().GetDPI() / 72)


def project(renderer: Any, points: Floats) -> Floats:
    """Pixels from the renderer's lower left corner, (M, 2); NaN behind the camera."""
    size = np.maximum(renderer.GetSize(), 1)
    camera = renderer.GetActiveCamera()
    matrix = camera.GetCompositeProjectionTransformMatrix(size[0] / size[1], -1, 1)
    clip = np.c_[points, np.ones(len(points))] @ np.reshape(matrix.GetData(), (4, 4)).T
    return (clip[:, :2] / np.where(clip[:, 3:] > 0, clip[:, 3:], np.nan) + 1) / 2 * size


class Pose(NamedTuple):
    azimuth: float
    elevation: float
    focus: Floats
    distance: float
    shows_all: bool


@dataclass(eq=False)
class Viewpoint:
    """Keeps the camera's pose for one scene while another is shown."""

    pose: Pose | None = None


class Rig:
    """Moves the camera of `renderer`. Screen distances are in its pixels, with y up."""

    def __init__(self, renderer: Any) -> None:
        self._renderer, self._camera = renderer, renderer.GetActiveCamera()
        self._camera.SetViewAngle(24)
        self.azimuth, self.elevation = FROM_ABOVE
        self.focus, self.distance = np.zeros(3), 3.0
        self.shows_all = True
        """The user has not moved the camera, so it may follow the size of the view."""
        self._apply()

    @property
    def pose(self) -> Pose:
        return Pose(self.azimuth, self.elevation, self.focus, self.distance, self.shows_all)

    @pose.setter
    def pose(self, pose: Pose) -> None:
        self.azimuth, self.elevation, self.focus, self.distance, self.shows_all = pose
        self._apply()

    @property
    def overhead(self) -> bool:
        """Straight down and without perspective, like a map."""
        return self.elevation >= _STEEPEST

    @property
    def eye(self) -> Floats:
        """Where the lines of sight meet; far away for a map."""
        return self.focus + self._directions()[2] * (1e4 if self.overhead else self.distance)

    def turn_to(self, azimuth: float, elevation: float) -> None:
        self.azimuth, self.elevation = azimuth, float(np.clip(elevation, -89.0, _STEEPEST))
        self._apply()

    def show_whole(self, box: Floats) -> None:
        """Come as close as shows all of `box`."""
        size = np.maximum(self._renderer.GetSize(), 1)
        margins = np.minimum(_MARGINS * pixel_ratio(self._renderer), size.repeat(2) / 4)
        low, high = margins[::2], size - margins[1::2]
        self.focus = box.mean(axis=0)
        self.distance = 3 * (float(np.linalg.norm(box[1] - box[0])) or 1.0)
        for _ in range(8):
            self._apply()
            pixels = project(self._renderer, corners(box))
            least, most = pixels.min(axis=0), pixels.max(axis=0)
            self._shift((low + high - least - most) / 2)
            self.distance *= (float(((most - least) / (high - low)).max()) or 1.0) ** 0.85
        self.shows_all = True
        self._apply()

    def orbit(self, drag: Floats) -> None:
        across, up = drag * _DEGREES_A_HEIGHT / self._renderer.GetSize()[1]
        self.shows_all = False
        self.turn_to(self.azimuth - across, min(self.elevation - up, 89.0))

    def pan(self, drag: Floats) -> None:
        self.shows_all = False
        self._shift(drag)
        self._apply()

    def zoom(self, factor: float, toward: Floats) -> None:
        """Come `factor` times closer, keeping still what is `toward` pixels from the middle."""
        factor = self.distance / float(np.clip(self.distance / factor, 1e-4, 100))
        self.distance /= factor
        self.pan(toward * (1 - factor))

    def move_to(self, focus: Floats, distance: float) -> None:
        self.focus, self.distance, self.shows_all = focus, distance, False
        self._apply()

    def _half_height(self) -> float:
        return float(self.distance * np.tan(np.radians(self._camera.GetViewAngle() / 2)))

    def _directions(self) -> tuple[Floats, Floats, Floats]:
        """To the right, up, and from the focus to the eye."""
        turn, tilt = np.radians([self.azimuth, self.elevation])
        right = np.array([np.cos(turn), np.sin(turn), 0])
        back = np.array([np.sin(turn) * np.cos(tilt), -np.cos(turn) * np.cos(tilt), np.sin(tilt)])
        return right, np.cross(back, right), back

    def _shift(self, drag: Floats) -> None:
        right, up, _ = self._directions()
        pixel = 2 * self._half_height() / max(self._renderer.GetSize()[1], 1)
        self.focus = self.focus - pixel * (drag[0] * right + drag[1] * up)

    def _apply(self) -> None:
        _, up, back = self._directions()
        self._camera.SetFocalPoint(*self.focus)
        self._camera.SetPosition(*(self.focus + self.distance * back))
        self._camera.SetViewUp(*up)
        self._camera.SetParallelProjection(self.overhead)
        self._camera.SetParallelScale(self._half_height())
