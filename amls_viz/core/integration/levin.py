"""Levin's composite rule: the sum of an exact rule for each subdomain.

Each minimises Σ a² exp(r² / h²) over the samples near its centre. Where those leave it
unstable, as beside a lake or between tracks, it is tried again with more of them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.integration.quadrature import Subdomains
from amls_viz.core.methods.mls.rules import exact_rules
from amls_viz.core.polynomials import exponents
from amls_viz.core.runtime.parallel import Progress, portion, run_each
from amls_viz.core.samples import Index

_PAIRS_PER_TILE, _TILES_PER_BATCH = 1 << 17, 32  # Bound memory. All set by hand.
# How many widths h the neighbours reach: if it is found from them; at least and at most if given.
_USUAL_REACH, _LEAST_REACH, _MOST_REACH = 2.2, 3.5, 6.0
# What a rule may cost relative to a plain mean; the root bounds its sum of absolute weights.
_BUDGET_PER_TERM, _LEAST_BUDGET, _LAST_BUDGET, _CURVED_BUDGET = 0.5, 5.0, 1e8, 1.0
# Wider neighbourhoods are taken from thinned samples, which bounds their cost.
_WIDENING, _MOST_NEIGHBORS = 3, 1000


class Nodes(NamedTuple):
    """The distinct samples, in Morton order, and the geometry that they live in."""

    places: Floats
    dimension: int
    make_index: Callable[[Floats], Index]
    tangents: Callable[[Floats], Floats] | None = None
    """On a surface, where each subdomain's centre is a sample."""


def composite_weights(
    nodes: Nodes, subdomains: Subdomains, degree: int, h: float | None, progress: Progress
) -> tuple[Floats, float]:
    """A weight per sample, and the share of the region where the degree had to be lowered."""
    total, lowered, tries = np.zeros(len(nodes.places)), 0.0, 0
    neighbors = 3 * math.comb(nodes.dimension + degree, degree) + 2
    pending: Ints = np.flatnonzero(subdomains.masses > 0)
    while len(pending):
        kept: Ints = np.arange(len(total))
        count = min(neighbors, len(total))
        if count > _MOST_NEIGHBORS and h is None and nodes.tangents is None:
            kept = _thinned(nodes.places, _MOST_NEIGHBORS / count)
            count = _MOST_NEIGHBORS if count < len(total) else len(kept)
        some = nodes._replace(places=nodes.places[kept])
        attempt = _Attempt(some, nodes.make_index(some.places), subdomains, degree, h, count + 1)
        share = portion(progress, 1 - 0.3**tries, 1 - 0.3 ** (tries + 1))
        found, pending, lost = attempt.run(pending, share)
        total[kept] += found
        neighbors, tries, lowered = neighbors * _WIDENING, tries + 1, lowered + lost
    return total, lowered and lowered / subdomains.masses.sum()


def _thinned(places: Floats, share: float) -> Ints:
    """About that share of the samples, evenly along Morton's curve: clusters lose the most."""
    jumps = np.linalg.norm(np.diff(places, axis=0), axis=1)
    step = np.median(jumps)
    for _ in range(30):
        worth = np.minimum(jumps / step, 1)
        if (excess := worth.mean() / share) < 1.1:
            break
        step *= excess
    return np.append(0, 1 + np.flatnonzero(np.diff(np.floor(np.cumsum(worth)), prepend=0)))


@dataclass(frozen=True)
class _Attempt:
    """Rules from the `count` nearest samples."""

    nodes: Nodes
    index: Index
    subdomains: Subdomains
    degree: int
    h: float | None
    count: int

    def run(self, rows: Ints, progress: Progress) -> tuple[Floats, Ints, float]:
        """The sum of the rules that are good, the other rows, and the mass that lost a degree."""
        total, pending, lost = np.zeros(len(self.nodes.places)), [], 0.0
        tiles = np.array_split(rows, min(len(rows), len(rows) * self.count // _PAIRS_PER_TILE + 1))
        # A batch at a time, so that only its rules are held.
        for start in range(0, len(tiles), _TILES_PER_BATCH):
            batch = tiles[start : start + _TILES_PER_BATCH]
            share = portion(progress, start / len(tiles), (start + len(batch)) / len(tiles))
            found = run_each(self._rules, batch, share)
            for own, (near, rules, settled, lowered) in zip(batch, found, strict=True):
                np.add.at(total, near, rules)
                lost += self.subdomains.masses[own[settled & lowered]].sum()
                pending.append(own[~settled])
        return total, np.concatenate(pending), lost

    def _rules(self, rows: Ints) -> tuple[Ints, Floats, Bools, Bools]:
        """The samples and coefficients of the settled rows; which are settled; which lowered."""
        centres, radii, moments, masses = (column[rows] for column in self.subdomains)
        distances, near = self.index.query(centres, self.count)
        distances[near < 0], last = 0, near[:, -1] < 0
        farthest = distances.max(axis=1)
        if self.h is None:
            widths, reached = np.maximum(farthest, radii) / _USUAL_REACH, farthest >= radii
        else:
            widths = np.maximum(self.h, farthest / _MOST_REACH)
            reached = farthest >= _LEAST_REACH * self.h
        squares = np.square(distances / widths[:, None])
        weights = np.exp(-squares) * (near >= 0)
        # Samples as far as the last get nothing, so that a lattice's rule is symmetric.
        weights -= weights[:, -1:]
        offsets = (self.nodes.places[near, :3] - centres[:, None, :3]).swapaxes(1, 2)
        offsets = np.ascontiguousarray(offsets * (near >= 0)[:, None] / widths[:, None, None])
        powers = exponents(self.nodes.dimension, self.degree).sum(axis=1)
        functionals = moments / masses[:, None] / widths[:, None] ** powers
        # Allow more to a subdomain that is small beside its neighbourhood: it weighs little.
        smallness = np.clip(farthest / radii, 1, 1e3) ** self.nodes.dimension
        budgets = max(_BUDGET_PER_TERM * len(powers), _LEAST_BUDGET) * smallness
        budgets[last] = _LAST_BUDGET
        curved = np.zeros(len(rows), np.bool_)
        if self.nodes.tangents is not None:
            offsets = self.nodes.tangents(centres) @ offsets
            # Round a bend, neighbours fold over in the tangent plane, and more would not help.
            # There the centre takes the whole mass, and its neighbours make a small correction.
            flatness = (np.square(offsets).sum(axis=1) + 1e-12) / (squares + 1e-12)
            weights *= np.minimum(flatness, 1) ** 4
            curved = flatness.min(axis=1) < 1 - 1e-9
            functionals[curved, 0], budgets[curved] = 0, _CURVED_BUDGET
        budgets /= np.maximum(weights.sum(axis=1), 1e-100)
        rules, shares = exact_rules(offsets, weights, self.degree, functionals[:, None], budgets)
        rules = rules[:, 0] * masses[:, None]
        rules[curved, 0] += moments[curved, 0]
        exact = (shares[:, -1] == 1) & weights.any(axis=1)
        settled = last | curved | exact & reached
        return near[settled].ravel(), rules[settled].ravel(), settled, ~exact & ~curved
