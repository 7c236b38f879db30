"""Runs the kernels of the lattice cover over a level, in pieces."""

from itertools import pairwise

import numpy as np

from amls_viz.core.arrays import Floats, aligned_zeros
from amls_viz.core.methods.multilevel.levels import BATCH, Fitted, Level
from amls_viz.core.methods.multilevel.splines import blender, fitter, lane_count, spline_table
from amls_viz.core.polynomials import product_terms
from amls_viz.core.runtime.parallel import Progress, run_each

_TILE = 1 << 15
_FEW_NODES = 1000  # These are one piece, in a ring that holds them all.

Span = tuple[int, int, int, int]


def fit_level(
    level: Level,
    unit: Floats,
    residuals: Floats,
    weights: Floats,
    degree: int,
    damping: float,
    quota: int,
    pieces: list[tuple[Span, int]],
    whole: bool,
    progress: Progress,
) -> Floats:
    """The coefficients, (nodes, k, terms), with zeros past the last node."""
    basis, count = (unit.shape[1], degree), level.nodes.size
    products, table = product_terms(*basis), spline_table(unit.shape[1], 2 * degree)
    width = table.shape[-1] + residuals.shape[1] * lane_count(*basis)
    coefficients = np.empty((count + 2 * BATCH, residuals.shape[1], len(products)))
    arrays, fit_nodes = (unit, residuals, weights, level, table, products), fitter(*basis, whole)

    def fit(piece: tuple[Span, int]) -> None:
        ring = aligned_zeros((piece[1], width))
        fit_nodes(*arrays, damping, quota, piece[0], ring, coefficients)

    run_each(fit, pieces, progress)
    coefficients[count:] = 0
    return coefficients


def add_level(
    fitted: Fitted, unit: Floats, factor: float, out: Floats, whole: bool, along: int = -1
) -> None:
    """Add `factor` times the level, or its derivative by the cells `along` an axis."""
    basis = unit.shape[1], fitted.degree
    table = spline_table(*basis, along)
    blender(*basis, whole)(unit, fitted.nodes, table, fitted.coefficients, factor, out)


def spans(level: Level, quota: int) -> list[tuple[Span, int]]:
    """Pieces of equal work, each with the size of ring that it needs."""
    size, cells = level.nodes.size, level.cells
    if size <= _FEW_NODES and min(level.runs[:, 1].max(), quota * len(cells)) < _TILE:
        return [
            ((0, -(-size // BATCH) * BATCH, 0, len(cells)), 1 << (size + 2 * BATCH).bit_length())
        ]
    keys, reach = level.nodes.table.keys, level.nodes.rows[-1] + 2
    stride = max(1, len(cells) // 4096)
    probes, (starts, stops) = cells[::stride], level.runs[::stride].T
    work = np.cumsum(np.minimum(stops - starts, quota) + 1, dtype=np.int64) * stride
    firsts = np.searchsorted(keys, probes)
    lasts = np.searchsorted(keys, np.append(probes[1:], cells[-1]) + reach)
    ring = 1 << int((lasts - firsts).max() + 2 * BATCH).bit_length()
    # A piece redoes the two planes of cells before it, so it should have many planes.
    planes = int(level.nodes.extents[0]) if len(level.nodes.extents) > 1 else len(probes)
    pieces = max(1, min(int(work[-1]) // _TILE, max(2, planes // 64 * 2) if planes > 8 else 1))
    cuts = firsts[np.searchsorted(work, work[-1] * np.arange(pieces) / pieces)] // BATCH * BATCH
    spans = []
    for start, stop in pairwise([*sorted({0, *cuts.tolist()}), size]):
        first, last = np.searchsorted(cells, [keys[start] - reach, keys[stop]]).tolist()
        spans.append(((start, -(-stop // BATCH) * BATCH, first, last), ring))
    return spans
