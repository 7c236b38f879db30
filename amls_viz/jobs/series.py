"""A recipe run step by step. Only one batch of steps is in memory at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from amls_viz import io, pipeline
from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.notes import Caution, about
from amls_viz.core.runtime.parallel import Progress, portion, tell
from amls_viz.jobs import timing
from amls_viz.jobs.cache import Cache
from amls_viz.jobs.gathering import blank_of, result_of
from amls_viz.jobs.labels import with_lone_labels, with_text_coded
from amls_viz.jobs.preparing import Job, prepare
from amls_viz.jobs.recipe import Recipe
from amls_viz.jobs.result import Result
from amls_viz.pipeline.data import valued
from amls_viz.pipeline.series import Methods, Step, can_join, execute_batch, execute_step, tuned

_MOST_TUNED, _FEWEST_TUNED, _MOST_BATCHED = 12, 3, 32
_BATCH_VALUES = 2**20  # Of samples or targets, times the steps that are fitted together.

_SURVEYED_VALUES, _SURVEYED_TARGETS = 2**22, 400

_Planned = tuple[int, Job, pipeline.Plan]


class Steps:
    """The steps of a result, which are computed when they are asked for: `Result.series`.

    All have the same fields, method and grid. Use it from one thread at a time.
    """

    def __init__(self, recipe: Recipe, series: io.Series, cache: Cache) -> None:
        self.times, self.source = series.times, series
        self._cache, self._fits = cache, pipeline.FitCache()
        self._targets = self._target_series(recipe)
        self._first = series.step(series.fullest)
        self._recipe = recipe
        self._labels: dict[str, tuple[str, ...]] = {}
        if series.layout == "rows":
            whole = cache.dataset(recipe.source)
            self._labels = with_text_coded(whole, with_lone_labels(recipe, whole)).label_names
        self._job = job = self._prepared(series.fullest, self._first)
        self._plan = pipeline.plan(job.samples, job.recipe, job.targets, **job.plan_options())
        self._recipe = job.recipe
        self.kind = blank_of(job, self._plan).kind
        self._methods: Methods = {}
        self._overviews: dict[str, tuple[list[Floats], Floats]] = {}
        self.rmse: dict[str, Floats] = {}
        """By field, each step's hold-out RMSE, once `contents` has run."""
        self.warnings: dict[str, str] = {}
        """By code, the first of each kind that `contents` has met."""

    def result(self, step: int, progress: Progress = None) -> Result:
        """Raises `InputError` for a step that has no samples."""
        if not self._methods:
            self._methods = self._tuned(portion(progress, 0, 0.7))
            progress = portion(progress, 0.7, 1)
        if step == self.source.fullest:
            job, plan = self._job, self._plan
        else:
            [(_, job, plan)] = self._planned([step])
        outcome = execute_step(plan, self._methods, progress, self._cache.fits)
        self._cache.fits.finish_run()
        result = result_of(job, blank_of(job, plan), outcome)
        absent = self.source.layout != "frames"  # A station that did not report is no fault.
        told = [
            n for n in result.messages if not (absent and getattr(n, "code", "") == "rows-dropped")
        ]
        messages = [*told, timing.steps_note(self.source)]
        return replace(result, messages=messages, series=self, step=step)

    def contents(self, progress: Progress = None) -> Iterator[io.Content]:
        """Every step's output in turn. A step that cannot be fitted is NaN, with a warning."""
        model = self.result(self.source.fullest).content
        classes = dict(model.classes)
        for name, labels in self._labels.items():
            classes[name] = classes[name]._replace(names=dict(enumerate(labels, 1)))
        own = blank_of(self._job, self._plan).arrays
        fitted = {k: v for k, v in model.arrays.items() if k not in (*own, "vtkValidPointMask")}
        self.rmse = {name: np.full(len(self.times), np.nan) for name in self._recipe.fields}
        for (step, job, plan), found in self._computed(progress):
            arrays = {
                name: found.arrays.get(name, np.full((len(plan.targets), *like.shape[1:]), np.nan))
                for name, like in fitted.items()
            }
            for name, rmse in found.rmse.items():
                self.rmse[name][step] = np.sqrt(np.mean(np.square(rmse)))
            valid = np.logical_and.reduce([valued(arrays[name]) for name in plan.names])
            blank = blank_of(job, plan)
            arrays = {**blank.arrays, **arrays, "vtkValidPointMask": valid}
            yield replace(blank, arrays=arrays, active=model.active, classes=classes)

    def lasting(self) -> tuple[str, ...]:
        """The target's own columns that are the same in every step."""
        own = blank_of(self._job, self._plan).arrays
        return tuple(k for k, v in own.items() if not self._targets or v.dtype.kind != "f")

    def overview(self, name: str, progress: Progress = None) -> tuple[list[Floats], Floats]:
        """Measurements by step, and errors, from enough of the series to set one scale for each."""
        if name not in self._overviews:
            steps, measured = self._spread(_SURVEYED_VALUES, len(self.times)), []
            for done, (_, job, _) in enumerate(self._planned(steps)):
                tell(progress, 0.5 * done / len(steps))
                measured.append(job.samples.values(name))
            targets, steps = self._plan.targets, self._spread(_BATCH_VALUES, _MOST_TUNED)
            rows = np.random.default_rng(0).integers(len(targets), size=_SURVEYED_TARGETS)
            errors = self._at(name, targets[rows], steps, portion(progress, 0.5, 1))[1]
            self._overviews[name] = measured, np.concatenate(errors)
        return self._overviews[name]

    def at(
        self,
        name: str,
        point: Floats,
        progress: Progress = None,
        steps: Sequence[int] | None = None,
    ) -> tuple[Floats, Floats]:
        """A field's value and error at one place in `steps`, or in all: (T,) or (T, k), or NaN."""
        steps = range(len(self.times)) if steps is None else steps
        values, errors = self._at(name, np.asarray(point, float)[None], steps, progress)
        return values[:, 0], errors[:, 0]

    def _at(
        self, name: str, points: Floats, steps: Sequence[int], progress: Progress
    ) -> tuple[Floats, Floats]:
        place = np.pad(points, ((0, 0), (0, 3)))[:, :3]
        shape = (len(steps), len(place), *self._job.samples.values(name).shape[1:])
        values, errors = np.full(shape, np.nan), np.full(shape, np.nan)
        settings = replace(
            self._recipe, fields=(name,), error=True, gradient=False, exceeds=(), quantile=()
        )

        def probing(plan: pipeline.Plan) -> pipeline.Plan:
            changes: Any = {"grid": None, "onto_itself": False, "target": pipeline.Data(place)}
            probe = replace(plan, settings=settings, **changes)
            vars(probe)["target_covariates"] = plan.covariates.at(probe.targets)
            return probe

        planned = ((k, job, probing(plan)) for k, job, plan in self._planned(steps))
        for row, ((*_, plan), found) in enumerate(self._computed(progress, planned)):
            values[row] = found.arrays.get(name, np.nan)
            errors[row] = found.arrays.get(plan.names[name].get("error", ""), np.nan)
        return values, errors

    def _spread(self, values: int, most: int) -> list[int]:
        """Evenly spaced steps, with about so many `values` in all."""
        room = values // len(self._first.points)
        count = min(len(self.times), int(np.clip(room, _FEWEST_TUNED, most)))
        return list(map(int, (np.arange(count) + 0.5) * len(self.times) / count))

    def _tuned(self, progress: Progress) -> Methods:
        spread = self._spread(_BATCH_VALUES, _MOST_TUNED)
        others = self._planned([step for step in spread if step != self.source.fullest])
        return tuned([self._plan, *(plan for *_, plan in others)], progress, self._cache.fits)

    def _computed(
        self, progress: Progress, planned: Iterator[_Planned] | None = None
    ) -> Iterator[tuple[_Planned, Step]]:
        count = len(self.times)
        for batch in _batches(planned or self._planned(range(count)), self._methods):
            share = portion(progress, batch[0][0] / count, (batch[-1][0] + 1) / count)
            tell(share, 0.0)
            found = [Step({}, {}) for _ in batch]
            for name in batch[0][2].names:
                for whole, part in zip(found, self._fitted(batch, name, share), strict=True):
                    whole.arrays.update(part.arrays)
                    whole.rmse.update(part.rmse)
            self._fits.finish_run()
            yield from zip(batch, found, strict=True)

    def _fitted(self, batch: list[_Planned], name: str, progress: Progress) -> list[Step]:
        plans = [plan for *_, plan in batch]
        label = str(self.times.taken([step for step, *_ in batch]))
        try:
            steps, notes = execute_batch(plans, name, self._methods, progress, self._fits)
        except InputError as error:
            if len(batch) > 1:
                return [step for one in batch for step in self._fitted([one], name, None)]
            text = "{name} is empty in this step, and in any like it. {why}"
            steps, notes = (
                [Step({}, {})],
                [Caution("empty-step", text, name=name, why=error.message)],
            )
        for note in notes:
            if isinstance(note, Caution):
                self.warnings.setdefault(note.code, about(label, note))
        return steps

    def _planned(self, steps: Sequence[int]) -> Iterator[_Planned]:
        first = self._plan
        for step, data in zip(steps, self.source.load(steps), strict=True):
            job = self._prepared(step, self._completed(data))
            target, known = (
                first.target and job.targets,
                job.targets or (first.known and job.samples),
            )
            changes: Any = {"samples": job.samples, "target": target, "known": known, "notes": []}
            plan = replace(first, **changes)
            plan.kinds, plan.names = first.kinds, first.names  # No step guesses for itself.
            yield step, job, plan

    def _completed(self, data: io.Dataset) -> io.Dataset:
        """Solvers leave out the fields that a step does not have yet."""
        cells = data.mesh.GetNumberOfCells() if self._first.cell_fields and data.mesh else 0
        for own, usual, count in (
            (data.fields, self._first.fields, len(data.points)),
            (data.cell_fields, self._first.cell_fields, cells),
        ):
            for name in set(usual) & set(self._recipe.fields) - set(own):
                own[name] = np.full((count, *usual[name].shape[1:]), np.nan)
        return data

    def _prepared(self, step: int, data: io.Dataset) -> Job:
        recipe, given = self._recipe, {self._recipe.source: self._coded(data)}
        if recipe.target and recipe.target != recipe.source and (targets := self._targets):
            labels, label = targets.times.labels, self.times.labels[step]
            own = targets.step(labels.index(label) if label in labels else targets.fullest)
            if label not in labels:  # What it measured at another time does not belong here.
                other = (
                    set(own.measured)
                    & set(own.fields)
                    & set(data.measured) - set(recipe.covariates)
                )
                own.fields |= {name: np.full(own.fields[name].shape, np.nan) for name in other}
            given[recipe.target] = own
        return prepare(recipe, self._cache.holding(given), None)

    def _coded(self, data: io.Dataset) -> io.Dataset:
        """Text gets the whole table's numbers, so that one means the same in every step."""
        if not self._labels:
            return data
        fields, text = dict(data.fields), data.text.copy()
        for name, labels in self._labels.items():
            words, rows = np.unique(text.pop(name).astype(str), return_inverse=True)
            codes = {label: code for code, label in enumerate(labels, 1)}
            fields[name] = np.array([codes.get(word.strip(), np.nan) for word in words], float)[
                rows
            ]
        return replace(data, fields=fields, text=text, label_names=self._labels)

    def _target_series(self, recipe: Recipe) -> io.Series | None:
        """A long table's stations are the targets, each once."""
        if recipe.target in (None, recipe.source):
            return self.source if recipe.target else None
        assert recipe.target is not None
        try:
            found = self._cache.series(recipe.target)
        except InputError:  # It may need the source's axes; reading it again says what is wrong.
            return None
        return found if found and found.layout == "rows" else None


def _batches(planned: Iterator[_Planned], methods: Methods) -> Iterator[list[_Planned]]:
    batch: list[_Planned] = []
    for one in planned:
        if batch and not (
            len(batch) < _room(batch[0][2]) and can_join(batch[0][2], one[2], methods)
        ):
            yield batch
            batch = []
        batch.append(one)
    yield batch


def _room(plan: pipeline.Plan) -> int:
    return min(_MOST_BATCHED, _BATCH_VALUES // max(len(plan.targets), len(plan.samples.points)))
