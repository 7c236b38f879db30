"""What a lattice lacks: values in its holes, and ghost layers past its edges."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.methods import maps
from amls_viz.core.runtime.compiled import inlined, kernel

# How much a filled value may amplify noise: beside a known value, and deeper in a hole.
_GAIN_NEAR, _GAIN_FAR = 7.5, 3.0  # Set by hand.


class Ghosts(NamedTuple):
    """Along one axis. The polynomial is fitted to a window, and a window of 0 wraps around."""

    layers: int
    window: int = 0
    degree: int = 0


def ghosts_for(size: int, layers: int, width: float, degree: int) -> Ghosts:
    """The window spans a `width`, in cells, for each coefficient; less would amplify noise."""
    window = min(size, max(degree + 1, math.ceil(width * (degree + 1))))
    return Ghosts(layers, window, min(degree, window - 1))


def extended(array: Floats, ghosts: Sequence[Ghosts]) -> Floats:
    """`array`, (*shape, k), with ghost layers on both sides of each axis."""
    inner = [slice(g.layers, g.layers + size) for g, size in zip(ghosts, array.shape, strict=False)]
    shape = [part.start + part.stop for part in inner]
    result = np.empty((*shape, array.shape[-1]))
    result[tuple(inner)] = array
    for axis, (layers, window, degree) in enumerate(ghosts):
        lines = np.moveaxis(result[(*[slice(None)] * (axis + 1), *inner[axis + 1 :])], axis, 0)
        size = array.shape[axis]
        if layers and not window:
            lines[:layers] = lines[layers + np.arange(-layers, 0) % size]
            lines[-layers:] = lines[layers + np.arange(layers) % size]
        elif layers:
            basis = legvander(np.arange(-layers, window) * 2 / (window - 1) - 1, degree)
            rule = basis[:layers] @ np.linalg.pinv(basis[layers:])
            for end in (lines, lines[::-1]):
                edge = end[layers]
                end[:layers] = edge + np.tensordot(rule, end[layers : layers + window] - edge, 1)
    return result


def extension(shape: Sequence[int], ghosts: Sequence[Ghosts]) -> maps.Map:
    """`extended`, as a map between flat arrays."""
    from scipy.sparse import eye_array, kron, vstack

    sizes, total = list(shape), maps.identity(math.prod(shape))
    for axis, (size, own) in enumerate(zip(shape, ghosts, strict=True)):
        layers, window = own.layers, own.window
        line = maps.sparse_rows(np.arange(-layers, size + layers)[:, None] % size, 1.0, size)
        if layers and window:
            rule = extended(np.eye(window), [own])[:layers]
            near = np.tile(np.arange(window), (layers, 1))
            low, high = (maps.sparse_rows(end, rule, size) for end in (near, size - 1 - near))
            line = vstack([low, line[layers:-layers], high[::-1]])
        before, after = (eye_array(math.prod(part)) for part in (sizes[:axis], sizes[axis + 1 :]))
        total = maps.matrix(kron(kron(before, line, "csr"), after, "csr")) @ total
        sizes[axis] += 2 * layers
    return total


def fill_holes(values: Floats, known: Bools, periodic: Sequence[bool], taps: int) -> None:
    """In place, by polynomials through up to `taps` known values along each axis."""
    flat = values.reshape(known.size, -1)
    for holes, rules in hole_rules(known, periodic, taps):
        flat[holes] = rules @ flat


def hole_rules(known: Bools, periodic: Sequence[bool], taps: int) -> Iterator[tuple[Ints, Any]]:
    """In turn, some holes and the sparse array that gives their values from those known by then."""
    known = known.copy()
    while len(holes := np.flatnonzero(~known)):
        rows, shape = np.cumsum(~known) - 1, (len(periodic), len(holes), taps)
        nodes, shares, trust = np.full(shape, -1), np.zeros(shape), np.zeros(len(holes))
        for axis, wraps in enumerate(periodic):
            lines = known.reshape(math.prod(known.shape[:axis]), known.shape[axis], -1)
            _add_estimates(lines, rows, wraps, nodes[axis], shares[axis], trust)
        found = trust > 0
        shares = np.hstack([*shares[:, found]]) / trust[found, None]
        yield holes[found], maps.sparse_rows(np.hstack([*nodes[:, found]]), shares, known.size)
        known.put(holes[found], True)


@kernel
def _add_estimates(
    known: Bools, rows: Ints, wraps: bool, nodes: Ints, shares: Floats, trust: Floats
) -> None:
    """Along the middle axis of (outer, size, inner). `rows` numbers the holes."""
    (outer, size, inner), taps = known.shape, nodes.shape[1]
    knots, offsets, weights = np.empty(size, np.int64), np.empty(taps, np.int64), np.empty(taps)
    for line in range(outer * inner):
        o, i = divmod(line, inner)
        count = passed = 0
        for at in range(size):
            knots[count] = at
            count += known[o, at, i]
        for at in range(size if count else 0):
            if known[o, at, i]:
                passed += 1
                continue
            used, remainder = _stencil(knots[:count], passed, at, size * wraps, offsets, weights)
            row = rows[(o * size + at) * inner + i]
            trust[row] += remainder**-2
            for tap in range(used):
                nodes[row, tap] = (o * size + (at + offsets[tap]) % size) * inner + i
                shares[row, tap] = weights[tap] / remainder**2


@kernel
def _stencil(
    knots: Ints, after: int, at: int, period: int, offsets: Ints, weights: Floats
) -> tuple[int, float]:
    """The nearest knots, one of each side first, for as long as noise is held in check.

    Returns their number, and the remainder for a wave some 30 cells long, which ranks the axes.
    """
    before, used, remainder = after - 1, 0, 1.0
    while used < min(len(offsets), len(knots)):
        left = knots[before % len(knots)] + before // len(knots) * period - at
        right = knots[after % len(knots)] + after // len(knots) * period - at
        rightward = right < -left if used != 1 else offsets[0] < 0
        if not period and (before < 0 or after == len(knots)):
            rightward = before < 0
        offsets[used] = right if rightward else left
        if _lagrange(offsets, used + 1, weights) > (
            _GAIN_NEAR if abs(offsets[0]) == 1 else _GAIN_FAR
        ):
            break
        remainder *= 0.2 * abs(offsets[used]) / (used + 1)
        before, after, used = before - (not rightward), after + rightward, used + 1
    _lagrange(offsets, used, weights)
    return used, remainder


@inlined
def _lagrange(offsets: Ints, count: int, weights: Floats) -> float:
    """Set the weights that give the value at 0, and return the sum of their sizes."""
    gain = 0.0
    for i in range(count):
        weights[i] = 1.0
        for j in range(count):
            weights[i] *= offsets[j] / (offsets[j] - offsets[i]) if j != i else 1.0
        gain += abs(weights[i])
    return gain
