"""Keeps a cloud's bare earth as the samples."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

import amls_viz as av
from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.errors import InputError
from amls_viz.core.notes import Note, Use
from amls_viz.pipeline.data import CELLS, Data
from amls_viz.pipeline.settings import Settings


def bare_earth(
    samples: Data,
    settings: Settings,
    notes: list[str],
    find: Callable[[Floats], Bools] | None = None,
) -> Data:
    """With NaN for the fields off the ground. `find` stands in for `av.ground`."""
    if not settings.ground or samples.facts.off_ground is not None:
        return samples
    require_heights(samples.points)
    if any(samples.on(name) == CELLS for name in settings.fields):
        text = "{cure} chooses among points, but the field is on cells. Leave it out."
        raise InputError(Note("ground-of-cells", text, cure=Use("ground")))
    points = samples.points.copy()
    points[list(settings.exclude)] = np.nan
    found = (find or av.ground)(points)
    notes.append(ground_note(int(found.sum()), len(found)))
    facts = replace(samples.facts, off_ground=int((~found).sum()))
    return replace(samples.without(settings.fields, ~found), facts=facts)


def require_heights(points: Floats) -> None:
    if points.shape[1] < 3:
        text = "The ground is found by heights, but there are only x and y. Name them with {cure}."
        raise InputError(Note("no-heights", text, cure=Use("z")))


def ground_note(found: int, count: int) -> Note:
    return Note("ground", "Bare earth: {found:,} of {count:,} points.", found=found, count=count)
