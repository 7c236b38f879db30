"""The fitted field."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from amls_viz.core import pickling
from amls_viz.core.arrays import Bools, Floats, as_points, finite_rows
from amls_viz.core.component_fit import ComponentFit, fit_components
from amls_viz.core.covariates.finding import find_trend
from amls_viz.core.covariates.remarks import trend_notes
from amls_viz.core.covariates.trend import at_targets
from amls_viz.core.errors import InputError
from amls_viz.core.grid import Grid, lattice_points
from amls_viz.core.inputs import Inputs
from amls_viz.core.methods.base import Method
from amls_viz.core.methods.catalog import describe_method, method_from_data, method_to_data
from amls_viz.core.notes import Caution, Note
from amls_viz.core.old_pickles import field_state
from amls_viz.core.rejecting import rejected_rows
from amls_viz.core.report import Report
from amls_viz.core.runtime.memory import free_memory
from amls_viz.core.runtime.parallel import Progress, portion, portions, stoppable, tell
from amls_viz.core.validation.outliers.suspects import suspect_notes

# Targets are taken this many at a time, which bounds the memory beyond the result.
_CHUNK = 1 << 21

_Quantity = Callable[[ComponentFit, Floats, Floats | None, Progress], Floats]
"""Of a fit at some places, with their covariates."""


class Field:
    """Values, gradients and an error band between the samples. Made by `fit`.

    Targets are (M, s). Those that the samples do not support give NaN, unless `outside` is
    "extrapolate". `progress` is as for `fit`. A field with `covariates` needs the targets' too.

    It keeps a copy of its inputs, and a model for each group of components. A pickle holds only
    the inputs and the resolved method: loading fits again, without tuning.
    """

    __module__ = "amls_viz"  # The name that pickles store.

    def __init__(self, inputs: Inputs, method: Method | str, progress: Progress = None) -> None:
        check = 0.4 if inputs.outliers == "reject" else 0.0
        self._rejected = rejected = rejected_rows(inputs, portion(progress, 0, check))
        begun = check if inputs.covariates is None else check + 0.15
        self._trend = find_trend(inputs, method, rejected, portion(progress, check, begun))
        left = self._trend.taken_off(inputs) if self._trend else inputs
        self._fits, self._facts = fit_components(
            left, method, rejected, portion(progress, begun, 1)
        )
        if self._trend:
            self._facts["notes"] += (*trend_notes(self._trend, inputs),)
        # Copied after the fit, so that the copy does not add to its peak of memory.
        self._inputs, self._bounds = inputs.copied(), inputs.bounds
        self._width, self._count = inputs.points.shape[1], inputs.table.shape[1]
        self._trailing = inputs.values.shape[1:]
        self._unsupported = 0

    def __getstate__(self) -> pickling.State:
        return {
            "version": pickling.VERSION,
            "inputs": pickling.inputs_to_state(self._inputs),
            "method": method_to_data(self.method),
            "unsupported": self._unsupported,
            **pickling.facts_to_state(self._facts),
        }

    def __setstate__(self, state: pickling.State) -> None:
        pickling.check_version(state := field_state(state))
        inputs = pickling.inputs_from_state(state["inputs"])
        Field.__init__(self, inputs, method_from_data(state["method"]))
        self._facts = pickling.facts_from_state(state, self._facts)
        self._unsupported = state["unsupported"]

    def __call__(
        self,
        targets: ArrayLike,
        outside: str = "nan",
        *,
        covariates: ArrayLike | None = None,
        progress: Progress = None,
    ) -> Floats:
        """The values, (M,) or (M, k)."""
        return self._at(targets, covariates, self._values, (), outside, progress)

    def gradient(
        self,
        targets: ArrayLike,
        outside: str = "nan",
        *,
        covariates: ArrayLike | None = None,
        progress: Progress = None,
    ) -> Floats:
        """(M, s) or (M, k, s); tangential on a surface, and 0 where `bounds` cut the field."""
        return self._at(targets, covariates, self._gradients, (self._width,), outside, progress)

    def error(
        self,
        targets: ArrayLike,
        outside: str = "nan",
        *,
        covariates: ArrayLike | None = None,
        progress: Progress = None,
    ) -> Floats:
        """The half-width of a 90 % band around the values, from hold-out residuals."""
        _extrapolates(outside)
        check_progress(progress)
        targets = as_points(targets, "The targets", self._width)
        with stoppable(progress) as watched:
            for fit, share in self._each(portion(watched, 0, 0.6)):
                fit.band(share)
        rest = portion(progress, 0.6, 1)
        return self._at(targets, covariates, self._errors, (), outside, rest)

    def supported(
        self, targets: ArrayLike, *, covariates: ArrayLike | None = None, progress: Progress = None
    ) -> Bools:
        """Whether the samples say something of each target, (M,), for every component."""
        check_progress(progress)
        points = as_points(targets, "The targets", self._width)
        supported = finite_rows(points)
        if covariates is not None:
            supported &= finite_rows(at_targets(self._trend, covariates, (len(points),)))
        for start in range(0, len(points), _CHUNK):
            tell(progress, start / len(points))
            for fit in self._fits:
                if len(rows := start + np.flatnonzero(supported[start : start + _CHUNK])):
                    supported[rows] = fit.supported(fit.chart.locate(points[rows]))
        tell(progress, 1.0)
        return supported

    def on_grid(
        self,
        grid: Grid,
        outside: str = "nan",
        *,
        covariates: ArrayLike | None = None,
        progress: Progress = None,
    ) -> Floats:
        """The values at the grid's nodes, indexed [ix, iy, iz], as any `covariates` are."""
        extrapolate = _extrapolates(outside)
        check_progress(progress)
        if not isinstance(grid, Grid) or len(grid.shape) != self._width:
            raise InputError(
                f"The grid is {grid!r}, but must be a Grid with {self._width} axes, like the "
                "samples. Make one with Grid(origin, spacing, shape)."
            )
        result = _allocate(grid, self._count)
        known, layer = at_targets(self._trend, covariates, grid.shape), grid.size // grid.shape[0]
        first, *others = grid.axes()
        step = max(1, _CHUNK * len(first) // grid.size)
        for start in range(0, len(first), step):
            stop = min(start + step, len(first))
            share = portion(progress, start / len(first), stop / len(first))
            axes, own = (
                [first[start:stop], *others],
                _rows(known, slice(start * layer, stop * layer)),
            )
            self._fill_slab(result[start:stop], axes, own, extrapolate, share)
        self._finish(result.reshape(grid.size, -1), progress)
        return result.reshape(grid.shape + self._trailing)

    def _fill_slab(
        self,
        slab: Floats,
        axes: list[Floats],
        known: Floats | None,
        extrapolate: bool,
        progress: Progress,
    ) -> None:
        fit = self._fits[0]
        located = fit.chart.locate_axes(axes) if len(fit.components) == self._count else None
        values = None if located is None else fit.model.on_lattice(located, progress)
        if located is None or values is None:
            flat = slab.reshape(-1, self._count)
            self._fill(flat, lattice_points(axes), known, self._values, extrapolate, progress)
            return
        slab[...] = self._whole(fit, values, known)
        if not extrapolate:
            slab[~fit.chart.supported_on_lattice(fit.samples, located)] = np.nan

    def _hold_out(self, progress: Progress) -> None:
        """Do the work of `residuals` now, where it can report progress and be stopped."""
        for fit, share in self._each(progress):
            fit.residuals(False, np.inf, share)

    def _each(self, progress: Progress) -> Iterator[tuple[ComponentFit, Progress]]:
        return zip(self._fits, portions(progress, len(self._fits)), strict=True)

    @cached_property
    def residuals(self) -> Floats:
        """Held-out prediction minus value, per input row; NaN for dropped rows."""
        result = np.full((len(self._fits[0].samples.rows), self._count), np.nan)
        for fit in self._fits:
            rows, values = fit.samples.rows, fit.samples.values
            residuals = fit.residuals(False, np.inf)
            if self._bounds is None and len(values) == np.count_nonzero(rows >= 0):
                own = residuals[rows]
            else:
                given = self._inputs.table[:, fit.components]
                own = self._whole(fit, (values + residuals)[rows], self._inputs.covariates) - given
            result[:, fit.components] = np.where(rows[:, None] >= 0, own, np.nan)
        if (rejected := self._rejected).any():  # The field has not seen these.
            points, found = self._inputs.points[rejected], result[rejected]
            self._fill(
                found, points, _rows(self._inputs.covariates, rejected), self._values, True, None
            )
            result[rejected] = found - self._inputs.table[rejected]
        return result.reshape(-1, *self._trailing)

    @property
    def outliers(self) -> Bools:
        """True for each input row that `outliers="reject"` left out."""
        return self._rejected.copy()

    @cached_property
    def scales(self) -> Floats:
        """The local scale V per input row; NaN for dropped rows."""
        scales = np.full(len(self._fits[0].samples.rows), np.nan)
        for fit in reversed(self._fits):
            rows = fit.samples.rows
            scales = np.where(rows >= 0, fit.scales()[rows], scales)
        return scales

    @property
    def method(self) -> Method:
        """With every option resolved: passing it to `fit` gives the same field."""
        return replace(self._fits[0].model.method, effects=self._trend and self._trend.effects)

    @property
    def report(self) -> Report:
        """What was used, dropped, merged and tried, the hold-out RMSE, and warnings."""
        method = describe_method(self.method)
        facts = self._facts.copy()
        for note in self._suspects:
            facts["warnings" if isinstance(note, Caution) else "notes"] += (note,)
        return Report(method, unsupported=self._unsupported, _rmse=self._rmse, **facts)

    @cached_property
    def _suspects(self) -> list[Note]:
        return suspect_notes(self._fits[0].samples) if self._inputs.outliers == "keep" else []

    def __repr__(self) -> str:
        return f"<Field of {self._facts['used']:,} samples by {describe_method(self.method)}>"

    def _rmse(self, blocks: bool) -> Any:
        rmse = np.full(self._count, np.nan)
        for fit in self._fits:
            rmse[fit.components] = fit.rmse(blocks)
        return rmse if self._trailing else float(rmse[0])

    def _whole(self, fit: ComponentFit, values: Floats, known: Floats | None) -> Floats:
        """A model's values, with the trend of the `known` covariates and within the bounds."""
        return self._clipped(self._with_trend(fit, values, known))

    def _with_trend(self, fit: ComponentFit, values: Floats, known: Floats | None) -> Floats:
        if self._trend is None or known is None:
            return values
        return values + self._trend(known)[:, fit.components].reshape(values.shape)

    def _clipped(self, values: Floats) -> Floats:
        return values if self._bounds is None else values.clip(*self._bounds)

    def _values(
        self, fit: ComponentFit, places: Floats, known: Floats | None, progress: Progress
    ) -> Floats:
        return self._whole(fit, fit.model.values(places, progress), known)

    def _errors(
        self, fit: ComponentFit, places: Floats, known: Floats | None, progress: Progress
    ) -> Floats:
        widths = fit.band(None)(places, progress)
        if self._trend is None or known is None:
            return widths
        return widths * self._trend.widening(known)[:, fit.components]

    def _gradients(
        self, fit: ComponentFit, places: Floats, known: Floats | None, progress: Progress
    ) -> Floats:
        gradients = fit.chart.user_gradients(places, fit.model.gradients(places, progress))
        if self._bounds is not None:
            values = self._with_trend(fit, fit.model.values(places, None), known)
            gradients[(values < self._bounds[0]) | (values > self._bounds[1])] = 0
        return gradients

    def _at(
        self,
        targets: ArrayLike,
        covariates: ArrayLike | None,
        quantity: _Quantity,
        extra: tuple[int, ...],
        outside: str,
        progress: Progress,
    ) -> Floats:
        check_progress(progress)
        extrapolate, points = _extrapolates(outside), as_points(targets, "The targets", self._width)
        known = at_targets(self._trend, covariates, (len(points),))
        result = np.empty((len(points), self._count, *extra))
        for start in range(0, len(points), _CHUNK):
            rows = slice(start, min(start + _CHUNK, len(points)))
            share = portion(progress, start / len(points), rows.stop / len(points))
            self._fill(result[rows], points[rows], _rows(known, rows), quantity, extrapolate, share)
        self._finish(result, progress)
        return result.reshape(len(points), *self._trailing, *extra)

    def _fill(
        self,
        out: Floats,
        points: Floats,
        known: Floats | None,
        quantity: _Quantity,
        extrapolate: bool,
        progress: Progress,
    ) -> None:
        out[...] = np.nan
        finite = finite_rows(points) if known is None else finite_rows(points) & finite_rows(known)
        points = points if finite.all() else points[finite]
        for fit, share in self._each(progress) if len(points) else ():
            places, rows = fit.chart.locate(points), finite
            if not extrapolate and not (supported := fit.supported(places)).all():
                places, rows = places.compress(supported, axis=0), finite.copy()
                rows[finite] = supported
            if len(places):
                answers = quantity(fit, places, _rows(known, rows), share)
                for answer, component in zip(answers.swapaxes(0, 1), fit.components, strict=True):
                    out[:, component][rows] = answer

    def _finish(self, result: Floats, progress: Progress) -> None:
        fullest = result[:, self._fits[0].components[0]]
        self._unsupported = int(
            np.count_nonzero(np.isnan(fullest if fullest.ndim == 1 else fullest[:, 0]))
        )
        tell(progress, 1.0)


def _rows(known: Floats | None, which: Bools | slice) -> Floats | None:
    return None if known is None else known[which]


def check_progress(progress: Any) -> None:
    if progress is not None and not callable(progress):
        raise InputError(
            f"progress is {progress!r}, but must be a function of the fraction done, such as print."
        )


def _extrapolates(outside: str) -> bool:
    if outside not in ("nan", "extrapolate"):
        raise InputError(f'outside is {outside!r}, but must be "nan" or "extrapolate".')
    return outside == "extrapolate"


def _allocate(grid: Grid, components: int) -> Floats:
    room = free_memory() // (8 * components) + 1
    if grid.size > room:
        coarser = (2 * grid.size / room) ** (1 / len(grid.shape))
        raise InputError(
            f"The grid has {grid.size:,} nodes, but the free memory holds {room:,}. "
            f"Use a spacing of {coarser * max(grid.spacing):.2g} or more, or evaluate it in pieces."
        )
    return np.empty((*grid.shape, components))
