"""Corrections that were fitted to different samples on one lattice, as those of one fit."""

from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.methods.multilevel.levels import BATCH, Fitted, Nodes, row_keys, tabled
from amls_viz.core.methods.multilevel.trend import Plane
from amls_viz.core.runtime.compiled import kernel


def joined(planes: list[Plane], fits: list[list[Fitted]]) -> tuple[Plane, list[Fitted]]:
    """With the components side by side. A node that a fit lacks has zeros for it."""
    centre = planes[0].centre
    heights = [plane.height + plane.slopes @ (centre - plane.centre) for plane in planes]
    plane = Plane(centre, np.concatenate(heights), np.vstack([plane.slopes for plane in planes]))
    starts = np.cumsum([0, *map(len, heights)])
    by_scale: dict[float, list[tuple[Any, ...]]] = {}
    for start, levels in zip(starts, fits, strict=False):
        for level in levels:
            by_scale.setdefault(level[0].scale, []).append((start, *level))
    return plane, [_level(parts, starts[-1]) for parts in by_scale.values()]


def _level(parts: list[tuple[Any, ...]], count: int) -> Fitted:
    starts, lattices, degrees, tables = zip(*parts, strict=True)
    base = np.min([nodes.base for nodes in lattices], axis=0)
    extents = (np.max([nodes.base + nodes.extents for nodes in lattices], 0) - base).astype(
        np.int64
    )

    def keys_of(nodes: Nodes) -> Any:
        cells = np.array(np.unravel_index(nodes.table.keys[: nodes.size], nodes.extents))
        return np.ravel_multi_index(cells + (nodes.base - base).astype(np.int64)[:, None], extents)

    keys = [*map(keys_of, lattices)]
    every = np.unique(np.concatenate(keys))
    numbers = np.zeros((len(every) + 2 * BATCH, count, tables[0].shape[2]))
    for start, own, table in zip(starts, keys, tables, strict=True):
        numbers[np.searchsorted(every, own), start : start + table.shape[1]] = table[: len(own)]
    table = tabled([every], int(extents.prod()))
    nodes = Nodes(lattices[0].scale, base, extents, row_keys(extents), table)
    return Fitted(nodes, degrees[0], numbers)


@kernel
def put_columns(table: Floats, columns: Ints, out: Floats) -> None:
    """`out[:, columns] = table`, which NumPy does column by column, against the cache."""
    for row in range(len(table)):
        for j in range(len(columns)):
            out[row, columns[j]] = table[row, j]
