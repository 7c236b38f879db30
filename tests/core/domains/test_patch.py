"""Patches as a domain, and lattices found in unordered clouds."""

import numpy as np
import pytest

import amls_viz as av
from amls_viz.core.study import points
from amls_viz.core.study.functions import franke, wave
from tests.core.helpers import central_differences


def polar(radii, angles):
    r, a = (grid.ravel() for grid in np.meshgrid(radii, angles, indexing="ij"))
    return np.column_stack([r * np.cos(a), r * np.sin(a)])


@pytest.mark.parametrize("method", ["amls", "multilevel", "mls"])
def test_support_follows_the_cells_and_not_the_hull(method):
    arch = polar(np.linspace(1, 2, 20), np.linspace(0, np.pi, 60))
    field = av.fit(arch, arch @ [2, 3], method, domain=av.Patch((20, 60)))
    np.testing.assert_allclose(
        field([[0, 1.5], [1, 0], [0, 0.3], [0, 3]]), [4.5, 2, np.nan, np.nan]
    )


def test_long_cells_are_supported_far_from_their_corners():
    samples = points.regular(30)[points.regular(30)[:, 0] % 1 == 0] * [50, 1]
    field = av.fit(samples, samples[:, 0], "amls", domain=av.Patch((2, 30)))
    np.testing.assert_allclose(field([[25, 0.5], [25, 3]]), [25, np.nan])


@pytest.mark.parametrize(
    "method", [av.Amls(6), av.Amls(6, straighten=True), av.Amls(6, correct=False)]
)
def test_gradients_on_a_torus_are_tangential(method):
    samples, unit = points.torus(96), points.halton(300)
    targets, (around, tube) = points.on_torus(unit), 2 * np.pi * unit.T
    normals = np.column_stack(
        [np.cos(tube) * np.cos(around), np.cos(tube) * np.sin(around), np.sin(tube)]
    )
    field = av.fit(samples, samples @ [1, 2, 3], method, domain=av.Patch((192, 96), periodic=True))
    expected = [1, 2, 3] - normals * (normals @ [1, 2, 3])[:, None]
    np.testing.assert_allclose(field.gradient(targets), expected, atol=1e-3)
    assert field.supported(targets).all()
    assert not field.supported(targets + 0.3 * normals).any()


@pytest.mark.parametrize("straighten", [False, True])
@pytest.mark.parametrize("shear", [0, 0.3])
def test_gradients_level_off_with_the_values_past_an_edge(shear, straighten):
    samples = points.regular(30) @ [[1, shear], [0, 1]]
    values = np.sin(samples @ [2, 1]) + samples @ [1, 3]
    field = av.fit(samples, values, av.Amls(straighten=straighten), domain=av.Patch((30, 30)))
    targets = points.halton(200) * 3 - 1.01
    slopes = central_differences(lambda at: field(at, "extrapolate"), targets, 1e-5)
    found = field.gradient(targets, "extrapolate")
    np.testing.assert_allclose(found, slopes, atol=1e-3)
    assert (found == 0).all(axis=1).any()
    rim = samples[:30]
    exact = np.cos(rim @ [2, 1])[:, None] * [2, 1] + [1, 3]
    np.testing.assert_allclose(field.gradient(rim), exact, atol=0.05)


def test_a_target_just_off_a_surface_takes_the_value_below_it():
    samples, targets = points.sphere(48), points.on_sphere(points.halton(200))
    field = av.fit(samples, wave(samples), "amls", domain=av.Patch((96, 49), (True, False)))
    np.testing.assert_allclose(field(1.005 * targets), wave(targets), atol=1e-3)
    assert field.report.merged == 2 * 95
    np.testing.assert_allclose(field.gradient([[0, 0, 1.0]])[0], [2 * np.cos(1), 0, 0], atol=0.05)


@pytest.mark.parametrize("declared", [False, True])
def test_a_seam_stored_twice_is_periodic(declared):
    radii, targets = np.linspace(1, 2, 30), polar([1.3], np.linspace(-0.2, 0.2, 9))
    once, twice = (polar(radii, np.arange(count) * np.pi / 50) for count in (100, 101))
    single = av.fit(once, np.sin(once[:, 1]), "amls", domain=av.Patch((30, 100), (False, True)))
    double = av.fit(
        twice, np.sin(twice[:, 1]), "amls", domain=av.Patch((30, 101), (False, declared))
    )
    np.testing.assert_allclose(double(targets), single(targets), atol=1e-12)
    np.testing.assert_allclose(double(targets), np.sin(targets[:, 1]), atol=1e-3)


def test_an_open_ring_does_not_count_its_ends_twice():
    angles = np.linspace(0, 6.2, 120)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    np.testing.assert_allclose(
        av.fit(ring, angles, "amls", domain=av.Patch(120))(ring), angles, atol=1e-6
    )


def test_a_flat_grid_with_three_coordinates_and_an_idle_axis():
    flat, targets = points.regular(65), points.halton(50)
    tilt = np.array([[0.6, 0, 0.8], [0, 1, 0]])
    field = av.fit(flat @ tilt, franke(flat), "amls", domain=av.Patch((1, 65, 65)))
    np.testing.assert_allclose(field(targets @ tilt), franke(targets), atol=1e-3)
    np.testing.assert_allclose(field.scales, 1 / 64)


