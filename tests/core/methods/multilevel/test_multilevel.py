import numpy as np
import pytest

import amls_viz as av
from amls_viz.core.methods.multilevel.levels import CROWD, LARGE
from amls_viz.core.spatial.morton import Cube
from amls_viz.core.study.functions import franke
from tests.core.methods.multilevel.slow_multilevel import slow_levels

pytestmark = pytest.mark.usefixtures("either_way")
BASES = [(1, 0), (1, 2), (1, 4), (2, 0), (2, 1), (2, 2), (2, 3), (2, 4), (3, 0), (3, 1), (3, 2)]


def clustered(rng, dimension):
    return np.vstack([rng.random((60, dimension)), 0.3 + 0.03 * rng.random((40, dimension))])


@pytest.mark.parametrize(("dimension", "degree"), BASES)
def test_kernels_match_the_slow_levels(rng, dimension, degree):
    points, values = clustered(rng, dimension), rng.normal(size=(100, 2))
    weights = rng.uniform(0.2, 3, 100)
    targets = np.vstack([points[::3] + 1e-3, rng.uniform(-0.5, 1.5, (40, dimension))])
    dampings = (0.02, 0.05, 0.3)
    field = av.fit(points, values, av.Multilevel(degree, dampings), weights=weights)
    corner, edge = Cube.around(points.min(axis=0), points.max(axis=0))
    unit, aims = (points - corner) / edge, (targets - corner) / edge
    relative = weights / np.median(weights)
    expected = slow_levels(unit, values, relative, aims, degree, dampings, CROWD[dimension])
    np.testing.assert_allclose(field(targets, outside="extrapolate"), expected, atol=1e-7)


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("stretched", [False, True])
def test_gradients_are_those_of_the_values(rng, dimension, stretched):
    points = clustered(rng, dimension)
    stretch = (
        (np.eye(dimension) + 0.3 * rng.random((dimension,) * 2)).ravel() if stretched else None
    )
    scales = [2.0, 0.5, 1.5][:dimension]
    field = av.fit(points, np.sin(5 * points), av.Multilevel(stretch=stretch), axis_scales=scales)
    targets, step = rng.random((50, dimension)), 1e-7
    differences = [
        field(targets + step * axis, "extrapolate") - field(targets - step * axis, "extrapolate")
        for axis in np.eye(dimension)
    ]
    expected = np.stack(differences, axis=-1) / (2 * step)
    np.testing.assert_allclose(field.gradient(targets, "extrapolate"), expected, atol=1e-5)


@pytest.mark.parametrize("shape", [(301,), (37, 3), (5, 400), (7, 9, 11), (6, 5, 1)])
@pytest.mark.parametrize("outside", ["nan", "extrapolate"])
def test_a_grid_gives_the_values_at_its_nodes(rng, shape, outside):
    points = clustered(rng, len(shape))
    field = av.fit(points, rng.normal(size=(100, 2)), av.Multilevel(), bounds=(-0.5, None))
    for origin, extent in ((-2.0, 5.0), (0.29, 0.05)):
        grid = av.Grid(origin, extent / np.array(shape), shape)
        expected = field(grid.points(), outside).reshape(*shape, 2)
        np.testing.assert_allclose(field.on_grid(grid, outside), expected, atol=1e-12)


def test_a_quadratic_is_reproduced(rng):
    def quadratic(points):
        return 1 + points[:, 0] * points[:, 1] - 2 * points[:, 1] ** 2

    points, targets = rng.random((300, 2)), rng.uniform(0.1, 0.9, (100, 2))
    field = av.fit(points, quadratic(points), av.Multilevel(degree=2, damping=1e-10))
    np.testing.assert_allclose(field(targets), quadratic(targets), atol=1e-9)


def test_the_error_falls_at_third_order_into_the_large_regime(rng):
    targets, errors = rng.uniform(0.05, 0.95, (2000, 2)), []
    for count in (LARGE // 8, 2 * LARGE):
        points = rng.random((count, 2))
        field = av.fit(points, franke(points), av.Multilevel(degree=2, damping=0.01))
        errors.append(np.std(field(targets) - franke(targets)))
    assert errors[1] < errors[0] / 4**2.6


def test_large_noisy_inputs_are_averaged_over_all_their_samples(rng):
    points = rng.random((2 * LARGE, 2))
    field = av.fit(points, rng.normal(size=len(points)), av.Multilevel(1, (0.01, 0.01, 0.01, 1e9)))
    # The 36 planes of level 2 leave some 100 degrees of freedom at most.
    assert np.std(field(rng.uniform(0.1, 0.9, (2000, 2)))) < np.sqrt(100 / len(points))


def test_a_track_keeps_only_the_nodes_along_it():
    along = np.linspace(0, 1, 5000)
    points = np.column_stack([along, np.sin(3 * along)])
    cover = av.fit(points, along**2, "multilevel")._fits[0].model.cover
    depth = next(level for level in range(50) if not cover.has_level(level))
    assert depth > 11
    assert sum(cover.node_count(level) for level in range(depth)) < 20 * len(points)
