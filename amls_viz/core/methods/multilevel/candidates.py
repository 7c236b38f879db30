"""Searches the degree, damping and anisotropy of `Multilevel`."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import count, takewhile
from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.methods.base import EXACT, Judge
from amls_viz.core.methods.multilevel import Multilevel
from amls_viz.core.methods.multilevel.model import cover_for, offers_paths, own_cover

# Chosen by trial on the real data of benchmarks/holdout.py. Dampings are logarithms.
_LEAST_DAMPING, _MOST_DAMPING = -7.0, 2.0
_ANISOTROPY_STEP = math.log(1.35)
_ISOTROPY_WORTH = 10.0
_NOISELESS = -2.0
_CONVERGING = 1.3
# Below this score, anisotropy would only follow the few largest residuals.
_ROUGH = 1e-3


@dataclass(frozen=True)
class Candidate:
    degree: int = 2
    damping: float = -0.75
    """Its logarithm where cells are as wide as the samples' spacing."""
    growth: float = 1.0
    """Doublings of the damping from one level to the next finer one."""
    anisotropy: tuple[float, ...] = (0.0, 0.0, 0.0)
    """Logarithms of stretches: along x against y, along the diagonal, and along z."""
    along: bool | None = None


class MultilevelSearch:
    """Walks from a middling `Multilevel`, one option at a time, while the judge sees a gain.

    It stops at a score that is good `enough`.
    """

    def __init__(
        self, judge: Judge, box: tuple[float, ...] | None, top_degree: int, enough: float = EXACT
    ) -> None:
        self._judge, self._box, self._top_degree, self._enough = judge, box, top_degree, enough
        self._samples = samples = judge.samples
        spacings = samples.spacings(slice(None, None, len(samples) // 500 + 1))
        known = spacings[np.isfinite(spacings)]  # A sample that is walled in alone has none.
        self._spacing = float(np.median(known) if len(known) else np.ptp(samples.coordinates))
        self.best = Candidate()

    def method(self, candidate: Candidate) -> Multilevel:
        stretch = _stretch(candidate.anisotropy, self._samples.chart.ambient)
        plain = Multilevel(candidate.degree, stretch=stretch, box=self._box, along=candidate.along)
        cover = cover_for(plain, self._samples, None)
        cells = takewhile(lambda cell: cell > self._spacing / 16, map(cover.spacing, count()))
        dampings = [
            10**candidate.damping * (self._spacing / cell) ** candidate.growth
            for cell in [*cells, self._spacing / 16]
        ]
        return replace(plain, damping=tuple(float(f"{max(d, 1e-8):.3g}") for d in dampings))

    def score(self, candidate: Candidate) -> float:
        return self._judge.score(self.method(candidate))

    @property
    def smooth(self) -> bool:
        """Degrees above 3 pay only where little damping is wanted, and 2 far outdoes 1."""
        if self.best.damping >= _NOISELESS:
            return False
        linear, quadratic = (self.score(replace(self.best, degree=degree)) for degree in (1, 2))
        return linear > _CONVERGING * quadratic

    def _walk(self, steps: Iterable[Candidate]) -> bool:
        """Follow `steps` for as long as each is better; whether the first was."""
        start = self.best
        for candidate in steps:
            old, new = self.method(self.best), self.method(candidate)
            if self._judge.score(old) < self._enough or not self._judge.is_better(new, old):
                break
            self.best = candidate
        return self.best != start

    def _either_way(self, name: str, ups: list[Any], downs: list[Any]) -> bool:
        return any(self._walk(replace(self.best, **{name: x}) for x in way) for way in (ups, downs))

    def _tune_damping(self, steps: list[float]) -> None:
        here = self.best.damping
        ups = [min(here + step, _MOST_DAMPING) for step in steps]
        self._either_way("damping", ups, [max(here - step, _LEAST_DAMPING) for step in steps])

    def _tune_degree(self) -> None:
        start = self.best
        lower = (replace(start, degree=d) for d in range(start.degree - 1, -1, -1))
        if not self._walk(lower) and start.damping < _NOISELESS and self._top_degree > start.degree:
            top = self._top_degree if self.smooth else min(self._top_degree, 3)
            self._walk(replace(start, degree=d) for d in range(start.degree + 1, top + 1))

    def tune(self) -> None:
        self._tune_smoothing()
        chart, whole = self._samples.chart, self._box is None
        # Each stretch cuts a region's whole mesh anew, however small the windows are.
        stretches = own_cover(self._samples) is None and (chart.straight or whole)
        if chart.dimension > 1 and stretches and self.score(self.best) > _ROUGH:
            self._tune_anisotropy()
        if whole and offers_paths(self._samples) and self.score(self.best) > EXACT:
            on_lattices, self.best = self.best, Candidate(along=True)
            self._tune_smoothing()
            self.best = min(on_lattices, self.best, key=self.score)

    def _tune_smoothing(self) -> None:
        self._tune_damping([0.5, 1, 1.5, 2.5, 4, 6.25])
        self._tune_degree()
        self._either_way("growth", [1.75, 2.5], [0.25, -0.5])
        self._tune_damping([0.5, 1, 1.5, 2.5])
        if self._judge.tests_gaps:
            self._tune_degree()

    def _tune_anisotropy(self) -> None:
        """Probe each anisotropy both ways, and step to the vertex of the parabolas through them."""
        start, step = self.best, _ANISOTROPY_STEP
        here, slopes, bends = math.log(self.score(start)), np.zeros(3), np.ones(3)
        for axis in range(self._samples.chart.dimension):
            probes = [replace(start, anisotropy=tuple(s * step * np.eye(3)[axis])) for s in (1, -1)]
            up, down = (math.log(self.score(probe)) for probe in probes)
            slopes[axis], bends[axis] = (up - down) / 2, up + down - 2 * here
        bends[:2] = bends[:2].mean()
        # Few residuals favour some direction by chance, so they are drawn toward none.
        bends = np.maximum(bends, 0) + _ISOTROPY_WORTH / self._judge.held_out + 0.003
        anisotropy = -step * slopes / bends
        anisotropy *= min(1, 2 * step / (np.linalg.norm(anisotropy) + 1e-300))
        if np.linalg.norm(anisotropy) > 0.15 * step:
            self._walk(replace(start, anisotropy=tuple(x * anisotropy)) for x in (1, 1.6, 2.5))


def _stretch(anisotropy: tuple[float, ...], dimension: int) -> tuple[float, ...] | None:
    """The matrix whose logarithm is the anisotropy; it keeps volumes."""
    if not any(anisotropy):
        return None
    along, diagonal, upward = anisotropy
    logarithm: Floats = np.array([[along, diagonal, 0], [diagonal, -along, 0], [0, 0, 0]])
    logarithm += upward * np.diag([-2, -2, 4]) / 3
    sizes, axes = np.linalg.eigh(logarithm[:dimension, :dimension])
    return tuple(((axes * np.exp(sizes)) @ axes.T).round(3).ravel().tolist())
