"""Every kind of dataset, as samples and as a target."""

import numpy as np
import pytest
import pyvista as pv
from numpy.testing import assert_allclose, assert_array_equal
from vtkmodules.vtkFiltersAMR import vtkAMRGaussianPulseSource
from vtkmodules.vtkFiltersCore import (
    vtkConvertToPartitionedDataSetCollection,
)

from amls_viz.filters import (
    ApproximateFilter,
    GridFilter,
    IntegrationFilter,
    LocalScalesFilter,
    ResidualFilter,
)
from amls_viz.vtk_common.blocks import blocks_of
from tests.filters.helpers import cloud, connected, image, plane, run, wave


def partitioned():
    data = pv.PartitionedDataSet()
    data.append(image())
    data.append(image().cast_to_unstructured_grid())
    return data


def explicit():
    grid = image().cast_to_structured_grid().cast_to_unstructured_grid()
    for name, index in zip("KJI", np.indices((2, 2, 3)).reshape(3, -1), strict=True):
        grid.cell_data[f"BLOCK_{name}"] = index
    return grid.cast_to_explicit_structured_grid()


TYPES = {
    "image": image,
    "turned image": lambda: image().rotate_z(10, point=(0.5, 0.5, 0.5)),
    "rectilinear": lambda: image().cast_to_rectilinear_grid(),
    "structured": lambda: image().cast_to_structured_grid(),
    "explicit": explicit,
    "unstructured": lambda: image().cast_to_unstructured_grid(),
    "point set": lambda: image().cast_to_pointset(),
    "polygons": lambda: pv.Sphere(
        radius=0.3, center=(0.5, 0.5, 0.5), theta_resolution=9, phi_resolution=9
    ),
    "multiblock": lambda: pv.MultiBlock(
        {"a": image(), "none": None, "b": pv.MultiBlock([pv.PolyData(), image().cell_centers()])}
    ),
    "partitioned": partitioned,
}


def leaves(data):
    if isinstance(data, pv.DataSet):
        return [data] if data.n_points else []
    return [leaf for block in data if block is not None for leaf in leaves(block)]


@pytest.mark.parametrize("name", TYPES)
def test_a_target_of_any_type_keeps_its_type_and_arrays(name):
    target = TYPES[name]()
    for block in leaves(target):
        block.point_data["own"] = np.arange(block.n_points)
        block.point_data["text"] = ["a"] * block.n_points
        block.field_data["about"] = [7]
        if block.n_cells:
            block.cell_data["cell"] = np.arange(block.n_cells)
    output = run(ApproximateFilter, cloud(), target)
    assert type(output) is type(target)
    for block, given in zip(leaves(output), leaves(target), strict=True):
        assert type(block) is type(given)
        assert_allclose(block["f"], plane(given.points), atol=1e-9)
        assert block["vtkValidPointMask"].all()
        assert "f" not in given.array_names
        for array in given.array_names:
            assert_array_equal(block[array], given[array])
    if name == "multiblock":
        assert output.keys() == ["a", "none", "b"]


@pytest.mark.parametrize(
    "kind", [ApproximateFilter, GridFilter, IntegrationFilter, LocalScalesFilter, ResidualFilter]
)
@pytest.mark.parametrize("name", TYPES)
def test_samples_of_any_type_are_taken_and_never_altered(kind, name):
    samples = TYPES[name]()
    for block in leaves(samples):
        block.point_data["f"] = plane(block.points)
    before = [(block.copy(), block.GetMTime()) for block in leaves(samples)]
    output = run(kind, samples, pv.PolyData(leaves(samples)[0].points[10:20]))
    for block, (copy, stamp) in zip(leaves(samples), before, strict=True):
        assert (block, block.GetMTime()) == (copy, stamp)
    blocks = leaves(output)
    if kind is IntegrationFilter:
        assert_allclose(output.field_data["f_mean"], plane([leaves(samples)[0].center]), rtol=0.01)
    elif kind is LocalScalesFilter:
        assert all(0.02 < b["local_scale"].min() <= b["local_scale"].max() < 0.4 for b in blocks)
    elif kind is ResidualFilter:
        assert_allclose(np.concatenate([block["f_residual"] for block in blocks]), 0, atol=1e-6)
    else:
        valid = output["vtkValidPointMask"] == 1
        assert valid.mean() > 0.1
        if name != "polygons" or kind is ApproximateFilter:
            assert_allclose(output["f"][valid], plane(output.points)[valid], atol=1e-6)
    if kind not in (ApproximateFilter, GridFilter):
        assert type(output) is type(samples)


def test_blocks_are_one_set_of_samples():
    whole = cloud(function=wave)
    halves = [pv.PolyData(whole.points[i::2]) for i in (0, 1)]
    for half in halves:
        half["f"] = wave(half.points)
    blocks = pv.MultiBlock([*halves, pv.PolyData(whole.points[:5] + 0.01)])
    assert_allclose(run(ApproximateFilter, blocks)["f"], run(ApproximateFilter, whole)["f"])


def test_refined_meshes_and_collections_are_targets_too():
    pulse, grouped = vtkAMRGaussianPulseSource(), vtkConvertToPartitionedDataSetCollection()
    grouped.SetInputDataObject(TYPES["multiblock"]())
    for source in (pulse, grouped):
        algorithm = connected(ApproximateFilter, cloud(), Outside="extrapolate")
        algorithm.SetInputConnection(source.GetOutputPort())
        output, given = algorithm.Run(), source.GetOutputDataObject(0)
        assert output.GetClassName() == given.GetClassName()
        assert output.GetNumberOfPoints() == given.GetNumberOfPoints() > 0
        for block in blocks_of(output):
            assert block.GetPointData().GetArray("f").GetValue(5) == pytest.approx(
                plane(block.GetPoint(5))
            )
        assert not any(block.GetPointData().HasArray("f") for block in blocks_of(given))
