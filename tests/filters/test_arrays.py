"""Which arrays are taken, and that the numbers are the library's."""

import numpy as np
import pytest
import pyvista as pv
from numpy.testing import assert_allclose, assert_array_equal

import amls_viz as av
from amls_viz.filters import ApproximateFilter, GridFilter, LocalScalesFilter, ResidualFilter
from amls_viz.pipeline import Settings
from tests.filters.helpers import FIXED, cloud, connected, image, plane, run, wave


def test_every_setting_reaches_the_fit(rng):
    samples = cloud(function=wave)
    samples["trust"] = rng.uniform(0.5, 2, 200)
    settings = {"WeightsArrayName": "trust", "AxisScales": (1, 2, 0.5), "ValueBounds": (None, 1)}
    options = {"weights": samples["trust"], "axis_scales": (1, 2, 0.5), "bounds": (None, 1)}
    field = av.fit(samples.points, samples["f"], FIXED, **options)
    for kind in (ApproximateFilter, GridFilter):
        output = run(kind, samples, ComputeGradient=True, **settings)
        assert set(output.array_names) == {"f", "f_error", "f_gradient", "vtkValidPointMask"}
        assert_allclose(output["f"], field(output.points), atol=1e-12)
        assert_allclose(output["f_error"], field.error(output.points), atol=1e-12)
        assert_allclose(output["f_gradient"], field.gradient(output.points), atol=1e-9)
    assert_array_equal(run(ResidualFilter, samples, **settings)["f_residual"], field.residuals)
    assert "f_error" not in run(GridFilter, samples, ComputeError=False).array_names


def test_text_ids_and_normals_are_passed_over_unless_named():
    samples = cloud()
    samples["id"], samples["site"], samples["void"] = np.arange(200), ["a"] * 200, [np.nan] * 200
    samples.point_data.active_normals = np.ones((200, 3))
    algorithm = connected(ApproximateFilter, samples)
    assert pv.wrap(algorithm.Run()).array_names == ["f", "f_error", "vtkValidPointMask"]
    for name in ("id", "site", "void", "Normals"):
        assert any(note.startswith("Passed over") and name in note for note in algorithm.GetNotes())
    assert run(ApproximateFilter, samples, ArrayNames="id")["id"].dtype == np.float64
    with pytest.raises(av.InputError, match="'site' holds text"):
        run(ApproximateFilter, samples, ArrayNames="site")
    del samples.point_data["f"]
    with pytest.raises(av.InputError, match=r"no floating-point array.*'id'"):
        run(ApproximateFilter, samples)


def test_cell_data_are_samples_at_the_centres():
    mesh = pv.Plane(i_resolution=6, j_resolution=6).triangulate()
    mesh.clear_data()
    corners = mesh.points.astype(float)[mesh.regular_faces]
    mesh.cell_data["f"] = plane(corners.mean(axis=1))
    assert_allclose(run(ApproximateFilter, mesh, mesh).point_data["f"], plane(mesh.points), 0, 1e-6)
    assert_allclose(run(ResidualFilter, mesh).cell_data["f_residual"], 0, atol=1e-6)


@pytest.mark.parametrize("kind", [ApproximateFilter, GridFilter])
def test_vectors_keep_their_components_and_have_nine_gradients(kind):
    samples, matrix = cloud(), np.arange(9.0).reshape(3, 3)
    samples["v"] = samples.points @ matrix.T
    output = run(kind, samples, ComputeGradient=True)
    assert_allclose(output["v"], output.points @ matrix.T, atol=1e-9)
    assert_allclose(output["v_gradient"], np.tile(matrix.ravel(), (output.n_points, 1)), atol=1e-8)
    assert output["v_error"].shape == (output.n_points, 3)
    assert (output.point_data.active_scalars_name, output.active_vectors_name) == ("f", "v")


def test_hidden_points_are_no_samples():
    grid = image().cast_to_structured_grid()
    grid["f"] = np.where(np.arange(36) == 17, 1e6, plane(grid.points))
    grid.hide_points([17])
    assert_allclose(run(ApproximateFilter, grid)["f"], plane(grid.points), atol=1e-6)


def test_a_measured_error_is_not_overwritten_by_the_band():
    samples = cloud()
    samples["f_error"] = np.full(200, 7.0)
    output = run(ApproximateFilter, samples)
    assert_allclose(output["f_error"], 7)
    assert_allclose(output["f_error_"], 0, atol=1e-9)


def test_an_empty_target_gives_an_empty_output():
    assert run(ApproximateFilter, cloud(), pv.PolyData(), ComputeGradient=True).n_points == 0


def test_arrays_that_do_not_fit_their_dataset_are_refused():
    vectors, short = cloud(), cloud()
    vectors["f"] = vectors.points
    with pytest.raises(av.InputError, match="from block to block"):
        run(ResidualFilter, pv.MultiBlock([cloud(), vectors]))
    short.GetPointData().GetArray("f").SetNumberOfTuples(3)
    with pytest.raises(av.InputError, match="3 values, but its dataset has 200 points"):
        connected(ResidualFilter, short).Run()


def test_a_residual_is_the_prediction_minus_the_value():
    samples = cloud(flat=True)
    samples["f"][50] += 1
    residuals = run(ResidualFilter, samples)["f_residual"]
    assert np.median(np.abs(residuals)) < 0.01
    assert residuals[50] == pytest.approx(-1)


def test_local_scales_are_the_spacing():
    patch = pv.ImageData(dimensions=(9, 8, 1), spacing=(0.2, 0.05, 1))
    assert_allclose(run(LocalScalesFilter, patch, Method="auto")["local_scale"], 0.1)
    scales = run(LocalScalesFilter, cloud(2500, flat=True), Method="auto")["local_scale"]
    assert np.median(scales) == pytest.approx(0.02, rel=0.05)


def test_whole_settings_replace_those_that_were_set_one_by_one():
    samples = cloud(flat=True, function=wave)
    algorithm = connected(GridFilter, samples, ComputeGradient=True, CellSize=0.5)
    algorithm.Update()
    algorithm.Adopt(Settings(method="shepard", cell=0.25, error=False))
    output = pv.wrap(algorithm.Run())
    assert output.array_names == ["f", "vtkValidPointMask"]
    assert (algorithm.GetCellSize(), output.dimensions) == (0.25, (4, 4, 1))
    field = av.fit(samples.points[:, :2], samples["f"], "shepard")
    assert_allclose(output["f"], field(output.points[:, :2]))
