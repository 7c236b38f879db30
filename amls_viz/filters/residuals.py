"""How far each sample lies from what the others predict."""

from dataclasses import replace
from typing import Any

from amls_viz import pipeline
from amls_viz.filters.samples import FittingFilter
from amls_viz.vtk_common.blocks import activate, attach, copy_into


class ResidualFilter(FittingFilter):
    """The input with NAME_residual: the held-out prediction minus the value, at each sample.

    Where outliers are rejected, NAME_outlier is 1 at those.

    Args:
        output_type: For subclasses: the name of a fixed VTK class for the output.

    Examples:
        >>> from amls_viz.filters import ResidualFilter
        >>> cloud = pv.Plane(i_size=2, j_size=2).cast_to_poly_points()
        >>> cloud["T"] = 20 + 10 * cloud.points[:, 0]
        >>> check = ResidualFilter()
        >>> cloud["T"][60] += 5  # A wrong reading.
        >>> check.SetInputData(cloud)
        >>> check.SetMethod("mls")
        >>> print(pv.wrap(check.Run())["T_residual"].argmin())
        60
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
