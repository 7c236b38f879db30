"""What VTK marks as a copy, hidden, refined or missed counts neither in filters nor in files."""

import numpy as np
import pytest
import pyvista as pv
from numpy.testing import assert_allclose
from vtkmodules.vtkCommonDataModel import vtkAMRBox, vtkOverlappingAMR, vtkUniformGrid
from vtkmodules.vtkFiltersCore import vtkProbeFilter
from vtkmodules.vtkIOXML import vtkXMLUniformGridAMRWriter

from amls_viz import io, jobs
from amls_viz.filters import ApproximateFilter, IntegrationFilter
from amls_viz.vtk_common.blocks import blocks_of
from tests.filters.helpers import connected, run

COPY, HIDDEN_POINT, HIDDEN_CELL = 1, 2, 32
JUNK = 1e6
KINDS = [pv.ImageData.copy, pv.ImageData.cast_to_structured_grid]
KINDS.append(pv.ImageData.cast_to_unstructured_grid)


def integral(data):
    return (
        connected(IntegrationFilter, data).Run().GetFieldData().GetArray("f_integral").GetValue(0)
    )


def integral_of_file(path):
    return jobs.integrate(jobs.Recipe(jobs.Source(path), ("f",)))[0].integral


@pytest.mark.parametrize("layers", [1, 3])
@pytest.mark.parametrize("on", ["point_data", "cell_data"])
def test_pieces_that_overlap_count_once(tmp_path, on, layers):
    pieces = pv.MultiBlock()
    for start, is_copy in ((0, lambda x: x > 4), (3, lambda x: x <= 4)):
        piece = pv.ImageData(dimensions=(6, 5, layers), origin=(start, 0, 0))
        piece = piece.cast_to_unstructured_grid()
        for name, x in (("point_data", piece.points), ("cell_data", piece.cell_centers().points)):
            getattr(piece, name)["vtkGhostType"] = (COPY * is_copy(x[:, 0])).astype("u1")
            if name == on:
                getattr(piece, on)["f"] = np.where(is_copy(x[:, 0]), JUNK, x[:, 0])
        pieces.append(piece)
    pieces.save(tmp_path / "a.vtm")
    exact = 8**2 / 2 * 4 * max(layers - 1, 1)
    assert_allclose([integral(pieces), integral_of_file(tmp_path / "a.vtm")], exact)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("layers", [1, 3])
@pytest.mark.parametrize("by", ["cells", "points"])
def test_a_blanked_hole_has_no_measure(tmp_path, by, layers, kind):
    mesh = kind(pv.ImageData(dimensions=(7, 7, layers)))
    middle = (mesh.points[:, :2] == 3).all(axis=1)
    mesh["f"] = np.where(middle, JUNK, 2.0)
    if by == "points":
        mesh.point_data["vtkGhostType"] = (HIDDEN_POINT * middle).astype("u1")
    else:
        around = (np.abs(mesh.cell_centers().points[:, :2] - 3) < 1).all(axis=1)
        mesh.cell_data["vtkGhostType"] = (HIDDEN_CELL * around).astype("u1")
    pv.MultiBlock([mesh]).save(tmp_path / "a.vtm")
    exact = 2 * (36 - 4) * max(layers - 1, 1)
    assert_allclose([integral(mesh), integral_of_file(tmp_path / "a.vtm")], exact)
    assert_allclose(run(ApproximateFilter, mesh, pv.PolyData([[2.5, 2.2, 0]]))["f"], 2)


def refined():
    """A cube of side 4, holding 1. The corner of side 2 is refined, and holds 3."""
    amr = vtkOverlappingAMR()
    amr.Initialize(*([[1, 1]] if hasattr(amr, "GetAMRMetaData") else [2, [1, 1]]))
    amr.SetOrigin([0, 0, 0])
    for level, step in enumerate((1, 0.5)):
        block = pv.ImageData(dimensions=(5, 5, 5), spacing=[step] * 3)
        covered = (block.cell_centers().points < 2).all(axis=1)
        block.cell_data["f"] = np.where(covered, 3.0 if level else JUNK, 1.0)
        grid = vtkUniformGrid()
        grid.ShallowCopy(block)
        amr.SetSpacing(level, [step] * 3)
        amr.SetAMRBox(level, 0, vtkAMRBox([0, 0, 0], [3, 3, 3]))
        amr.SetDataSet(level, 0, grid)
        amr.SetRefinementRatio(level, 2)
    return amr


def test_cells_under_a_finer_level_do_not_count(tmp_path):
    amr, writer = refined(), vtkXMLUniformGridAMRWriter()
    writer.SetInputData(amr)
    writer.SetFileName(str(tmp_path / "a.vthb"))
    writer.Write()
    assert_allclose([integral(amr), integral_of_file(tmp_path / "a.vthb")], 56 + 3 * 8)
    assert not any(block.GetCellData().HasArray("vtkGhostType") for block in blocks_of(amr))
    assert np.nanmax(io.read(tmp_path / "a.vthb").cell_fields["f"]) == 3


def probed():
    """The samples cover x up to 4, and the probe reaches 8."""
    source, probe = pv.ImageData(dimensions=(5, 5, 5)), vtkProbeFilter()
    source["f"] = np.full(125, 300.0)
    sheet = pv.ImageData(dimensions=(9, 5, 1)).cast_to_unstructured_grid()
    sheet["own"] = 1.0 + sheet.points[:, 0]
    probe.SetInputData(sheet)
    probe.SetSourceData(source)
    probe.PassPointArraysOn()
    probe.Update()
    return pv.wrap(probe.GetOutput())


@pytest.mark.parametrize("null", [0, -1])
def test_what_a_probe_missed_is_no_sample_but_what_it_passed_on_is(null):
    samples = probed()
    samples["f"][samples["vtkValidPointMask"] == 0] = null
    result = run(ApproximateFilter, samples, pv.PolyData([[3.9, 2, 0], [7.5, 2, 0]]))
    assert_allclose(result["f"], [300, np.nan])
    assert_allclose(result["own"], [4.9, 8.5], rtol=1e-6)


def test_what_a_probe_missed_has_no_area():
    for name, exact in (("f", 300 * 16), ("own", 5 * 32)):
        found = run(IntegrationFilter, probed(), ArrayNames=[name]).field_data[f"{name}_integral"]
        assert_allclose(found, exact)
