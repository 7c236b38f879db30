"""All that held-out samples tell of one fit, computed on first use."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints, finite_rows
from amls_viz.core.domains.gaps import gaps
from amls_viz.core.domains.stretched import view_of
from amls_viz.core.methods.base import Method
from amls_viz.core.runtime.parallel import Progress, portion, portions
from amls_viz.core.samples import Samples
from amls_viz.core.validation.band import Band
from amls_viz.core.validation.features import NEIGHBORS, Describer
from amls_viz.core.validation.folds import Folds, enough_of, gap_folds, lattice_layers, single_folds
from amls_viz.core.validation.holdout import ENOUGH, HoldOut

# Residuals in one gap are alike, so more are needed than of single samples.
_ENOUGH_IN_GAPS = 2 * ENOUGH
_SINGLE_EXAMPLES, _EXAMPLES_PER_FOLD, _PROBES, _TYPICAL_ROWS = 20_000, 4000, 2000, 20_000
_RANGES = 12


class Examples(NamedTuple):
    """Held-out samples. One may come several times, from several folds."""

    samples: Ints
    residuals: Floats
    features: Floats
    distances: Floats
    """To the nearest sample that was not held out."""
    in_gap: Bools

    def rows(self, which: Ints | Bools) -> "Examples":
        return Examples._make(column[which] for column in self)


class Assessment:
    """Residuals, RMSEs and the band of `method` on `samples`.

    Distances are those that the method measures, which under strong anisotropy are stretched.
    The band learns nothing from values, (N, k), that are `stand_ins` for missing ones.
    With those of a method that it is to be `like`, the two are scored on the same rows.
    """

    def __init__(
        self,
        samples: Samples,
        method: Method,
        like: Method | None = None,
        stand_ins: Bools | None = None,
    ) -> None:
        self._samples, self._method, self._stand_ins = samples, method, stand_ins
        self._stretch = (like or method)._distances
        self._view = view_of(samples, self._stretch)
        self._found: tuple[Examples, Band] | None = None

    @cached_property
    def singles(self) -> HoldOut:
        return HoldOut(self._method, self._samples, single_folds(self._samples))

    @cached_property
    def _gap_folds(self) -> list[Folds]:
        kinds = gap_folds(self._samples, self._stretch)
        return [enough_of(folds, _ENOUGH_IN_GAPS / len(kinds)) for folds in kinds]

    @cached_property
    def in_gaps(self) -> HoldOut:
        folds = [held for folds in self._gap_folds for held in folds]
        return HoldOut(self._method, self._samples, folds)

    def gap_residuals(self) -> Floats:
        found = [missed for _, missed in self.in_gaps.by_fold(np.inf)]
        return np.concatenate([self._samples.values[:0], *found])

    def band(self, progress: Progress = None) -> Band:
        return self._assessed(progress)[1]

    def typical(self) -> tuple[Ints, Floats]:
        """Samples and their residuals, held out as far from the others as targets are."""
        if self._gap_folds and lattice_layers(self._samples):
            # A graded lattice is fine where the field is wanted finely, so every cell counts alike.
            examples = self._assessed(None)[0]
            return examples.samples[examples.in_gap], examples.residuals[examples.in_gap]
        probes = self.probes if self._gap_folds else None
        if probes is None:
            residuals = self.singles.residuals(ENOUGH)
            rows = np.flatnonzero(finite_rows(residuals))
            return rows, residuals[rows]
        examples = self._assessed(None)[0]
        if not len(examples.samples):
            return examples.samples, examples.residuals
        tested, wanted = np.log(examples.distances), self.distances(probes)
        nearest, farthest = np.quantile(tested, [0.02, 0.99])
        edges = np.linspace(nearest, farthest, _RANGES + 1)[1:-1]
        ranges = np.digitize(tested, edges)
        # A range with no example leaves its targets to the next farther one.
        filled = np.unique(ranges)
        asked = np.searchsorted(filled, np.digitize(wanted, np.exp(edges))).clip(0, len(filled) - 1)
        shares = np.bincount(filled[asked], minlength=_RANGES)[ranges] / np.bincount(ranges)[ranges]
        order, count = np.argsort(ranges, kind="stable"), min(len(ranges), _TYPICAL_ROWS)
        steps = (np.arange(count) + 0.5) / count * shares.sum()
        chosen = order[np.searchsorted(np.cumsum(shares[order]), steps)]
        return examples.samples[chosen], examples.residuals[chosen]

    @cached_property
    def probes(self) -> Floats | None:
        """Places spread over where the field is wanted."""
        probes = self._samples.chart.probes(self._samples, _PROBES)
        return probes if probes is not None and len(probes) else None

    def distances(self, places: Floats) -> Floats:
        return self._view.samples.index.query(self._view.places(places), 1)[0][:, 0]

    @cached_property
    def farthest_tested(self) -> float:
        """How far from the others samples are held out. It costs no fit."""
        seen = self._view.samples
        found = [seen.index.query(seen.places[:: len(seen) // _PROBES + 1], 2)[0][:, 1]]
        for held in (held for folds in self._gap_folds for held in folds[:5]):
            rows = _some(held, _PROBES)
            found.append(self._around(rows, held, 1)[0][:, 0])
        reached = [
            np.quantile(some[np.isfinite(some)], 0.99) for some in found if np.isfinite(some).any()
        ]
        return float(max(reached, default=np.inf))

    def _around(self, rows: Ints, held: Bools, count: int) -> tuple[Floats, Ints]:
        """The nearest samples that are not `held`, numbered as in the view."""
        seen, others = self._view.samples, np.flatnonzero(~held[self._view.order])
        places = self._view.places(self._samples.places[rows])
        distances, near = seen.chart.index(seen.places[others]).query(places, count)
        return distances, np.append(others, -1)[near]

    def _assessed(self, progress: Progress) -> tuple[Examples, Band]:
        if self._found is not None:
            return self._found
        view, index = self._view, self._view.samples.index
        first, second = portions(portion(progress, 0, 0.9), 2)
        residuals = self.singles.residuals(ENOUGH, first)
        stand_ins = self._stand_ins
        describer = Describer(view.samples, residuals[view.order])
        if stand_ins is not None:
            describer.forget(stand_ins[view.order])
        rows = _some(finite_rows(residuals), _SINGLE_EXAMPLES)
        distances, near = index.query(view.places(self._samples.places[rows]), NEIGHBORS + 1)
        parts = [
            (
                rows,
                residuals[rows],
                describer(distances[:, 1:], near[:, 1:]),
                distances[:, 1],
                rows < 0,
            )
        ]
        for held, missed in self.in_gaps.by_fold(np.inf, second):
            some = _some(finite_rows(missed), _EXAMPLES_PER_FOLD)
            rows = np.flatnonzero(held)[some]
            distances, near = self._around(rows, held, NEIGHBORS)
            parts.append(
                (rows, missed[some], describer(distances, near), distances[:, 0], rows >= 0)
            )
        examples = Examples(*map(np.concatenate, zip(*parts, strict=True)))
        examples = examples.rows(np.isfinite(examples.features.sum(axis=(1, 2))))
        if stand_ins is not None:
            examples.residuals[stand_ins[examples.samples]] = np.nan
        # Along a line, a sample is far better known than a target as near beside the line.
        wary = examples.in_gap & bool(gaps(self._samples).typical)
        given = examples.features, examples.residuals, wary
        self._found = examples, Band(view, *given, describer, portion(progress, 0.9, 1))
        return self._found


def _some(chosen: Bools, most: int) -> Ints:
    rows = np.flatnonzero(chosen)
    return rows[:: len(rows) // most + 1]