def test_a_boundary_layer_with_a_collapsed_edge_stays_tame():
    """Like a flow solver's grid: cells 10,000 times as long as high, a kink, and a pole."""
    wall = np.geomspace(1e-5, 1, 24) - 1e-5
    x, y, z = np.meshgrid(np.linspace(0, 1, 16), wall, np.linspace(0, 1, 12), indexing="ij")
    samples = np.stack([x, y + 0.5 * np.abs(x - 0.4), z * x], axis=-1).reshape(-1, 3)
    values = np.tanh(y / 0.003).ravel()
    field = av.fit(samples, values, "amls", domain=av.Patch(x.shape))
    unit = points.halton(500, 3)
    height = unit[:, 1] ** 4 * 0.99
    inside = np.column_stack(
        [unit[:, 0], height + 0.5 * np.abs(unit[:, 0] - 0.4), unit[:, 2] * unit[:, 0]]
    )
    np.testing.assert_allclose(field(inside), np.tanh(height / 0.003), atol=0.08)
    around = field(points.halton(500, 3) * 2 - 0.5)
    assert -0.15 < np.nanmin(around) < np.nanmax(around) < 1.15


def test_auto_does_not_swing_between_the_sheets_of_a_stretched_grid():
    x, y = np.meshgrid(np.geomspace(0.01, 30, 130), np.geomspace(1e-4, 3, 120), indexing="ij")
    samples = np.column_stack([x.ravel(), (y + 0.2 * np.abs(x - 1)).ravel()])
    values, patch = np.tanh(y / (0.003 * np.sqrt(x))).ravel(), av.Patch(x.shape)
    grid = av.Grid((0, 0), (0.1, 0.02), (300, 450))
    ladder = av.fit(samples, values, av.Multilevel(2, 1e-7), domain=patch).on_grid(grid)
    assert np.nanmax(np.abs(ladder - 0.5)) > 1
    field = av.fit(samples, values, domain=patch)
    assert isinstance(field.method, av.Amls)
    assert np.nanmax(np.abs(field.on_grid(grid) - 0.5)) < 0.6


def test_a_node_with_no_position_leaves_scatter():
    samples, targets = points.regular(40), points.halton(100)
    values = franke(samples)
    samples[500] = np.nan
    field = av.fit(samples, values, "amls", domain=av.Patch((40, 40)))
    assert field.method.scales == "cells"
    np.testing.assert_allclose(field(targets), franke(targets), atol=0.01)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: av.Patch((3, 0)), "whole numbers"),
        (lambda: av.Patch((3, 3), periodic=(True,) * 3), "2 axes"),
        (lambda: av.Patch((3, 3), periodic="yes"), "True or False"),
        (lambda: av.fit(points.regular(3), np.ones(9), domain=av.Patch((3, 4))), "has 12"),
        (lambda: av.fit(np.arange(9.0), np.ones(9), domain=av.Patch((3, 3))), "span only 1"),
    ],
)
def test_mistakes_in_a_patch(make, words):
    with pytest.raises(av.InputError, match=words):
        make()


def _bent(unit):
    return unit + 0.05 * np.sin(3 * np.roll(unit, 1, axis=1))


LATTICES = {
    "smooth": (points.smooth(33), av.Patch((33, 33))),
    "rotated": (points.regular(20) @ [[0.8, 0.6], [-0.6, 0.8]], av.Patch((20, 20))),
    "sheared": (points.regular(20) @ [[1, 0], [0.9, 1]], av.Patch((20, 20))),
    "stretched": (_bent(points.regular(30)) * [6, 1], av.Patch((30, 30))),
    "ring": (polar(np.linspace(1, 2, 15), np.arange(80) * np.pi / 40), av.Patch((15, 80), (0, 1))),
    "volume": (_bent(points.regular(9, 3)), av.Patch((9, 9, 9))),
    "line": (np.exp(points.regular(50, 1)), av.Patch(50)),
}


@pytest.mark.parametrize("name", LATTICES)
def test_a_shuffled_lattice_is_recognised(name):
    samples, patch = LATTICES[name]
    values, order = (
        np.sin(2 * samples.sum(axis=1)),
        np.random.default_rng(0).permutation(len(samples)),
    )
    told = av.fit(samples, values, "amls", domain=patch)
    found = av.fit(samples[order], values[order], "amls")
    assert found.method == told.method
    np.testing.assert_allclose(found.scales, told.scales[order], atol=1e-7)
    np.testing.assert_allclose(found(samples), told(samples), atol=1e-7)


@pytest.mark.parametrize("jitter", [0.1, 1.0])
def test_scatter_is_not_taken_for_a_lattice(jitter):
    samples = points.regular(30) + np.random.default_rng(0).normal(0, jitter / 29, (900, 2))
    assert av.fit(samples, samples[:, 0], "amls").method.scales == "cells"
    with pytest.raises(av.InputError, match="Patch"):
        av.fit(samples, samples[:, 0], av.Amls(scales="differences"))
