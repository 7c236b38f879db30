"""Finds the level at which `Multilevel` should stop, where samples are dense and noisy.

Averaging thousands of samples gains a ten-thousandth of a score that the noise dominates. No small
window shows that, but the change from one level to the next does, on the same held-out samples.
"""

import math
from dataclasses import replace
from itertools import count

import numpy as np

from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.methods.multilevel import Multilevel
from amls_viz.core.methods.multilevel.lattice_cover import LatticeCover
from amls_viz.core.methods.multilevel.model import cover_for
from amls_viz.core.polynomials import exponents
from amls_viz.core.runtime.parallel import Progress, run_tiles, tell
from amls_viz.core.samples import Samples
from amls_viz.core.spatial.morton import TILE

# All set by trial.
_FEWEST = 15_000
_PROBES, _NEIGHBORS_PER_TERM = 200, (3, 10)
_MOST_GROWTH = 1.5  # Of the misfit's variance, from the nearer neighbours to the farther.
_HELD_SHARE = 0.2
_FEWEST_PER_NODE = 8  # Finer levels than this are the windows' to judge.
_LIGHT, _HEAVY, _MUTING = 0.03, 0.3, 3.0  # Dampings, as shares of a node's mean weight.
_FAR_ABOVE, _NEAR = 3.0, 1.3  # Scores, in variances of the noise.
_ROUGHLY = 20.0  # As the next level's damping, which sets how many samples a cell is fitted to.
_STREAK, _STREAK_DEVIATIONS = 6, 3.0


def smoothed(method: Multilevel, samples: Samples, progress: Progress) -> Multilevel:
    """`method` with a `finest` cell, if what that leaves is plain noise; else `method` itself."""
    if len(samples) < _FEWEST or not samples.chart.straight:
        return method
    if (noise := _noise(samples)) is None:
        return method
    cover = cover_for(method, samples, None)
    assert isinstance(cover, LatticeCover)
    descent = _Descent(cover, samples, noise, method.degree)
    own = method.damping if isinstance(method.damping, tuple) else (method.damping,)
    dampings: list[float] = []
    for level in count():
        settled = level > 0 and descent.leaves_noise()
        if not cover.has_level(level) or _FEWEST_PER_NODE * cover.node_count(level) > len(samples):
            break
        # A level that needs heavy damping has as much noise as signal, so the next cannot pay.
        if settled and dampings[-1] > descent.damping(level - 1, _HEAVY) / 2:
            break
        before, damping = descent.score, descent.descend(level, own[min(level, len(own) - 1)])
        if settled and descent.score >= before:
            break
        dampings.append(damping)
        tell(progress, min(1.0, (level + 1) * samples.chart.dimension / math.log2(len(samples))))
    if not settled:
        return method
    finest = float(f"{0.7 * cover.spacing(level - 1):.3g}")
    return replace(method, damping=tuple(dampings), finest=finest)


def _noise(samples: Samples) -> Floats | None:
    """Each component's variance about local quadratics, unless it grows with their reach.

    It grows as the reach does on rough ground, and as its sixth power on a smooth field.
    """
    chart, places = samples.chart, samples.places[:: len(samples) // _PROBES]
    powers = exponents(chart.dimension, 2)
    sizes = [each * len(powers) for each in _NEIGHBORS_PER_TERM]
    distances, near = samples.index.query(places, sizes[-1])
    offsets = samples.coordinates[near] - places[:, None, : chart.ambient]
    if chart.dimension < chart.ambient:
        offsets = offsets @ np.linalg.svd(offsets, full_matrices=False)[2][:, : chart.dimension].mT
    trust = np.sqrt(samples.weights[near])[..., None]
    basis = trust * ((offsets / distances[:, -1:, None])[:, :, None] ** powers).prod(axis=-1)
    values = trust * (samples.values[near] - samples.values[near[:, :1]])
    variances = []
    for size in sizes:
        span, some = np.linalg.qr(basis[:, :size])[0], values[:, :size]
        misfits = some - span @ (span.mT @ some)
        variances.append((misfits**2).sum(axis=1) / (size - len(powers)))
    nearer, farther = np.median(variances, axis=1)
    noisy = (farther > 0) & (farther <= _MOST_GROWTH * nearer)
    if not noisy.any() or np.ptp(samples.values[:, ~noisy], axis=0).any():
        return None
    return np.where(noisy, farther, np.inf)  # A constant has no say.


class _Descent:
    """A fit to most of the samples, made level by level and scored on the others."""

    def __init__(self, cover: LatticeCover, samples: Samples, noise: Floats, degree: int) -> None:
        self._degree = degree
        order = slice(None) if cover.order is None else cover.order
        weights = samples.weights[order]
        held: Bools = np.random.default_rng(0).random(len(samples), np.float32) < _HELD_SHARE
        self._cover, self._trust = cover, None if (weights == 1).all() else np.sqrt(weights)
        self._say = weights * held
        self._weights = weights - self._say
        self._total, self._held = self._weights.sum(), np.count_nonzero(held)
        self._residuals = samples.values[order] / np.sqrt(noise)
        cover.detrend(self._residuals, self._weights, degree)
        self.score = self._scored(self._residuals)

    def _scored(self, residuals: Floats) -> float:
        def squares(a: int, b: int) -> float:
            return float(sum(self._say[a:b] @ column**2 for column in residuals[a:b].T))

        return sum(run_tiles(squares, len(residuals), TILE)) / (self._held * residuals.shape[1])

    def damping(self, level: int, share: float) -> float:
        return float(f"{share * self._total / self._cover.node_count(level):.2g}")

    def descend(self, level: int, least: float) -> float:
        """Add `level`, damped as much as pays but by `least` or more; return that damping."""
        start, before, nodes = self._residuals, self.score, self._cover.node_count(level)
        heavier = [self.damping(level, share) for share in (_LIGHT, _HEAVY, _MUTING)]
        chosen, self.score = least, math.inf
        for damping in [least, *(each for each in heavier if each > 2 * least)]:
            # Far above the noise, a share of the samples will do: later levels mend the rest.
            for mended in (_ROUGHLY, math.inf) if before > _FAR_ABOVE else (math.inf,):
                residuals = start.copy()
                self._cover.correct(
                    level, residuals, self._weights, self._degree, damping, mended, None
                )
                if (score := self._scored(residuals)) > _NEAR:
                    break
            if score >= self.score:
                break
            chosen, self.score, self._residuals = damping, score, residuals
            if before - score > 30 * nodes / len(start):  # Far more than the noise that it lets in.
                break
        return chosen

    def leaves_noise(self) -> bool:
        """Whether neighbours' residuals are unrelated: on the whole, and at every place."""
        for column in self._residuals.T if self._trust is None else self._residuals.T * self._trust:
            variance = column @ column / len(column)
            if column[1:] @ column[:-1] > 3 * variance * math.sqrt(len(column)):
                return False
            limit = _STREAK_DEVIATIONS * math.sqrt(variance)
            for far in (np.flatnonzero(column > limit), np.flatnonzero(column < -limit)):
                if (far[_STREAK - 1 :] - far[: 1 - _STREAK] == _STREAK - 1).any():
                    return False
        return True
