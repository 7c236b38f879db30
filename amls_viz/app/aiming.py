"""What the mouse points at in the view."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from amls_viz.app.state.drawing import Handle
from amls_viz.app.state.shapes import Shape
from amls_viz.core.arrays import Floats
from amls_viz.scene.camera import pixel_ratio, project
from amls_viz.scene.draping import draped, draped_lines, place_seen
from amls_viz.scene.stage import Stage
from amls_viz.scene.subject import Subject

_REACH = 9  # Points on the screen, by feel.


@dataclass(frozen=True, eq=False)
class Aim:
    """A pixel of the whole stage. Its panes share a size and a camera, so any renderer serves."""

    subject: Subject
    stage: Stage
    renderer: Any
    stretch: float
    pixel: Floats

    @property
    def eye(self) -> Floats:
        return self.subject.transform.stretched(self.stretch).to_world(self.stage.rig.eye)

    def picked(self) -> Floats | None:
        """The true place of what is drawn there."""
        spot = self.stage.pick(self.pixel)
        return None if spot is None else self.subject.transform.to_world(spot)

    def on_plane(self) -> Floats | None:
        """True x and y, even where nothing is drawn."""
        pixel = self.stage.from_middle(self.pixel)
        return place_seen(self.subject, self.renderer, pixel, self.stretch)

    def followed(self) -> Floats | None:
        """As `picked`, but on a relief it is quick enough for a drag, and crosses gaps."""
        if self.subject.relief is None:
            return self.picked()
        if (place := self.on_plane()) is None:
            return None
        return self.subject.transform.to_world(draped(self.subject, place[None])[0])

    def nearest(self, spots: Floats) -> int | None:
        """Which of these points in view coordinates is within reach."""
        return self._within_reach(np.linalg.norm(self._offsets(spots), axis=1))

    def handle(self, handles: Sequence[Handle]) -> Handle | None:
        places = np.reshape([handle.place for handle in handles], (-1, 2))
        found = self.nearest(draped(self.subject, places)) if handles else None
        return None if found is None else handles[found]

    def edge(self, shapes: Sequence[Shape]) -> Shape | None:
        """The shape whose line is within reach."""
        found = self._within_reach(np.array([*map(self._distance, shapes)]))
        return None if found is None else shapes[found]

    def _distance(self, shape: Shape) -> float:
        line = self._offsets(draped_lines(self.subject, shape.lines))
        starts, steps = line[:-1], np.diff(line, axis=0)
        shares = -(starts * steps).sum(axis=1) / np.maximum(np.square(steps).sum(axis=1), 1e-12)
        closest = starts + shares.clip(0, 1)[:, None] * steps
        return float(np.fmin.reduce(np.linalg.norm(closest, axis=1)))

    def _offsets(self, spots: Floats) -> Floats:
        """In pixels, from the mouse."""
        pixels = project(self.renderer, spots * (1, 1, self.stretch))
        return pixels - np.array(self.renderer.GetSize()) / 2 - self.stage.from_middle(self.pixel)

    def _within_reach(self, distances: Floats) -> int | None:
        near = distances <= _REACH * pixel_ratio(self.renderer)
        return int(np.nanargmin(distances)) if near.any() else None
