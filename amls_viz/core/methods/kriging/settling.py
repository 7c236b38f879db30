"""Settles the options of `Kriging` that the user left open."""

from dataclasses import replace
from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.errors import InputError
from amls_viz.core.methods.kriging.blocks import averaging, block_edge, block_means, gap_shares
from amls_viz.core.methods.kriging.likelihood import Given, fit_covariance
from amls_viz.core.methods.kriging.options import KrigingOptions
from amls_viz.core.methods.kriging.system import Data, trend_terms
from amls_viz.core.methods.maps import Map
from amls_viz.core.methods.multilevel import Multilevel
from amls_viz.core.runtime.parallel import run_each
from amls_viz.core.samples import Samples
from amls_viz.core.spatial.cells import occupied

# All chosen by trial on the real data of benchmarks/holdout.py.
_SOFTENING = 0.3  # Of a block's edge, or of the distance between nearest samples.
_PLANE_FITS = 0.01  # What a plane may leave of the values' deviation.
_DETAIL = Multilevel(degree=2, damping=0.2)
_DIGITS = 4  # So that rounding in the samples seldom changes the options.


def local_points(samples: Samples, places: Floats | None = None) -> Floats:
    """Coordinates about one of the samples, so that large offsets cost no digits."""
    places = samples.places if places is None else places
    return np.asarray(places[:, : samples.chart.ambient] - samples.coordinates[len(samples) // 2])


def data_of(samples: Samples, weights: Floats) -> Data:
    with np.errstate(divide="ignore"):
        return Data(local_points(samples), samples.values, 1 / weights)


def in_blocks(samples: Samples, weights: Floats, edge: float, shifts: int) -> list[Data]:
    """The means of blocks, for each of some evenly shifted lattices of them."""
    data, shares = data_of(samples, weights), gap_shares(samples, weights, edge)
    return run_each(
        lambda shift: block_means(data, shares, _labels(samples, edge, shift / shifts)),
        range(shifts),
    )


def into_blocks(samples: Samples, edge: float, shifts: int) -> list[Map]:
    """`in_blocks`, as maps of the values."""
    shares = gap_shares(samples, samples.weights, edge)
    labels = [_labels(samples, edge, shift / shifts) for shift in range(shifts)]
    return [averaging(samples.weights, shares, each) for each in labels]


def _labels(samples: Samples, edge: float, shift: float = 0.0) -> Ints:
    def labels() -> Ints:
        return occupied(local_points(samples) / edge + shift)[1].astype(np.int32)

    return samples.cached(("blocks", edge, shift), labels)


def is_exact(samples: Samples, method: Any) -> bool:
    """Whether each sample is its own block. Blocks of hardly more than one would save nothing."""
    return bool(len(samples) <= 1.5 * method.blocks)


def settled(
    method: KrigingOptions, samples: Samples, most_anisotropy: float = 1e5
) -> KrigingOptions:
    chart = samples.chart
    if not chart.straight:
        raise InputError(
            "Kriging measures straight distances, which would pass through this domain's walls "
            'and folds. Use Multilevel or "auto" here, or leave the domain out.'
        )
    edge = method.block_edge
    # Settings from another fit may meet more samples here, or samples that spread farther.
    if _labels(samples, edge).max() >= 2 * method.blocks if edge else not is_exact(samples, method):
        edge = block_edge(local_points(samples), method.blocks, chart.dimension)
    detail = (method.detail or _DETAIL) if edge else None
    method = replace(method, block_edge=edge or 0.0, detail=detail)
    if edge and method.smooth_share is None:
        # Smoothness is the detail's business. Here it would carry a rim's slope across the gap.
        method = replace(method, smooth_share=0.0, smooth_range=method.smooth_range or edge)
    given = Given(*(getattr(method, name) for name in Given._fields))
    if None not in (*given, method.softening, method.sloped):
        return method
    weights = samples.weights
    data = in_blocks(samples, weights, edge, 1)[0] if edge else data_of(samples, weights)
    sloped = _plane_fits(data) if method.sloped is None else method.sloped
    softening = method.softening or _SOFTENING * (
        edge or (samples.apart() if len(samples) > 1 else 1.0)
    )
    anisotropic = method.stretch is None and None in given and chart.dimension == chart.ambient
    found = fit_covariance(data, softening, sloped, given, most_anisotropy if anisotropic else 1)
    fitted = found.covariance._asdict() | {"nugget": found.nugget}
    numbers: dict[str, Any] = {
        name: 1 - _rounded(1 - x) if name == "smooth_share" and x > 0.5 else _rounded(x)
        for name, x in fitted.items()
        if getattr(method, name) is None
    }
    stretch = (
        tuple(found.stretch.round(2 * _DIGITS).ravel().tolist()) if anisotropic else method.stretch
    )
    return replace(method, sloped=sloped, stretch=stretch, **numbers)


def _rounded(number: float) -> float:
    return float(f"{number:.{_DIGITS}g}")


def _plane_fits(data: Data) -> bool:
    terms = trend_terms(data.points / (np.ptp(data.points) or 1.0), sloped=True)
    if len(terms) < 2 * terms.shape[1]:
        return False
    left = data.values - terms @ np.linalg.lstsq(terms, data.values)[0]
    spread = data.values.std(axis=0)
    return bool(spread.any() and (left.std(axis=0) <= _PLANE_FITS * spread)[spread > 0].all())
