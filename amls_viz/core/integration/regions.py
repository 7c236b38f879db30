"""The flat regions that can be integrated over."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from amls_viz.core.arrays import Floats, as_floats
from amls_viz.core.errors import InputError


@dataclass(frozen=True, init=False)
class Box:
    """An interval, a rectangle or a cuboid to integrate over.

    Args:
        lower: The lowest corner: one to three numbers.
        upper: The highest corner.

    Examples:
        >>> weights = av.integration_weights(np.linspace(0, 3, 31), av.Box(1, 3))
        >>> print(weights.sum().round(6))
        2.0
    """

    lower: tuple[float, ...]
    upper: tuple[float, ...]

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        low, high = (np.atleast_1d(as_floats(end, "A box's corners")) for end in (lower, upper))
        alike = low.shape == high.shape and low.shape in ((1,), (2,), (3,))
        if not (alike and np.isfinite([low, high]).all() and (low < high).all()):
            raise InputError(
                f"The box runs from {lower!r} to {upper!r}, but its corners must be one to three "
                "finite numbers each, the first lower along every axis. "
                "Write it like Box((0, 0), (2, 1))."
            )
        object.__setattr__(self, "lower", tuple(low.tolist()))
        object.__setattr__(self, "upper", tuple(high.tolist()))


@dataclass(frozen=True, init=False, eq=False)
class Polygon:
    """An area of the plane: to integrate over, or as the boundary of a `Region`.

    Rings may turn either way and may repeat their first vertex. They must not cross.

    Args:
        ring: The outline, (V, 2).
        holes: Rings whose insides are left out.

    Examples:
        >>> points = np.random.default_rng(0).random((400, 2))
        >>> triangle = av.Polygon([(0, 0), (1, 0), (0, 1)])
        >>> print(av.integration_weights(points, triangle).sum().round(6))
        0.5
    """

    ring: Floats
    """Anticlockwise."""
    holes: tuple[Floats, ...]
    """Clockwise."""

    def __init__(self, ring: ArrayLike, holes: Iterable[ArrayLike] = ()) -> None:
        object.__setattr__(self, "ring", _turned(ring, "The polygon's ring", 1))
        holes = holes if isinstance(holes, Iterable) else [holes]
        turned = (_turned(hole, f"The polygon's hole {i}", -1) for i, hole in enumerate(holes))
        object.__setattr__(self, "holes", tuple(turned))


def _turned(given: ArrayLike, name: str, sign: int) -> Floats:
    ring = as_floats(given, name)
    if ring.ndim != 2 or ring.shape[1] != 2 or len(ring) < 3 or not np.isfinite(ring).all():
        raise InputError(
            f"{name} has shape {ring.shape}, but must be (V, 2) finite numbers, with V at least 3. "
            "Give one row of x and y for each vertex, and holes as a list of such rings."
        )
    x, y = (ring - ring[0]).T
    area = (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2
    if abs(area) <= 1e-13 * np.ptp(x) * np.ptp(y):
        raise InputError(
            f"{name} encloses no area, but must. "
            "List its vertices in their order along the outline, which must not cross itself."
        )
    return ring[:: sign if area > 0 else -sign].copy()
