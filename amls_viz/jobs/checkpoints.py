"""How well a field agrees with measurements that it has not seen."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from amls_viz import io, pipeline
from amls_viz.core.arrays import Floats, finite_rows
from amls_viz.core.errors import InputError
from amls_viz.core.names import listed, shown
from amls_viz.core.notes import Caution, Note, Use
from amls_viz.core.runtime.parallel import Progress, portion
from amls_viz.io.crs import datum_warning
from amls_viz.io.heights import likely_heights, stated_heights
from amls_viz.io.names import matching
from amls_viz.pipeline.covariates import Covariates
from amls_viz.pipeline.data import valued
from amls_viz.pipeline.geography import turned
from amls_viz.pipeline.masks import within


class Accuracy(NamedTuple):
    """At checkpoints, of the field minus their values. A vector's miss is its length."""

    rmse: float = math.nan
    bias: float = math.nan
    p95: float = math.nan
    """The size that 95 % of the misses stay within."""
    cover: float = math.nan
    """The share of the checkpoints within the 90 % band."""
    checkpoints: int = 0
    """Those that are scored."""
    unsupported: int = 0
    """Those where the field has no value."""

    def __str__(self) -> str:
        figures = f"RMSE {self.rmse:.4g}"
        if math.isfinite(self.bias):
            figures += f", bias {self.bias:.2g}, 95 % within {self.p95:.4g}"
        if math.isfinite(self.cover):
            figures += f", {100 * self.cover:.0f} % in the band"
        rest = f"; {self.unsupported:,} more are beyond the samples" * bool(self.unsupported)
        return f"At {self.checkpoints:,} checkpoints: {figures}{rest}."


@dataclass(frozen=True, eq=False)
class Checkpoints:
    """Those of one field, with a position and a value."""

    places: Floats
    """(M, 3), in the samples' coordinates."""
    values: Floats
    covariates: Floats | None

    def score(
        self, field: Any, settings: pipeline.Settings, progress: Progress = None
    ) -> tuple[Accuracy, Floats]:
        """Also returns the field's values there."""
        asked = self.places[:, : settings.dims], settings.outside
        values = field(*asked, covariates=self.covariates, progress=portion(progress, 0, 0.2))
        errors = field.error(*asked, covariates=self.covariates, progress=portion(progress, 0.2, 1))
        return accuracy(field, values, errors, self.values), values


def accuracy(field: Any, values: Floats, errors: Floats, truth: Floats) -> Accuracy:
    """From what `field` gives where the values are truly `truth`, as far as that is not NaN."""
    shape = len(truth), math.prod(truth.shape[1:])
    values, errors, truth = (each.reshape(shape) for each in (values, errors, truth))
    known = finite_rows(truth)
    if not (scored := known & finite_rows(values)).any():
        raise InputError(
            "None of the checkpoints has a value and lies within the samples' reach. "
            "Check their columns and their CRS."
        )
    misses, errors = field._kind.misses(values[scored], truth[scored]), errors[scored]
    sizes, mean = np.linalg.norm(misses, axis=1), misses.mean(axis=0)
    unsupported = int(known.sum()) - len(sizes)
    rmse = float(np.sqrt(np.mean(sizes**2)))
    if hasattr(field, "labels"):
        return Accuracy(rmse, checkpoints=len(sizes), unsupported=unsupported)
    bias = float(mean[0] if len(mean) == 1 else np.linalg.norm(mean))
    cover = float(np.mean(np.abs(misses) <= errors)) if np.isfinite(errors).all() else math.nan
    return Accuracy(rmse, bias, float(np.quantile(sizes, 0.95)), cover, len(sizes), unsupported)


def checkpoints_of(
    given: io.Dataset,
    name: str,
    samples: pipeline.Data,
    settings: pipeline.Settings,
    notes: list[str],
    covariates: Covariates | None = None,
) -> Checkpoints:
    """They move to the samples' CRS, so that the field is the one that would be delivered.

    `covariates` are asked if the checkpoints lack a column of those.
    """
    if given.points.shape[1] < (settings.dims or 0):
        text = "The field varies with z, but the checkpoints have none. Name it with {cure}."
        raise InputError(Note("no-z", text, cure=Use("z", of_target=True)))
    column = _column(given, name, samples.facts, notes)
    places, values = _placed(given, samples, notes), _values(given, column, name, samples)
    if (is_height := column == given.height_name) or settings.dims == 3:
        places[:, 2] *= (factor := _height_factor(given.crs, samples.facts.crs, notes))
        values = values * factor if is_height else values
    targets = places[:, : settings.dims]
    named = {
        item: matching(item, [*given.fields])
        for item in settings.covariates
        if isinstance(item, str)
    }
    if covariates is None or all(named.values()):
        columns = {item: given.fields[own] for item, own in named.items() if own}
        known = Covariates(settings, samples, pipeline.Data(places, columns)).of_targets(targets)
    else:
        known = covariates.at(targets)
    if not (used := finite_rows(targets) & finite_rows(values.reshape(len(values), -1))).all():
        text = "{count:,} of {total:,} checkpoints have no position or no value."
        notes.append(Note("checkpoints-dropped", text, count=int((~used).sum()), total=len(used)))
    notes += _dependence(targets[used], samples, name)
    return Checkpoints(places[used], values[used], None if known is None else known[used])


