"""What would improve a result that no warning speaks of: empty gaps, bare earth, a covariate."""

import contextlib
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from amls_viz import io
from amls_viz.app.state.analysis import Outcome
from amls_viz.app.state.cures import Advice, Cure
from amls_viz.app.state.hub import Hub
from amls_viz.app.state.worker import Tell
from amls_viz.core.arrays import Floats, Ints, finite_rows
from amls_viz.core.errors import InputError
from amls_viz.core.grid import lattice_nodes
from amls_viz.core.notes import Use
from amls_viz.jobs import Result, Source
from amls_viz.pipeline.layers import Layer
from amls_viz.pipeline.reach import outside_gaps, voids_of
from amls_viz.scene.subject import Subject
from amls_viz.scene.validation import Validation

Raster = tuple[Source, io.Dataset]
_ANY_RASTER = Use("covariates")
_NO_SKILL = (
    "Held-out samples are predicted no better than by their mean. "
    "Trust the field only close to the samples."
)

# An offer is judged on so many samples and targets, so that it is quick on any survey.
_SAMPLES, _TARGETS, _PROBES = 100_000, 50_000, 2000
_NEIGHBORS, _BANDS = 10, 8
# By trial: the share of a result in gaps, and of a cloud that stands on others, worth a word.
_MUCH_GAP, _MUCH_COVER = 0.02, 0.05
# A cloud has this many points, no farther apart than this. Cover is this high, and this steep.
_CLOUD, _SPARSEST, _LOWEST_COVER, _STEEP = 1000, 10.0, 1.5, 1.5
# A covariate must correlate this well with the misses, by this many standard errors.
_LEAST_CORRELATION, _SURE = 0.35, 4.0
_FINE, _COARSE = 300, 4  # Cells across that follow an outline, and how many times fewer do not.
_ALIKE = 0.8  # A DEM and the samples' heights correlate this well.


class Offers:
    """Found in the background, once for a recipe and the rasters that are open."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._judged: Any = None
        self.found: list[Advice] = []

    @property
    def want_a_raster(self) -> bool:
        return any(cure.uses == (_ANY_RASTER,) for each in self.found for cure in each.cures)

    def clear(self) -> None:
        self._hub.worker.cancel("offers")
        self._judged, self.found = None, []

    def interrupt(self) -> None:
        """What has been found stays until the next result is shown."""
        if any(task.kind == "offers" for task in self._hub.worker.tasks):
            self.clear()

    def show(self, outcome: Outcome) -> None:
        """The steps of a series share their offers."""
        if self._judged and self._judged[0] != outcome.asked:
            self.clear()

    def look(
        self, outcome: Outcome, validation: Validation, rasters: Sequence[Raster], pause: float
    ) -> None:
        """After a `pause`, in which the plots of the residuals have Python's lock to themselves."""
        if (judged := (outcome.asked, [source for source, _ in rasters])) != self._judged:
            self._judged = judged
            work = partial(find_offers, outcome.subject, validation, rasters)
            done = partial(setattr, self, "found")
            self._hub.start("offers", "Checking the result", work, done, delay=pause, patient=True)


def find_offers(
    subject: Subject, validation: Validation, rasters: Sequence[Raster], tell: Tell
) -> list[Advice]:
    doubts = [Advice(_NO_SKILL, _NO_SKILL, warning=True)] * (validation.explained <= 0)
    return [*doubts, *_improvements(subject, validation, rasters, tell)]


def _improvements(
    subject: Subject, validation: Validation, rasters: Sequence[Raster], tell: Tell
) -> list[Advice]:
    result = subject.result
    if result.source.raster or result.recipe.dims != 2:
        return []
    points = result.points(subject.name)
    rows = _some(np.flatnonzero(np.isfinite(subject.sample_values)), _SAMPLES)
    rows = rows[finite_rows(points[rows])]
    if len(rows) <= 2 * _NEIGHBORS:
        return []
    offers = [*_bare_earth(subject, points[rows]), *_finer_cells(result)]
    tell(0.3)
    if subject.is_ordered and not subject.is_height:
        offers += _covariate(subject, points[rows], validation.residuals[rows], rasters)
    tell(0.6)
    return [*offers, *_gaps(subject, points[rows, :2])]


def _gaps(subject: Subject, points: Floats) -> Iterator[Advice]:
    result, recipe = subject.result, subject.result.recipe
    if result.grid is None or recipe.max_distance is not None:
        return
    values = result.content.point_arrays()[subject.name]
    cells = _some(np.arange(result.size), _TARGETS)
    cells = cells[finite_rows(values[cells].reshape(len(cells), -1))]
    targets = lattice_nodes(result.grid.axes()[::-1], cells)[:, ::-1]  # x runs fastest.
    voids = voids_of(points, recipe, result.crs)
    empty = ~outside_gaps(points, targets, voids, recipe, result.crs)
    if empty.any() and (share := empty.mean()) >= _MUCH_GAP:
        text = f"About {share:.0%} of the result bridges gaps with no samples."
        yield _offer(text, "Empty the gaps", Use("max_distance", "auto"))


