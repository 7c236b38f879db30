"""The polynomials of a level's copies: fitting them, and adding up their blend."""

from functools import cache
from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.methods.multilevel.cut.copies import Copies
from amls_viz.core.methods.multilevel.levels import position
from amls_viz.core.methods.multilevel.splines import horner, lane_count
from amls_viz.core.runtime.compiled import inlined, kernel_for, lean_kernel
from amls_viz.core.runtime.lanes import filled, head, load, on_stack, store, total

# What `_look_up` remembers, after the nine copies and their nine cut nodes.
_NODES, _CELL, _FACE, _ANY, _MEMORY = 9, 18, 19, 20, 21


@lean_kernel
def _look_up(copies: Copies, cell: int, face: int, found: Ints) -> None:
    """Fill `found` with the copies around a cell that reach `face`; -1 for a whole node."""
    table = copies.cut.table
    if cell != found[_CELL]:
        found[_ANY] = 0
        for row in range(3):
            key = cell + copies.cut.rows[row]
            at = position(table, key)
            for node in range(3):
                hit = table.keys[at] == key + node
                found[_NODES + 3 * row + node] = at if hit else -1
                at, found[_ANY] = at + hit, found[_ANY] | hit
    found[_CELL], found[_FACE] = cell, face
    if found[_ANY]:
        for node in range(9):
            found[node] = found[_NODES + node]
        for row in range(copies.starts[face], copies.starts[face + 1]):
            for node in range(9):
                if copies.listed[row, 0] == found[_NODES + node]:
                    found[node] = copies.listed[row, 1]


@inlined
def _near_cut(copies: Copies, unit: Floats, faces: Ints, i: int, found: Ints) -> bool:
    nodes = copies.cut
    a = np.floor(unit[i, 0] * nodes.scale) - nodes.base[0]
    b = np.floor(unit[i, 1] * nodes.scale) - nodes.base[1]
    if not (0 <= a < nodes.extents[0] - 2 and 0 <= b < nodes.extents[1] - 2):
        return False
    cell = int(a) * nodes.extents[1] + int(b)
    if cell != found[_CELL] or (found[_ANY] and faces[i] != found[_FACE]):
        _look_up(copies, cell, faces[i], found)
    return bool(found[_ANY])


@cache
def copy_fitter(degree: int) -> Any:
    """The kernel that fits every copy, from the samples that `splines.fitter` would take."""
    wide, narrow, powers = lane_count(2, 2 * degree), lane_count(2, degree), 2 * degree + 3
    factor_count = 6 * wide

    @kernel_for(degree, lean=True)
    def add_moments(
        copies: Copies,
        unit: Floats,
        faces: Ints,
        residuals: Floats,
        weights: Floats,
        runs: Ints,
        quota: int,
        table: Floats,
        found: Ints,
        moments: Floats,
    ) -> None:
        factors, width = on_stack(factor_count, 0.0), moments.shape[1]
        for run in range(len(runs)):
            start, stop = runs[run, 0], runs[run, 1]
            step = (stop - start - 1) // quota + 1
            for i in range(start + step // 2, stop, step):
                if weights[i] == 0 or not _near_cut(copies, unit, faces, i, found):
                    continue
                for entry in range(6):
                    place = unit[i, entry // 3] * copies.cut.scale
                    offset = place - np.floor(place) - 0.5
                    store(factors, entry * wide, horner(table, entry, offset, powers, wide))
                for node in range(9):
                    if found[node] < 0:
                        continue
                    share = load(factors, node // 3 * wide, wide) * (weights[i] * step)
                    share *= load(factors, (3 + node % 3) * wide, wide)
                    at = found[node] * width
                    store(moments, at, load(moments, at, wide) + share)
                    for component in range(residuals.shape[1]):
                        side = at + wide + component * narrow
                        added = head(share, narrow) * residuals[i, component]
                        store(moments, side, load(moments, side, narrow) + added)

    return add_moments


@cache
def copy_blender(degree: int) -> Any:
    """The kernel that adds `factor` times the blend of the lesser pieces' copies to `out`."""
    narrow, powers = lane_count(2, degree), degree + 3
    factor_count = 6 * narrow

    @kernel_for(degree, lean=True)
    def add_copies(
        copies: Copies,
        unit: Floats,
        faces: Ints,
        table: Floats,
        coefficients: Floats,
        factor: float,
        found: Ints,
        out: Floats,
    ) -> None:
        factors, (components, terms) = on_stack(factor_count, 0.0), coefficients.shape[1:]
        for i in range(len(unit)):
            listed = copies.starts[faces[i]] < copies.starts[faces[i] + 1]
            if not (listed and _near_cut(copies, unit, faces, i, found)):
                continue
            for entry in range(6):
                place = unit[i, entry // 3] * copies.cut.scale
                offset = place - np.floor(place) - 0.5
                store(factors, entry * narrow, horner(table, entry, offset, powers, narrow))
            for component in range(components):
                blend = filled(0.0, narrow)
                for node in range(9):
                    if found[node] >= len(copies.cut.table.keys) - 3:
                        # Lanes past `terms` read the next numbers, and meet zeros in the table.
                        own = load(
                            coefficients, (found[node] * components + component) * terms, narrow
                        )
                        own *= load(factors, node // 3 * narrow, narrow)
                        blend += own * load(factors, (3 + node % 3) * narrow, narrow)
                out[i, component] += factor * total(blend)

    return add_copies


def new_memory() -> Ints:
    """The `found` of either kernel."""
    return np.full(_MEMORY, -1)
