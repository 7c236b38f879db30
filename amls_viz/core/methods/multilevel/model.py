"""Multilevel's model: fit what is left at each level of a cover, from coarse to fine."""

import math
from collections.abc import Iterator, Sequence
from itertools import count, takewhile
from typing import Any, Self

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.errors import InputError
from amls_viz.core.methods import maps
from amls_viz.core.methods.base import Model
from amls_viz.core.methods.multilevel import few
from amls_viz.core.methods.multilevel.cover import Cover
from amls_viz.core.methods.multilevel.joining import put_columns
from amls_viz.core.methods.multilevel.lattice_cover import LatticeCover
from amls_viz.core.methods.multilevel.levels import LARGE
from amls_viz.core.methods.multilevel.options import MultilevelOptions
from amls_viz.core.runtime.parallel import Progress, portion, portions, run_tiles, tell
from amls_viz.core.samples import Samples
from amls_viz.core.spatial.morton import TILE, gathered
from amls_viz.core.spatial.stretches import shaped

# Fine levels are costly on large inputs. Once most residuals there are below what single precision
# resolves of the values' range, the levels go on only around the others.
RESOLVED, _MOST_UNRESOLVED = 2.0**-23, 0.03
_FEW = 6000  # Set by hand.


class MultilevelModel(Model):
    """A trend and one correction for each level of a `Cover`; the field is their sum."""

    method: MultilevelOptions

    def __init__(self, method: MultilevelOptions, samples: Samples, progress: Progress) -> None:
        self.method, self._ambient = method, samples.chart.ambient
        self.cover = cover_for(method, samples, portion(progress, 0, 0.1))
        weights, rest = samples.weights, portion(progress, 0.1, 1)
        self._corrections, _ = _fit_levels(method, self.cover, samples.values, weights, rest)

    def values(self, places: Floats, progress: Progress) -> Floats:
        return self.cover.values(self._corrections, places, progress)

    @classmethod
    def values_of(cls, models: Sequence[Self], places: Floats, progress: Progress) -> Floats:
        if any(type(model.cover) not in (LatticeCover, few.FewCover) for model in models):
            return super().values_of(models, places, progress)
        owners = np.repeat(range(len(models)), [len(m._corrections[0].height) for m in models])
        by_frame: dict[Any, list[int]] = {}
        for index, model in enumerate(models):
            by_frame.setdefault(model.cover.frame, []).append(index)  # type: ignore[attr-defined]
        result = np.empty((len(places), len(owners)))
        for same, share in zip(by_frame.values(), portions(progress, len(by_frame)), strict=True):
            cover: Any = models[same[0]].cover
            fits = [models[index]._corrections for index in same]
            columns = np.flatnonzero(np.isin(owners, same))
            put_columns(cover.values_of(fits, places, share), columns, result)
        return result

    def gradients(self, places: Floats, progress: Progress) -> Floats:
        return self.cover.gradients(self._corrections, places, progress)[:, :, : self._ambient]

    def on_lattice(self, axes: list[Floats], progress: Progress) -> Floats | None:
        return self.cover.on_lattice(self._corrections, axes, progress)

    def operator(self, samples: Samples, places: Floats) -> maps.Map:
        from amls_viz.core.methods.multilevel.transfer import Step, through

        method, cover, steps = self.method, self.cover, []
        for level, here, finer in _schedule(method, cover):
            weights = samples.weights * cover.emphasis(level, finer)
            ends = cover.incidence(level, samples.places), cover.incidence(level, places)
            steps.append(Step(*ends, weights, method.degree, here))
        (points, own), (targets, theirs) = map(cover.trend_frame, (samples.places, places))
        axes = slice(None if method.degree and not method.coarsest else 0)
        fitted = samples.values, cover.values(self._corrections[:1], samples.places, None)
        rest = through(steps, (len(places), len(samples)))
        return maps.about_trend(
            rest, points[:, axes], targets[:, axes], samples.weights, fitted, (own, theirs)
        )


def hold_out(
    method: MultilevelOptions, samples: Samples, folds: list[Bools], progress: Progress
) -> list[Floats]:
    """Held-out samples take part with weight 0, so every fold shares one cover.

    Only a `FewCover` takes several folds at once.
    """
    cover, values = cover_for(method, samples, None), samples.values
    weights = np.where(folds[0], 0.0, samples.weights)
    if len(folds) > 1:
        values = np.tile(values, len(folds))
        weights = np.where(np.transpose(folds), 0.0, samples.weights[:, None])
    _, residuals = _fit_levels(method, cover, values, weights, progress, keep=False)
    if cover.order is not None:
        residuals[cover.order] = residuals.copy()
    return [
        samples.values.compress(held, axis=0) - left.compress(held, axis=0)
        for held, left in zip(folds, np.hsplit(residuals, len(folds)), strict=True)
    ]


def takes_all_folds(samples: Samples) -> bool:
    """Whether the cover is a `FewCover`."""
    return samples.chart.straight and few.suits(samples.values, samples.chart.ambient)


