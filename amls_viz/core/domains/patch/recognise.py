"""Finds the lattice that an unordered cloud is the image of, if there is one."""

from collections.abc import Iterator
from itertools import permutations, product

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.domains.patch import PatchChart
from amls_viz.core.domains.patch.lattice import Lattice
from amls_viz.core.domains.sections import sections
from amls_viz.core.domains.space import SpaceChart
from amls_viz.core.grid import lattice_points
from amls_viz.core.samples import Samples
from amls_viz.core.spatial.morton import gathered
from amls_viz.core.spatial.rows import grid_rows

_LEAST_FILL = 0.6  # The share of a lattice's nodes that must have a sample. All set by hand.
# How far from its forecast a node may be, relative to the step that leads to it.
_MISS = 0.35
_NEIGHBORS = 128  # Among which the lattice's first steps are sought.


def lattice_of(samples: Samples, thorough: bool = False) -> tuple[Lattice, Ints] | None:
    """The declared or recognised lattice, and the sample at each of its nodes.

    `thorough` also joins cross-sections, whose long cells suit only straightened sums.
    """
    chart = samples.chart
    if isinstance(chart, PatchChart):
        return (chart.lattice, chart.members(samples)) if chart.holds(samples) else None
    if isinstance(chart, SpaceChart):
        found = samples.cached("lattice", lambda: recognise(samples))
        if found is None and thorough:
            found = samples.cached("sections", lambda: _by_sections(samples))
        return found
    return None


def recognise(samples: Samples) -> tuple[Lattice, Ints] | None:
    """A smooth lattice and the sample at each of its nodes, or -1 in a hole of a grid."""
    points = samples.coordinates
    if len(points) < 2 ** points.shape[1]:
        return None
    found = _by_rows(samples) or _by_coordinates(points)
    if found is None and points.shape[1] > 1:
        found = _by_neighbors(samples)
    return found if found and found[0].smooth else None


def _grid(axes: list[Floats]) -> Lattice:
    nodes = lattice_points(axes).reshape(*map(len, axes), -1)
    return Lattice(nodes, (False,) * len(axes))


def _by_rows(samples: Samples) -> tuple[Lattice, Ints] | None:
    """A shortcut to `_by_coordinates` for a whole grid that was given in order."""
    if len(samples.rows) != len(samples):
        return None
    rows = grid_rows(gathered(samples.coordinates, samples.rows))
    return rows and (_grid(rows.axes), samples.rows[sum(np.ix_(*rows.offsets))])


def _by_coordinates(points: Floats) -> tuple[Lattice, Ints] | None:
    """Rows and columns along the axes."""
    axes, indices, room = [], [], len(points) / _LEAST_FILL
    for column in points.T:
        distinct = np.unique(column)
        gaps = np.diff(distinct)
        axis = distinct[np.append(True, gaps > 1e-9 * gaps.max(initial=0.0))]
        if len(axis) < 2 or (room := room / len(axis)) < 1:
            return None
        index = np.searchsorted(axis, column, "right") - 1
        # Whole rows may be missing from an evenly spaced grid.
        steps = (axis - axis[0]) / np.diff(axis).min()
        rows = np.round(steps)
        if len(axis) <= rows[-1] < room * len(axis) - 1 and np.abs(steps - rows).max() < 1e-6:
            room *= len(axis) / (rows[-1] + 1)
            axis = np.linspace(axis[0], axis[-1], int(rows[-1]) + 1)
            index = rows.astype(np.int64)[index]
        axes.append(axis)
        indices.append(index)
    members = np.full([len(axis) for axis in axes], -1)
    members[tuple(indices)] = np.arange(len(points))
    if np.count_nonzero(members >= 0) < len(points):
        return None
    return _grid(axes), members


def _by_sections(samples: Samples) -> tuple[Lattice, Ints] | None:
    lines = sections(samples)
    if len(set(map(len, lines))) != 1:
        return None
    lattice = Lattice(samples.coordinates[members := np.array(lines)], (False, False))
    return (lattice, members) if lattice.smooth else None


