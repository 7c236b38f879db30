import math

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.stats import qmc

import amls_viz as av
from amls_viz.core.integration import integration_rule
from amls_viz.core.polynomials import exponents
from tests.core.helpers import monomials, on_sphere, rms, scatter

SQUARE = av.Box((0, 0), (1, 1))


def box_moments(lower, upper, degree):
    powers = exponents(len(lower), degree) + 1
    return ((np.power(upper, powers) - np.power(lower, powers)) / powers).prod(axis=1)


def simplex_moments(dimension, degree):
    return [
        math.prod(map(math.factorial, term)) / math.factorial(sum(term) + dimension)
        for term in exponents(dimension, degree)
    ]


def rectangle(x0, y0, x1, y1):
    return [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]


@pytest.mark.parametrize(
    ("dimension", "count", "degree", "gentle", "steep", "absolute_sum"),
    [(2, 81, 3, 7.1e-5, 0.024, 1.01), (3, 729, 2, 2.4e-4, 0.066, 1.00)],
)
def test_levins_experiments(dimension, count, degree, gentle, steep, absolute_sum):
    box, rates = av.Box([0] * dimension, [1] * dimension), np.outer([1, -1, 1][:dimension], [1, 5])
    exact, found = (np.expm1(rates) / rates).prod(axis=0), []
    for seed in range(100):
        points = scatter(count, dimension, seed)
        rule = integration_rule(points, box, degree=degree, cell=0.25, h=0.25)
        found.append([*abs(rule.weights @ np.exp(points @ rates) / exact - 1), rule.absolute_sum])
    ratios = np.median(found, axis=0) / [gentle, steep, absolute_sum]
    assert (abs(np.log(ratios)) < np.log([1.5, 1.5, 1.02])).all()


def test_equals_levins_formula_over_all_samples():
    points, expected = scatter(60, 2), 0
    for corner in av.Grid(0, 0.5, (2, 2)).points():
        weights = np.exp(-np.square(points - corner - 0.25).sum(axis=1) / 0.5**2)
        basis = monomials(points, 2)
        gram = basis.T * weights @ basis
        expected += weights * (basis @ np.linalg.solve(gram, box_moments(corner, corner + 0.5, 2)))
    found = av.integration_weights(points, SQUARE, degree=2, cell=0.5, h=0.5)
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("cell", [None, 0.3])
@pytest.mark.parametrize("degree", [0, 1, 3, 6])
@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_exact_on_boxes(dimension, degree, cell):
    lower, upper = [0.1, 0.0, 0.2][:dimension], [1.0, 0.7, 1.05][:dimension]
    points = scatter(400, dimension)
    weights = av.integration_weights(points, av.Box(lower, upper), degree=degree, cell=cell)
    expected = box_moments(lower, upper, degree)
    np.testing.assert_allclose(weights @ monomials(points, degree), expected, atol=1e-11)


@pytest.mark.parametrize("cell", [None, 0.25])
@pytest.mark.parametrize("turn", [1, -1])
def test_exact_on_a_concave_polygon_with_a_hole(turn, cell):
    ring = [[0, 0], [1, 0], [0, 1], [0, 0.5], [0.25, 0.5], [0.25, 0.4], [0, 0.4], [0, 0]]
    region = av.Polygon(ring[::turn], [rectangle(0.1, 0.05, 0.6, 0.3)])
    expected = simplex_moments(2, 4) - box_moments((0, 0.4), (0.25, 0.5), 4)
    expected -= box_moments((0.1, 0.05), (0.6, 0.3), 4)
    points = scatter(2000, 2)
    weights = av.integration_weights(points, region, degree=4, cell=cell)
    np.testing.assert_allclose(weights @ monomials(points, 4), expected, atol=1e-12)


def test_separate_polygons_add_up_far_from_the_origin():
    points, shift = scatter(500, 2), np.array([5e5, 5e6])
    parts = [av.Polygon(rectangle(x, 0.25, x + 0.25, 0.5) + shift) for x in (0, 0.75)]
    rule = integration_rule(points + shift, parts)
    expected = sum(box_moments((x, 0.25), (x + 0.25, 0.5), 3) for x in (0, 0.75))
    np.testing.assert_allclose(rule.weights @ monomials(points, 3), expected, atol=1e-9)
    assert rule.measure == pytest.approx(0.125)


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_exact_on_the_hull(dimension):
    inside = np.random.default_rng(0).dirichlet(np.ones(dimension + 1), 1500)[:, 1:]
    points = np.vstack([inside, np.eye(dimension + 1)[:, 1:]])
    weights = integration_rule(points, None).weights
    expected = simplex_moments(dimension, 3)
    np.testing.assert_allclose(weights @ monomials(points, 3), expected, atol=1e-12)


@pytest.mark.parametrize(
    "points", [on_sphere(500) * scatter(500, 1, 1) ** 0.1, av.Grid(0, 1, (9, 9, 9)).points()]
)
def test_a_solid_hull_has_its_volume(points):
    assert integration_rule(points, None).weights.sum() == pytest.approx(ConvexHull(points).volume)


@pytest.mark.parametrize("distance", [1e7, 1e8, 1e10])
@pytest.mark.parametrize("direction", [(1, 1, 1), (1, 0.7, 0.4)])
def test_an_outlier_makes_a_needle_that_keeps_its_volume(distance, direction):
    """The hull is the unit cube and a pyramid on each of its three far faces."""
    outlier = distance * np.array(direction)
    corners = av.Grid(0, 1, (2, 2, 2)).points()
    rule = integration_rule(np.vstack([scatter(300, 3), corners, outlier]), None)
    assert rule.weights.sum() == pytest.approx(1 + (outlier - 1).sum() / 3, rel=1e-4)
    assert f"Outliers such as ({distance:.8g}, " in rule.warnings[0]


