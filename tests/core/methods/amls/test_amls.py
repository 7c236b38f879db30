"""Amls as a field: on every kind of samples, with holes, gaps and awkward input."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import Delaunay

import amls_viz as av
from amls_viz.core.options import options_of
from amls_viz.core.study import points
from amls_viz.core.study.functions import franke, wave
from tests.core.helpers import central_differences

SQUARE = points.regular(41)
KINDS = {
    "grid": (SQUARE, av.Amls()),
    "bent": (SQUARE + 0.03 * np.sin(3 * SQUARE[:, ::-1]), av.Amls()),
    "pole": (points.smooth(41), av.Amls(6)),
    "wendland": (SQUARE, av.Amls(weight="wendland", D=40)),
    "bspline": (SQUARE, av.Amls(weight="bspline")),
    "bent bspline": (points.smooth(41), av.Amls(weight="bspline", iterations=1)),
    "iterated": (SQUARE, av.Amls(2, iterations=3)),
    "scatter": (points.halton(1700), av.Amls()),
    "wendland scatter": (points.halton(1700), av.Amls(weight="wendland")),
}
INNER = 0.1 + 0.8 * points.halton(60)


@pytest.mark.parametrize("kind", KINDS)
def test_the_whole_interface(kind, monkeypatch):
    samples, method = KINDS[kind]
    values = np.column_stack([franke(samples), 7 + samples @ [2, 3]])
    field, grid = av.fit(samples, values, method), av.Grid((-0.2, -0.1), 0.04, (37, 33))
    found = field(INNER)
    np.testing.assert_allclose(found[:, 0], franke(INNER), atol=0.015)
    np.testing.assert_allclose(found[:, 1], 7 + INNER @ [2, 3], atol=1e-9)
    np.testing.assert_allclose(field.gradient(INNER), central_differences(field, INNER), atol=1e-4)
    for outside in ("nan", "extrapolate"):
        listed = field(grid.points(), outside).reshape(37, 33, 2)
        np.testing.assert_allclose(field.on_grid(grid, outside), listed, atol=1e-9)
        assert np.isnan(listed).any() == (outside == "nan")
    assert not {None, "auto"} & {
        getattr(field.method, o.name) for o in options_of(av.Amls) if not o.hidden
    }
    assert np.mean(np.abs(found[:, 0] - franke(INNER)) <= field.error(INNER)[:, 0]) > 0.75
    monkeypatch.setenv("AMLS_VIZ_THREADS", "1")
    again = av.fit(samples[::-1], values[::-1], field.method)
    np.testing.assert_array_equal(again(INNER), found)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(field))(INNER[:7]), found[:7])


@pytest.mark.parametrize("kind", ["grid", "bent", "pole", "scatter"])
def test_units_and_a_far_origin_change_nothing(kind):
    samples, method = KINDS[kind]
    expected = av.fit(samples, franke(samples), method)(INNER)
    for scale, origin in ((1e-6, 0), (1e5, 0), (1, [5e5, 5e6])):
        field = av.fit(samples * scale + origin, franke(samples), method)
        np.testing.assert_allclose(field(INNER * scale + origin), expected, atol=1e-6)


@pytest.mark.parametrize("kind", ["grid", "bent", "pole", "scatter"])
def test_a_residual_is_made_without_its_own_value(kind):
    samples, method = KINDS[kind]
    values = franke(samples)
    before = av.fit(samples, values, method).residuals
    values[800] += 5
    assert av.fit(samples, values, method).residuals[800] == pytest.approx(before[800] - 5)
    assert np.sqrt(np.mean(before**2)) < 3e-3


@pytest.mark.parametrize("domain", [None, av.Patch((65, 65))])
def test_holes_in_a_lattice_cost_little(domain):
    samples, targets = points.regular(65), points.halton(2000)
    values = franke(samples)
    values[np.random.default_rng(0).random(len(values)) < 0.15] = np.nan
    values[65 * 30 : 65 * 31] = np.nan
    field = av.fit(samples, values, "amls", domain=domain)
    assert field.method.scales == "differences"
    np.testing.assert_allclose(field(targets), franke(targets), atol=1e-3)
    np.testing.assert_array_equal(np.isnan(field.residuals), np.isnan(values))


def test_a_component_that_has_lost_the_lattice_is_summed_as_scatter():
    samples = KINDS["bent"][0]
    values = np.column_stack([franke(samples)] * 2)
    values[::7, 1] = np.nan
    field = av.fit(samples, values, "amls")
    np.testing.assert_allclose(field(INNER).T, [franke(INNER)] * 2, atol=0.03)
    assert "no lattice is left" in field.report.warnings[0]


def test_holes_across_a_seam_are_filled_from_both_sides():
    samples = points.knot(200)
    values = wave(samples)
    values[[0, 1, 199]] = np.nan
    field = av.fit(samples, values, av.Amls(6), domain=av.Patch(200, periodic=True))
    np.testing.assert_allclose(field(samples), wave(samples), atol=2e-3)


def test_a_far_outlier_does_not_blur_the_rest():
    samples = np.vstack([points.halton(3000), [[1e4, 1e4]]])
    np.testing.assert_allclose(
        av.fit(samples, franke(samples), "amls")(INNER), franke(INNER), atol=4e-3
    )


def test_a_wide_hole_in_noisy_values_is_bridged_tamely():
    values = np.random.default_rng(0).random(len(SQUARE))
    values[np.linalg.norm(SQUARE - 0.6, axis=1) < 0.35] = np.nan
    found = av.fit(SQUARE, values, "amls", domain=av.Patch((41, 41)))(
        points.regular(90) * 1.1 - 0.05
    )
    assert -0.6 < np.nanmin(found) < np.nanmax(found) < 1.6


def test_gaps_in_scatter_have_values_and_gradients():
    random = np.random.default_rng(0)
    towns = (random.random((6, 1, 2)) + 0.01 * random.normal(size=(6, 100, 2))).reshape(-1, 2)
    values = franke(towns) + 0.02 * random.normal(size=600)
    field = av.fit(towns, values, "amls")
    targets = points.halton(400)[field.supported(points.halton(400))]
    assert len(targets) > 50
    assert values.min() - 0.3 < field(targets).min() < field(targets).max() < values.max() + 0.3
    far = np.vstack([targets, targets + 3])
    exact = central_differences(lambda at: field(at, "extrapolate"), far, 1e-7)
    np.testing.assert_allclose(field.gradient(far, "extrapolate"), exact, atol=1e-3)


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("count", [1, 2, 3, 4, 9, 30])
def test_a_few_samples_keep_a_constant(count, dimension):
    samples = np.random.default_rng(count).random((count, dimension))
    field = av.fit(samples, np.full(count, 10.0), "amls")
    np.testing.assert_allclose(field(samples.mean(axis=0, keepdims=True)), 10)
    assert count == 1 or field.report.holdout_rmse < 1e-9


def test_a_sample_that_is_not_trusted_has_no_pull():
    values, weights = franke(SQUARE), np.ones(len(SQUARE))
    values[800], weights[800] = 100, 1e-7
    field = av.fit(SQUARE, values, "amls", weights=weights)
    np.testing.assert_allclose(field(SQUARE[[800]]), franke(SQUARE[[800]]), atol=0.01)


def test_own_scales_follow_their_rows_and_a_zero_adds_nothing():
    method = av.Amls(2, D=1, scales=[2.0, 0.0, 0.5], correct=False)
    field = av.fit([5.0, 1.0, 0.0], [3.0, 100.0, 2.0], method)
    assert field([1.0])[0] == pytest.approx(5 * np.exp(-4) / np.sqrt(np.pi))
    np.testing.assert_array_equal(field.scales, [2, 0, 0.5])
    with pytest.raises(av.InputError, match="3 scales"):
        av.fit([0.0, 1.0], [0.0, 1.0], method)


def test_the_default_D_grows_with_the_stretch_and_a_small_one_warns():
    long, values = SQUARE * [4, 1], 1 + SQUARE[:, 0]
    square, stretched = av.fit(SQUARE, values, "amls"), av.fit(long, values, "amls")
    assert abs(stretched.method.D / square.method.D - 4) < 0.3
    assert any("saturation" in note for note in stretched.report.notes)
    assert not stretched.report.warnings
    narrow = av.fit(long, values, replace(stretched.method, D=square.method.D))
    assert "limits the accuracy" in narrow.report.warnings[0]
    assert abs(narrow([[2, 0.5]])[0] - 1.5) > 1e-3
    assert abs(stretched([[2, 0.5]])[0] - 1.5) < 1e-11


@pytest.mark.parametrize(
    "options",
    [
        {"order": 3},
        {"D": 0},
        {"scales": 0},
        {"scales": "areas"},
        {"summation": "taylor", "weight": "wendland"},
        {"straighten": True, "correct": False},
    ],
)
def test_mistakes_in_options(options):
    with pytest.raises(av.InputError, match=next(iter(options))):
        av.Amls(**options)


def test_progress_can_stop_the_iterations():
    def stop(fraction):
        if fraction > 0.3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        av.fit(points.halton(500), np.ones(500), av.Amls(iterations=100), progress=stop)


def test_on_the_globe_across_the_date_line():
    def degrees(unit):
        return np.column_stack([360 * unit[:, 0], np.degrees(np.arcsin(2 * unit[:, 1] - 1))])

    def truth(at):
        return wave(points.on_sphere(np.column_stack([at[:, 0] / 360, (90 - at[:, 1]) / 180])))

    samples, targets = degrees(points.halton(4000)), np.array([[179.9, 10], [-179.9, 10], [0, 89]])
    field = av.fit(samples, truth(samples), "amls", domain=av.Globe())
    np.testing.assert_allclose(field(targets), truth(targets), atol=0.02)
    np.testing.assert_allclose(
        field.gradient(targets), central_differences(field, targets, 1e-4), atol=1e-6
    )


def test_nothing_crosses_a_thin_wall():
    sheet, faces = np.pad(SQUARE, [(0, 0), (0, 1)]), Delaunay(SQUARE).simplices
    vertices = np.vstack([sheet, sheet + np.array([0, 0, 0.01])])
    surface = av.Surface(vertices, np.vstack([faces, faces + len(sheet)]))
    values = np.concatenate([franke(sheet), np.full(len(sheet), 100)])
    field, lower = av.fit(vertices, values, "amls", domain=surface), np.pad(INNER, [(0, 0), (0, 1)])
    np.testing.assert_allclose(field(lower), franke(lower), atol=0.01)
    np.testing.assert_allclose(field(lower + np.array([0, 0, 0.01])), 100)
    np.testing.assert_allclose(
        field.gradient(lower)[:, :2], central_differences(field, lower)[:, :2], atol=0.01
    )
