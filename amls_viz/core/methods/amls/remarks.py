"""What the report says of an Amls fit: its lattice, and whether saturation limits it."""

from __future__ import annotations

import math

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.domains.patch import PatchChart
from amls_viz.core.methods.amls.frames import Frame, allowed_saturation
from amls_viz.core.methods.amls.generating import Generator, least_D, rounded_up
from amls_viz.core.methods.amls.on_lattice import LatticeModel
from amls_viz.core.methods.amls.on_scatter import ScatterModel
from amls_viz.core.samples import Samples

# Saturation above this is worth a warning, however coarse the lattice.
_NOTICEABLE = 1e-4
_LINES = 64


def remark_on_lattice(
    model: LatticeModel, frame: Frame, samples: Samples, members: Ints, stretch: float
) -> None:
    method, notes, warnings = frame.method, [], []
    if not isinstance(samples.chart, PatchChart):
        notes.append(f"The samples form a lattice of {' × '.join(map(str, members.shape))}.")
    if holes := np.count_nonzero(members < 0):
        notes.append(f"Filled {holes:,} nodes with no value from their neighbours.")
    if method.straighten:
        notes.append("The sum is straightened: each term takes the shape of its cell.")
    if samples.weights.min() < samples.weights.max():
        warnings.append("Amls ignores weights on a lattice. Use the scales 'cells' to apply them.")
    allowed = allowed_saturation(method, frame.lattice)
    floor = min(_NOTICEABLE, 0.3 * _smoothing(model.node_values, frame, stretch))
    said = _on_saturation(frame.generator, frame.D, stretch, allowed, floor)
    model.notes, model.warnings = notes + said[0], warnings + said[1]


def remark_on_scatter(model: ScatterModel, samples: Samples) -> None:
    method = model.method
    assert method.D is not None
    if method.scales in ("differences", "patches"):
        model.warnings = ["Rows are missing and no lattice is left, so the scales come from cells."]
    if method.correct:
        model.notes = [
            f"The samples are summed as scatter, with D = {method.D:g}: dividing by the sum for "
            "f = 1 removes the saturation error of constants, but not the error of uneven cells."
        ]
        return
    generator = Generator(method.weight, method.order, samples.chart.dimension)
    notes, warnings = _on_saturation(generator, method.D, 1.0, method.tolerance, _NOTICEABLE)
    if samples.weights.min() < samples.weights.max():
        warnings.append("The bare sum ignores weights. Set correct=True to apply them.")
    model.notes, model.warnings = notes, [*model.warnings, *warnings]


def _on_saturation(
    generator: Generator, D: float, stretch: float, tolerance: float, floor: float
) -> tuple[list[str], list[str]]:
    """A note, and a warning if saturation is above `floor` and a larger D would lower it."""
    saturation = min(generator.saturation(max(D / stretch, 0.01)), 1.0)
    cells = f" on cells stretched {stretch:.3g} times" if stretch > 1.05 else ""
    amount = f"about {saturation:.1e}" if saturation > 1e-16 else "below 1e-16"
    notes = [f"With D = {D:g}{cells}, the saturation error is {amount} of the values."]
    better = rounded_up(stretch * least_D(generator, tolerance))
    if saturation <= floor or better <= D:
        return notes, []
    cure = f"Use D = {better:g}" if better < 100 * D else "Set correct=True"
    return notes, [f"D = {D:g} limits the accuracy: saturation stops it at {amount}. {cure}."]


def _smoothing(values: Floats, frame: Frame, stretch: float) -> float:
    """The leading error of the sum relative to the values, from differences along some lines."""
    order, most = frame.method.order, 0.0
    for axis in range(values.ndim - 1):
        some = tuple(slice(None, None, size // _LINES + 1) for size in values.shape[:-1])
        lines = values[(*some[:axis], slice(None), *some[axis + 1 :])]
        most = max(
            most, np.abs(np.diff(lines, order, axis)).max(initial=0.0) / (np.abs(lines).max() or 1)
        )
    width = frame.D / stretch * frame.generator.spread**2
    return (width / 4) ** (order // 2) / math.factorial(order // 2) * most
