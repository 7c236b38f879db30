"""One method for each field of a survey, so that its tiles agree where they overlap."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

import amls_viz as av
from amls_viz import io
from amls_viz.core.arrays import Floats
from amls_viz.core.methods.base import Method
from amls_viz.core.methods.catalog import method_from_data, method_to_data
from amls_viz.jobs.mosaic.covariates import Layers, covariates_of, detrended
from amls_viz.jobs.mosaic.kinds import for_tuning, found_kind
from amls_viz.jobs.mosaic.layout import spacings
from amls_viz.jobs.mosaic.parts import samples_in
from amls_viz.jobs.mosaic.survey import Survey
from amls_viz.jobs.recipe import Recipe

# Not derived: the windows are few and small, to keep tuning short.
_WINDOWS = 4
_WINDOW_SAMPLES = 5000


def tune(
    survey: Survey, recipe: Recipe, kinds: dict[str, str | None], layers: Layers, file: Path
) -> tuple[Method, ...]:
    """For each field, a method that is tied to the survey's lattice; kept in `file`."""
    from amls_viz.core.validation.tuning.anchoring import anchored

    if not file.exists():
        scales, methods = np.array(recipe.axis_scales or 1.0), []
        tables = [
            samples_in(survey.parts_in(b), b, 8 * _WINDOW_SAMPLES)[0] for b in dense_boxes(survey)
        ]
        covariates = covariates_of(recipe, layers, survey.crs)
        for column, kind in enumerate(kinds.values(), 2):
            known = [table[np.isfinite(table[:, column])] for table in (*tables, survey.sketch)]
            *dense, sketch = (for_tuning(table[:, [0, 1, column]], kind) for table in known)
            found = None if kind else found_kind(recipe, sketch)
            known = [table for table in dense if len(table)] or [sketch]
            trend, known = detrended(recipe, covariates, known, sketch)
            windows = [(table[:, :2] * scales, table[:, 2]) for table in known]
            if recipe.outliers == "reject" and recipe.method == "auto":
                windows = [_sound(*window) for window in windows]
            method = anchored(recipe.method, windows, *survey.box * scales)
            effects = trend.effects if trend and kind != "angle" else None
            methods.append(replace(method, effects=effects, kind=found))
        with io.atomic(file) as draft:
            draft.write_text(json.dumps([method_to_data(method) for method in methods]))
    return tuple(map(method_from_data, json.loads(file.read_text())))  # type: ignore[arg-type]


def _sound(points: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Without the outliers, which are the same under any method."""
    sound = ~av.fit(points, values, "shepard", outliers="reject").outliers
    return points[sound], values[sound]


def dense_boxes(survey: Survey, samples: int = _WINDOW_SAMPLES) -> list[Floats]:
    """Windows at full density, around samples that lie far apart."""
    if survey.count <= 8 * samples:
        return [survey.box]
    points = survey.sketch[:, :2]
    candidates, centres = points[: 4 * _WINDOWS], points[:1]
    while len(centres) < _WINDOWS:
        apart = np.linalg.norm(candidates[:, None] - centres, axis=2).min(axis=1)
        centres = np.vstack([centres, candidates[apart.argmax()]])
    halves = spacings(points, centres, len(points) / survey.count) * math.sqrt(samples) / 2
    return [np.array([at - half, at + half]) for at, half in zip(centres, halves, strict=True)]
