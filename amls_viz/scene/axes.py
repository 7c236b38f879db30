"""A floor grid labelled in true coordinates, on the sides that face the camera."""

from typing import Any

import numpy as np
import pyvista as pv

from amls_viz.core.arrays import Floats
from amls_viz.scene import actors
from amls_viz.scene.camera import corners, pixel_ratio, project
from amls_viz.scene.colors import round_ticks, tick_labels
from amls_viz.scene.palette import Palette
from amls_viz.scene.transform import ViewTransform

_GAP, _SHORTEST = 7.0, 24.0  # Points, by eye: from an axis to its labels; the least axis with any.


class Axes:
    def __init__(
        self, transform: ViewTransform, box: Floats, names: tuple[str, ...], palette: Palette
    ) -> None:
        self._box = box
        world = transform.to_world(box)
        self._ticks: list[Floats] = []
        self._labels: list[list[Any]] = []
        for axis, (low, high) in enumerate(world.T):
            count = int(np.clip(12 * (box[1, axis] - box[0, axis]), 3, 6))
            ticks = round_ticks(low, high, count) if high > low else np.empty(0)
            self._ticks.append((ticks - transform.origin[axis]) * transform.scale[axis])
            self._labels.append([actors.text(x, palette.muted, 11) for x in tick_labels(ticks)])
        self._titles = [actors.text(name, palette.text, 12) for name in names]
        self._post = actors.lines(pv.Line((0, 0, box[0, 2]), (0, 0, box[1, 2])), palette.line)
        floor = actors.lines(self._floor(), palette.line)
        self._texts = [*self._titles, *(label for row in self._labels for label in row)]
        self.actors = [floor, self._post, *self._texts]

    def arrange(self, renderer: Any, taken: list[Floats]) -> None:
        """Place the labels for this camera; leave out those that would touch what is `taken`."""
        for label in self._texts:
            label.SetVisibility(False)
        feet = corners(self._box)[::2]
        pixels = project(renderer, feet)
        if np.isnan(pixels).any():
            return
        middle = pixels.mean(axis=0)
        for axis, sides in enumerate((((0, 2), (1, 3)), ((0, 1), (2, 3)))):
            # The lower side on the screen, or the left one where the two are level.
            side = min(sides, key=lambda ends: pixels[list(ends)].sum(axis=0) @ (0.02, 1))
            self._label_edge(renderer, axis, feet[side[0]], middle, taken)
        foot = feet[pixels[:, 0].argmin()]
        self._post.SetPosition(foot[0], foot[1], 0)
        self._label_edge(renderer, 2, foot, middle, taken)

    def _floor(self) -> pv.PolyData:
        segments = []
        for axis in (0, 1):
            for place in (*self._box[:, axis], *self._ticks[axis]):
                ends = self._box.copy()
                ends[:, axis], ends[:, 2] = place, self._box[0, 2]
                segments.append(ends)
        return pv.line_segments_from_points(np.concatenate(segments))

    def _label_edge(
        self, renderer: Any, axis: int, start: Floats, middle: Floats, taken: list[Floats]
    ) -> None:
        ratio = pixel_ratio(renderer)
        places = np.tile(start, (2 + len(self._ticks[axis]), 1))
        places[:, axis] = *self._box[:, axis], *self._ticks[axis]
        first, last, *spots = project(renderer, places)
        length = np.linalg.norm(last - first)
        if not length > _SHORTEST * ratio:
            return
        outward = (last - first)[::-1] * (1, -1) / length
        outward *= 1 if outward @ (first - middle) > 0 else -1
        depths = [
            _place(renderer, label, spot + _GAP * ratio * outward, outward, taken)
            for label, spot in zip(self._labels[axis], spots, strict=True)
        ]
        if axis == 2:
            up = np.array([0.0, 1.0])
            _place(renderer, self._titles[2], last + 1.5 * _GAP * ratio * up, up, taken)
        else:
            spot = (first + last) / 2 + (max(depths, default=0) + 2 * _GAP * ratio) * outward
            _place(renderer, self._titles[axis], spot, outward, taken, _GAP * ratio)


def _place(
    renderer: Any, label: Any, spot: Floats, outward: Floats, taken: list[Floats], give: float = 0
) -> float:
    """Show `label` just beyond `spot` if there is room, and return its depth that way.

    It may `give` by so many pixels to stay in the view.
    """
    measured = [0.0, 0.0]
    label.GetSize(renderer, measured)
    half = np.array(measured) / 2
    center = spot + half * (2 * outward).clip(-1, 1)
    center += (center.clip(half + 1, renderer.GetSize() - half - 1) - center).clip(-give, give)
    area = np.array([center - half, center + half])
    inside = (area[0] >= 0).all() and (area[1] <= renderer.GetSize()).all()
    apart = np.array([6.0, 2.0]) * pixel_ratio(renderer)
    if not inside or any(
        ((area[0] < at[1] + apart) & (at[0] - apart < area[1])).all() for at in taken
    ):
        return 0.0
    taken.append(area)
    label.SetPosition(*area[0].round())
    label.SetVisibility(True)
    return float((center - spot) @ outward + half @ np.abs(outward))
