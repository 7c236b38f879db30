"""Arrows: a vector field itself, the way that an angle points, or the gradient of any other."""

from dataclasses import dataclass

import numpy as np

from amls_viz.core.arrays import Floats, Ints, finite_rows
from amls_viz.core.runtime.parallel import Progress
from amls_viz.scene import geometry
from amls_viz.scene.subject import Subject

_SPACING = {"relief": 1 / 26, "surface": 1 / 22, "volume": 1 / 11, "points": 1 / 24}


@dataclass(frozen=True, eq=False)
class Arrows:
    """Evenly spread, in view coordinates. The longest tenth are as long as their spacing."""

    tails: Floats
    vectors: Floats


def arrows_of(subject: Subject, progress: Progress = None) -> Arrows:
    rows = geometry.thinned(np.flatnonzero(np.isfinite(subject.values)), geometry.MOST_DOTS)
    points, spacing = subject.transform.to_view(subject.places[rows]), _SPACING[subject.kind]
    rows = rows[geometry.spread(points * (1, 1, subject.relief is None), spacing)]
    if not len(rows):
        return Arrows(np.empty((0, 3)), np.empty((0, 3)))
    vectors, tails = _vectors(subject, rows, progress), subject.spots(subject.places[rows])
    lengths = np.linalg.norm(vectors, axis=1)
    kept = finite_rows(vectors) & (lengths > 0)
    tails, vectors, lengths = tails[kept], vectors[kept], lengths[kept, None]
    if len(tails):
        vectors *= 0.9 * spacing / np.maximum(lengths, np.percentile(lengths, 90))
    if subject.relief:
        vectors = subject.relief.drape(tails + vectors)[0] - tails
        tails[:, 2] += spacing / 10
    return Arrows(tails, vectors)


def _vectors(subject: Subject, rows: Ints, progress: Progress) -> Floats:
    values = subject.array(subject.name)[rows]
    if subject.value_kind == "angle":  # Clockwise from north.
        radians = np.radians(subject.values[rows])
        return _padded(np.column_stack([np.sin(radians), np.cos(radians)]))
    if values.ndim == 2 and values.shape[1] in (2, 3) and subject.component is None:
        return _padded(values) * (1, 1, subject.relief is None)
    gradients = subject.result.probe(subject.name, subject.places[rows], progress)[2]
    if values.ndim == 2 and subject.component is None:
        gradients = np.einsum("mk,mks->ms", values, gradients) / subject.values[rows, None]
    elif values.ndim == 2:
        gradients = gradients[:, subject.component]
    return _padded(gradients) / subject.transform.scale


def _padded(vectors: Floats) -> Floats:
    return np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1])))