def test_the_hull_of_points_in_a_tilted_plane_is_an_area():
    points = av.Grid(0, 0.1, (11, 11)).points() @ [[0.6, 0, 0.8], [0, 1, 0]]
    assert integration_rule(points, None).weights @ points[:, 1] ** 2 == pytest.approx(1 / 3)


def test_converges_at_the_order_of_the_theorem_with_stable_weights():
    errors, rates = [], np.array([[5, -5, 3, -4], [-5, 2, 3, -4]])
    for count in (400, 6400):
        points = qmc.Halton(2, scramble=False).random(count)
        rule = integration_rule(points, SQUARE)
        exact = (np.expm1(rates) / rates).prod(axis=0)
        errors.append(rms(rule.weights @ np.exp(points @ rates) / exact - 1))
        assert rule.absolute_sum < 1.02 and not rule.warnings
    assert np.log(errors[0] / errors[1]) / np.log(4) > 3.5


@pytest.mark.parametrize("region", [SQUARE, av.Polygon(rectangle(0, 0, 1, 1))])
def test_a_density_multiplies_the_integrand_and_may_change_sign(region):
    points = scatter(300, 2)
    weights = av.integration_weights(points, region, density=lambda at: np.cos(np.pi * at[:, 0]))
    assert weights @ (points[:, 0] * points[:, 1] ** 2) == pytest.approx(-2 / np.pi**2 / 3, 1e-9)


def lake():
    points = scatter(8000, 2)
    return points[np.linalg.norm(points - 0.5, axis=1) > 0.3]


def tracks():
    return np.column_stack([scatter(8000, 1), np.arange(8000) % 8 / 7])


def town():
    return np.vstack([0.3 + 1e-4 * scatter(8000, 2), scatter(200, 2, 1)])


@pytest.mark.parametrize("points", [lake(), tracks(), town()], ids=["lake", "tracks", "town"])
def test_uneven_samples_stay_exact_and_stable(points):
    rule = integration_rule(points, SQUARE)
    expected = box_moments((0, 0), (1, 1), 3)
    np.testing.assert_allclose(rule.weights @ monomials(points, 3), expected, atol=1e-10)
    assert rule.absolute_sum < 1.7


def test_repeats_share_a_weight_and_rows_with_no_position_get_none():
    points = scatter(50, 2)
    plain = av.integration_weights(points, SQUARE)
    given = np.vstack([points[::-1], points[:1], [[np.nan, 0]]])
    expected = [*plain[:0:-1], plain[0] / 2, plain[0] / 2, 0]
    np.testing.assert_array_equal(av.integration_weights(given, SQUARE), expected)


def test_too_few_samples_lower_the_degree_with_a_warning():
    rule = integration_rule([[0.1, 0.2], [0.9, 0.3], [0.4, 0.9]], SQUARE)
    assert rule.weights @ [0.1, 0.9, 0.4] == pytest.approx(0.5)
    assert "lowered in 100 %" in rule.warnings[0]
    assert av.integration_weights([3.0], av.Box(0, 2)) == pytest.approx([2])


def test_a_region_beyond_the_samples_is_warned_of():
    warnings = " ".join(integration_rule(scatter(100, 2), av.Box((2, 2), (3, 3))).warnings)
    assert "No sample lies in the region" in warnings and "absolute weights" in warnings


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda p: av.Box((0, 1), (1, 1)), "lower along every axis"),
        (lambda p: av.Box((0, 0), (1, 1, 1)), "one to three"),
        (lambda p: av.Polygon([[0, 0], [1, 1]]), "at least 3"),
        (lambda p: av.Polygon([[0, 0], [1, 1], [2, 2]]), "no area"),
        (lambda p: av.Polygon(p, p), "list of such rings"),
        (
            lambda p: av.integration_weights(p, av.Polygon([[0, 0], [1, 1], [1, 0], [0, 0.6]])),
            "cross",
        ),
        (lambda p: av.integration_weights(p, av.Polygon(p[:3], [p[:3]])), "overlap"),
        (lambda p: av.integration_weights(p, av.Box(0, 1)), "like the region"),
        (lambda p: av.integration_weights(p, None), "a Box, a Polygon or a Surface"),
        (lambda p: av.integration_weights(p, av.Globe()), "a Box, a Polygon or a Surface"),
        (lambda p: av.integration_weights(p * np.nan, SQUARE), "finite position"),
        (lambda p: av.integration_weights(p, SQUARE, degree=7), "from 0 to 6"),
        (lambda p: av.integration_weights(p, SQUARE, h=0), "positive length"),
        (lambda p: av.integration_weights(p, SQUARE, cell=1e-6), "1e\\+12 subdomains"),
        (lambda p: av.integration_weights(p, SQUARE, density=p[:, 0]), "must be a function"),
        (lambda p: av.integration_weights(p, SQUARE, density=lambda at: at), "one number for each"),
        (lambda p: av.integration_weights(p, SQUARE, density=lambda at: np.inf), "must be finite"),
        (lambda p: integration_rule(p[:1], None), "hull is empty"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(av.InputError, match=message):
        mistake(scatter(300, 2))
