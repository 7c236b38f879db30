"""A regular grid of targets."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from amls_viz.core.arrays import Floats, as_floats
from amls_viz.core.errors import InputError
from amls_viz.core.runtime.memory import free_memory


@dataclass(frozen=True, init=False)
class Grid:
    """Nodes at `origin + index * spacing`, for each index below `shape`.

    Args:
        origin: The lowest node.
        spacing: The distance between nodes: one number, or one per axis.
        shape: The number of nodes along each of one to three axes.

    Examples:
        >>> av.Grid(origin=(0, 10), spacing=5, shape=(2, 3))
        Grid(origin=(0.0, 10.0), spacing=(5.0, 5.0), shape=(2, 3))
    """

    origin: tuple[float, ...]
    spacing: tuple[float, ...]
    shape: tuple[int, ...]

    def __init__(self, origin: ArrayLike, spacing: ArrayLike, shape: ArrayLike) -> None:
        counts = np.atleast_1d(as_floats(shape, "A grid's shape"))
        whole = np.isfinite(counts) & (counts >= 1) & (counts == np.floor(counts))
        if counts.ndim != 1 or not 1 <= len(counts) <= 3 or not whole.all():
            raise InputError(
                f"The grid's shape is {shape!r}, but must be one to three whole numbers "
                "from 1 up. Give the number of nodes along each axis."
            )
        object.__setattr__(self, "shape", tuple(int(count) for count in counts))
        object.__setattr__(self, "origin", _per_axis(origin, "origin", len(counts)))
        object.__setattr__(self, "spacing", _per_axis(spacing, "spacing", len(counts)))
        if min(self.spacing) <= 0:
            raise InputError(
                f"The grid's spacing is {spacing!r}, but must be positive. "
                "Put the origin at the lowest corner, and give the distance between nodes."
            )

    @property
    def size(self) -> int:
        """The number of nodes.

        Examples:
            >>> av.Grid(origin=(0, 10), spacing=5, shape=(2, 3)).size
            6
        """
        return math.prod(self.shape)

    def axes(self) -> list[Floats]:
        """The nodes' coordinates along each axis.

        Returns:
            An ascending array for each axis.

        Examples:
            >>> av.Grid(origin=(0, 10), spacing=5, shape=(2, 3)).axes()
            [array([0., 5.]), array([10., 15., 20.])]
        """
        return [
            first + step * np.arange(count, dtype=np.float64)
            for first, step, count in zip(self.origin, self.spacing, self.shape, strict=True)
        ]

    def points(self) -> Floats:
        """Every node.

        Returns:
            (size, s), in the C order of `shape`.

        Examples:
            >>> av.Grid(origin=(0, 10), spacing=5, shape=(2, 3)).points()[:2].tolist()
            [[0.0, 10.0], [0.0, 15.0]]
        """
        return lattice_points(self.axes())


def lattice_points(axes: list[Floats]) -> Floats:
    """Every combination of the coordinates in `axes`, in C order."""
    return np.stack(np.meshgrid(*axes, indexing="ij", copy=False), axis=-1).reshape(-1, len(axes))


def _per_axis(given: ArrayLike, name: str, axes: int) -> tuple[float, ...]:
    numbers = as_floats(given, f"A grid's {name}")
    if numbers.shape not in ((), (axes,)) or not np.isfinite(numbers).all():
        raise InputError(
            f"The grid's {name} is {given!r}, but its shape has {axes} axes. "
            "Give one finite number, or one for each axis."
        )
    return tuple(np.broadcast_to(numbers, axes).tolist())


def lattice_nodes(axes: list[Floats], flat_indices: ArrayLike) -> Floats:
    """The rows of `lattice_points(axes)` at `flat_indices`, without making the rest."""
    indices = np.unravel_index(np.asarray(flat_indices), [len(axis) for axis in axes])
    return np.column_stack([axis[index] for axis, index in zip(axes, indices, strict=True)])


def allocate(grid: Grid, components: int) -> Floats:
    room = free_memory() // (8 * components) + 1
    if grid.size > room:
        coarser = (2 * grid.size / room) ** (1 / len(grid.shape))
        raise InputError(
            f"The grid has {grid.size:,} nodes, but the free memory holds {room:,}. "
            f"Use a spacing of {coarser * max(grid.spacing):.2g} or more, or evaluate it in pieces."
        )
    return np.empty((*grid.shape, components))
