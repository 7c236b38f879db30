"""Laguerre–Gaussians on a plain lattice, summed to a grid one axis at a time.

After each axis there is an array for each power of the squared distance so far, since the
polynomial of a sum of squares follows from those by the binomial theorem.
"""

import math

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.runtime.compiled import lean_kernel
from amls_viz.core.runtime.lanes import filled, load, store
from amls_viz.core.runtime.parallel import Progress, run_tiles

_LANES = 32


def sum_to_grid(
    coefficients: Floats,
    widths: Floats,
    polynomial: Floats,
    reach: float,
    axes: list[Floats],
    progress: Progress,
) -> Floats:
    """(*grid, k) from `coefficients` (k, *shape). `widths` and `axes` count in cells."""
    count, *shape = coefficients.shape
    powers = len(polynomial)
    result = np.empty((count, *map(len, axes)))
    bands = []
    for axis, at in enumerate(axes):
        first, weights = _band(at, shape[axis], widths[axis], reach, powers if axis else 1, powers)
        if axis == len(axes) - 1:
            weights = np.einsum("tijw,i->tjw", weights, polynomial)[:, None]
        bands.append((first, np.ascontiguousarray(weights)))

    def work(start: int, stop: int) -> None:
        for source, out in zip(coefficients, result, strict=True):
            state, outer = source[None], 1
            for axis, (first, weights) in enumerate(bands):
                if axis == 0:
                    first, weights = first[start:stop], weights[start:stop]
                state = state.reshape(len(state), outer, shape[axis], -1)
                if axis == len(axes) - 1:  # So that the kernel has rows to run along.
                    state = np.ascontiguousarray(state.swapaxes(1, 3))
                summed = np.empty((weights.shape[1], state.shape[1], len(first), state.shape[3]))
                _across_rows(state, first, weights, summed)
                state, outer = summed, outer * len(first)
            out[start:stop].reshape(-1, len(axes[-1]))[:] = state[0, 0].T

    run_tiles(work, len(axes[0]), _LANES if len(axes) == 2 else 2, progress)
    return np.moveaxis(result, 0, -1)


def _band(
    at: Floats, size: int, width: float, reach: float, before: int, after: int
) -> tuple[Ints, Floats]:
    """Each target's first node, and weights (targets, power after, power before, nodes)."""
    taps = min(size, math.ceil(2 * reach * width))
    first = np.clip(np.round(at - (taps - 1) / 2), 0, size - taps).astype(np.int64)
    squares = np.minimum(((at[:, None] - first[:, None] - np.arange(taps)) / width) ** 2, 700.0)
    decays = np.where(squares < 100, np.exp(-squares), 0.0)
    weights = np.zeros((len(at), after, before, taps))
    for i in range(after):
        for j in range(min(i + 1, before)):
            weights[:, i, j] = math.comb(i, j) * squares ** (i - j) * decays
    return first, weights


@lean_kernel
def _across_rows(state: Floats, first: Ints, weights: Floats, out: Floats) -> None:
    """From (powers, outer, nodes, inner) to (powers, outer, targets, inner)."""
    _, outer, nodes, inner = state.shape
    for o in range(outer):
        for t in range(len(first)):
            for i in range(len(out)):
                powers = len(state) if len(out) == 1 else min(i + 1, len(state))
                to = ((i * outer + o) * len(first) + t) * inner
                for block in range(0, inner if inner >= _LANES else 0, _LANES):
                    column, lanes = min(block, inner - _LANES), filled(0.0, _LANES)
                    for j in range(powers):
                        at = ((j * outer + o) * nodes + first[t]) * inner + column
                        for tap in range(weights.shape[3]):
                            lanes += load(state, at + tap * inner, _LANES) * weights[t, i, j, tap]
                    store(out, to + column, lanes)
                for column in range(inner if inner < _LANES else 0):
                    summed = 0.0
                    for j in range(powers):
                        for tap in range(weights.shape[3]):
                            summed += state[j, o, first[t] + tap, column] * weights[t, i, j, tap]
                    out[i, o, t, column] = summed
