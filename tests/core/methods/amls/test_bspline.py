"""The generating function (2.6) of a tensor B-spline."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline

import amls_viz as av
from amls_viz.core.grid import lattice_points
from amls_viz.core.study import points
from amls_viz.core.study.convergence import convergence
from amls_viz.core.study.studies import STUDIES


def test_the_bare_sum_of_one_sample_is_formula_2_6():
    """For the quartic η, 1 / Fη is 1 + 5π²|λ|² / 6 + …, which makes η - 5Δη / 24."""
    nodes, targets = lattice_points([np.arange(6.0)] * 2), 12 * points.halton(400) - 5
    method = av.Amls(weight="bspline", correct=False)
    field = av.fit(nodes, (nodes == [0, 1]).all(axis=1), method)
    eta, at = BSpline.basis_element(np.arange(6) - 2.5, extrapolate=False), (targets - [0, 1]).T
    (x, y), (xx, yy) = np.nan_to_num([eta(at), eta(at, 2)])
    assert_allclose(field(targets, "extrapolate"), x * y - 5 / 24 * (xx * y + x * yy), atol=1e-14)


@pytest.mark.parametrize(("order", "dimension"), list(product((2, 4, 6, 8), (1, 2, 3))))
def test_polynomials_below_the_order_are_exact_on_stretched_cells(order, dimension):
    sizes = np.array([1, 300, 0.1])[:dimension]
    nodes = lattice_points([np.linspace(0, 1, 12)] * dimension)
    targets = np.random.default_rng(0).random((40, dimension))
    method = av.Amls(order, weight="bspline")
    field = av.fit(nodes * sizes, nodes.mean(axis=1) ** (order - 1), method)
    assert_allclose(field(targets * sizes), targets.mean(axis=1) ** (order - 1), atol=1e-10)


def test_the_study_keeps_its_rates_where_a_gaussian_as_narrow_stalls():
    *splines, gaussian = STUDIES["bspline"].run()
    assert_allclose([series.rates[-1] for series in splines], [2, 4, 6], atol=0.1)
    assert gaussian.rates[-1] < 0.1


@pytest.mark.parametrize(("case", "correct"), [("torus", False), ("torus", True), ("sphere", True)])
def test_the_order_holds_on_closed_patches(case, correct):
    series = convergence(case, av.Amls(weight="bspline", correct=correct), (32, 64))
    assert series.rates[-1] == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize(
    ("options", "words"),
    [({}, "no whole lattice"), ({"D": 3}, "D = 1"), ({"scales": "cells"}, "own cells")],
)
def test_what_a_bspline_cannot_do_is_refused(options, words):
    with pytest.raises(av.InputError, match=words):
        av.fit(points.halton(100), np.arange(100), av.Amls(weight="bspline", **options))
