"""What columns share though their gaps differ, as do the days of a network of stations."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.component_fit import ComponentFit
from amls_viz.core.inputs import Inputs
from amls_viz.core.merging import make_samples
from amls_viz.core.runtime.parallel import Progress
from amls_viz.core.samples import Chart

# All set by hand. Fewer groups than this gain too little.
MANY_FITS = 8
# A column may lack this share of all samples, and this many of the nearest eight anywhere.
_MOST_LACKING, _AROUND, _MOST_AROUND = 0.1, 8, 5


class Joint(NamedTuple):
    """Components whose values are found in one go."""

    components: Ints
    chart: Chart
    values: Callable[[Floats, Progress], Floats]


def joint_values(fits: list[ComponentFit], points: Floats) -> list[Joint]:
    """Fits are joined where their charts put `points`, the input's, at the same places."""
    first, probes = fits[0], points[np.flatnonzero(fits[0].samples.rows >= 0)[:16]]

    def is_alike(fit: ComponentFit) -> bool:
        same = type(fit.model) is type(first.model) and fit.chart.ambient == first.chart.ambient
        return same and np.array_equal(fit.chart.locate(probes), first.chart.locate(probes))

    alike = [fit for fit in fits if len(fits) >= MANY_FITS and is_alike(fit)]
    joints = [
        Joint(fit.components, fit.chart, fit.model.values) for fit in fits if fit not in alike
    ]
    if alike:
        values = partial(first.model.values_of, [fit.model for fit in alike])
        joints.append(Joint(np.concatenate([fit.components for fit in alike]), first.chart, values))
    return joints


def joint_bands(fits: list[ComponentFit], inputs: Inputs) -> list[ComponentFit]:
    """Fits that lack only a few scattered samples become one, for the band's sake alone.

    Their folds are then fitted together, with a column's own field standing in for what it
    lacks. Each column's band still comes from its own residuals, and its own nearest samples.
    """
    if len(fits) < MANY_FITS or inputs.recovered or inputs.domain._gives_values:
        return fits
    used = np.logical_or.reduce([fit.samples.rows >= 0 for fit in fits])
    points, nothing = inputs.points, np.zeros((len(used), 1))
    every = make_samples(inputs.chart(used), points, nothing, inputs.weights, used)
    around = every.index.query(every.places, _AROUND)[1]
    row_of = np.zeros(len(every), np.intp)
    row_of[every.rows[used]] = np.flatnonzero(used)
    apart, components, tables, gaps = [], [], [], []
    for fit in fits:
        own = np.flatnonzero(fit.samples.rows >= 0)
        table = np.full((len(every), len(fit.components)), np.nan)
        table[every.rows[own]] = fit.samples.values[fit.samples.rows[own]]
        lacking = np.isnan(table[:, 0])
        scattered = lacking[around[lacking]].sum(axis=1).max(initial=0) <= _MOST_AROUND
        if lacking.any() and scattered and lacking.mean() <= _MOST_LACKING:
            table[lacking] = fit.model.values(fit.chart.locate(points[row_of[lacking]]), None)
        if np.isnan(table).any():
            apart.append(fit)
            continue
        components.append(fit.components)
        tables.append(table)
        gaps.append(np.broadcast_to(lacking[:, None], table.shape))
    if len(tables) < MANY_FITS:
        return fits
    filled = replace(every, values=np.hstack(tables))
    return [
        ComponentFit(np.concatenate(components), filled, fits[0].model, np.hstack(gaps)),
        *apart,
    ]
