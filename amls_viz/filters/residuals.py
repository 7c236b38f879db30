"""How far each sample lies from what the others predict."""

from dataclasses import replace
from typing import Any

from amls_viz import pipeline
from amls_viz.filters.samples import FittingFilter
from amls_viz.vtk_common.blocks import activate, attach, copy_into


class ResidualFilter(FittingFilter):
    """The input with NAME_residual: the held-out prediction minus the value, at each sample.

    Where outliers are rejected, NAME_outlier is 1 at those.
    """

    def _execute(self, inputs: list[Any], output: Any) -> None:
        arrays = self._arrays(given := self._blocks(inputs[0]))
        samples, blocks = self._samples(given, arrays), copy_into(output, inputs[0])
        plan = pipeline.plan(samples, replace(self._settings(arrays), error=False), samples)
        self.notes += plan.notes
        for name, field, rest in pipeline.fit_fields(plan, self.notes, self._progress, self._cache):
            self._fields[name] = field
            field._hold_out(rest)
            attach(blocks, f"{name}_residual", field.residuals, samples.on(name))
            if plan.settings.outliers == "reject":
                attach(blocks, f"{name}_outlier", field.outliers.astype(float), samples.on(name))
        for name, on in arrays[::-1]:
            activate(blocks, f"{name}_residual", on)