def own_cover(samples: Samples, progress: Progress = None) -> Cover | None:
    """The cover of a domain that a Cartesian lattice cannot serve; None for any other."""
    if (chart := samples.chart).straight or chart.dimension == chart.ambient:
        return None
    from amls_viz.core.domains.surface.chart import MeshChart
    from amls_viz.core.methods.multilevel.surface.cover import MeshCover

    assert isinstance(chart, MeshChart)
    mesh = (chart.mesh, chart.refined.rooms, chart.graph)
    return samples.cached("cover", lambda: MeshCover(*mesh, samples.places, progress))


def offers_paths(samples: Samples) -> bool:
    """Whether `along` is worth a trial: on a region with few samples, where wide levels matter.

    A wide square reaches round a bend or a tip, to places that are far apart by any path.
    """
    chart = samples.chart
    return not chart.straight and chart.dimension == chart.ambient and len(samples) <= _FEW


def cover_for(method: MultilevelOptions, samples: Samples, progress: Progress) -> Cover:
    def lattice() -> Cover:
        s = samples.chart.ambient
        stretch = shaped(method.stretch, (s, s))
        if stretch is not None and np.linalg.matrix_rank(stretch) < s:
            raise InputError("Multilevel's stretch is singular. Leave it out.")
        box = shaped(method.box, (2, s))
        if box is None and (samples.is_part or method.margin):
            box = np.array(samples.box)  # A box makes the cover sort them anew.
        if box is not None and method.margin:
            box[0] -= method.margin * np.ptp(box, axis=0)
        if samples.chart.straight:
            kind = few.FewCover if takes_all_folds(samples) else LatticeCover
            return kind(samples, stretch, box)
        from amls_viz.core.methods.multilevel.cut.cover import CutCover, path_cover

        if method.along:
            return path_cover(samples, progress)
        return CutCover(samples, stretch, box)

    key = (method.stretch, method.box, method.margin, method.along, takes_all_folds(samples))
    return own_cover(samples, progress) or samples.cached(("lattice", key), lattice)


def _schedule(
    method: MultilevelOptions, cover: Cover, first: int = 0
) -> Iterator[tuple[int, float, float]]:
    """The levels that are fitted, each with its damping and that of the next."""
    dampings = method.damping if isinstance(method.damping, tuple) else (method.damping,)
    finest = method.finest or 0.0
    for level in takewhile(cover.has_level, count(first)):
        if cover.spacing(level) <= (method.coarsest or math.inf):
            here, finer = (dampings[min(each, len(dampings) - 1)] for each in (level, level + 1))
            # Just above the finest cell, no level is left to mend a rough fit.
            yield level, here, math.inf if cover.spacing(level + 2) < finest else finer
            if cover.spacing(level + 1) < finest:
                return


def _fit_levels(
    method: MultilevelOptions,
    cover: Cover,
    values: Floats,
    weights: Floats,
    progress: Progress,
    keep: bool = True,
) -> tuple[list[Any], Floats]:
    """The corrections, and the residuals that they leave, in the cover's order."""
    if cover.order is None:
        residuals = values.copy()
    else:
        residuals, weights = gathered(values, cover.order), gathered(weights, cover.order)
    corrections = [cover.detrend(residuals, weights, 0 if method.coarsest else method.degree)]
    floor = RESOLVED * np.ptp(values[_probes(values)], axis=0) if len(values) > LARGE else None
    expected = 2 + math.log2(len(values)) / 2
    every, schedule = residuals, _schedule(method, cover)
    taken: Ints | None = None  # The rows of `every` that a narrowed cover goes on with.
    while step := next(schedule, None):
        level, here, finer = step
        corrections += [None] * (level + 1 - len(corrections))  # The levels that are left out.
        part = portion(progress, _share(level / expected), _share((level + 1) / expected))
        correction = cover.correct(level, residuals, weights, method.degree, here, finer, part)
        corrections.append(correction if keep else None)
        if taken is not None:
            every[taken] = residuals
        if floor is None or (rows := _unresolved(residuals, weights, floor)) is None:
            continue
        if not len(rows) or cover.spacing(level + 1) < (method.finest or 0.0):
            break
        if narrowed := cover.narrowed(level, rows):
            cover, rows = narrowed
            residuals, weights = residuals.take(rows, axis=0), weights[rows]
            taken = rows if taken is None else taken[rows]
            schedule = _schedule(method, cover, level + 1)
    tell(progress, 1.0)
    return corrections, every


def _probes(table: Floats) -> slice:
    return slice(None, None, len(table) // 4096 + 1)


def _unresolved(residuals: Floats, weights: Floats, floor: Floats) -> Ints | None:
    """The rows with a residual above `floor`; None if they are many."""

    def above(rows: slice) -> Bools:
        columns = np.abs(residuals[rows].T) > floor[:, None]
        return np.asarray(np.logical_or.reduce(columns) & (weights[rows] > 0))

    if above(_probes(residuals)).mean() > _MOST_UNRESOLVED:
        return None
    tiles = run_tiles(lambda a, b: a + np.flatnonzero(above(slice(a, b))), len(weights), TILE)
    return np.concatenate(tiles)


def _share(depth: float) -> float:
    """Progress that stays below 1, since the depth is not known beforehand."""
    return 1 - math.exp(-2 * depth**2)
