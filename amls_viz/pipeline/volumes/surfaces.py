"""A survey or a design, as heights at given places."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Bools, Floats, finite_rows
from amls_viz.core.errors import InputError
from amls_viz.core.notes import Note, Use, about
from amls_viz.core.runtime.parallel import Progress
from amls_viz.pipeline.cache import FitCache
from amls_viz.pipeline.data import Data
from amls_viz.pipeline.executing import execute
from amls_viz.pipeline.kinds import UNORDERED
from amls_viz.pipeline.layers import Layer
from amls_viz.pipeline.planning import plan
from amls_viz.pipeline.regions import has_walls
from amls_viz.pipeline.settings import Settings
from amls_viz.pipeline.volumes.doubt import Doubt
from amls_viz.pipeline.volumes.faces import on_faces

_OF_TARGETS = ("beyond", "masked", "nothing-covered")  # Told as areas instead.


class Survey(NamedTuple):
    """Samples, and settings whose one field is their height."""

    samples: Data
    settings: Settings

    def placed(self) -> tuple[Floats, Bools]:
        """The samples' x and y, and which of them have those and a height."""
        samples, name = self.samples, self.settings.fields[0]
        points = samples.positions(samples.on(name), 2)
        return points, finite_rows(points) & np.isfinite(samples.values(name))

    @property
    def is_surface(self) -> bool:
        """Whether it has heights of its own between the samples: a raster, or a mesh of faces."""
        samples, is_height = self.samples, self.settings.fields[0] == self.samples.facts.height_name
        return bool(samples.facts.raster) or (samples.dimension == 2 and is_height)

    @property
    def keeps_own_heights(self) -> bool:
        """As a surface does, unless the settings ask for another fit."""
        settings = self.settings
        sifted = settings.ground or settings.outliers == "reject" or settings.exclude
        changed = settings.method != "auto" or settings.outside != "nan" or has_walls(settings)
        return self.is_surface and not (sifted or changed)

    def own_heights(self, places: Floats, crs: str | None) -> Floats:
        samples, facts, name = self.samples, self.samples.facts, self.settings.fields[0]
        if facts.raster:
            return Layer(name, facts.raster, samples.values(name), facts.crs).at(places, crs)
        assert samples.mesh is not None
        return on_faces(*samples.mesh.triangles(), places)


class Heights(NamedTuple):
    values: Floats
    bands: Floats
    doubt: Doubt | None
    """None where the heights are taken as exact."""

    @classmethod
    def exact(cls, values: Floats) -> "Heights":
        return cls(values, np.zeros(len(values)), None)


def fitted_heights(
    survey: Survey,
    places: Floats,
    stretch: Floats,
    notes: list[str],
    progress: Progress,
    cache: FitCache | None,
) -> Heights:
    """Where a raster or a mesh keeps its own heights, the fit gives only their errors."""
    samples, settings = survey
    if settings.kind in UNORDERED:
        text = "Angles and labels have no volume. Leave {cure} out."
        raise InputError(Note("no-order", text, cure=Use("kind")))
    name = settings.fields[0]
    wanted = replace(settings, kind=settings.kind or "plain", error=True, conserve=False)
    outcome = execute(plan(samples, wanted, Data(places)), progress, cache)
    notes += [note for note in outcome.notes if getattr(note, "code", "") not in _OF_TARGETS]
    values, bands = (outcome.arrays[outcome.plan.names[name][role]] for role in ("value", "error"))
    if survey.keeps_own_heights:
        values = np.where(np.isnan(values), np.nan, survey.own_heights(places, samples.facts.crs))
    doubt = Doubt(outcome.fields[name], survey.placed()[0], places, bands, stretch)
    return Heights(values, bands, doubt)


def base_heights(
    base: Survey,
    places: Floats,
    crs: str | None,
    stretch: Floats,
    notes: list[str],
    progress: Progress,
    cache: FitCache | None,
) -> Heights:
    """A surface is a design, and exact; a cloud is another survey, with errors of its own."""
    name, told = base.samples.facts.name, list[str]()
    if base.is_surface:
        text = "{name} is taken as exact, so the error is that of the survey alone."
        notes.append(Note("exact-base", text, name=name))
        return Heights.exact(base.own_heights(places, crs))
    found = fitted_heights(base, places, stretch, told, progress, cache)
    notes += [about(name, note) for note in told]
    return found
