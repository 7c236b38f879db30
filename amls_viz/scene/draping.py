"""Between the plane of a field and the view: shapes lie on a relief, or on top of anything else.

Unlike a pick, this goes on over gaps and beyond the edge, where an outline's corners often are.
"""

from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.figures import Figures
from amls_viz.scene.subject import Subject

_STEPS = 1000  # Along a line of sight, and again within the step that meets the ground.
_FARTHEST = 5  # In widths of the subject: a click near the horizon means no place.


def is_planar(subject: Subject) -> bool:
    recipe = subject.result.recipe
    return recipe.dims == 2 and recipe.domain != "surface" and subject.kind != "volume"


def draped(subject: Subject, places: Floats) -> Floats:
    """True x and y, (n, 2), in view coordinates."""
    return _on_ground(subject, subject.transform.to_view(np.pad(places, ((0, 0), (0, 1)))))


def draped_lines(subject: Subject, lines: list[Floats]) -> Floats:
    """They follow the ground between their corners, and NaN parts them."""
    fine = Figures(lines, []).moved(np.asarray).lines
    spots = draped(subject, np.vstack(fine))
    return np.insert(spots, np.cumsum([*map(len, fine)]), np.nan, axis=0)


def place_seen(subject: Subject, renderer: Any, pixel: Floats, stretch: float) -> Floats | None:
    """The true x and y at a pixel, which counts from the middle of the renderer."""
    near, far = _line_of_sight(renderer, pixel) / (1, 1, stretch)
    if far[2] == near[2]:
        return None
    levels = subject.box[:, 2] + (-1e-3, 1e-3)
    first, last = np.sort((levels - near[2]) / (far[2] - near[2]))
    if not renderer.GetActiveCamera().GetParallelProjection():
        first, last = max(first, 0), max(last, 0)  # Not what is behind the camera.
    for _ in range(2):
        shares = np.linspace(first, last, _STEPS)
        ray = near + shares[:, None] * (far - near)
        above = ray[:, 2] > _on_ground(subject, ray)[:, 2]
        if not (met := int(np.argmax(above != above[0]))):
            return None
        first, last = shares[met - 1], shares[met]
    if np.abs(ray[met, :2]).max() > _FARTHEST:
        return None
    return subject.transform.to_world(ray[met])[:2]


def _on_ground(subject: Subject, spots: Floats) -> Floats:
    if subject.relief:
        return subject.relief.drape(spots)[0]
    return np.c_[spots[:, :2], np.full(len(spots), subject.box[1, 2])]


def _line_of_sight(renderer: Any, pixel: Floats) -> Floats:
    """Where it meets the near and the far clipping plane, (2, 3)."""
    size = np.maximum(renderer.GetSize(), 1)
    camera = renderer.GetActiveCamera()
    matrix = camera.GetCompositeProjectionTransformMatrix(size[0] / size[1], -1, 1)
    clip = [[*(2 * pixel / size), depth, 1] for depth in (-1, 1)]
    ends = np.linalg.solve(np.reshape(matrix.GetData(), (4, 4)), np.transpose(clip)).T
    return np.asarray(ends[:, :3] / ends[:, 3:])
