"""All five filters behave as VTK's own."""

import gc
import subprocess
import sys
import weakref

import numpy as np
import pytest
import pyvista as pv
from numpy.testing import assert_allclose
from vtkmodules.util.misc import calldata_type
from vtkmodules.vtkCommonCore import VTK_STRING
from vtkmodules.vtkCommonDataModel import vtkDataObject, vtkDataSetAttributes
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline
from vtkmodules.vtkFiltersCore import (
    vtkContourFilter,
    vtkElevationFilter,
    vtkPassThrough,
)
from vtkmodules.vtkFiltersSources import vtkSphereSource
from vtkmodules.vtkImagingCore import vtkImageShiftScale, vtkRTAnalyticSource
from vtkmodules.vtkIOXML import vtkXMLImageDataWriter

import amls_viz as av
from amls_viz.filters import (
    ApproximateFilter,
    GridFilter,
    IntegrationFilter,
    LocalScalesFilter,
    ResidualFilter,
)
from tests.filters.helpers import FIXED, Moving, cloud, connected, image, plane, run, wave

ADDED = {
    ApproximateFilter: "f",
    GridFilter: "f",
    LocalScalesFilter: "local_scale",
    ResidualFilter: "f_residual",
    IntegrationFilter: "integration_weight",
}
every_filter = pytest.mark.parametrize("kind", ADDED)


def executions(algorithm):
    seen = []
    algorithm.AddObserver("StartEvent", lambda *_: seen.append(1))
    return seen


@every_filter
def test_it_connects_to_other_filters_and_follows_their_changes(kind):
    above, below, algorithm = vtkElevationFilter(), vtkPassThrough(), connected(kind, cloud())
    above.SetInputData(cloud(flat=True))
    above.SetHighPoint(1, 0, 0)
    algorithm.SetInputConnection(int(kind is ApproximateFilter), above.GetOutputPort())
    below.SetInputConnection(algorithm.GetOutputPort())
    seen = executions(algorithm)
    below.Update()
    above.SetScalarRange(0, 2)
    below.Update()
    assert len(seen) == 2
    assert {"Elevation", ADDED[kind]} <= set(pv.wrap(below.GetOutput()).array_names)


@every_filter
def test_only_a_real_change_executes_it_again(kind):
    samples = cloud(flat=True)
    algorithm = connected(kind, samples, ArrayNames=["f"])
    seen = executions(algorithm)
    algorithm.Update()
    for getter in (name for name in dir(kind) if name.startswith("Get")):
        setter = getattr(kind, f"Set{getter[3:]}", None)
        if getattr(setter, "__module__", None) == "amls_viz.filters.settings":
            setter(algorithm, getattr(algorithm, getter)())
    algorithm.SetArrayNames("f")
    algorithm.SetInputData(algorithm.GetInput())
    algorithm.Run()
    assert len(seen) == 1
    algorithm.SetDimensions(2)
    algorithm.Update()
    samples["f"] *= 2
    algorithm.Update()
    assert len(seen) == 3


def test_a_new_target_reuses_the_fit_and_new_values_do_not():
    samples = cloud()
    algorithm = connected(ApproximateFilter, samples)
    algorithm.Update()
    field = algorithm.GetFields()["f"]
    for target in (pv.Sphere(radius=0.3, center=(0.5,) * 3), pv.MultiBlock([image()]), image()):
        algorithm.SetInputData(target)
        algorithm.ComputeGradientOn()
        assert type(pv.wrap(algorithm.Run())) is type(target)
        assert algorithm.GetFields()["f"] is field
    samples["f"] += 1
    assert_allclose(pv.wrap(algorithm.Run())["f"], plane(image().points) + 1)
    old = weakref.ref(field)
    del field
    gc.collect()
    assert old() is None


def test_a_new_cell_size_reuses_the_fit():
    algorithm = connected(GridFilter, cloud(flat=True), CellSize=0.5)
    algorithm.Update()
    field = algorithm.GetFields()["f"]
    algorithm.SetCellSize(0.25)
    assert algorithm.Run().GetDimensions() == (4, 4, 1)
    assert algorithm.GetFields()["f"] is field


@every_filter
def test_time_steps_pass_through(kind):
    source, algorithm = Moving(), connected(kind, cloud(), pv.PolyData([[0.5, 0.5, 0]]))
    algorithm.SetInputConnection(int(kind is ApproximateFilter), source.GetOutputPort())
    algorithm.UpdateInformation()
    assert algorithm.GetOutputInformation(0).Get(Pipeline.TIME_STEPS()) == (0, 1, 2)
    for time in (2, 0, 1):
        algorithm.UpdateTimeStep(time)
        output = pv.wrap(algorithm.GetOutput())
        assert output.GetInformation().Get(vtkDataObject.DATA_TIME_STEP()) == time
        assert_allclose(output["f"], (1 + time) * plane(output.points))
        assert ADDED[kind] in output.array_names
        if kind is not ApproximateFilter:
            assert output.bounds.x_max == pytest.approx(1 + time, abs=0.06)


