"""Symmetric matrices that stretch space and keep volumes: anisotropy, as a change of distance."""

import numpy as np

from amls_viz.core.arrays import Floats

# Orthogonal, symmetric and without trace. The first two span the plane's.
_SHAPES = np.array(
    [
        [[1, 0, 0], [0, -1, 0], [0, 0, 0]],
        [[0, 1, 0], [1, 0, 0], [0, 0, 0]],
        np.diag([-1, -1, 2]) / 3**0.5,
        [[0, 0, 1], [0, 0, 0], [1, 0, 0]],
        [[0, 0, 0], [0, 0, 1], [0, 1, 0]],
    ]
)


def stretch_from(shape: Floats, width: int) -> Floats:
    """The matrix whose logarithm has these coordinates: two in the plane, and five in space."""
    logarithm = _SHAPES[: len(shape), :width, :width].T @ shape
    sizes, axes = np.linalg.eigh(logarithm)
    return np.asarray((axes * np.exp(sizes)) @ axes.T)


def symmetric(matrix: Floats, most: float = np.inf) -> Floats:
    """The stretch that measures as `matrix` does, but for a factor, and by `most` at most."""
    _, sizes, axes = np.linalg.svd(matrix)
    sizes = np.maximum(sizes, sizes[0] / most)
    return np.asarray((axes.T * (sizes / np.exp(np.log(sizes).mean()))) @ axes)


def whitening(points: Floats, most: float) -> Floats:
    """The stretch under which `points` spread alike in all directions."""
    _, sizes, axes = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    return symmetric(axes / np.maximum(sizes, sizes[0] / most)[:, None])


def shaped(numbers: tuple[float, ...] | None, shape: tuple[int, int]) -> Floats | None:
    """None too for numbers of another dimension, as when one component's samples are in line."""
    if numbers is None or np.size(numbers) != shape[0] * shape[1]:
        return None
    return np.reshape(numbers, shape)
