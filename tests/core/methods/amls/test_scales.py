"""Each estimator of the Jacobian at its own order, on maps that are no polynomials."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull, KDTree

from amls_viz.core.domains.patch.scales import by_diamonds, by_differences, by_patches
from amls_viz.core.spatial.voronoi import cell_measures
from amls_viz.core.study import points


def _bent(unit):
    return unit + 0.1 * np.sin(3 * np.roll(unit, 1, axis=1) + 2 * unit)


def _curve(unit):
    t = unit[:, 0]
    return np.column_stack([np.exp(4 * t), np.exp(3 * t), np.exp(2 * t)])


# The map, its axes, whether it is periodic, and two numbers of cells.
MAPS = {
    "line": (_bent, 1, False, (24, 48)),
    "curve": (_curve, 1, False, (24, 48)),
    "plane": (_bent, 2, False, (24, 48)),
    "torus": (points.on_torus, 2, True, (24, 48)),
    "volume": (_bent, 3, False, (10, 16)),
}


def _rates(name, estimate):
    """Of the largest error, and of the mean in the middle. A complex step gives the truth."""
    gamma, rank, wraps, sizes = MAPS[name]
    errors = []
    for cells in sizes:
        shape = (cells + (not wraps),) * rank
        unit = np.indices(shape).reshape(rank, -1).T / cells
        frames = np.stack([gamma(unit + 1e-30j * e).imag * 1e30 for e in np.eye(rank)], axis=1)
        exact = np.sqrt(np.linalg.det(frames @ frames.swapaxes(1, 2))).reshape(shape)
        misses = np.abs(
            estimate(gamma(unit).reshape(*shape, -1), (wraps,) * rank) * cells**rank - exact
        )
        errors.append([misses.max(), misses[(slice(cells // 4, -(cells // 4)),) * rank].mean()])
    return np.log(np.divide(*errors)) / np.log(sizes[1] / sizes[0])


@pytest.mark.parametrize("estimate", [by_differences, by_patches])
@pytest.mark.parametrize(
    ("name", "order"), [(n, o) for n in MAPS for o in (2, 4, 6, 8) if n != "volume" or o < 6]
)
def test_each_estimator_has_its_order(name, order, estimate):
    everywhere, middle = _rates(name, lambda nodes, wraps: estimate(nodes, wraps, order))
    assert middle == pytest.approx(order, abs=0.4)
    assert everywhere > order - 0.7


@pytest.mark.parametrize("name", ["plane", "torus"])
def test_formula_30_has_order_4_with_curved_patches(name):
    everywhere, middle = _rates(name, by_diamonds)
    assert middle == pytest.approx(4, abs=0.3)
    assert everywhere > 3.5


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_cell_measures_count_the_nearest_places(dimension):
    corners, random = points.regular(2, dimension), np.random.default_rng(dimension)
    samples = np.vstack([corners, random.random((40, dimension))])
    owners = KDTree(samples).query(points.halton(100_000, dimension))[1]
    np.testing.assert_allclose(cell_measures(samples), np.bincount(owners) / 1e5, atol=3e-4)


@pytest.mark.parametrize("dimension", [2, 3])
def test_cell_measures_of_a_grid_are_the_trapezoid_rule(dimension):
    samples = points.regular(9, dimension)
    expected = np.where((samples == 0) | (samples == 1), 1 / 16, 1 / 8).prod(axis=1)
    np.testing.assert_allclose(cell_measures(samples + 5e6), expected)


@pytest.mark.parametrize("dimension", [2, 3])
def test_cell_measures_fill_the_hull_of_tracks_and_clusters(dimension):
    random = np.random.default_rng(0)
    ends, along = random.random((2, 6, 1, dimension)), np.linspace(0, 1, 150)[:, None]
    tracks = (ends[0] + along * (ends[1] - ends[0])).reshape(-1, dimension)
    samples = np.vstack([tracks, 0.5 + 1e-5 * random.normal(size=(300, dimension))])
    measures = cell_measures(samples)
    assert measures.min() > 0
    assert measures.sum() == pytest.approx(ConvexHull(samples).volume, rel=1e-6)
