import numpy as np
import pytest
import pyvista as pv
from numpy.testing import assert_allclose, assert_array_equal
from vtkmodules.vtkFiltersSources import vtkCellTypeSource
from vtkmodules.vtkIOHDF import vtkHDFWriter

from amls_viz import io
from tests.filters.helpers import Moving
from tests.io.helpers import cut, noted, refusal, save


def dataset(suffix):
    image = pv.ImageData(dimensions=(5, 4, 3), origin=(1, 2, 3), spacing=(1, 2, 0.5))
    data = {
        ".vti": image,
        ".vtr": image.cast_to_rectilinear_grid(),
        ".vts": image.cast_to_structured_grid(),
        ".vtp": pv.Sphere(theta_resolution=8, phi_resolution=8),
    }.get(suffix, image.cast_to_unstructured_grid())
    data.clear_data()
    data["heat"], data["NodeId"] = data.points @ [1.0, 10, 100], np.arange(data.n_points)
    data["flow"] = data.points * 2.0
    return data


@pytest.mark.parametrize("suffix", [".vti", ".vtr", ".vts", ".vtp", ".vtu", ".vtk", ".vtkhdf"])
def test_every_kind_gives_its_points_and_arrays(tmp_path, suffix):
    source = dataset(suffix)
    source.save(tmp_path / f"a{suffix}")
    data = io.read(tmp_path / f"a{suffix}")
    assert_array_equal(data.points, source.points)
    assert_array_equal(data.fields["flow"], source["flow"])
    assert (sorted(data.measured), data.labels) == (["flow", "heat"], ("NodeId",))
    assert data.mesh.GetNumberOfCells() == source.n_cells


@pytest.mark.parametrize("keep", [0.3, 0.6, 0.97])
@pytest.mark.parametrize("binary", [True, False])
@pytest.mark.parametrize("suffix", [".vtu", ".vtk"])
def test_a_cut_file_is_refused_quietly(tmp_path, capfd, suffix, binary, keep):
    dataset(suffix).save(tmp_path / f"a{suffix}", binary=binary)
    assert "cut short" in refusal(cut(tmp_path / f"a{suffix}", keep))
    assert capfd.readouterr().err == ""


LEGACY = (
    "# vtk DataFile Version 3.0\nt\nASCII\nDATASET POLYDATA\n"
    "POINTS 3 float\n0 0 0 1 0 0 0 1 0\nPOLYGONS 1 4\n3 0 1 2\n"
)


@pytest.mark.parametrize(
    ("old", "new"), [("3 0 1 2", "3 0 1 7"), ("POINTS 3", "POINTS 3000000000")]
)
def test_counts_and_indices_are_not_trusted(tmp_path, old, new):
    assert "damaged" in refusal(save(tmp_path, LEGACY.replace(old, new), "a.vtk"))


def test_a_rotated_image_gives_its_true_points(tmp_path):
    image = dataset(".vti")
    image.direction_matrix = [[0, -1, 0], [1, 0, 0], [0, 0, 1]]
    image.save(tmp_path / "a.vti")
    assert_allclose(io.read(tmp_path / "a.vti").points, [image.GetPoint(i) for i in range(60)])


def test_blocks_are_joined_and_keep_arrays_that_some_lack(tmp_path):
    first, second = dataset(".vti"), pv.Sphere()
    second["heat"] = np.ones(second.n_points, "f4")
    pv.MultiBlock({"box": first, "inner": pv.MultiBlock({"ball": second})}).save(tmp_path / "a.vtm")
    data = io.read(tmp_path / "a.vtm")
    assert_array_equal(data.fields["heat"], [*first["heat"], *second["heat"]])
    assert (
        np.isnan(data.fields["flow"]).any(axis=1).tolist()
        == [False] * 60 + [True] * second.n_points
    )
    assert len(io.read(tmp_path / "a.vtm", io.ReadOptions(layer="ball")).points) == second.n_points
    next((tmp_path / "a").glob("*.vtp")).unlink()
    assert "damaged" in refusal(tmp_path / "a.vtm")


