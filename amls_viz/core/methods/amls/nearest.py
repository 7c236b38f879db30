"""The sum where distance runs along a surface: over the nearest samples, by the chart's index."""

import math
from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.methods import maps
from amls_viz.core.methods.amls.generating import Generator
from amls_viz.core.runtime.parallel import Progress, run_tiles
from amls_viz.core.samples import Samples

_MOST_NEIGHBORS = 400  # Bounds the cost of a sum. All set by hand.
_PAIRS_PER_TILE, _MOST_KEPT = 1 << 17, 1 << 24
# Distances along a mesh are too rough for smaller terms to matter.
_LEAST_TOLERANCE = 1e-4


class NearestTerms:
    """Like `sums.Terms`. Terms fade out toward the last neighbour, so the sum is continuous."""

    def __init__(
        self, samples: Samples, widths: Floats, generator: Generator, D: float, tolerance: float
    ) -> None:
        self.samples, self.generator = samples, generator
        self.narrowness = np.divide(1, widths**2, np.zeros_like(widths), where=widths > 0)
        reach, rank = generator.reach(max(tolerance, _LEAST_TOLERANCE)), generator.dimension
        within = (math.pi * D * reach**2) ** (rank / 2) / math.gamma(rank / 2 + 1)
        self.neighbors = min(_MOST_NEIGHBORS, 8 + math.ceil(within), len(samples) + 1)
        # Each residual iteration asks for the samples' own weights again; by the tile's start.
        self.at_samples: dict[int, tuple[Ints, Floats]] = {}
        samples.index  # noqa: B018  Built here, so that threads do not each build one.

    def summed(self, coefficients: Floats) -> "NearestSum":
        return NearestSum(self, coefficients)

    def operator(self, places: Floats) -> maps.Map:
        """From the coefficients to the sums at `places`."""
        from scipy.sparse import vstack

        def rows(start: int, stop: int) -> object:
            near, weights = self.weights(places[start:stop], False)
            return maps.sparse_rows(near, weights[..., 0], len(self.samples))

        return maps.matrix(vstack(run_tiles(rows, len(places), _PAIRS_PER_TILE // self.neighbors)))

    def weights(self, places: Floats, slopes: bool) -> tuple[Ints, Floats]:
        """The neighbours (M, K), and ψ at each, (M, K, 1), or with its gradient (M, K, 1 + s)."""
        samples = self.samples
        distances, near = samples.index.query(places, self.neighbors)
        narrowness = self.narrowness[near]
        live = (near >= 0) & (narrowness > 0)
        squares, last = np.where(near >= 0, distances, 0.0) ** 2, distances[:, -1:] ** 2
        ratios = squares / last
        fades = np.where(live, 1 - ratios**8, 0.0)
        plain = self.generator(squares * narrowness)
        weights = (plain * fades)[..., None]
        if slopes:
            # Half the gradient of a squared distance: the chord's direction, at the path's length.
            chords = places[:, None, : samples.chart.ambient] - samples.coordinates[near]
            chords *= np.sqrt(squares / np.maximum((chords**2).sum(axis=2), 1e-300))[..., None]
            own = self.generator.derivative(squares * narrowness) * narrowness * fades
            fading = np.where(live, -8 * ratios**7 / last, 0.0) * plain
            tilts = (own + fading)[..., None] * chords - (fading * ratios)[..., None] * chords[
                :, -1:
            ]
            weights = np.concatenate([weights, 2 * tilts], axis=2)
        return near, weights


class NearestSum(NamedTuple):
    terms: NearestTerms
    coefficients: Floats

    def __call__(self, places: Floats, slopes: bool, progress: Progress = None) -> Floats:
        """As `sums.Sum`."""
        terms, kept = self.terms, self.terms.at_samples
        result = np.empty(
            (len(places), self.coefficients.shape[1], 1 + slopes * terms.samples.chart.ambient)
        )
        again = places is terms.samples.places and not slopes

        def work(start: int, stop: int) -> None:
            near, weights = (again and kept.get(start)) or terms.weights(places[start:stop], slopes)
            if again and stop * terms.neighbors <= _MOST_KEPT:
                kept[start] = near, weights
            result[start:stop] = self.coefficients[near].swapaxes(1, 2) @ weights

        run_tiles(work, len(places), _PAIRS_PER_TILE // terms.neighbors, progress)
        return result
