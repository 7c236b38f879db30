"""Every way to sum, against the slow and obvious one."""

import math

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.special import eval_genlaguerre

import amls_viz as av
from amls_viz.core.methods.amls.generating import Generator
from amls_viz.core.methods.amls.sums import Terms
from amls_viz.core.spatial.morton import Cube, bounding_box, morton_order
from amls_viz.core.spatial.rows import grid_rows, quick_morton_order
from amls_viz.core.study import points


def obvious(centres, widths, coefficients, targets, order, dimension):
    y = cdist(targets, centres, "sqeuclidean") / widths**2
    psi = eval_genlaguerre(order // 2 - 1, dimension / 2, y) * np.exp(-y)
    return psi @ coefficients / math.pi ** (dimension / 2)


@pytest.mark.parametrize("summation", ["direct", "cutoff", "taylor"])
@pytest.mark.parametrize(
    ("order", "dimension", "ambient", "width"),
    [
        (2, 1, 1, 0.05),
        (8, 1, 1, 0.05),
        (4, 2, 2, 0.15),
        (6, 2, 2, 0.3),
        (4, 3, 3, 2),
        (6, 2, 3, 2),
    ],
)
def test_sums_and_gradients_of_terms_of_many_widths(summation, order, dimension, ambient, width):
    random = np.random.default_rng(order)
    centres, targets = random.random((8000, ambient)), random.uniform(-0.2, 1.2, (20, ambient))
    widths, coefficients = width + 0.04 * centres[:, 0], random.normal(size=(8000, 2)) / 100
    terms = Terms(centres, widths, Generator("gaussian", order, dimension), summation, 1e-10)
    assert (len(terms.clusters) > 0) == (summation == "taylor")
    found = terms.summed(coefficients)(targets, True)

    def exact(shift):
        return obvious(centres, widths, coefficients, targets + shift, order, dimension)

    np.testing.assert_allclose(found[..., 0], exact(0), atol=1e-10)
    for axis, step in enumerate(1e-6 * np.eye(ambient)):
        np.testing.assert_allclose(
            found[..., 1 + axis], (exact(step) - exact(-step)) / 2e-6, atol=1e-6
        )


@pytest.mark.parametrize("tolerance", [1e-3, 1e-7, 1e-14])
@pytest.mark.parametrize("summation", ["cutoff", "taylor"])
def test_the_tolerance_holds(summation, tolerance):
    samples, targets = points.regular(120), points.halton(50)
    values = np.cos(7 * samples.sum(axis=1))
    method = av.Amls(4, D=100, correct=False, summation=summation, tolerance=tolerance)
    exact = obvious(samples, 10 / 119, values / 100, targets, 4, 2)
    assert np.abs(av.fit(samples, values, method)(targets) - exact).max() < tolerance


@pytest.mark.parametrize("order", [2, 4, 8])
@pytest.mark.parametrize(("shape", "nodes"), [((40, 45), (70, 37)), ((9, 8, 7), (5, 36, 11))])
def test_the_separable_sum(shape, nodes, order):
    steps = np.array([0.1, -0.13, 0.09])[: len(shape)]
    samples = np.indices(shape).reshape(len(shape), -1).T * steps
    values = np.random.default_rng(0).normal(size=(len(samples), 2))
    grid = av.Grid(samples.min(axis=0) - 0.3, (np.ptp(samples, axis=0) + 0.6) / nodes, nodes)
    field = av.fit(samples, values, av.Amls(order, 3, correct=False), domain=av.Patch(shape))
    width = math.sqrt(3) * abs(steps.prod()) ** (1 / len(shape))
    exact = obvious(
        samples, width, values / 3 ** (len(shape) / 2), grid.points(), order, len(shape)
    )
    np.testing.assert_allclose(field.on_grid(grid, "extrapolate").reshape(-1, 2), exact, atol=1e-11)


def test_wendland_terms_have_the_known_form_and_end():
    x = np.linspace(-1, 1, 41)
    method = av.Amls(2, D=4, scales=0.25, weight="wendland", correct=False)
    r = np.minimum(np.abs(x) / 0.5, 1)
    found = av.fit([0.0], [2.0], method)(x, "extrapolate")
    np.testing.assert_allclose(found, 1.5 * (1 - r) ** 4 * (4 * r + 1), atol=1e-13)


@pytest.mark.parametrize(
    ("count", "D", "summation"), [(5, 3, "direct"), (50, 3, "cutoff"), (50, 900, "taylor")]
)
def test_auto_takes_the_cheapest(count, D, summation):
    samples = points.regular(count)
    assert av.fit(samples, samples[:, 0], av.Amls(D=D)).method.summation == summation


@pytest.mark.parametrize("rank", [1, 2, 3])
def test_a_grid_gets_its_morton_order_without_a_sort(rank):
    grid = points.regular(round(120_000 ** (1 / rank)), rank)[:, ::-1] ** 2 * [1, -3, 2][:rank]
    cube = Cube.around(*bounding_box(grid))
    assert grid_rows(grid) is not None
    np.testing.assert_array_equal(quick_morton_order(grid, cube), morton_order(grid, cube))
    grid[77, 0] += 0.1
    assert grid_rows(grid) is None
