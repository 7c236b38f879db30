"""Generating functions against Table 1, their moments, and Maz'ya and Schmidt's formulas."""

import math
from itertools import product

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import eval_hermite

from amls_viz.core.grid import lattice_points
from amls_viz.core.methods.amls.generating import Generator, by_moments, least_D

EVERY = list(product((2, 4, 6, 8), (1, 2, 3)))


@pytest.mark.parametrize(
    ("order", "dimension", "printed"),
    [
        (2, 1, [1]),
        (4, 1, [3 / 2, -1]),
        (6, 1, [15 / 8, -5 / 2, 1 / 2]),
        (4, 2, [2, -1]),
        (6, 2, [3, -3, 1 / 2]),
        (4, 3, [5 / 2, -1]),
        (6, 3, [35 / 8, -7 / 2, 1 / 2]),
    ],
)
def test_table_1(order, dimension, printed):
    polynomial = Generator("gaussian", order, dimension).polynomial
    np.testing.assert_allclose(polynomial * math.pi ** (dimension / 2), printed)


@pytest.mark.parametrize("weight", ["gaussian", "wendland"])
@pytest.mark.parametrize(("order", "dimension"), EVERY)
def test_moments_vanish_up_to_the_order_and_no_further(weight, order, dimension):
    psi, sphere = Generator(weight, order, dimension), (2, 2 * math.pi, 4 * math.pi)[dimension - 1]
    moments = [
        sphere * quad(lambda r, p=p: r**p * psi(r * r), 0, 9 if psi.gaussian else 1)[0]
        for p in range(dimension - 1, dimension + order, 2)
    ]
    np.testing.assert_allclose(moments[:-1], np.eye(order // 2)[0], atol=1e-10)
    assert abs(moments[-1]) > 1e-4


@pytest.mark.parametrize(("order", "dimension"), EVERY)
def test_the_general_construction_finds_laguerre(order, dimension):
    found = by_moments(lambda y: np.exp(-y), 9.0, order, dimension)
    np.testing.assert_allclose(found, Generator("gaussian", order, dimension).polynomial)


@pytest.mark.parametrize(("order", "dimension"), EVERY)
def test_formula_2_6(order, dimension):
    """For η = exp(-|x|²), 1 / Fη is exp(π²|λ|²) / π^(n/2), and ∂ᵃη is a Hermite function."""
    x = np.random.default_rng(0).normal(size=(50, dimension))
    total = 0.0
    for halves in product(range(order // 2), repeat=dimension):
        if 2 * sum(halves) < order:
            taylor = math.prod(math.pi ** (2 * h) / math.factorial(h) for h in halves)
            hermite = np.prod(eval_hermite(2 * np.array(halves), x), axis=1)
            total += taylor / (2j * math.pi) ** (2 * sum(halves)) * hermite
    y = (x**2).sum(axis=1)
    expected = total * np.exp(-y) / math.pi ** (dimension / 2)
    np.testing.assert_allclose(Generator("gaussian", order, dimension)(y), expected, atol=1e-13)


@pytest.mark.parametrize(("order", "dimension"), EVERY)
def test_formula_2_7(order, dimension):
    """In y = |x|², the Laplacian is 4 (y d²/dy² + n/2 d/dy)."""
    half, y = dimension / 2, np.polynomial.Polynomial([0, 1])
    laplacian, total = y**0, 0 * y
    for j in range(order // 2):
        inverse = (4 * math.pi**2) ** j * math.gamma(j + half) / math.gamma(half) / math.pi**half
        divisor = math.factorial(j) * (4 * math.pi) ** (2 * j) * math.gamma(j + half)
        total += math.gamma(half) * (-1) ** j * inverse / divisor * laplacian
        first = laplacian.deriv() - laplacian
        laplacian = 4 * (y * (first.deriv() - first) + half * first)
    np.testing.assert_allclose(Generator("gaussian", order, dimension).polynomial, total.coef)


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize(
    ("weight", "order", "D"), [("gaussian", 2, 0.7), ("gaussian", 6, 1.5), ("wendland", 4, 64.0)]
)
def test_saturation_is_the_error_in_the_sum_for_one(weight, order, D, dimension):
    psi = Generator(weight, order, dimension)
    squares = (lattice_points([np.arange(-12.0, 13)] * dimension) ** 2).sum(axis=1)
    at_a_node = psi(squares / D).sum() / D ** (dimension / 2) - 1
    assert psi.saturation(D) == pytest.approx(at_a_node, rel=1e-6 if psi.gaussian else 0.05)


@pytest.mark.parametrize(("order", "dimension"), EVERY)
def test_the_least_D_just_meets_the_tolerance(order, dimension):
    psi = Generator("gaussian", order, dimension)
    D = least_D(psi, 1e-9)
    assert psi.saturation(D) <= 1e-9 < psi.saturation(0.93 * D)