def _finer_cells(result: Result) -> Iterator[Advice]:
    """Samples on a lattice keep it as their raster, which may be too coarse to fill an outline."""
    recipe, grid = result.recipe, result.grid
    outlined = (recipe.boundary or recipe.mask) and not (recipe.cell or recipe.target)
    if outlined and grid is not None and (times := _FINE // max(grid.shape)) >= _COARSE:
        text = "The cells are too coarse to follow the outline."
        cell = float(f"{min(grid.spacing) / times:.1g}")
        yield _offer(text, "Use finer cells", Use("cell", cell))


def _bare_earth(subject: Subject, points: Floats) -> Iterator[Advice]:
    source, recipe = subject.result.source, subject.result.recipe
    chosen = recipe.ground or recipe.source.options.classes
    if chosen or subject.name != source.height_name or source.has_cells or source.geographic:
        return
    probes, across, near = _neighborhoods(points)
    rise = points[probes, 2:] - points[near, 2]
    below = (rise > np.maximum(_LOWEST_COVER, _STEEP * across)).sum(axis=1)
    share = np.mean(below >= _NEIGHBORS // 3)  # Fewer are below the brink of a bank.
    if len(points) >= _CLOUD and np.median(across[:, 0]) < _SPARSEST and share >= _MUCH_COVER:
        text = "Many points stand well above their neighbours, as plants and buildings do."
        yield _offer(text, "Find the bare earth", Use("ground", True))


def _covariate(
    subject: Subject, points: Floats, misses: Floats, rasters: Sequence[Raster]
) -> Iterator[Advice]:
    """The open raster, or else the samples' height, that best explains the hold-out misses."""
    result, recipe = subject.result, subject.result.recipe
    probes, _, near = _neighborhoods(points)

    def correlation(values: Floats) -> float:
        return _correlation(misses[probes], _detail(points[:, :2], values, probes, near))

    read = dict(_at_samples(rasters, points, result))
    scores = {path: correlation(values) for path, values in read.items()}
    height = result.source.height_name
    if any(scores.values()):
        path = max(scores, key=scores.__getitem__)
        is_dem = height and _correlation(read[path], points[:, 2]) > _ALIKE
        text = f"{subject.name} follows {path.name}, which would sharpen the map."
        title = "Use the DEM" if is_dem else "Use it as a covariate"
        yield _offer(text, title, Use("covariates", str(path)))
    elif height and not recipe.covariates and correlation(points[:, 2]):
        text, target = f"{subject.name} follows {height}", result.target
        if target is not None and not target.raster and target.points.shape[1] == 3:
            text += ", which is known at the targets too."
            yield _offer(text, "Use the height", Use("covariates", (height,)))
        else:
            text += ". With a raster of heights, the map can follow the terrain."
            yield _offer(text, "Choose a DEM…", _ANY_RASTER)


def _at_samples(
    rasters: Sequence[Raster], points: Floats, result: Result
) -> Iterator[tuple[Path, Floats]]:
    """Each band that is no covariate yet, as a recipe names it: FILE, or FILE:BAND."""
    for source, data in rasters:
        bands = dict.fromkeys(filter(None, [data.default_field, *data.measured, *data.fields]))
        for number, name in enumerate([*bands][:_BANDS]):
            path = Path(f"{source.path}:{name}") if number else source.path
            values = data.fields.get(name)
            usable = values is not None and values.ndim == 1 and not name.endswith("_error")
            if data.raster and usable and path not in result.recipe.covariates:
                layer = Layer(name, data.raster, data.fields[name], data.crs)
                with contextlib.suppress(InputError):  # It is of some other part of the world.
                    yield path, layer.at(points, result.crs)


def _neighborhoods(points: Floats) -> tuple[Ints, Floats, Ints]:
    """Some rows, and the distances and rows of their neighbours as seen from above."""
    from scipy.spatial import KDTree

    probes = _some(np.arange(len(points)), _PROBES)
    across, near = KDTree(points[:, :2]).query(points[probes, :2], [*range(2, _NEIGHBORS + 2)])
    return probes, across, near


def _detail(places: Floats, values: Floats, probes: Ints, near: Ints) -> Floats:
    """What a plane through the neighbours misses at each probe; the rest, any method follows."""
    offsets = places[near] - places[probes, None]
    offsets /= np.abs(offsets).max(axis=(1, 2), keepdims=True).clip(1e-300)
    design = np.concatenate([np.ones((*near.shape, 1)), offsets], axis=2)
    detail = (np.linalg.pinv(design)[:, 0] * values[near]).sum(axis=1) - values[probes]
    return np.asarray(np.where(np.abs(detail) < 1e-9 * np.abs(values[probes]), 0, detail))


def _correlation(first: Floats, second: Floats) -> float:
    """Its size by ranks, so that no spike makes one; 0 if it is weak or could be chance."""
    from scipy.stats import spearmanr

    known = np.isfinite(first) & np.isfinite(second)
    first, second = first[known], second[known]
    if known.sum() < _SURE**2 or not (np.ptp(first) and np.ptp(second)):
        return 0.0
    found = abs(float(spearmanr(first, second).statistic))
    return found if found >= max(_LEAST_CORRELATION, _SURE / np.sqrt(len(first))) else 0.0


def _some(rows: Ints, count: int) -> Ints:
    return rows if len(rows) <= count else np.random.default_rng(0).choice(rows, count, False)


def _offer(text: str, title: str, use: Use) -> Advice:
    return Advice(text, text, (Cure(title, (use,)),))
