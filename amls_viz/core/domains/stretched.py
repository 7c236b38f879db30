"""Samples under strong anisotropy: the same values, at places where distances make sense."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.domains.space import SpaceChart
from amls_viz.core.samples import Samples
from amls_viz.core.spatial.morton import Cube, bounding_box, morton_order
from amls_viz.core.spatial.stretches import shaped

Stretch = tuple[float, ...] | None
"""A matrix, row by row, as methods' options hold it."""


class View(NamedTuple):
    """Some samples as they lie after a stretch. With no stretch, they are the same samples."""

    samples: Samples
    order: Ints | slice = slice(None)
    """Which of the original samples each of these is."""
    matrix: Floats | None = None

    def places(self, original: Floats) -> Floats:
        if self.matrix is None:
            return original
        return self.samples.chart.locate(_applied(self.matrix, original))

    def gradients(self, places: Floats, gradients: Floats) -> Floats:
        """Those at the view's `places`, by the original coordinates."""
        if self.matrix is None:
            return gradients
        return self.samples.chart.user_gradients(places, gradients) @ self.matrix

    def unordered(self, rows: np.ndarray) -> np.ndarray:
        """`rows`, one for each of the view's samples, in the order of the original ones."""
        result = np.empty_like(rows)
        result[self.order] = rows
        return result


def can_stretch(samples: Samples) -> bool:
    chart = samples.chart
    return isinstance(chart, SpaceChart) and chart.dimension == chart.ambient > 1


def view_of(samples: Samples, stretch: Stretch) -> View:
    matrix = shaped(stretch, (samples.chart.ambient,) * 2)
    if matrix is None or not can_stretch(samples):
        return View(samples)

    def moved() -> tuple[Samples, Ints]:
        points = _applied(matrix, samples.places)
        chart = SpaceChart(points, None)
        places = chart.locate(points)
        coordinates = places[:, : chart.ambient]
        order = morton_order(coordinates, Cube.around(*bounding_box(coordinates)))[0]
        return replace(
            samples.picked(order), chart=chart, places=places[order], is_part=False
        ), order

    # Values and weights are taken anew, since samples that differ only in those share a cache.
    placed, order = samples.cached(("stretched", stretch), moved)
    values, weights = samples.values[order], samples.weights[order]
    return View(replace(placed, values=values, weights=weights), order, matrix)


def _applied(matrix: Floats, places: Floats) -> Floats:
    """Without BLAS, whose rounding depends on a row's neighbours."""
    return np.asarray(np.einsum("ij,kj->ik", places[:, : len(matrix)], matrix))
