"""Between true coordinates and those that are drawn."""

from dataclasses import dataclass

import numpy as np

from amls_viz.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class ViewTransform:
    """OpenGL draws in float32, so a scene is moved to the origin and scaled to about 1."""

    origin: Floats
    scale: Floats

    def to_view(self, points: Floats) -> Floats:
        return (points - self.origin) * self.scale

    def to_world(self, points: Floats) -> Floats:
        return points / self.scale + self.origin

    def stretched(self, exaggeration: float) -> "ViewTransform":
        return ViewTransform(self.origin, self.scale * np.array([1, 1, exaggeration]))
