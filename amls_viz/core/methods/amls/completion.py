"""What a lattice lacks: values in its holes, and ghost layers past its edges."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from amls_viz.core.arrays import Bools, Floats, Ints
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


def fill_holes(values: Floats, known: Bools, periodic: Sequence[bool], taps: int) -> None:
    """In place, by polynomials through up to `taps` known values along each axis."""
    known = known.copy()
    while not known.all():
        sums, trust = np.zeros_like(values), np.zeros(known.shape)
        for axis, wraps in enumerate(periodic):
            lines = math.prod(known.shape[:axis]), known.shape[axis], -1
            given, out = (array.reshape(*lines, values.shape[-1]) for array in (values, sums))
            _add_estimates(given, known.reshape(lines), wraps, taps, out, trust.reshape(lines))
        found = trust > 0
        values[found] = sums[found] / trust[found, None]
        known |= found


@kernel
def _add_estimates(
    values: Floats, known: Bools, wraps: bool, taps: int, sums: Floats, trust: Floats
) -> None:
    """Along the middle axis of (outer, size, inner)."""
    outer, size, inner = known.shape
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
            trust[o, at, i] += remainder**-2
            for tap in range(used):
                share, node = weights[tap] / remainder**2, (at + offsets[tap]) % size
                for component in range(values.shape[3]):
                    sums[o, at, i, component] += share * values[o, node, i, component]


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
