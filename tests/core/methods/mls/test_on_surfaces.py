import numpy as np
import pytest
from scipy.spatial import ConvexHull, Delaunay

import amls_viz as av
from amls_viz.core.integration import integration_rule
from tests.core.helpers import on_sphere, rms

WAVE = np.array([1.0, 2.0, -1.5])


def sphere(count):
    vertices = on_sphere(count)
    return vertices, av.Surface(vertices, ConvexHull(vertices).simplices)


def test_degree_three_converges_on_irregular_triangulations_of_a_sphere():
    targets, errors = on_sphere(2000, 1), []
    slopes = np.cos(targets @ WAVE)[:, None] * (WAVE - (targets @ WAVE)[:, None] * targets)
    for count in (1000, 4000, 16_000):
        vertices, surface = sphere(count)
        field = av.fit(vertices, np.sin(vertices @ WAVE), av.Mls(3), domain=surface)
        misses = field(targets) - np.sin(targets @ WAVE), field.gradient(targets) - slopes
        errors.append([rms(miss) for miss in misses])
    rates = -np.diff(np.log2(errors), axis=0)
    assert rates[:, 0].min() > 3.5 and rates[:, 1].min() > 2.5


def test_the_weights_converge_to_the_integral_over_a_sphere():
    errors = []
    for count in (500, 2000, 8000):
        vertices, surface = sphere(count)
        rule = integration_rule(vertices, surface)
        errors.append(abs(rule.weights @ np.exp(vertices[:, 2]) / (4 * np.pi * np.sinh(1)) - 1))
        assert rule.absolute_sum < 1.1 and not rule.warnings
    # The flat triangles' own area converges at second order.
    assert -np.diff(np.log2(errors)).max() > 1.8 and errors[-1] < 2e-3


@pytest.mark.parametrize("cell", [None, 0.2])
def test_a_flat_mesh_is_exact_for_polynomials_times_a_density(cell):
    plan, tilt = np.random.default_rng(0).random((400, 2)), np.array([[0.6, 0, 0.8], [0, 1, 0]])
    surface = av.Surface(av.Grid(0, 1, (2, 2)).points() @ tilt, [[0, 1, 3, 2]])
    weights = av.integration_weights(plan @ tilt, surface, cell=cell, density=lambda at: at[:, 1])
    assert weights @ (plan[:, 0] ** 2 * plan[:, 1]) == pytest.approx(1 / 9, 1e-10)


def two_sheets():
    plan = av.Grid(0, 0.1, (11, 11)).points()
    faces = Delaunay(plan).simplices
    vertices = np.column_stack([np.tile(plan, (2, 1)), np.repeat([0, 0.01], len(plan))])
    return vertices, av.Surface(vertices, np.vstack([faces, faces + len(plan)]))


@pytest.mark.parametrize("method", ["mls", "shepard"])
def test_nothing_crosses_between_two_sheets(method):
    vertices, surface = two_sheets()
    values = 1e4 * vertices[:, 2]
    field = av.fit(vertices[::3], values[::3], method, domain=surface)
    np.testing.assert_allclose(field(vertices), values, atol=1e-9)
    lower = av.fit(vertices[:121], values[:121], method, domain=surface)
    assert np.isnan(lower(vertices[121:], "extrapolate")).all()
    assert np.isnan(lower.gradient(vertices[121:], "extrapolate")).all()


def test_each_sheet_is_integrated_from_its_own_samples_or_left_out():
    vertices, surface = two_sheets()
    weights = av.integration_weights(vertices[::3], surface)
    assert weights[vertices[::3, 2] > 0].sum() == pytest.approx(1)
    lower = integration_rule(vertices[:121], surface)
    assert lower.measure == pytest.approx(1) and "hold no sample" in lower.warnings[0]