def test_the_times_are_those_of_both_inputs():
    target, source, algorithm = Moving((0.0, 0.5)), Moving(), ApproximateFilter()
    algorithm.SetInputConnection(target.GetOutputPort())
    algorithm.SetSourceConnection(source.GetOutputPort())
    algorithm.UpdateInformation()
    assert algorithm.GetOutputInformation(0).Get(Pipeline.TIME_STEPS()) == (0, 0.5, 1, 2)
    assert algorithm.GetOutputInformation(0).Get(Pipeline.TIME_RANGE()) == (0, 2)


def test_contours_follow_a_grid_that_grows_with_time():
    source, algorithm = Moving(), connected(GridFilter, cloud(), CellSize=0.1)
    algorithm.SetInputConnection(source.GetOutputPort())
    contour = vtkContourFilter()
    contour.SetInputConnection(algorithm.GetOutputPort())
    for time in (0, 2, 1):
        contour.SetValue(0, (1 + time) * (3.5 + 2 * time))
        contour.UpdateTimeStep(time)
        points = pv.wrap(contour.GetOutput()).points
        assert len(points) > 5
        assert_allclose(plane(points), 3.5 + 2 * time, atol=1e-5)


def test_image_filters_and_writers_get_the_whole_grid(tmp_path):
    algorithm, shift = connected(GridFilter, cloud(), CellSize=0.25), vtkImageShiftScale()
    shift.SetInputConnection(algorithm.GetOutputPort())
    shift.SetShift(1)
    writer = vtkXMLImageDataWriter()
    writer.SetInputConnection(shift.GetOutputPort())
    writer.SetFileName(tmp_path / "grid.vti")
    writer.Write()
    written = pv.read(tmp_path / "grid.vti")
    assert (written.dimensions, written.origin) == ((4, 4, 4), (0.125,) * 3)
    assert_allclose(written.active_scalars, plane(written.points) + 1)


def test_a_piece_of_the_target_is_made_from_all_the_samples():
    source, target, algorithm = vtkRTAnalyticSource(), vtkRTAnalyticSource(), ApproximateFilter()
    source.SetWholeExtent(0, 7, 0, 7, 0, 0)
    target.SetWholeExtent(2, 5, 2, 5, 0, 0)
    algorithm.SetMethod(FIXED)
    algorithm.SetInputConnection(target.GetOutputPort())
    algorithm.SetSourceConnection(source.GetOutputPort())
    algorithm.UpdateExtent((2, 3, 2, 3, 0, 0))
    assert algorithm.GetOutput().GetExtent() == (2, 3, 2, 3, 0, 0)
    assert algorithm.GetFields()["RTData"].report.used == 64


def test_pieces_hold_each_sample_once():
    sphere, algorithm, counts = vtkSphereSource(), LocalScalesFilter(), []
    algorithm.SetInputConnection(sphere.GetOutputPort())
    for piece in (0, 1):
        algorithm.UpdatePiece(piece, 2, 0)
        counts.append(algorithm.GetOutput().GetNumberOfPoints())
    assert counts == [50, 0]


@pytest.mark.parametrize("kind", [ApproximateFilter, GridFilter, ResidualFilter, IntegrationFilter])
@pytest.mark.parametrize(
    ("on", "choice", "used"),
    [
        (vtkDataObject.FIELD_ASSOCIATION_POINTS, "g", 25),
        (vtkDataObject.FIELD_ASSOCIATION_CELLS, "g", 16),
        (vtkDataObject.FIELD_ASSOCIATION_POINTS_THEN_CELLS, "g", 25),
        (vtkDataObject.FIELD_ASSOCIATION_CELLS, vtkDataSetAttributes.SCALARS, 16),
    ],
)
def test_the_input_array_to_process_is_the_only_one_taken(kind, on, choice, used):
    samples = pv.Plane(i_resolution=4, j_resolution=4)
    samples.point_data["f"], samples.point_data["g"] = np.ones(25), np.full(25, 25.0)
    samples.cell_data["g"] = np.full(16, 16.0)
    samples.cell_data.active_scalars_name = "g"
    algorithm = connected(kind, samples)
    algorithm.SetInputArrayToProcess(0, int(kind is ApproximateFilter), 0, on, choice)
    output = pv.wrap(algorithm.Run())
    if kind is IntegrationFilter:
        assert output.field_data.keys() == ["g_integral", "g_mean"]
        assert output.field_data["g_integral"] == pytest.approx(used)
    else:
        assert {name: f.report.used for name, f in algorithm.GetFields().items()} == {"g": used}


