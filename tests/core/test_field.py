import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import Delaunay

import amls_viz as av
from amls_viz.core.methods.catalog import method_from_data, method_to_data
from amls_viz.core.study.functions import franke


@pytest.fixture(scope="module")
def survey():
    rng = np.random.default_rng(1)
    points = rng.random((1500, 2))
    values = franke(points) + 0.02 * rng.normal(size=1500)
    return points, values, av.fit(points, values), rng.random((300, 2))


def test_the_order_of_the_samples_changes_nothing(survey, rng):
    points, values, field, targets = survey
    order = rng.permutation(len(points))
    shuffled = av.fit(points[order], values[order])
    assert_array_equal(shuffled(targets), field(targets))
    assert_array_equal(shuffled.error(targets), field.error(targets))
    assert_array_equal(shuffled.residuals, field.residuals[order])


def test_the_number_of_threads_changes_nothing(rng, monkeypatch):
    points, answers = rng.random((150_000, 2)), []
    values = franke(points) + 0.01 * rng.normal(size=len(points))
    for threads in ("1", "3"):
        monkeypatch.setenv("AMLS_VIZ_THREADS", threads)
        answers.append(av.fit(points, values, "multilevel").on_grid(av.Grid(0, 0.005, (200, 200))))
    assert_array_equal(*answers)


def test_where_it_is_evaluated_changes_nothing(survey):
    *_, field, targets = survey
    for quantity in (field, field.error, field.gradient):
        assert_allclose(quantity(targets[7:9]), quantity(targets)[7:9], rtol=1e-13)


def test_fits_may_run_on_several_threads_at_once(survey):
    points, values, field, targets = survey
    with ThreadPoolExecutor(3) as pool:
        for answer in pool.map(lambda _: av.fit(points, values)(targets), range(3)):
            assert_array_equal(answer, field(targets))


def test_the_resolved_method_gives_the_same_field_even_through_json(survey):
    points, values, field, targets = survey
    method = method_from_data(json.loads(json.dumps(method_to_data(field.method))))
    assert method == field.method
    assert_array_equal(av.fit(points, values, method)(targets), field(targets))


def test_inputs_are_neither_changed_nor_kept(rng):
    points, values = rng.random((200, 2)), rng.random(200)
    before = points.copy(), values.copy()
    field, twin = av.fit(points, values, "multilevel"), av.fit(*before, "multilevel")
    assert_array_equal(points, before[0])
    assert_array_equal(values, before[1])
    points[:], values[:] = 0, 0
    assert_array_equal(field.error(before[0]), twin.error(before[0]))


def test_a_missing_value_drops_the_sample_for_that_component_alone(survey):
    points, values, _, targets = survey
    left = points[:, 0] < 0.5
    both = av.fit(points, np.column_stack([np.where(left, -values, np.nan), values]), "multilevel")
    assert_array_equal(both(targets)[:, 1], av.fit(points, values, "multilevel")(targets))
    alone = av.fit(points[left], -values[left], "multilevel")
    assert_array_equal(both(targets)[:, 0], alone(targets))
    assert_array_equal(np.isnan(both.residuals), np.column_stack([~left, np.zeros(1500, bool)]))
    assert both.gradient(targets).shape == (300, 2, 2)
    assert both.report.holdout_rmse.shape == (2,)


def test_shapes_in_one_dimension_and_with_no_targets():
    x = np.linspace(0, 1, 40)
    field = av.fit(x, np.sin(x)[:, None])
    assert field(x[:5]).shape == field.error(x[:5]).shape == (5, 1)
    assert_allclose(field.gradient(x[5:9]), np.cos(x[5:9]).reshape(4, 1, 1), atol=1e-5)
    assert field([]).shape == (0, 1)
    assert np.isnan(field([np.nan, np.inf], outside="extrapolate")).all()


def test_a_residual_is_a_prediction_made_without_its_sample(survey):
    points, values, *_ = survey
    spiked = values.copy()
    spiked[17] += 50
    before, after = (av.fit(points, v, "multilevel") for v in (values, spiked))
    assert_allclose(after.residuals[17], before.residuals[17] - 50)
    assert_allclose(before.report.holdout_rmse, np.sqrt(np.mean(before.residuals**2)))


def test_weights_discount_noisy_samples_and_only_their_ratios_matter(survey, rng):
    points, _, _, targets = survey
    noise = np.where(rng.random(1500) < 0.5, 0.003, 0.3)
    values = franke(points) + noise * rng.normal(size=1500)
    plain, weighted, scaled = (
        av.fit(points, values, weights=w)(targets) for w in (None, noise**-2, 7e9 * noise**-2)
    )
    assert np.nanstd(weighted - franke(targets)) < 0.3 * np.nanstd(plain - franke(targets))
    assert_allclose(scaled, weighted, atol=1e-9)


def test_scales_are_the_spacing_of_a_grid():
    points = av.Grid(0, 2.5, (20, 20)).points()
    inner = (np.abs(points - 24) < 14).all(axis=1)
    assert_allclose(av.fit(points, points[:, 0], "multilevel").scales[inner], 2.5)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([2, 3]), st.sampled_from([12, 400, 30_000]))
def test_support_is_the_hull_and_a_rim(seed, dimension, count):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(count, dimension))
    points = points[np.abs(points).sum(axis=1) < 3]
    samples = av.fit(points, points[:, 0], av.Multilevel(0))._fits[0].samples
    targets = av.Grid(-3.1, 6.3 / 20, (21,) * dimension).points()
    corners = points[np.abs(points).sum(axis=1) > 2.7] if count > 400 else points
    inside = Delaunay(corners).find_simplex(targets) >= 0
    assert_array_equal(samples.chart.hull(samples).contains(targets), inside)
    assert samples.chart.hull(samples).contains(points).all()


def test_support_reaches_two_spacings_beyond_the_edge():
    points = av.Grid(0, 1, (20, 20)).points()
    field = av.fit(points, points[:, 0], "multilevel")
    assert field.supported([[20.5, 9], [23, 9], [np.nan, 9]]).tolist() == [True, False, False]


def test_a_blend_is_the_weighted_mean_of_its_fields(survey):
    points, values, _, targets = survey
    parts = av.Multilevel(0), av.Multilevel(2, 0.5)
    blend = av.fit(points, values, av.Blend(parts, (1, 3)))
    first, second = (av.fit(points, values, part) for part in parts)
    assert_allclose(blend(targets), (first(targets) + 3 * second(targets)) / 4)
    assert_allclose(blend.residuals, (first.residuals + 3 * second.residuals) / 4, atol=1e-12)


def test_progress_rises_to_one_and_what_it_raises_stops_the_work(survey):
    points, values, *_ = survey
    field, grid = av.fit(points, values, "multilevel"), av.Grid(0, 0.01, (100, 100))
    for work in (
        lambda progress: av.fit(points, values, progress=progress),
        lambda progress: field.on_grid(grid, progress=progress),
        lambda progress: field.error(points, progress=progress),
    ):
        with pytest.raises(ZeroDivisionError):
            work(lambda fraction: 1 / (fraction < 0.1))
        seen = []
        work(seen.append)
        assert np.diff(seen).min() > -1e-12
        assert seen[0] >= 0
        assert seen[-1] == 1


def test_importing_and_fitting_load_neither_vtk_nor_qt():
    script = (
        "import sys, amls_viz as av; av.fit([0, 1], [0, 1])([0.5]);"
        "print([m for m in sys.modules if m.lower().startswith(('vtk', 'pyqt', 'pyvista'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
