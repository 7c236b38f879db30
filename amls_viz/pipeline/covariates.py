"""Where each covariate comes from, at the samples and at the targets."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats, finite_rows
from amls_viz.core.errors import InputError
from amls_viz.core.names import listed, shown
from amls_viz.core.notes import Note, Use
from amls_viz.pipeline.data import POINTS, Data, valued
from amls_viz.pipeline.layers import Layer
from amls_viz.pipeline.settings import Settings

_CURE = Use("covariates")
HELD_FIXED = Note(
    "covariates-held", "The gradient is that at fixed covariates: their own slope is not in it."
)


class Covariates:
    """Those of a plan. A file is read at both sides; so is a column that only the target has."""

    def __init__(self, settings: Settings, samples: Data, target: Data | None) -> None:
        self._settings, self._samples, self._target = settings, samples, target
        self._layers: dict[str | Path, Layer] = {}
        if own := [item for item in settings.covariates if item in settings.fields]:
            text = "{name} is to be fitted, so it is no covariate. Name another with {cure}."
            raise InputError(Note("own-covariate", text, name=shown(str(own[0])), cure=_CURE))

    def of_samples(self, name: str) -> Floats | None:
        """(N, c), for the rows of a field."""
        samples, on, found = self._samples, self._samples.on(name), []
        columns = samples.columns if on == POINTS else samples.cell_columns
        for item in self._settings.covariates:
            if isinstance(item, str) and item in columns:
                found.append(_one_number(item, columns[item]))
            else:
                found.append(self._layer(item).at(samples.positions(on), samples.facts.crs))
            if not np.isfinite(found[-1][valued(samples.values(name))]).any():
                text = (
                    "The covariate {name} has no value at any sample. Check that it covers them, "
                    "and its CRS, or leave {cure} out."
                )
                raise InputError(Note("no-covariate", text, name=self._title(item), cure=_CURE))
        return np.column_stack(found) if found else None

    def of_targets(self, targets: Floats) -> Floats | None:
        """(M, c), for the plan's own targets."""
        found = [
            self._column(item)
            if isinstance(item, str)
            else self._layer(item).at(targets, self._samples.facts.crs)
            for item in self._settings.covariates
        ]
        return np.column_stack(found) if found else None

    def at(self, places: Floats) -> Floats | None:
        """(M, c) anywhere, such as along a profile."""
        crs = self._samples.facts.crs
        found = [self._layer(item).at(places, crs) for item in self._settings.covariates]
        return np.column_stack(found) if found else None

    def named(self, note: str) -> str:
        """A note of the fit, with the covariate's name in place of its number."""
        if not isinstance(note, Note) or "covariate" not in note.values:
            return note
        title = self._title(self._settings.covariates[note.values["covariate"] - 1])
        return type(note)(note.code, note.template, **note.values | {"covariate": title})

    def _title(self, item: str | Path) -> str:
        return shown(item if isinstance(item, str) else item.name)

    def _layer(self, item: str | Path) -> Layer:
        if isinstance(item, Path):
            if item not in self._samples.facts.layers:
                text = (
                    "The covariate {name} is a file, but a filter takes arrays. Make the raster "
                    "the target, and name its array with {cure}."
                )
                raise InputError(Note("covariate-file", text, name=self._title(item), cure=_CURE))
            return self._samples.facts.layers[item]
        if item not in self._layers:
            values, target = self._column(item), self._target
            assert target is not None
            where = target.facts.raster or target.positions(POINTS, self._settings.dims)
            self._layers[item] = Layer(item, where, values, self._samples.facts.crs)
        return self._layers[item]

    def _column(self, name: str) -> Floats:
        """The target's. The samples' height goes with its z, or with a raster's only field."""
        if (target := self._target) is None:
            text = (
                "The covariate {name} is needed at every cell of the new grid, and a column is "
                "not there. Give {cure} a raster, or map onto a target that has the column."
            )
            raise InputError(Note("covariate-on-grid", text, name=shown(name), cure=_CURE))
        if name in target.columns:
            return _one_number(name, target.columns[name])
        if name == self._samples.facts.height_name:
            if target.facts.raster and len(bands := _bands(target.facts.measured)) == 1:
                return target.values(bands[0])
            if not target.facts.raster and target.points.shape[1] == 3:
                return target.points[:, 2]
        text = (
            "The target has no {name}, but a covariate is needed there too. At its points it has "
            "{columns}. Give {cure} a column of both files, or a raster."
        )
        columns = listed(target.columns) if target.columns else "no such arrays"
        raise InputError(
            Note("no-target-covariate", text, name=shown(name), columns=columns, cure=_CURE)
        )


def _bands(names: Sequence[str]) -> list[str]:
    return [name for name in names if not name.endswith("_error")]


def _one_number(name: str, column: Any) -> Floats:
    values = np.asarray(column, np.float64)
    if values.size != len(values):
        text = "The covariate {name} has {count} components, but must have one. Change {cure}."
        count = values.shape[1]
        raise InputError(Note("covariate-width", text, name=shown(name), count=count, cure=_CURE))
    return values.ravel()


def uncovered(covariates: Floats | None) -> int:
    """How many rows miss a covariate."""
    return 0 if covariates is None else int((~finite_rows(covariates)).sum())


def lacking_note(empty: int, count: int) -> Note:
    text = "{empty:,} of {count:,} targets lack a covariate, and so have no value."
    return Note("covariate-lacking", text, empty=empty, count=count)
