"""Fits each group of components that share their samples."""

from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.inputs import Inputs
from amls_viz.core.merging import make_samples
from amls_viz.core.methods.base import Method, Model
from amls_viz.core.notes import Note
from amls_viz.core.runtime.parallel import Progress, portion, portions, stoppable, tell
from amls_viz.core.samples import Samples
from amls_viz.core.validation.assessment import Assessment
from amls_viz.core.validation.band import Band
from amls_viz.core.validation.holdout import ENOUGH, rmse
from amls_viz.core.validation.repeats import repeat_warnings
from amls_viz.core.validation.tuning.choose import Tried, choose

# Of more columns than this, a spread is tuned on, which must keep this share of the rows. By hand.
_MANY_COLUMNS, _SPREAD, _COMMON_SHARE = 16, 6, 0.8


class ComponentFit:
    """The `components` of a field that have values in the same rows: their samples and model.

    A `Field` has one for each such group. Its assessment is made on first use.
    """

    def __init__(
        self, components: Ints, samples: Samples, model: Model, stand_ins: Bools | None = None
    ) -> None:
        self.components, self.samples, self.model = components, samples, model
        self.chart = samples.chart
        self.assessment = Assessment(samples, model.method, stand_ins=stand_ins)

    def supported(self, places: Floats) -> Bools:
        return self.chart.supported(self.samples, places)

    def residuals(self, kind: str, enough: float, progress: Progress = None) -> Floats:
        """Per sample, held out "single" or in "gaps"; NaN where it was not held out so."""
        hold_out = self.assessment.singles if kind == "single" else self.assessment.in_gaps
        return hold_out.residuals(enough, progress)

    def rmse(self, kind: str) -> Floats:
        """Of "single" held-out samples, of those in "gaps", or of "typical" ones."""
        if kind == "single":
            return rmse(self.residuals("single", ENOUGH))
        return rmse(
            self.assessment.gap_residuals() if kind == "gaps" else self.assessment.typical()[1]
        )

    def band(self, progress: Progress) -> Band:
        return self.assessment.band(progress)

    def scales(self) -> Floats:
        own = self.model.scales()
        return self.chart.scales(self.samples) if own is None else own


class Components(NamedTuple):
    fits: list[ComponentFit]
    used: list[Bools]
    """The input rows of each."""
    tried: Tried
    notes: list[Note]
    """Of the tuning."""
    repeats: list[Note]
    """Warnings of rows that share a position and disagree."""


def fit_components(
    inputs: Inputs, method: Method | str, rejected: Bools, progress: Progress
) -> Components:
    """The fullest group comes first, and resolves the method for the others."""
    groups = [(given, *group) for given in inputs.recovered for group in given.groups()]
    groups = groups or [(inputs, *group) for group in inputs.groups(rejected)]
    fits: list[ComponentFit] = []
    tried: Tried = []
    notes: list[Note] = []
    repeats: list[Note] = []
    with stoppable(progress) as watched:
        tell(watched, 0.0)
        shares = portions(watched, len(groups))
        for (given, components, used), share in zip(groups, shares, strict=True):
            table, weights, twins = given.table, given.weights, not inputs.recovered
            values = table if len(components) == table.shape[1] else table[:, components]
            samples = make_samples(given.chart(used), given.points, values, weights, used, twins)
            repeats = repeats or repeat_warnings(samples, values, weights)
            samples = samples.chart.completed(samples)
            # Rough shares of the time. Tuning looks at windows, so it stops growing with size.
            tell(share, begun := 0.05)
            if isinstance(method, str):
                begun = 0.4 if len(samples) > 500_000 else 0.9
                method, tried, notes = choose(
                    _to_tune_on(given, groups, samples), portion(share, 0.05, begun), len(groups)
                )
            model = method._fit(samples, portion(share, begun, 1))
            if given.domain._gives_values:
                from amls_viz.core.methods.creased import CreasedModel

                model = CreasedModel(model, samples)
            fits.append(ComponentFit(components, samples, model))
            method = fits[0].model.method
    tell(progress, 1.0)
    return Components(fits, [used for *_, used in groups], tried, notes, repeats)


def _to_tune_on(
    inputs: Inputs, groups: list[tuple[Inputs, Ints, Bools]], first: Samples
) -> Samples:
    """The `first` group's samples, or of many columns the fullest from each stretch of them."""
    rows = {int(column): used for _, components, used in groups for column in components}
    if len(rows) <= _MANY_COLUMNS:
        return first
    chosen, common = list[int](), groups[0][2]
    for stretch in np.array_split(sorted(rows), _SPREAD):
        column = max(stretch, key=lambda column: np.count_nonzero(common & rows[column]))
        if np.count_nonzero(common & rows[column]) >= _COMMON_SHARE * groups[0][2].sum():
            chosen, common = [*chosen, column], common & rows[column]
    if len(chosen) < 2:
        return first
    chart, values = inputs.chart(common), inputs.table[:, chosen]
    return chart.completed(make_samples(chart, inputs.points, values, inputs.weights, common))
