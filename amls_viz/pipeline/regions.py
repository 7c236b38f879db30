"""The `Region` that the settings' boundary, barriers and breaklines make for a field."""

from pathlib import Path
from typing import Any

import numpy as np

import amls_viz as av
from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.figures import Drawn, Figures
from amls_viz.core.methods.catalog import method_to_data
from amls_viz.core.notes import Caution, Note, Use
from amls_viz.core.spatial.crs import WGS84, local_projection
from amls_viz.pipeline.cache import FitCache
from amls_viz.pipeline.data import Data
from amls_viz.pipeline.geography import in_degrees
from amls_viz.pipeline.settings import Settings

WALLS = ("boundary", "barriers", "breaklines")
OWN_LINES = "own lines"
"""Beside those in `Facts.walls`: the 3-D lines among the source's points."""
_NONE = Figures([], [])


def has_walls(settings: Settings) -> bool:
    return any(getattr(settings, name) for name in WALLS)


def _figures(samples: Data, settings: Settings, name: str) -> Figures:
    given = getattr(settings, name)
    if isinstance(given, Path) and name not in samples.facts.walls:
        text = "{cure} is a file, but a filter reads none. Give the lines themselves."
        raise InputError(Note("walls-in-file", text, cure=Use(name)))
    return given.figures if isinstance(given, Drawn) else samples.facts.walls.get(name, _NONE)


def walls_of(samples: Data, settings: Settings, notes: list[str]) -> dict[str, Figures]:
    """By setting, the lines of a finished job that made these `notes`."""
    walls = {name: _figures(samples, settings, name) for name in WALLS}
    if any(getattr(note, "code", None) == "own-breaklines" for note in notes):
        walls["breaklines"] = samples.facts.walls[OWN_LINES]
    return {name: figures for name, figures in walls.items() if figures.outlines}


def with_outlines(points: Floats, samples: Data, settings: Settings) -> Floats:
    """What a grid should cover: also the boundary and breaklines, up to a survey's width away."""
    lines = [_figures(samples, settings, name).outlines for name in ("boundary", "breaklines")]
    if points.shape[1] != 2 or not any(lines):
        return points
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    reach, vertices = (high - low).max(), np.vstack(lines[0] or lines[1])[:, :2]
    corners = np.clip([vertices.min(axis=0), vertices.max(axis=0)], low - reach, high + reach)
    return (
        corners if lines[0] and np.ptp(corners, axis=0).all() else np.vstack([corners, low, high])
    )


def region_for(
    samples: Data, settings: Settings, name: str, cache: FitCache, notes: list[str]
) -> Any:
    """None if no line bears on the field of this `name`."""
    if not (has_walls(settings) or samples.facts.walls):
        return None
    boundary, barriers = (_figures(samples, settings, each) for each in WALLS[:2])
    breaklines = _breaklines(samples, settings, name, notes)
    if not (boundary.outlines or barriers.outlines or breaklines.outlines):
        return None
    if settings.dims == 3 or settings.along_surface or not _in_the_plane(settings.domain):
        text = "{cure} is in the plane, but distances are to be in 3-D or along a surface. "
        given = next(each for each in WALLS if getattr(settings, each))
        raise InputError(Note("walls-in-3d", text + "Leave one of them out.", cure=Use(given)))
    figures, projected = [boundary, barriers, breaklines], None
    if in_degrees(settings.domain, crs := samples.facts.crs):
        from amls_viz.core.domains.projected import Projected

        some = samples.points[:: len(samples.points) // 100_000 + 1, :2]
        projected = Projected(crs or WGS84, local_projection(some, crs))

    def make() -> Any:
        boundary, barriers, breaklines = (f.moved(np.asarray) if projected else f for f in figures)
        lines = {"barriers": barriers.outlines, "breaklines": breaklines.outlines}
        return av.Region(_polygons(boundary), **lines)._measured_in(projected)

    drawn = [line for each in figures for line in each.outlines]
    counts = [len(each.outlines) for each in figures] + [
        *map(len, boundary.polygons),
        *map(len, drawn),
    ]
    return cache.cached(("region", np.vstack(drawn), tuple(counts), projected), make)


def _in_the_plane(domain: Any) -> bool:
    return domain is None or (isinstance(domain, str) and domain != "surface")


def _polygons(boundary: Figures) -> Any:
    if not boundary.outlines:
        return None
    if not (areas := boundary.areas()):
        text = "{cure} encloses no area. Give polygons or closed lines, or give them as {other}."
        raise InputError(Note("open-boundary", text, cure=Use("boundary"), other=Use("barriers")))
    return [av.Polygon(ring, holes) for ring, holes in areas]


def _breaklines(samples: Data, settings: Settings, name: str, notes: list[str]) -> Figures:
    """They are heights, so among several fields they are the height's alone."""
    height, names = samples.facts.height_name, settings.fields
    if not settings.breaklines:
        return _own_lines(samples, settings, notes) if name == height else _NONE
    if len(names) > 1 and height not in names:
        text = "{lines} give one field's values, but there are {count}. Choose it with {cure}."
        uses = {"lines": Use("breaklines"), "cure": Use("fields")}
        raise InputError(Note("whose-breaklines", text, count=len(names), **uses))
    if len(names) > 1 and name != height:
        return _NONE
    given = _figures(samples, settings, "breaklines").outlines
    lines = [line for line in given if np.isfinite(line).all()]
    if not lines:
        text = "The lines of {lines} have no heights. Export them with z, or give them as {cure}."
        raise InputError(Note("flat-lines", text, lines=Use("breaklines"), cure=Use("barriers")))
    if flat := len(given) - len(lines):
        text = "Breaklines with no heights are left out: {count:,}."
        notes.append(Caution("flat-lines", text, count=flat))
    notes += _far_heights(np.vstack(lines)[:, 2], samples.values(name))
    return Figures(lines, [])


def _own_lines(samples: Data, settings: Settings, notes: list[str]) -> Figures:
    """Unasked, so only where nothing that was asked for stands against them."""
    own = samples.facts.walls.get(OWN_LINES, _NONE)
    if not own.lines or settings.dims == 3 or settings.domain not in ("auto", None):
        return _NONE
    against = {
        "method": method_to_data(settings.method)["name"] in ("kriging", "linear"),
        "covariates": settings.covariates,
        "kind": settings.kind in ("log", "angle", "label"),
    }
    if setting := next(filter(against.get, against), None):
        text = "The 3-D lines among the points are no breaklines, because of {cure}."
        notes.append(Caution("lines-unused", text, cure=Use(setting)))
        return _NONE
    text = "The {count:,} 3-D lines among the points are breaklines; {cure} ignores them."
    cure = Use("domain", "projected" if in_degrees("auto", samples.facts.crs) else "space")
    notes.append(Note("own-breaklines", text, count=len(own.lines), cure=cure))
    return own


def _far_heights(heights: Floats, values: Floats) -> list[Note]:
    low, high = (float(end.reduce(values, axis=None)) for end in (np.fmin, np.fmax))
    reach = 3 * (high - low) + 0.1 * abs(high)
    if not (heights.min() < low - reach or heights.max() > high + reach):
        return []
    text = (
        "The breaklines run from {lines[0]:.6g} to {lines[1]:.6g}, but the samples from "
        "{low:.6g} to {high:.6g}. Check the lines' unit, and that none is drawn at a height of 0."
    )
    lines = float(heights.min()), float(heights.max())
    return [Caution("far-breaklines", text, lines=lines, low=low, high=high)]