def _by_neighbors(samples: Samples) -> tuple[Lattice, Ints] | None:
    """Grow a block of nodes from a sample, a layer at a time, until it holds them all."""
    points = samples.coordinates
    central = np.argsort(np.linalg.norm(points - np.median(points, axis=0), axis=1), kind="stable")
    for seed in central[[0, len(points) // 4]]:
        grown: dict[bytes, tuple[Ints, tuple[bool, ...]] | None] = {}
        for basis in _bases(samples, seed):
            block: tuple[Ints, tuple[bool, ...]] | None = np.array(seed), ()
            for count, step in enumerate(basis, 1):
                if (key := basis[:count].tobytes()) not in grown:
                    grown[key] = block and _grow(samples, *block, seed, step)
                block = grown[key]
            if block and block[0].size == len(points) == len(np.unique(block[0])):
                return Lattice(points[block[0]], block[1]), block[0]
    return None


def _bases(samples: Samples, seed: int) -> Iterator[Floats]:
    """The shortest independent steps from `seed`; then others, since a lattice may be sheared."""
    points = samples.coordinates
    near = samples.index.query(samples.places[[seed]], min(_NEIGHBORS, len(points)))[1][0, 1:]
    steps = rest = points[near] - points[seed]
    shortest = []
    for _ in range(points.shape[1]):
        lengths = np.linalg.norm(rest, axis=1)
        # A neighbour farther along a bent line is no new direction.
        if not (apart := lengths > 0.5 * np.linalg.norm(steps, axis=1)).any():
            return
        pick = np.argmax(apart)
        shortest.append(steps[pick])
        rest = rest - np.outer(rest @ rest[pick], rest[pick]) / lengths[pick] ** 2
    basis = np.array(shortest)
    yield basis
    for (changed, other), sign in product(permutations(range(len(basis)), 2), (1, -1)):
        sheared = basis.copy()
        sheared[changed] += sign * basis[other]
        yield sheared


def _match(samples: Samples, forecast: Floats, origins: Ints) -> Ints | None:
    """The samples at `forecast`, each a step from one of `origins`; None if one is missing."""
    flat = forecast.reshape(-1, forecast.shape[-1])
    distances, nearest = samples.index.query(flat, 1)
    misses, found = distances.reshape(origins.shape), nearest.reshape(origins.shape)
    steps = np.linalg.norm(forecast - samples.coordinates[origins], axis=-1)
    fits = (misses <= _MISS * steps) & (found != origins)
    return found if fits.all() else None


def _grow(
    samples: Samples, layer: Ints, periodic: tuple[bool, ...], seed: int, step: Floats
) -> tuple[Ints, tuple[bool, ...]] | None:
    """`layer` with a new last axis, as far as whole layers go in both directions."""
    points = samples.coordinates
    beside = _beside(samples, layer, seed, step)
    beside = _beside(samples, layer, seed, -step) if beside is None else beside
    if beside is None:
        return None
    layers, seen = [layer, beside], np.zeros(len(points), np.bool_)
    seen[layer] = seen[beside] = True
    for _ in range(2):
        while True:
            last = [points[one] for one in layers[:-4:-1]]
            rule = (2, -1) if len(last) == 2 else (3, -3, 1)
            found = _match(samples, np.tensordot(rule, last, 1), layers[-1])
            if found is not None and len(layers) > 3 and np.array_equal(found, layers[0]):
                return np.stack(layers, axis=-1), (*periodic, True)
            if found is None or seen[found].any():
                break
            seen[found] = True
            layers.append(found)
        layers.reverse()
    return np.stack(layers, axis=-1), (*periodic, False)


def _beside(samples: Samples, layer: Ints, seed: int, step: Floats) -> Ints | None:
    """The layer one `step` from `layer` at `seed`. The step turns as it is carried along."""
    points = samples.coordinates
    if layer.ndim == 0:
        return _match(samples, points[layer] + step, layer)
    start = int(np.argwhere(layer == seed)[0, -1])
    if (first := _beside(samples, layer[..., start], seed, step)) is None:
        return None
    beside = np.empty_like(layer)
    beside[..., start] = first
    for way, end in ((1, layer.shape[-1]), (-1, -1)):
        for i in range(start + way, end, way):
            carried = points[beside[..., i - way]] - points[layer[..., i - way]]
            found = _match(samples, points[layer[..., i]] + carried, layer[..., i])
            if found is None:
                return None
            beside[..., i] = found
    return beside
