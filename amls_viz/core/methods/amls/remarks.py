"""What the report says of an Amls fit: its lattice, and whether saturation limits it."""

import math

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.domains.patch import PatchChart
from amls_viz.core.methods.amls.generating import Generator, least_D, rounded_up
from amls_viz.core.methods.amls.on_lattice import LatticeModel
from amls_viz.core.methods.amls.options import AmlsOptions
from amls_viz.core.methods.amls.schemes import Scheme, allowed_saturation
from amls_viz.core.notes import Caution, Note
from amls_viz.core.samples import Samples

# Saturation above this is worth a warning, however coarse the lattice. Set by hand.
_NOTICEABLE = 1e-4
_LINES = 64  # Along each axis, enough to judge the smoothing by.


def remarks_on_lattice(
    model: LatticeModel, scheme: Scheme, samples: Samples, members: Ints, stretch: float
) -> list[Note]:
    method, notes = scheme.method, []
    if not isinstance(samples.chart, PatchChart):
        shape = " × ".join(map(str, members.shape))
        notes.append(Note("lattice", "The samples form a lattice of {shape}.", shape=shape))
    if holes := int(np.count_nonzero(members < 0)):
        text = "Filled {holes:,} nodes with no value from their neighbours."
        notes.append(Note("holes-filled", text, holes=holes))
    if method.straighten:
        text = "The sum is straightened: each term takes the shape of its cell."
        notes.append(Note("straightened", text))
    if samples.weights.min() < samples.weights.max():
        text = "Amls ignores weights on a lattice. Use the scales 'cells' to apply them."
        notes.append(Caution("weights-ignored", text))
    allowed = allowed_saturation(method, scheme.lattice)
    floor = min(_NOTICEABLE, 0.3 * _smoothing(model.node_values, scheme, stretch))
    return notes + _on_saturation(scheme.generator, scheme.D, stretch, allowed, floor)


def remarks_on_scatter(method: AmlsOptions, samples: Samples) -> list[Note]:
    assert method.D is not None
    notes: list[Note] = []
    if method.scales in ("differences", "patches"):
        text = "Rows are missing and no lattice is left, so the scales come from cells."
        notes.append(Caution("lattice-lost", text))
    if method.correct:
        text = (
            "The samples are summed as scatter, with D = {D:g}: dividing by the sum for "
            "f = 1 removes the saturation error of constants, but not the error of uneven cells."
        )
        return [*notes, Note("scatter", text, D=method.D)]
    generator = Generator(method.weight, method.order, samples.chart.dimension)
    notes += _on_saturation(generator, method.D, 1.0, method.tolerance, _NOTICEABLE)
    if samples.weights.min() < samples.weights.max():
        text = "The bare sum ignores weights. Set correct=True to apply them."
        notes.append(Caution("weights-ignored", text))
    return notes


def _on_saturation(
    generator: Generator, D: float, stretch: float, tolerance: float, floor: float
) -> list[Note]:
    """A note, and a warning if saturation is above `floor` and a larger D would lower it."""
    saturation = min(generator.saturation(max(D / stretch, 0.01)), 1.0)
    cells = f" on cells stretched {stretch:.3g} times" if stretch > 1.05 else ""
    amount = f"about {saturation:.1e}" if saturation > 1e-16 else "below 1e-16"
    text = "With D = {D:g}{cells}, the saturation error is {amount} of the values."
    note = Note("saturation", text, D=D, cells=cells, amount=amount)
    better = rounded_up(stretch * least_D(generator, tolerance))
    if saturation <= floor or better <= D:
        return [note]
    advice = f"Use D = {better:g}" if better < 100 * D else "Set correct=True"
    text = "D = {D:g} limits the accuracy: saturation stops it at {amount}. {advice}."
    return [note, Caution("saturated", text, D=D, amount=amount, advice=advice)]


def _smoothing(values: Floats, scheme: Scheme, stretch: float) -> float:
    """The leading error of the sum relative to the values, from differences along some lines."""
    order, most = scheme.method.order, 0.0
    for axis in range(values.ndim - 1):
        some = tuple(slice(None, None, size // _LINES + 1) for size in values.shape[:-1])
        lines = values[(*some[:axis], slice(None), *some[axis + 1 :])]
        most = max(
            most, np.abs(np.diff(lines, order, axis)).max(initial=0.0) / (np.abs(lines).max() or 1)
        )
    width = scheme.D / stretch * scheme.generator.spread**2
    return (width / 4) ** (order // 2) / math.factorial(order // 2) * most
