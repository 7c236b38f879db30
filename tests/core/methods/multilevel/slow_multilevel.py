"""Multilevel MLS as the manual states it, with no thought of speed."""

from itertools import product

import numpy as np


def spline(offsets):
    size = np.abs(offsets)
    return np.where(size < 0.5, 0.75 - size**2, 0.5 * np.maximum(1.5 - size, 0) ** 2).prod(axis=1)


def monomials(offsets, degree):
    powers = [p for p in product(range(degree + 1), repeat=offsets.shape[1]) if sum(p) <= degree]
    return np.column_stack([(offsets**p).prod(axis=1) for p in powers])


def slow_levels(unit, values, weights, targets, degree, dampings, crowd):
    """Samples and targets are in the frame where the root cell is the unit cube."""
    count, dimension = unit.shape
    both = np.vstack([unit, targets])
    plane = monomials(both, min(degree, 1))
    root = np.sqrt(weights)[:, None]
    field = plane @ np.linalg.lstsq(root * plane[:count], root * values, rcond=None)[0]
    active, level = np.arange(count), 0
    while len(active):
        scaled = both * 2**level
        cells = np.floor(scaled[active])
        steps = np.array(list(product((-1, 0, 1), repeat=dimension)))
        residuals = (values - field[:count])[active]
        for node in np.unique((cells[:, None] + steps).reshape(-1, dimension), axis=0):
            offsets = scaled - (node + 0.5)
            basis, blend = monomials(offsets, degree), spline(offsets)
            weighted = (
                basis[active].T * (blend * np.append(weights, np.zeros(len(targets))))[active]
            )
            ridge = dampings[min(level, len(dampings) - 1)] * np.eye(basis.shape[1])
            polynomial = np.linalg.solve(weighted @ basis[active] + ridge, weighted @ residuals)
            field += blend[:, None] * (basis @ polynomial)
        level += 1
        if level > 2:
            around = (np.abs(cells[:, None] - cells).max(axis=2) <= 1).sum(axis=1)
            active = active[around >= crowd]
    return field[count:]
