import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

import amls_viz as av
from amls_viz.core.methods.catalog import method_from_data, method_to_data
from amls_viz.core.study.functions import franke
from amls_viz.core.validation.folds import single_folds
from tests.core.validation.fields import rough_field

pytestmark = pytest.mark.usefixtures("either_way")
GIVEN = {"rough_range": 0.4, "smooth_range": 0.7, "smooth_share": 0.6, "softening": 0.01}


def covariance(a, b, rough_range, smooth_range, smooth_share, softening):
    d = np.hypot(cdist(a, b), softening)
    t = 5**0.5 * d / smooth_range
    matern = (1 + t + t**2 / 3) * np.exp(-t)
    return (1 - smooth_share) * np.exp(-d / rough_range) + smooth_share * matern


def ordinary_kriging(points, values, noise, targets):
    """The textbook's bordered system."""
    ones = np.ones((len(points), 1))
    matrix = np.block([[covariance(points, points, **GIVEN) + np.diag(noise), ones], [ones.T, 0]])
    factors = np.linalg.solve(matrix, np.append(values, 0))
    return covariance(targets, points, **GIVEN) @ factors[:-1] + factors[-1]


@pytest.mark.parametrize("width", [1, 2, 3])
def test_few_samples_get_ordinary_kriging(rng, width):
    points, values, targets = rng.random((61, width)), rng.normal(size=61), rng.random((40, width))
    weights = rng.uniform(0.5, 2, 61)
    field = av.fit(points, values, av.Kriging(0.05, sloped=False, **GIVEN), weights=weights)
    expected = ordinary_kriging(points, values, 0.05 * np.median(weights) / weights, targets)
    assert_allclose(field(targets, "extrapolate"), expected, atol=1e-9)


def test_residuals_in_closed_form_are_those_of_solving_again(rng):
    points, values = rng.random((50, 2)), rng.normal(size=50)
    field = av.fit(points, values, av.Kriging(0.05, sloped=False, **GIVEN))
    samples = field._fits[0].samples
    for held in (held[samples.rows] for held in single_folds(samples)):
        noise = np.full((~held).sum(), 0.05)
        expected = ordinary_kriging(points[~held], values[~held], noise, points[held])
        assert_allclose(field.residuals[held], expected - values[held], atol=1e-9)


def test_the_nugget_and_the_anisotropy_of_a_simulated_field_are_found(rng):
    points, turn = rng.random((300, 2)), np.array([[0.8, 0.6], [-0.6, 0.8]])
    true = turn.T @ np.diag([2.0, 0.5]) @ turn
    matrix = covariance(points @ true, points @ true, 1, 0.4, 1, 0) + 0.04 * np.eye(300)
    method = av.fit(points, np.linalg.cholesky(matrix) @ rng.normal(size=300), "kriging").method
    assert_allclose(np.reshape(method.stretch, (2, 2)), true, atol=0.3)
    assert 0.02 < method.nugget < 0.08 and method.smooth_share > 0.7


@pytest.mark.parametrize("blocks", [2000, 100])
@pytest.mark.parametrize("width", [1, 2, 3])
def test_gradients_are_the_slopes_of_the_values(rng, blocks, width):
    points, targets = rng.random((500, width)), rng.uniform(0.2, 0.8, (20, width))
    values = np.sin(points @ [4.0, 2, 1][:width]) + 0.02 * rng.normal(size=500)
    field = av.fit(points, values, av.Kriging(blocks=blocks))
    slopes = [(field(targets + h) - field(targets - h)) / 2e-6 for h in 1e-6 * np.eye(width)]
    assert_allclose(field.gradient(targets), np.transpose(slopes), atol=2e-3)


def test_blocks_bridge_a_lake_as_a_linear_variogram_does_and_keep_the_detail(rng):
    def land(points):
        return np.maximum(np.hypot(*(points - 0.5).T) - 0.25, 0) + 0.01 * np.sin(90 * points[:, 0])

    points, targets = rng.random((2, 9000, 2))
    dry, wet = (np.hypot(*(some - 0.5).T) for some in (points, targets))
    points = points[dry > 0.25]
    field = av.fit(points, land(points), av.Kriging(blocks=500))
    exact = RBFInterpolator(points[::4], land(points[::4]), kernel="linear")
    middle, shore = targets[wet < 0.1], targets[wet > 0.3]
    assert_allclose(field(middle), exact(middle), atol=0.02)
    assert np.nanstd(field(shore) - land(shore)) < 1e-3


def test_the_resolved_method_repeats_the_fit_from_json_and_on_a_grid(rng):
    points, truth = rng.random((1500, 2)) * 100 + [5e5, 5e6], rough_field(rng)
    values, grid = truth(points / 100), av.Grid((5e5 + 9, 5e6 + 9), 4, (20, 21))
    field = av.fit(points, values, av.Kriging(blocks=200))
    again = av.fit(points[::-1], values[::-1], method_from_data(method_to_data(field.method)))
    assert_allclose(again.on_grid(grid).ravel(), field(grid.points()), atol=1e-10)


def test_a_plane_and_a_constant_are_exact(rng):
    points, targets = rng.random((40, 2)), rng.uniform(-1, 2, (30, 2))
    for slopes in ([2.0, -3.0], [0.0, 0.0]):
        field = av.fit(points, 7 + points @ slopes, "kriging")
        assert_allclose(field(targets, "extrapolate"), 7 + targets @ slopes, atol=1e-7)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_few_samples_stay_within_their_range(rng, count):
    values = np.arange(1.0, count + 1)
    found = av.fit(rng.random((count, 2)), values, "kriging")(rng.random((20, 2)), "extrapolate")
    assert np.all((found > 0.5) & (found < count + 0.5))


@pytest.mark.parametrize(("blocks", "most"), [(2000, 1e-3), (200, 2e-2)])
def test_the_globe_has_no_seam(rng, blocks, most):
    def wave(lonlat):
        return np.cos(np.radians(lonlat[:, 1])) * np.sin(np.radians(lonlat[:, 0]))

    points = np.column_stack(
        [rng.uniform(-180, 180, 900), np.degrees(np.arcsin(rng.uniform(-1, 1, 900)))]
    )
    seam = np.column_stack([np.full(19, 180.0), np.linspace(-90, 90, 19)])
    field = av.fit(points, wave(points), av.Kriging(blocks=blocks), domain=av.Globe())
    assert_allclose(field(seam), wave(seam), atol=most)


def test_a_surface_is_refused_with_a_cure():
    corners = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 1.0]])
    surface = av.Surface(corners, [[0, 1, 2], [1, 3, 2]])
    with pytest.raises(av.InputError, match="Use Multilevel"):
        av.fit(corners, franke(corners[:, :2]), "kriging", domain=surface)