@every_filter
def test_progress_rises_to_one(kind):
    algorithm, seen = connected(kind, cloud(function=wave)), []
    algorithm.AddObserver("ProgressEvent", lambda *_: seen.append(algorithm.GetProgress()))
    algorithm.Update()
    assert seen == sorted(seen)
    assert seen[-1] == 1
    assert any(0 < fraction < 1 for fraction in seen)


@every_filter
def test_abort_leaves_nothing_and_the_next_update_works(kind):
    algorithm, seen = connected(kind, cloud()), []

    def abort(*_):
        seen.append(algorithm.GetProgress())
        if seen[-1] > 0:
            algorithm.SetAbortExecute(1)

    observer = algorithm.AddObserver("ProgressEvent", abort)
    algorithm.Update()
    assert algorithm.GetOutput().GetNumberOfPoints() == 0
    assert len([fraction for fraction in seen if 0 < fraction < 1]) == 1
    algorithm.RemoveObserver(observer)
    algorithm.SetAbortExecute(0)
    algorithm.Update()
    assert ADDED[kind] in pv.wrap(algorithm.GetOutput()).array_names


@every_filter
def test_what_progress_raises_reaches_the_caller_of_run(kind):
    def stop(fraction):
        if fraction > 0:
            raise KeyboardInterrupt

    algorithm = connected(kind, cloud())
    with pytest.raises(KeyboardInterrupt):
        algorithm.Run(stop)
    assert ADDED[kind] in pv.wrap(algorithm.Run()).array_names


@every_filter
def test_bad_input_gives_an_empty_output_and_a_vtk_error(kind, vtk_messages):
    algorithm = connected(kind, cloud())
    algorithm.Update()
    algorithm.SetInputDataObject(int(kind is ApproximateFilter), pv.PolyData())
    algorithm.Update()
    assert algorithm.GetOutput().GetNumberOfPoints() == 0
    assert "The samples have no points" in vtk_messages()[0]
    with pytest.raises(av.InputError, match="no points"):
        algorithm.Run()


def test_an_observer_gets_the_error(vtk_messages):
    algorithm, errors = connected(ResidualFilter, cloud(), ArrayNames="g"), []

    @calldata_type(VTK_STRING)
    def observe(caller, event, text):
        errors.append(text)

    algorithm.AddObserver("ErrorEvent", observe)
    algorithm.Update()
    assert "no array 'g'. Their numeric arrays are: 'f'." in errors[0]
    assert not any("no array" in message for message in vtk_messages())


@every_filter
def test_run_raises_when_an_earlier_filter_fails(kind, vtk_messages):
    above, algorithm = connected(ResidualFilter, cloud(), ArrayNames="g"), connected(kind, cloud())
    algorithm.SetInputConnection(above.GetOutputPort())
    with pytest.raises(av.InputError, match=r"pipeline above|no points"):
        algorithm.Run()
    assert "no array 'g'" in vtk_messages()[0]


def test_mistakes_in_use_are_named():
    with pytest.raises(av.InputError, match="has no samples"):
        GridFilter().Run()
    with pytest.raises(av.InputError, match="ndarray"):
        GridFilter().SetInputData(np.zeros((3, 3)))
    with pytest.raises(av.InputError, match="vtkTable"):
        run(GridFilter, pv.Table(np.ones((3, 3))))
    with pytest.raises(av.InputError, match="guesswork"):
        GridFilter().SetMethod("guesswork")
    with pytest.raises(av.InputError, match="must be a name"):
        GridFilter().SetArrayNames(np.ones(3))


def test_importing_the_filters_loads_neither_pyvista_nor_qt():
    code = "import sys, amls_viz.filters; print({'pyvista', 'qtpy', 'vtk'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("components", [1, 2])
@pytest.mark.parametrize("kind", [ApproximateFilter, GridFilter])
def test_imaging_filters_below_learn_the_type_of_the_new_scalars(kind, components):
    samples, target = cloud(), image()
    samples["f"] = np.full((samples.n_points, components), 20.5)
    target["scan"] = np.ones(target.n_points, np.uint8)
    algorithm, below = connected(kind, samples, target, Outside="extrapolate"), vtkImageShiftScale()
    below.SetInputConnection(algorithm.GetOutputPort())
    below.Update()
    found = pv.wrap(below.GetOutput())
    assert found.active_scalars.size == found.n_points * components
    assert np.allclose(found.active_scalars, 20.5)