def test_a_time_series_gives_its_last_step(tmp_path):
    for step in (0, 1):
        pv.PolyData(np.full((1, 3), float(step))).save(tmp_path / f"{step}.vtp")
    entries = '<DataSet timestep="0.5" file="0.vtp"/><DataSet timestep="1.5" file="1.vtp"/>'
    path = save(tmp_path, f"<VTKFile><Collection>{entries}</Collection></VTKFile>", "a.pvd")
    assert io.read(path).points.tolist() == [[1, 1, 1]]
    assert io.read(path, io.ReadOptions(layer="0.5")).points.tolist() == [[0, 0, 0]]


def test_cell_data_text_and_a_targets_own_arrays(tmp_path):
    mesh = pv.Plane(i_resolution=2, j_resolution=1)
    mesh.clear_data()
    mesh.cell_data["load"], mesh.point_data["name"] = [3, -9999], list("abcdef")
    mesh.save(tmp_path / "a.vtp")
    data = io.read(tmp_path / "a.vtp")
    assert (data.default_field, data.text["name"][5]) == ("load", "f")
    assert noted(data, "Text", "'name'")
    assert_array_equal(pv.wrap(data.to_vtk())["load"], [3, np.nan])
    target = pv.wrap(data.to_vtk(target=True))
    assert (sorted(target.array_names), target["load"].tolist()) == (["load", "name"], [3, -9999])


def test_what_a_probe_missed_is_missing_not_zero(tmp_path):
    pv.PolyData([[2.0, 3, 3.5], [99, 0, 0]]).sample(dataset(".vti")).save(tmp_path / "a.vtp")
    assert_allclose(io.read(tmp_path / "a.vtp").fields["heat"], [382, np.nan])


@pytest.mark.parametrize("name", ["a.vtu", "a.csv", "a.ply", "a.gpkg"])
def test_whatever_progress_raises_stops_the_reading(tmp_path, name):
    io.write(tmp_path / name, dataset(".vtu"))

    def stop(fraction):
        if fraction > 0:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        io.read(tmp_path / name, progress=stop)


def test_the_latest_step_is_read_whatever_the_order_of_the_list(tmp_path):
    entries = ""
    for time in ("1", "10", "2"):
        step = pv.PolyData(np.eye(3))
        step["heat"] = np.full(3, float(time))
        step.save(tmp_path / f"{time}.vtp")
        entries += f'<DataSet timestep="{time}" file="{time}.vtp"/>'
    (tmp_path / "a.pvd").write_text(f"<VTKFile><Collection>{entries}</Collection></VTKFile>")
    assert_array_equal(io.read(tmp_path / "a.pvd").fields["heat"], 10)


@pytest.mark.parametrize(("layer", "time"), [(None, 2.5), ("0.5", 0.5), ("2", 1.5)])
def test_a_vtkhdf_file_gives_its_latest_step_or_the_chosen_one(tmp_path, layer, time):
    source, writer = Moving((0.5, 1.5, 2.5)), vtkHDFWriter()
    writer.SetInputConnection(source.GetOutputPort())
    writer.SetFileName(str(tmp_path / "a.vtkhdf"))
    writer.SetWriteAllTimeSteps(True)
    writer.Write()
    del writer
    data = io.read((tmp_path / "a.vtkhdf").rename(tmp_path / "a.hdf"), io.ReadOptions(layer=layer))
    assert data.points[:, 0].max() == 1 + time
    assert f"Time {time} is read" in " ".join(data.notes)


@pytest.mark.parametrize(
    ("kind", "area"), [(pv.CellType.BEZIER_QUADRILATERAL, 6), (pv.CellType.BEZIER_HEXAHEDRON, 22)]
)
def test_bezier_cells_keep_their_faces(tmp_path, kind, area):
    source = vtkCellTypeSource()
    source.SetCellType(kind)
    source.SetBlocksDimensions(3, 2, 1)
    source.Update()
    io.write(tmp_path / "a.vtp", source.GetOutput())
    assert pv.read(tmp_path / "a.vtp").area == pytest.approx(area)