def _column(given: io.Dataset, name: str, facts: pipeline.Facts, notes: list[str]) -> str:
    """That of the field's name, the height for a height, or else the one evident field."""
    if own := matching(name, [*given.fields, *given.text]):
        return own
    measured = [each for each in given.measured if each in given.fields]
    height = given.height_name if name == facts.height_name else None
    if not (other := height or (measured[0] if len(measured) == 1 else given.default_field)):
        text = "The checkpoints have no column {name}, but only {names}. Rename the right one."
        names = listed(given.fields) or "positions"
        raise InputError(Note("no-true-values", text, name=shown(name), names=names))
    text = "{name} is checked against the checkpoints' {other}."
    notes.append(Note("checked-against", text, name=shown(name), other=shown(other)))
    return other


def _values(given: io.Dataset, column: str, name: str, samples: pipeline.Data) -> Floats:
    if labels := samples.facts.label_names.get(name):
        if column not in given.text:
            raise InputError(f"The checkpoints' {shown(column)} must hold text, as the samples'.")
        # The samples' labels are numbered from 1, so one that they lack is always missed.
        codes = {"": math.nan} | {label: code for code, label in enumerate(labels, 1)}
        words, which = np.unique(given.text[column].astype(str), return_inverse=True)
        return np.array([codes.get(word.strip(), 0) for word in words], float)[which]
    values = np.asarray(given.field(column), float)
    if values.shape[1:] != samples.values(name).shape[1:]:
        raise InputError(
            f"The checkpoints' {shown(column)} has not as many components as {shown(name)}. "
            "Give checkpoints of the same quantity."
        )
    return values


def _placed(given: io.Dataset, samples: pipeline.Data, notes: list[str]) -> Floats:
    own, crs, places = given.crs, samples.facts.crs, given.points
    if own and crs and not io.same_crs(own, crs):
        places = io.reproject(places, own, crs)
        text = "The checkpoints were reprojected from {own} to the samples' {crs}."
        notes.append(Note("reprojected", text, own=io.crs_name(own), crs=io.crs_name(crs)))
        notes += filter(None, [datum_warning(given.points, own, crs)])
    elif bool(own) != bool(crs):
        text = "The {side} have no CRS, and are taken to be in {crs} too; {cure} says otherwise."
        side, cure = "checkpoints" if crs else "samples", Use("crs", None, bool(crs))
        notes.append(
            Note("crs-assumed", text, side=side, crs=io.crs_name(str(own or crs)), cure=cure)
        )
    if io.is_geographic(crs):
        longitudes = samples.points[:, 0]
        places = turned(places, (np.nanmin(longitudes) + np.nanmax(longitudes)) / 2)
    return np.pad(places, ((0, 0), (0, 3 - places.shape[1])))


def _height_factor(own: str | None, crs: str | None, notes: list[str]) -> float:
    """From the checkpoints' unit of height to the samples', if both are stated."""
    if not (own and crs):
        return 1.0
    theirs, ours = likely_heights(own), likely_heights(crs)
    text = "The checkpoints' heights are in {theirs}, and the samples' in {ours}. "
    names = {"theirs": theirs.name, "ours": ours.name}
    if not theirs.on_datum_of(ours):
        notes.append(Caution("height-datums", text + "The bias holds their shift.", **names))
    if theirs.in_unit_of(ours):
        return 1.0
    if stated_heights(own) and stated_heights(crs):
        notes.append(Note("heights-converted", text + "The unit was converted.", **names))
        return theirs.metres / ours.metres
    text += "They are converted only if {cure} and {other} state both, as in EPSG:26915+6360."
    uses = {"cure": Use("crs"), "other": Use("crs", of_target=True)}
    notes.append(Caution("height-units", text, **names, **uses))
    return 1.0


def _dependence(places: Floats, samples: pipeline.Data, name: str) -> Iterator[Caution]:
    points = samples.positions(samples.on(name), places.shape[1])
    points = points[finite_rows(points) & valued(samples.values(name))]
    if count := int(within(0, points, places, None).sum()):
        text = (
            "{count:,} of {total:,} checkpoints lie right on a sample. If they are samples too, "
            "the scores are too good: leave them out of the fit."
        )
        yield Caution("checkpoints-fitted", text, count=count, total=len(places))
