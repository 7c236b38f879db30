"""A survey or a design, as heights at given places."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.notes import Note, Use
from amls_viz.core.runtime.parallel import Progress
from amls_viz.pipeline.cache import FitCache
from amls_viz.pipeline.data import Data
from amls_viz.pipeline.executing import execute
from amls_viz.pipeline.kinds import UNORDERED
from amls_viz.pipeline.layers import Layer
from amls_viz.pipeline.planning import plan
from amls_viz.pipeline.regions import has_walls
from amls_viz.pipeline.settings import Settings
from amls_viz.pipeline.volumes.bases import on_faces
from amls_viz.pipeline.volumes.doubt import Doubt

_OF_TARGETS = ("beyond", "masked", "nothing-covered")  # Told as areas instead.


class Survey(NamedTuple):
    """Samples, and settings whose one field is their height."""

    samples: Data
    settings: Settings

    def own_heights(self, places: Floats, crs: str | None) -> Floats | None:
        """Those of a raster's pixels or a mesh's faces; None for a cloud."""
        samples, facts, name = self.samples, self.samples.facts, self.settings.fields[0]
        if facts.raster:
            return Layer(name, facts.raster, samples.values(name), facts.crs).at(places, crs)
        if samples.mesh and samples.dimension == 2 and name == facts.height_name:
            return on_faces(*samples.mesh.triangles(), places)
        return None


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
    """A raster or a mesh keeps its own heights, unless the settings ask for another fit."""
    samples, settings = survey
    if settings.kind in UNORDERED:
        text = "Angles and labels have no volume. Leave {cure} out."
        raise InputError(Note("no-order", text, cure=Use("kind")))
    name = settings.fields[0]
    wanted = replace(settings, kind=settings.kind or "plain", error=True, conserve=False)
    outcome = execute(plan(samples, wanted, Data(places)), progress, cache)
    notes += [note for note in outcome.notes if getattr(note, "code", "") not in _OF_TARGETS]
    values, bands = (outcome.arrays[outcome.plan.names[name][role]] for role in ("value", "error"))
    refitted = settings.method != "auto" or settings.ground or settings.outliers == "reject"
    refitted = refitted or has_walls(settings) or settings.exclude or settings.outside != "nan"
    if not refitted and (own := survey.own_heights(places, samples.facts.crs)) is not None:
        values = np.where(np.isnan(values), np.nan, own)
    points = samples.positions(samples.on(name), 2)
    return Heights(values, bands, Doubt(outcome.fields[name], points, places, bands, stretch))
