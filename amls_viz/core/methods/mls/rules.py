"""Backus and Gilbert's rules: the smallest coefficients that are exact for polynomials.

For neighbours with weights w and a linear functional L, such as the value at a point or
the integral over a cell, the rule a minimises Σ a² / w subject to Σ a p = L p for every
polynomial p of the degree. So a = W P G⁻¹ (L p), with the Gram matrix G = Pᵀ W P.

The minimum, the rule's *cost*, grows with the degree and without bound as the neighbours
fall into line. One LDLᵀ factorisation gives the rules and costs of all lower degrees too,
so a degree that costs too much fades into the one below, and the rule stays continuous.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.polynomials import exponents, product_terms
from amls_viz.core.runtime.compiled import kernel
from amls_viz.core.runtime.lanes import filled, load, store

FADE = 10.0
"""A degree's share is 1 up to the budget, then linear in 1 / cost, and 0 from FADE budgets."""
_LANES = 16
# A pivot is rounding error below these shares of its own entry and of the linear terms'.
_OWN_ROUNDING, _LINEAR_ROUNDING = 1e-12, 1e-18  # Set by hand, as is FADE.


class Rules(NamedTuple):
    coefficients: Floats
    """(M, F, k)."""
    shares: Floats
    """(M, degree + 1): how much of each degree's step from the one below is taken."""


def exact_rules(
    offsets: Floats,
    weights: Floats,
    degree: int,
    functionals: Floats,
    budgets: Floats,
    starts: Floats | None = None,
) -> Rules:
    """The rules of M neighbourhoods of k samples, for F functionals each.

    Args:
        offsets: (M, dimension, k), in units that make them about 1.
        weights: (M, k).
        functionals: (M or 1, F, terms): what each gives for the monomials of `exponents`.
        budgets: (M,): the most that the first functional's rule may cost.
        starts: (M, F, k). The rules are then those nearest to these, instead of to 0.
    """
    shape = (len(weights), functionals.shape[1], weights.shape[1])
    rules = Rules(
        np.empty(shape) if starts is None else starts.copy(), np.empty((shape[0], degree + 1))
    )
    steps, products, degrees = _tables(offsets.shape[1], degree)
    # A second pass mends the rounding of the normal equations, which grows with the degree.
    passes = (int(starts is not None), int(starts is not None) + 1 + int(degree > 4))
    functionals = np.ascontiguousarray(functionals)
    _solve(offsets, weights, functionals, budgets, steps, products, degrees, *passes, *rules)
    return rules


@cache
def _tables(dimension: int, degree: int) -> tuple[Ints, Ints, Ints]:
    """Each monomial of G as (an earlier one, an axis); G's entries; the basis's degrees."""
    powers = exponents(dimension, 2 * degree)
    position = {tuple(power): i for i, power in enumerate(powers)}
    axes = np.argmax(powers > 0, axis=1)
    parents = [position.get(tuple(p), 0) for p in powers - np.eye(dimension, dtype=int)[axes]]
    steps = np.column_stack([parents, axes]) * _LANES
    return steps, product_terms(dimension, degree) * _LANES, exponents(dimension, degree).sum(1)


@kernel
def _solve(
    offsets: Floats,
    weights: Floats,
    functionals: Floats,
    budgets: Floats,
    steps: Ints,
    products: Ints,
    degrees: Ints,
    first_pass: int,
    last_pass: int,
    coefficients: Floats,
    shares: Floats,
) -> None:
    """`_LANES` neighbourhoods at a time, one in each lane; the last repeats to fill them."""
    count, dimension, size = offsets.shape
    terms = len(degrees)
    u, w = np.empty((size, dimension, _LANES)), np.empty((size, _LANES))
    rule, factor = np.empty((size, _LANES)), np.empty((terms * terms, _LANES))
    moments, powers = np.empty((len(steps), _LANES)), np.empty((len(steps), _LANES))
    wanted, side = np.empty((terms, _LANES)), np.empty((terms, _LANES))
    for first in range(0, count, _LANES):
        lanes = min(_LANES, count - first)
        for lane in range(_LANES):
            row = first + min(lane, lanes - 1)
            for i in range(size):
                w[i, lane] = weights[row, i]
            for axis in range(dimension):
                for i in range(size):
                    u[i, axis, lane] = offsets[row, axis, i]
        _moments(u, w, steps, len(steps), powers, moments)
        _factorise(moments, products, dimension, factor)
        for which in range(functionals.shape[1]):
            for lane in range(_LANES):
                for t in range(terms):
                    wanted[t, lane] = functionals[min(first + lane, len(functionals) - 1), which, t]
                for i in range(size):
                    row = min(first + lane, count - 1)
                    rule[i, lane] = coefficients[row, which, i] if first_pass else 0.0
            _forward(factor, wanted)
            for lane in range(lanes):
                row, cost = first + lane, 0.0
                for t in range(terms if which == 0 else 0):
                    inverse = factor[t * terms + t, lane]
                    cost += wanted[t, lane] ** 2 * inverse if inverse > 0 else np.inf
                    share = (FADE * budgets[row] / cost - 1) / (FADE - 1)
                    shares[row, degrees[t]] = min(share, 1.0) if share > 0 else 0.0
                shares[row, 0] = 1.0
                for t in range(terms):
                    share = shares[row, degrees[t]]
                    wanted[t, lane] = wanted[t, lane] * share if share else 0.0
                    factor[t * terms + t, lane] *= share > 0
            for done in range(first_pass, last_pass):
                _moments(u[: size if done else 0], rule, steps, terms, powers, side)
                _forward(factor, side)
                _correct(u, w, steps, factor, wanted, side, powers, rule)
            for lane in range(lanes):
                for i in range(size):
                    coefficients[first + lane, which, i] = rule[i, lane]


