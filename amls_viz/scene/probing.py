"""The field at a place, and along a line."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from vtkmodules.vtkCommonCore import reference
from vtkmodules.vtkCommonDataModel import vtkStaticCellLocator

from amls_viz import io
from amls_viz.core.arrays import Floats
from amls_viz.core.runtime.parallel import Progress
from amls_viz.core.spatial.crs import EARTH_RADIUS, angle_unit
from amls_viz.core.spatial.lonlat import on_sphere
from amls_viz.scene.subject import Subject

_STEPS = 400
_PART_VALUES, _MOST_IN_PART = 2**14, 64  # Samples times steps, and steps.


@dataclass(frozen=True, eq=False)
class Probe:
    place: Floats
    value: float
    error: float
    nearest: int
    """The row of the nearest sample."""
    distance: float
    """To that sample; in kilometres for longitude and latitude."""


@dataclass(frozen=True, eq=False)
class Profile:
    places: Floats
    distances: Floats
    """From the start; in kilometres for longitude and latitude."""
    values: Floats
    errors: Floats


@dataclass(frozen=True, eq=False)
class Course:
    """The field at one place through a series, as far as it has been computed."""

    title: str
    unit: str | None
    times: io.Times
    values: Floats
    errors: Floats

    @property
    def complete(self) -> bool:
        return len(self.values) == len(self.times)


def course(
    subject: Subject, place: Floats, begun: Course | None, progress: Progress = None
) -> Course:
    """Some steps more than `begun` has, so that other work gets its turn."""
    steps = subject.steps
    assert steps is not None
    begun = begun or Course(subject.title, subject.unit, steps.times, np.empty(0), np.empty(0))
    count = int(np.clip(_PART_VALUES // len(subject.sample_places), 1, _MOST_IN_PART))
    part = range(len(steps.times))[len(begun.values) :][:count]
    point = place[: subject.result.recipe.dims]
    values, errors = map(subject.scalar, steps.at(subject.name, point, progress, part))
    return replace(begun, values=np.r_[begun.values, values], errors=np.r_[begun.errors, errors])


def probe(subject: Subject, place: Floats, progress: Progress = None) -> Probe:
    values, errors = _evaluate(subject, place[None], progress)
    distances = _distances(subject, subject.sample_places, place[None])
    row = int(np.nanargmin(np.where(np.isfinite(subject.sample_values), distances, np.nan)))
    return Probe(place, float(values[0]), float(errors[0]), row, float(distances[row]))


def profile(
    subject: Subject, start: Floats, end: Floats, eye: Floats, progress: Progress = None
) -> Profile:
    """Straight between two places; on a surface, along what lies behind that line from `eye`."""
    places = np.linspace(start, end, _STEPS)
    if subject.kind == "surface":
        places = _onto_surface(subject, places, eye)
    met = np.isfinite(places[:, 0])
    steps = _distances(subject, places[met][1:], places[met][:-1])
    distances = np.full(len(places), np.nan)
    distances[met] = np.r_[0, steps.cumsum()][: met.sum()]
    values, errors = _evaluate(subject, places, progress)
    if subject.relief and (subject.result.recipe.mask or subject.result.recipe.max_distance):
        values[~subject.relief.drape(subject.transform.to_view(places))[1]] = np.nan
    return Profile(places, distances, values, errors)


def length_unit(subject: Subject) -> str | None:
    """Of the distances in a `Probe` or a `Profile`."""
    return "km" if subject.geographic else subject.axis_units[0]


def _evaluate(subject: Subject, places: Floats, progress: Progress) -> tuple[Floats, Floats]:
    recipe = subject.result.recipe
    targets = places[:, : recipe.dims]
    asked: Any = {"outside": recipe.outside, "covariates": subject.result.covariates.at(targets)}
    errors = subject.field.error(targets, **asked, progress=progress)
    return subject.scalar(subject.field(targets, **asked)), subject.scalar(errors)


def _distances(subject: Subject, first: Floats, second: Floats) -> Floats:
    if subject.geographic:
        unit = angle_unit(subject.result.crs)
        chords = np.linalg.norm(on_sphere(first * unit) - on_sphere(second * unit), axis=1)
        return EARTH_RADIUS / 500 * np.arcsin(np.minimum(chords / 2, 1))
    return np.linalg.norm((first - second)[:, : subject.result.recipe.dims], axis=1)


def _onto_surface(subject: Subject, places: Floats, eye: Floats) -> Floats:
    locator = vtkStaticCellLocator()
    locator.SetDataSet(subject.shape)
    locator.BuildLocator()
    source, hits = subject.transform.to_view(eye), np.full_like(places, np.nan)
    for hit, point in zip(hits, subject.transform.to_view(places), strict=True):
        beyond = point + 2 * (point - source) / np.linalg.norm(point - source)
        found = [0.0] * 3
        if locator.IntersectWithLine(
            source, beyond, 1e-9, reference(0.0), found, [0.0] * 3, reference(0)
        ):
            hit[:] = found
    return subject.transform.to_world(hits)
