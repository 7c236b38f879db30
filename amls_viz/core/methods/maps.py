"""The parts from which models build their linear maps.

SciPy's operators compose, add and transpose, so a model only spells out its factors. SciPy is
imported late, since a plain fit needs none of it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats, Ints

Map = Any
"""A `scipy.sparse.linalg.LinearOperator`."""
Apply = Callable[[Floats], Floats]

# A direction is thin if the samples spread along it by this share of the widest, and unsafe if
# the targets spread this many times farther along it than they do. Set by hand.
_THIN, _UNSAFE = 0.03, 10.0


def linear_map(shape: tuple[int, int], forward: Apply, backward: Apply) -> Map:
    """`forward` and its transpose each take and give a table with any number of columns."""
    from scipy.sparse.linalg import LinearOperator

    def on_tables(apply: Apply) -> Apply:
        return lambda x: apply(np.asarray(x, np.float64).reshape(len(x), *x.shape[1:2] or [1]))

    there, back = on_tables(forward), on_tables(backward)
    return LinearOperator(shape, there, back, there, np.float64, back)


def matrix(entries: Any) -> Map:
    """Of a dense or sparse array."""
    return linear_map(entries.shape, entries.__matmul__, entries.T.__matmul__)


def diagonal(factors: Floats) -> Map:
    return linear_map((len(factors), len(factors)), *2 * [factors[:, None].__mul__])


def identity(size: int) -> Map:
    return linear_map((size, size), np.copy, np.copy)


def sparse_rows(columns: Ints, entries: Floats | float, width: int) -> Any:
    """The sparse array with a row of `entries` in each row of `columns`; -1 is no column."""
    from scipy.sparse import csr_array

    present = columns >= 0
    starts = np.append(0, np.cumsum(present.sum(axis=1)))
    kind = np.int32 if max(starts[-1], width) < 2**31 else np.int64
    numbers = np.broadcast_to(entries, columns.shape)[present]
    layout = columns[present].astype(kind), starts.astype(kind)
    return csr_array((numbers, *layout), (len(columns), width))


def weighted(columns: Ints, entries: Floats | float, width: int) -> Map:
    return matrix(sparse_rows(columns, entries, width))


def picking(which: Ints, width: int) -> Map:
    """Takes these rows; 0 where `which` is -1."""
    return weighted(which[:, None], 1.0, width)


def iterated(reached: Map, wanted: Map, passes: int) -> Map:
    """From v to x, which starts as v and gains `wanted @ v - reached @ x` in each pass."""

    def forward(values: Floats) -> Floats:
        steered, goal = values, wanted @ values
        for _ in range(passes):
            steered = steered + goal - reached @ steered
        return steered

    def backward(loads: Floats) -> Floats:
        total = np.zeros_like(loads)
        for _ in range(passes):
            total, loads = total + loads, loads - reached.T @ loads
        return np.asarray(loads + wanted.T @ total)

    return linear_map(reached.shape, forward, backward)


def about_trend(
    rest: Map,
    points: Floats,
    targets: Floats,
    weights: Floats,
    fitted: tuple[Floats, Floats] | None = None,
    parts: tuple[Ints, Ints] | None = None,
) -> Map:
    """The least-squares plane of the values, and `rest` of what it leaves.

    So the transpose keeps the sum and the moments of loads, however `rest` rounds. With points of
    no coordinates the plane is the mean. `parts` of points and targets have a plane each.

    A fit may hold back a slope that its values put in doubt, which is not linear. Given the
    `fitted` values and their trend, the map changes by the least that gives them that trend.
    """
    own, theirs = parts or (np.zeros(len(points), np.intp), np.zeros(len(targets), np.intp))
    count = max(own.max(), theirs.max(initial=0)) + 1
    members = sparse_rows(own[:, None], 1.0, count).T
    weights = weights / (members @ weights)[own]

    def means(left: Floats, right: Floats) -> Floats:
        """Of the products of their columns, in each part."""
        return np.stack([members @ ((weights * a)[:, None] * right) for a in left.T], axis=1)

    ones = np.ones((len(points), 1))
    for _ in range(2):  # Twice, because moments about a far origin cancel.
        centres = means(ones, points)[:, 0]
        points, targets = points - centres[own], targets - centres[theirs]
    terms, wanted = np.hstack([ones, points]), np.hstack([np.ones((len(targets), 1)), targets])
    spreads, axes = np.linalg.eigh(means(terms, terms)[:, 1:, 1:])
    terms[:, 1:] = np.einsum("ij,ijk->ik", points, axes[own])
    wanted[:, 1:] = np.einsum("ij,ijk->ik", targets, axes[theirs])
    spreads = means(ones, terms[:, 1:] ** 2)[:, 0]
    widest = spreads.max(axis=1, initial=0.0, keepdims=True)
    reach = sparse_rows(theirs[:, None], 1.0, count).T @ wanted[:, 1:] ** 2
    reach /= np.bincount(theirs, minlength=count).clip(1)[:, None]
    unsafe = (spreads < _THIN**2 * widest) & (reach > _UNSAFE**2 * spreads)
    spreads[spreads <= 1e-14 * widest] = np.inf
    every = terms / np.insert(spreads, 0, 1.0, axis=1)[own]
    shares = every * np.insert(~unsafe, 0, True, axis=1)[own]
    if fitted is not None:
        values, trend = (table - means(ones, table)[own, 0] for table in fitted)
        sizes = np.sqrt(means(ones, values**2))[own, 0] + 1e-300
        values, trend = values / sizes, trend / sizes
        plain = means(shares, values)
        left = values - np.einsum("ij,ijk->ik", terms, plain[own])
        ridge = 1e-14 * np.eye(left.shape[1])  # What a plane leaves may be mere rounding.
        changes = np.linalg.solve(means(left, left) + ridge, (means(every, trend) - plain).mT)
        for term in range(1, terms.shape[1]):
            shares[:, term] += np.vecdot(left, changes[own, :, term])

    def by_part(part: Ints, table: Floats) -> Map:
        width = table.shape[1]
        return weighted(part[:, None] * width + np.arange(width), table, count * width)

    to_plane, plane = by_part(own, weights[:, None] * shares).T, by_part(own, terms)
    # A second step takes up what rounding left of the plane.
    to_plane += to_plane @ (identity(len(own)) - plane @ to_plane)
    return by_part(theirs, wanted) @ to_plane + rest @ (identity(len(own)) - plane @ to_plane)