@kernel
def _moments(u: Floats, w: Floats, steps: Ints, terms: int, powers: Floats, sums: Floats) -> None:
    """Σ w p(u) for the first `terms` monomials."""
    for t in range(terms):
        store(sums, t * _LANES, filled(0.0, _LANES))
    for i in range(len(u)):
        power, at = load(w, i * _LANES, _LANES), i * u.shape[1] * _LANES
        store(powers, 0, power)
        store(sums, 0, load(sums, 0, _LANES) + power)
        for t in range(1, terms):
            power = load(powers, steps[t, 0], _LANES) * load(u, at + steps[t, 1], _LANES)
            store(powers, t * _LANES, power)
            store(sums, t * _LANES, load(sums, t * _LANES, _LANES) + power)


@kernel
def _factorise(moments: Floats, products: Ints, dimension: int, factor: Floats) -> None:
    """Below the diagonal L; above it (L D)ᵀ; on it 1 / D, or 0 for a pivot lost to rounding."""
    terms, floor, noise = len(products), filled(0.0, _LANES), np.empty(_LANES)
    for t in range(1, min(terms, dimension + 1)):
        floor += load(moments, products[t, t], _LANES) * _LINEAR_ROUNDING
    for i in range(terms):
        for j in range(i + 1):
            entry = load(moments, products[i, j], _LANES)
            for p in range(j):
                left = load(factor, (p * terms + i) * _LANES, _LANES)
                entry -= left * load(factor, (j * terms + p) * _LANES, _LANES)
            store(factor, (j * terms + i) * _LANES, entry)
            if j < i:
                entry *= load(factor, (j * terms + j) * _LANES, _LANES)
                store(factor, (i * terms + j) * _LANES, entry)
        store(noise, 0, floor + load(moments, products[i, i], _LANES) * _OWN_ROUNDING)
        for lane in range(_LANES):
            pivot = factor[i * terms + i, lane]
            factor[i * terms + i, lane] = 1 / pivot if pivot > noise[lane] else 0.0


@kernel
def _forward(factor: Floats, side: Floats) -> None:
    """`side` becomes L⁻¹ `side`."""
    terms = len(side)
    for i in range(terms):
        entry = load(side, i * _LANES, _LANES)
        for p in range(i):
            entry -= load(factor, (i * terms + p) * _LANES, _LANES) * load(side, p * _LANES, _LANES)
        store(side, i * _LANES, entry)


@kernel
def _correct(
    u: Floats,
    w: Floats,
    steps: Ints,
    factor: Floats,
    wanted: Floats,
    side: Floats,
    powers: Floats,
    rule: Floats,
) -> None:
    """Add W P L⁻ᵀ D⁻¹ (`wanted` - `side`) to `rule`."""
    terms = len(side)
    for i in range(terms - 1, -1, -1):
        entry = load(wanted, i * _LANES, _LANES) - load(side, i * _LANES, _LANES)
        entry *= load(factor, (i * terms + i) * _LANES, _LANES)
        for p in range(i + 1, terms):
            entry -= load(factor, (p * terms + i) * _LANES, _LANES) * load(side, p * _LANES, _LANES)
        store(side, i * _LANES, entry)
    for i in range(len(u)):
        power, at = load(w, i * _LANES, _LANES), i * u.shape[1] * _LANES
        store(powers, 0, power)
        entry = load(rule, i * _LANES, _LANES) + power * load(side, 0, _LANES)
        for t in range(1, terms):
            power = load(powers, steps[t, 0], _LANES) * load(u, at + steps[t, 1], _LANES)
            store(powers, t * _LANES, power)
            entry += power * load(side, t * _LANES, _LANES)
        store(rule, i * _LANES, entry)
