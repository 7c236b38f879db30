"""The fitted field."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from amls_viz.core import pickling
from amls_viz.core.arrays import Bools, Floats, Ints, as_points, finite_rows
from amls_viz.core.covariates.trend import at_targets, rows_of
from amls_viz.core.docstrings import sharing_arguments
from amls_viz.core.errors import InputError
from amls_viz.core.fitting import fitted
from amls_viz.core.grid import Grid, allocate, lattice_nodes, lattice_points
from amls_viz.core.held_out import HeldOut
from amls_viz.core.inputs import Inputs
from amls_viz.core.kinds.asking import as_share, as_threshold
from amls_viz.core.kinds.labels import as_labels
from amls_viz.core.methods.base import Method
from amls_viz.core.methods.catalog import describe_method, method_from_data, method_to_data
from amls_viz.core.notes import Caution, Note
from amls_viz.core.old_pickles import field_state
from amls_viz.core.operator import operator_of
from amls_viz.core.report import Report
from amls_viz.core.runtime.parallel import Progress, portion, portions, stoppable, tell
from amls_viz.core.targets import Targets
from amls_viz.core.validation import cautions
from amls_viz.core.validation.assessment import Assessment
from amls_viz.core.validation.band import COVERAGE
from amls_viz.core.validation.outliers.suspects import suspect_notes

# Targets are taken this many at a time, which bounds the memory beyond the result.
_CHUNK = 1 << 21

_Answer = Callable[[Targets], Floats]


@sharing_arguments(
    targets="(M, s), in the coordinates of the samples.",
    outside='Targets that the samples do not support give "nan", or "extrapolate".',
    covariates="The targets', (M,) or (M, c). Needed if the field was fitted with any.",
    progress="Called with a fraction from 0 to 1; whatever it raises stops the work.",
)
class Field:
    """Values, gradients and an error band between the samples. Made by `fit`.

    Below, N counts the input rows, M the targets, s the coordinates and k the components. A
    target is supported inside the samples' convex hull, or within two local spacings of a sample.

    It keeps a copy of its inputs, and a model for each group of components. A pickle holds only
    the inputs and the resolved method: loading fits again, without tuning.

    Examples:
        >>> field = av.fit([0, 1, 2, 3], [0, 2, 4, 6], "linear")
        >>> field([0.5, 100])
        array([ 1., nan])
    """

    __module__ = "amls_viz"  # The name that pickles store.

    def __init__(self, inputs: Inputs, method: Method | str, progress: Progress = None) -> None:
        made = fitted(inputs, method, progress)
        self._columns, self._kind, self._method, self._rejected, self._facts = made
        self._fits, self._trend = made.columns.fits, made.columns.trend
        # Copied after the fit, so that the copy does not add to its peak of memory.
        self._inputs = inputs.copied()
        self._columns = replace(made.columns, inputs=self._inputs)
        self._held_out = HeldOut(self._columns, self._kind, self._rejected)
        self._width, self._count = inputs.points.shape[1], inputs.table.shape[1]
        self._trailing = inputs.values.shape[1:]
        self._chunk = max(1, _CHUNK * self._count // self._columns.count)
        self._unsupported = 0
        self._latest: Floats | None = None
        """Some targets of the latest values, which the report's warnings are about."""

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
        """The values at `targets`.

        Returns:
            (M,) or (M, k). Labels of text are objects, and None for NaN.

        Examples:
            >>> field = av.fit([0, 1, 2, 3], [0, 2, 4, 6], "linear")
            >>> field([0.5, 100], outside="extrapolate")
            array([1., 6.])
        """
        values = self._at(targets, covariates, self._kind.values, (), outside, progress)
        self._latest = as_points(targets, "The targets", self._width)[self._answered(values)]
        return self._kind.shown(values)

    def gradient(
        self,
        targets: ArrayLike,
        outside: str = "nan",
        *,
        covariates: ArrayLike | None = None,
        progress: Progress = None,
    ) -> Floats:
        """The slopes at `targets`, at fixed covariates.

        Returns:
            (M, s) or (M, k, s). They are tangential on a surface, and 0 where `bounds` cut.

        Examples:
            >>> av.fit([0, 1, 2, 3], [0, 2, 4, 6], "linear").gradient([1.5])
            array([[2.]])
        """
        return self._at(
            targets, covariates, self._kind.gradients, (self._width,), outside, progress
        )

    def error(
        self,
        targets: ArrayLike,
        outside: str = "nan",
        *,
        level: float = COVERAGE,
        covariates: ArrayLike | None = None,
        progress: Progress = None,
    ) -> Floats:
        """The half-width of the band that holds new measurements, from hold-out residuals.

        Args:
            level: The share of new measurements that lie within value ± error.

        Returns:
            (M,) or (M, k), in the values' unit. For labels, the chance that the label is wrong.

        Examples:
            >>> x, noise = np.arange(2000), np.random.default_rng(0).normal(size=2000)
            >>> field = av.fit(x, 10 + noise, av.Mls(degree=0, neighbors=400))
            >>> field.error([1000], level=0.95).round()  # Two standard deviations.
            array([2.])
        """
        answer = partial(self._kind.errors, level=as_share(level, "level"))
        return self._by_band(targets, covariates, answer, outside, progress)

    def quantile(
        self,
        targets: ArrayLike,
        q: float,
        outside: str = "nan",
        *,
        covariates: ArrayLike | None = None,
        progress: Progress = None,
    ) -> Floats:
        """What a new measurement stays below with a given chance.

        Args:
            q: That chance, between 0 and 1.

        Returns:
            (M,) or (M, k), in the values' unit.

        Examples:
            >>> x, noise = np.arange(2000), np.random.default_rng(0).normal(size=2000)
            >>> field = av.fit(x, 10 + noise, av.Mls(degree=0, neighbors=400))
            >>> field.quantile([1000], 0.16).round()
            array([9.])
        """
        answer = partial(self._kind.quantiles, share=as_share(q, "q"))
        return self._by_band(targets, covariates, answer, outside, progress)

    def exceedance(
        self,
        targets: ArrayLike,
        threshold: float,
        outside: str = "nan",
        *,
        covariates: ArrayLike | None = None,
        progress: Progress = None,
    ) -> Floats:
        """The chance that a new measurement is above a limit.

        Args:
            threshold: That limit, in the values' unit.

        Returns:
            (M,) or (M, k), from 0 to 1.

        Examples:
            >>> x, noise = np.arange(2000), np.random.default_rng(0).normal(size=2000)
            >>> field = av.fit(x, 10 + noise, av.Mls(degree=0, neighbors=400))
            >>> field.exceedance([1000], 8.7).round(1)  # 1.3 standard deviations below.
            array([0.9])
        """
        answer = partial(self._kind.exceedances, threshold=as_threshold(threshold))
        return self._by_band(targets, covariates, answer, outside, progress)

    def _by_band(
        self, targets: ArrayLike, covariates: Any, answer: _Answer, outside: str, progress: Progress
    ) -> Floats:
        _extrapolates(outside)
        check_progress(progress)
        targets = as_points(targets, "The targets", self._width)
        with stoppable(progress) as watched:
            fits = self._columns.for_bands if self._kind.has_band else []
            for fit, share in zip(fits, portions(portion(watched, 0, 0.6), len(fits)), strict=True):
                fit.band(share)
        return self._at(targets, covariates, answer, (), outside, portion(progress, 0.6, 1))

    @property
    def labels(self) -> NDArray[Any]:
        """The classes of a field of labels, (k,), sorted.

        Examples:
            >>> av.fit([0, 1, 2], ["sand", "sand", "clay"], "linear", kind="label").labels.tolist()
            ['clay', 'sand']
        """
        return as_labels(self._kind).labels

    def probabilities(
        self,
        targets: ArrayLike,
        outside: str = "nan",
        *,
        covariates: ArrayLike | None = None,
        progress: Progress = None,
    ) -> Floats:
        """The chance of each of `labels` at `targets`.

        Returns:
            (M, k). A row sums to 1.

        Examples:
            >>> soil = ["sand", "sand", "clay", "clay"]
            >>> field = av.fit([0, 1, 2, 3], soil, "linear", kind="label")
            >>> field.probabilities([1.5]).round(1)
            array([[0.5, 0.5]])
        """
        kind = as_labels(self._kind)
        shape = (len(kind.codes),)
        found = self._at(targets, covariates, kind.probabilities, shape, outside, progress)
        return found.reshape(-1, *shape)

    def supported(
        self, targets: ArrayLike, *, covariates: ArrayLike | None = None, progress: Progress = None
    ) -> Bools:
        """Whether the samples say something of each target, for every component.

        Returns:
            (M,), False where the field is NaN unless it extrapolates.

        Examples:
            >>> av.fit([0, 1, 2, 3], [0, 2, 4, 6], "linear").supported([1.5, 100])
            array([ True, False])
        """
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

    def operator(self, targets: ArrayLike, outside: str = "nan") -> Any:
        """The linear map from values at the samples to `targets`, for many transfers.

        Dropped and rejected rows have no say, and take no load. Amounts are not cut off at 0.
        Bounds, covariates, breaklines, logarithms, angles and labels are refused.

        Returns:
            A SciPy `LinearOperator` (M, N) over the input rows. `op @ values` is the field of
            other values, by the same method. `op.T @ loads` carries loads back and keeps their
            sum; one at an unsupported target is an `InputError`.

        Examples:
            >>> op = av.fit([0, 1, 2, 3], [0, 2, 4, 6], "linear").operator([0.25])
            >>> op.T @ np.array([8.0])
            array([6., 2., 0., 0.])
        """
        extrapolate, points = _extrapolates(outside), as_points(targets, "The targets", self._width)
        return operator_of(self._inputs, self._kind, self._fits, points, extrapolate)

    def on_grid(
        self,
        grid: Grid,
        outside: str = "nan",
        *,
        covariates: ArrayLike | None = None,
        progress: Progress = None,
    ) -> Floats:
        """The values at the nodes of a grid: as at `grid.points()`, but sooner.

        Args:
            grid: A `Grid` with as many axes as the samples have coordinates.

        Returns:
            `grid.shape`, then k if there are components. It is indexed [ix, iy, iz], as any
            `covariates` are.

        Examples:
            >>> field = av.fit([0, 1, 2, 3], [0, 2, 4, 6], "linear")
            >>> field.on_grid(av.Grid(origin=0, spacing=1.5, shape=3))
            array([0., 3., 6.])
        """
        extrapolate = _extrapolates(outside)
        check_progress(progress)
        if not isinstance(grid, Grid) or len(grid.shape) != self._width:
            raise InputError(
                f"The grid is {grid!r}, but must be a Grid with {self._width} axes, like the "
                "samples. Make one with Grid(origin, spacing, shape)."
            )
        result = allocate(grid, self._count)
        known, layer = at_targets(self._trend, covariates, grid.shape), grid.size // grid.shape[0]
        first, *others = grid.axes()
        step = max(1, self._chunk * len(first) // grid.size)
        for start in range(0, len(first), step):
            stop = min(start + step, len(first))
            share = portion(progress, start / len(first), stop / len(first))
            axes = [first[start:stop], *others]
            own = rows_of(known, slice(start * layer, stop * layer))
            self._fill_slab(result[start:stop], axes, own, extrapolate, share)
        self._finish(result.reshape(grid.size, -1), progress)
        self._latest = lattice_nodes(grid.axes(), self._answered(result))
        return self._kind.shown(result.reshape(grid.shape + self._trailing))

    def _fill_slab(
        self,
        slab: Floats,
        axes: list[Floats],
        known: Floats | None,
        extrapolate: bool,
        progress: Progress,
    ) -> None:
        fit, count = self._fits[0], self._columns.count
        located = fit.chart.locate_axes(axes) if len(fit.components) == count else None
        values = None if located is None else fit.model.on_lattice(located, progress)
        if located is None or values is None:
            at = Targets(self._columns, lattice_points(axes), known, extrapolate, progress)
            slab[...] = self._kind.values(at).reshape(slab.shape)
            return
        values = self._columns.with_trend(values.reshape(-1, count), known)
        slab[...] = self._kind.decoded(values).reshape(slab.shape)
        if not extrapolate:
            slab[~fit.chart.supported_on_lattice(fit.samples, located)] = np.nan

    def _hold_out(self, progress: Progress) -> None:
        """Do the work of `residuals` now, where it can report progress and be stopped."""
        for fit, share in zip(self._fits, portions(progress, len(self._fits)), strict=True):
            fit.residuals("single", np.inf, share)

    @cached_property
    def residuals(self) -> Floats:
        """Held-out prediction minus value, (N,) or (N, k) by input row; NaN for dropped rows.

        For angles it is the shorter way round, and for labels 1 if wrong and 0 if right.

        Examples:
            >>> values = np.where(np.arange(50) == 20, 5.0, 0.0)
            >>> print(av.fit(np.arange(50), values, "linear").residuals[20])
            -5.0
        """
        return self._held_out.residuals().reshape(-1, *self._trailing)

    def _validate_like(self, method: Method) -> None:
        """Hold out the rows that `method` would, so that their scores can be compared."""
        for fit in self._fits:
            fit.assessment = Assessment(fit.samples, fit.model.method, like=method)

    @property
    def outliers(self) -> Bools:
        """True for each input row that `outliers="reject"` left out, (N,).

        Examples:
            >>> x = np.arange(200)
            >>> values = np.random.default_rng(0).normal(size=200) + 100 * (x == 70)
            >>> x[av.fit(x, values, "multilevel", outliers="reject").outliers]
            array([70])
        """
        return self._rejected.copy()

    @cached_property
    def scales(self) -> Floats:
        """The local scale V, about the samples' spacing: (N,), and NaN for dropped rows.

        Examples:
            >>> print(av.fit(np.arange(0, 100, 5), np.ones(20), "amls").scales[10].round(3))
            5.0
        """
        scales = np.full(len(self._fits[0].samples.rows), np.nan)
        for fit in reversed(self._fits):
            rows = fit.samples.rows
            scales = np.where(rows >= 0, fit.scales()[rows], scales)
        return scales

    @property
    def method(self) -> Method:
        """With every option resolved: passing it to `fit` gives the same field.

        Examples:
            >>> av.fit([0, 1, 2, 3], [0, 2, 4, 6], "mls").method.degree
            2
        """
        return self._method

    @property
    def report(self) -> Report:
        """What was used, dropped, merged and tried, the hold-out RMSE, and warnings.

        Examples:
            >>> report = av.fit([0, 1, 1, 2, 3], [0, 2, 2, np.nan, 6], "linear").report
            >>> report.used, report.dropped, report.merged
            (3, 1, 1)
        """
        method = describe_method(self.method)
        facts = self._facts.copy()
        for note in (*self._suspects, *self._cautions()):
            facts["warnings" if isinstance(note, Caution) else "notes"] += (note,)
        return Report(method, unsupported=self._unsupported, _rmse=self._rmse, **facts)

    def _answered(self, values: Floats) -> Ints:
        fullest = self._fits[0].components[0] % self._count
        return cautions.some_answered(values.reshape(-1, self._count)[:, fullest])

    def _cautions(self) -> list[Note]:
        """About the latest values or, before any, about all that the samples support."""
        fit, latest = self._fits[0], self._latest
        if latest is not None and not len(latest):
            return []
        places = fit.assessment.probes if latest is None else fit.chart.locate(latest)
        if places is None:
            return []
        notes = cautions.untested(fit.assessment, places)
        if self._kind.is_linear and self._trend is None:
            both = fit.samples.values.copy(), fit.model.values(places, None)
            given, found = (cautions.span(self._kind.decoded(values)) for values in both)
            notes += cautions.overshoot("The field", given, found)
        return notes

    @cached_property
    def _suspects(self) -> list[Note]:
        wanted = self._inputs.outliers == "keep" and self._kind.name != "label"
        return suspect_notes(self._fits[0].samples) if wanted else []

    def __repr__(self) -> str:
        return f"<Field of {self._facts['used']:,} samples by {describe_method(self.method)}>"

    def _rmse(self, layout: str) -> Any:
        found = self._held_out.rmse(layout)
        return found if self._trailing else float(found[0])

    def _at(
        self,
        targets: ArrayLike,
        covariates: ArrayLike | None,
        answer: _Answer,
        extra: tuple[int, ...],
        outside: str,
        progress: Progress,
    ) -> Floats:
        check_progress(progress)
        extrapolate, points = _extrapolates(outside), as_points(targets, "The targets", self._width)
        known = at_targets(self._trend, covariates, (len(points),))
        result = np.empty((len(points), self._count, *extra))
        for start in range(0, len(points), self._chunk):
            rows = slice(start, min(start + self._chunk, len(points)))
            share = portion(progress, start / len(points), rows.stop / len(points))
            at = Targets(self._columns, points[rows], rows_of(known, rows), extrapolate, share)
            result[rows] = answer(at).reshape(result[rows].shape)
        self._finish(result, progress)
        return result.reshape(len(points), *self._trailing, *extra)

    def _finish(self, result: Floats, progress: Progress) -> None:
        fullest = result[:, self._fits[0].components[0] % self._count]
        self._unsupported = int(
            np.count_nonzero(np.isnan(fullest if fullest.ndim == 1 else fullest[:, 0]))
        )
        tell(progress, 1.0)


def check_progress(progress: Any) -> None:
    if progress is not None and not callable(progress):
        raise InputError(
            f"progress is {progress!r}, but must be a function of the fraction done, such as print."
        )


def _extrapolates(outside: str) -> bool:
    if outside not in ("nan", "extrapolate"):
        raise InputError(f'outside is {outside!r}, but must be "nan" or "extrapolate".')
    return outside == "extrapolate"
