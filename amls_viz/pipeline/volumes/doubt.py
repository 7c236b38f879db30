"""The error of a weighted sum of a survey's fitted heights, such as a volume.

The band is that of one new measurement. Summed as it stands it would be far too wide, since noise
averages out; summed as if cells were independent it would shrink with their size. So three parts
are added as variances: what each sample's own error moves, what is alike across a gap, and any
bias that the held-out samples show.
"""

from typing import Any, NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats, Ints, finite_rows
from amls_viz.core.spatial.neighbors import Tree
from amls_viz.core.validation.holdout import ENOUGH

_SIGMAS = 1.645  # In half of a 90 % band.
_SHARING = 5  # The samples that a fitted height rests on. By trial, on benchmarks/volume.py.
_ALIKE = 2 * np.pi  # Errors are alike over this area, in squared distances from a gap's edge.
_FEW = 10  # This many residuals say as much as the band.
_SIGNIFICANT = 3.0  # Standard errors, beyond which a mean residual is a bias.


class Error(NamedTuple):
    """The two parts of half of a 90 % interval, which add as squares."""

    scatter: float
    bias: float


class Doubt:
    """Of the heights that `field`, fitted to `points`, has at `places`, with their `bands`.

    `stretch` turns x and y into the unit of the areas.
    """

    def __init__(
        self, field: Any, points: Floats, places: Floats, bands: Floats, stretch: Floats
    ) -> None:
        self._bands, residuals = bands, field._held_out.misses("single", ENOUGH)[:, 0]
        rows = field._fits[0].samples.rows
        used = np.flatnonzero((rows >= 0) & finite_rows(points))
        used = used[np.unique(rows[used], return_index=True)[1]]  # Repeats were merged.
        self._residuals, samples = residuals[used], points[used] * stretch
        tree, count = Tree(samples), min(_SHARING, len(used))
        distances, self._near = tree.query(places * stretch, count)
        nearest = self._near[:, 0]
        spacings = tree.query(samples, count)[0][:, -1]
        self._depths = np.maximum(distances[:, 0] - spacings[nearest], 0)
        # Within a gap, the part of the band that is beyond that at its edge is no noise.
        known = np.flatnonzero(np.isfinite(bands))
        order = known[np.argsort(-distances[known, 0])]
        at_samples = np.full(len(used), np.nan)
        at_samples[nearest[order]] = np.where(self._depths[order] > 0, np.nan, bands[order])
        usual = np.median(bands[known]) if len(known) else np.nan
        at_edge = np.nan_to_num(at_samples, nan=usual)[nearest]
        self._beyond = np.sqrt(np.maximum(bands**2 - at_edge**2, 0)) * (self._depths > 0)

    def of(self, rows: Ints, areas: Floats) -> "Error":
        """That of the sum of `areas` times the heights at these places."""
        samples, near = np.unique(self._near[rows], return_inverse=True)
        near, count = near.ravel(), self._near.shape[1]

        def shared(loads: Floats) -> Floats:
            return np.asarray(
                np.bincount(near, np.repeat(loads / count, count), len(samples)), float
            )

        carried, residuals = shared(areas), self._residuals[samples]
        own = _own_variance(carried, residuals, shared(areas * self._bands[rows]))
        beyond = np.abs(areas) * self._beyond[rows]
        alike = beyond @ (self._beyond[rows] * _ALIKE * self._depths[rows] ** 2)
        in_gaps = min(alike, beyond.sum() ** 2)
        return Error(float(np.sqrt(own + in_gaps)), _SIGMAS * abs(_bias(carried, residuals)))


def _own_variance(areas: Floats, residuals: Floats, by_band: Floats) -> float:
    """By the samples' own residuals where there are many, and else by the band."""
    by_residual = np.where(np.isfinite(residuals), _SIGMAS * areas * residuals, by_band)
    count = np.abs(areas).sum() ** 2 / (areas @ areas or 1)
    trust = count / (count + _FEW)
    return float(trust * by_residual @ by_residual + (1 - trust) * by_band @ by_band)


def _bias(areas: Floats, residuals: Floats) -> float:
    """What the residuals add up to, unless chance explains it. Not all samples have one."""
    if not (known := np.isfinite(residuals)).any():
        return 0.0
    terms = areas[known] * residuals[known]
    significant = abs(terms.sum()) > _SIGNIFICANT * np.linalg.norm(terms)
    return float(terms.sum() / known.mean()) if significant else 0.0
